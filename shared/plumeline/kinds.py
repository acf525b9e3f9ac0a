"""Which method computes which kind of run."""

from collections.abc import Sequence

from plumeline.engine.method import Method
from plumeline.schema.marks import Period
from plumeline.schema.source import RunSettings
from plumeline.schema.tunnels import StationSettings
from plumeline.tunnels.method import StationMethod
from plumeline.vehicles.method import VehicleMethod


def method_for(settings: RunSettings, periods: Sequence[Period]) -> Method:
    if isinstance(settings, StationSettings):
        return StationMethod(settings, periods)
    return VehicleMethod(settings, periods)
