"""A tunnel's station as a kind of source."""

from plumeline.engine.kind import SourceKind
from plumeline.schema.tunnels import StationSettings
from plumeline.tunnels.inputs import tunnel_feeds
from plumeline.tunnels.method import StationMethod
from plumeline.tunnels.station_flags import station_flags

STATION = SourceKind(
    settings=StationSettings,
    table="tunnels",
    feeds=tunnel_feeds,
    method=StationMethod,
    flags=station_flags,
    needs_windows=True,
)
