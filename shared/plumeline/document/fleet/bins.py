"""A group's rate in each operating bin: the mean over vehicles of each vehicle's own mean."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from plumeline.document.fleet.columns import SumsArray
from plumeline.document.fleet.model import BinRow
from plumeline.document.vehicles import Vehicle, VehicleRun, pooled
from plumeline.science.arrays import Floats
from plumeline.science.bins import SCHEMES
from plumeline.science.statistics import estimate
from plumeline.settings.categories import RoadLoad
from plumeline.settings.fleet import FleetSettings
from plumeline.settings.vehicle import VehicleSettings
from plumeline.wire.sums import DISTANCE, SECONDS


class Binned:
    """Vehicles whose seconds were sorted into bins on one scale of power."""

    def __init__(self, scheme: str, fixed_mass_t: float | None, vehicles: list[Vehicle]) -> None:
        self.scheme = scheme
        self.fixed_mass_t = fixed_mass_t
        self._vehicles = vehicles
        breakdowns = (
            (row, run.totals.groups[scheme]) for row, v in enumerate(vehicles) for run in v.runs
        )
        self._sums = SumsArray.by_label(len(vehicles), SCHEMES[scheme].names, breakdowns)

    def rates_g_s(self, pollutant: str) -> Floats:
        """A row for each vehicle and a column for each bin."""
        return self._sums.ratio(pollutant, SECONDS)

    @cached_property
    def seconds(self) -> Floats:
        """In each bin."""
        return np.asarray(self._sums.total(SECONDS).sum(axis=0))

    @cached_property
    def distance_km(self) -> float:
        return sum(run.totals.sums.total(DISTANCE) or 0 for v in self._vehicles for run in v.runs)

    @cached_property
    def road_load(self) -> RoadLoad:
        """That of the mean vehicle. VSP is linear in each term over the fixed mass."""
        loads = [vehicle.settings.road_loads[self.scheme] for vehicle in self._vehicles]
        terms = np.array([list(load.terms.values()) for load in loads])
        return RoadLoad(*(terms / terms[:, -1:]).mean(axis=0).tolist())

    def rows(
        self, labels: dict[str, Any], pollutants: Sequence[str], settings: FleetSettings
    ) -> list[BinRow]:
        """Every bin of the scheme: one that no vehicle entered has null rates, not zero."""
        rates = {pollutant: self.rates_g_s(pollutant).T for pollutant in pollutants}
        vehicles = np.count_nonzero(self._sums.total(SECONDS), axis=0)
        short = (vehicles < settings.min_bin_vehicles) | (self.seconds < settings.min_bin_seconds)
        return [
            BinRow(
                **labels,
                scheme=self.scheme,
                fixed_mass_t=self.fixed_mass_t,
                bin=name,
                vehicles=int(vehicles[position]),
                seconds=round(self.seconds[position]),
                time_share=float(self.seconds[position] / self.seconds.sum()),
                short=bool(short[position]),
                g_per_s={key: estimate(by_bin[position]) for key, by_bin in rates.items()},
            )
            for position, name in enumerate(SCHEMES[self.scheme].names)
        ]


def binned(vehicles: Sequence[Vehicle], scheme: str) -> list[Binned]:
    """One for each fixed mass that the vehicles' power was divided by; mostly there is one."""
    by_scale: dict[float | None, list[VehicleRun]] = {}
    for vehicle in vehicles:
        for run in vehicle.runs:
            if scheme in run.totals.groups and isinstance(run.settings, VehicleSettings):
                scale = run.settings.road_loads[scheme].fixed_mass_t
                by_scale.setdefault(scale, []).append((run, run.settings))
    scales = sorted(by_scale, key=lambda scale: scale or 0)
    return [Binned(scheme, scale, pooled(by_scale[scale])) for scale in scales]
