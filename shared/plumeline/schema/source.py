"""The settings that a run can have: one struct for each kind of source."""

from dataclasses import dataclass
from typing import TypeAlias

from plumeline.schema.marks import Mark
from plumeline.schema.reading import Kind, Reading
from plumeline.schema.tunnels import StationSettings
from plumeline.schema.vehicles import VehicleSettings

RunSettings: TypeAlias = VehicleSettings | StationSettings


@dataclass(frozen=True, kw_only=True)
class Feed:
    """What one agent sends: a vehicle, or one station of a tunnel."""

    source: str
    station: str | None = None
    kind: Kind = "vehicle"
    settings: RunSettings
    reading: Reading
    marks: tuple[Mark, ...] = ()

    @property
    def name(self) -> str:
        return f"{self.source}/{self.station}" if self.station else self.source
