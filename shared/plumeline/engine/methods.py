"""Which method computes which kind of run."""

from collections.abc import Sequence

from plumeline.engine.method import Method
from plumeline.engine.station import StationMethod
from plumeline.engine.vehicle.method import VehicleMethod
from plumeline.settings.marks import Period
from plumeline.settings.run import RunSettings
from plumeline.settings.tunnel import StationSettings


def method_for(settings: RunSettings, periods: Sequence[Period]) -> Method:
    if isinstance(settings, StationSettings):
        return StationMethod(settings, periods)
    return VehicleMethod(settings, periods)
