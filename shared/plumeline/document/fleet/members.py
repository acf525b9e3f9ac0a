"""The factors of each vehicle of a group, as arrays that are NaN where a vehicle has none."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TypeAlias

import numpy as np

from plumeline.document import modes
from plumeline.document.fleet.columns import SumsArray
from plumeline.document.fleet.model import PER_H, PER_KG, PER_KM, PER_KWH
from plumeline.document.vehicles import Vehicle
from plumeline.science.arrays import Bools, Floats
from plumeline.science.constants import SECONDS_PER_HOUR
from plumeline.science.pollutants import POLLUTANTS
from plumeline.settings.limits import limits_of
from plumeline.wire.sums import DISTANCE, FUEL, SECONDS, WORK, per_m3

Species: TypeAlias = Mapping[str, Mapping[str, float | None]]
"""A vehicle's factors from filters and canisters, by species and unit."""

BASES = {PER_KM: DISTANCE, PER_KG: FUEL, PER_KWH: WORK}


def species_key(species: str) -> str:
    """What a filter gave is never averaged with what an analyser gave under the same name."""
    return f"{species}_filter" if species in POLLUTANTS else species


class Members:
    def __init__(self, vehicles: Sequence[Vehicle], species: Sequence[Species]) -> None:
        self.vehicles = vehicles
        self._species = [{species_key(k): v for k, v in each.items()} for each in species]
        self._sums = SumsArray.of(
            (len(vehicles),),
            ((index, run.totals.sums) for index, v in enumerate(vehicles) for run in v.runs),
        )
        self._weighted: dict[modes.Dimension, tuple[SumsArray, Floats, Bools]] = {}

    @cached_property
    def measured(self) -> list[str]:
        """The pollutants from analysers at the tailpipe, PN included."""
        emitted = (key for key, pollutant in POLLUTANTS.items() if pollutant.emitted)
        return [key for key in emitted if not self._sums.names.isdisjoint((key, per_m3(key)))]

    @cached_property
    def sampled(self) -> list[str]:
        """The species from the laboratory."""
        return sorted({name for each in self._species for name in each})

    def count(self, pollutant: str) -> int:
        """The number of vehicles in which it was measured."""
        if pollutant not in POLLUTANTS:
            return sum(pollutant in each for each in self._species)
        seconds = (self._sums.total(SECONDS, name) for name in (pollutant, per_m3(pollutant)))
        return int(np.count_nonzero(sum(seconds)))

    def as_driven(self, pollutant: str, unit: str) -> Floats:
        if pollutant not in POLLUTANTS:
            return np.array([each.get(pollutant, {}).get(unit) for each in self._species], float)
        if unit == PER_H:
            return self._sums.ratio(pollutant, SECONDS) * SECONDS_PER_HOUR
        return self._sums.factor(pollutant, BASES[unit])

    def weighted(self, dimension: modes.Dimension, pollutant: str, unit: str) -> Floats:
        """As a run's weighted factor: none for a vehicle that lacks a mode that has weight."""
        if dimension not in self._weighted:
            self._weighted[dimension] = self._by_label(dimension)
        sums, weights, only_per_kg = self._weighted[dimension]
        known = weights.any(axis=1) & ~(only_per_kg & (unit != PER_KG))
        if not known.any():
            return np.full(len(known), np.nan)
        terms = np.where(weights > 0, weights * sums.factor(pollutant, BASES[unit]), 0)
        return np.where(known, terms.sum(axis=1), np.nan)

    def to_limit(self, pollutant: str) -> Floats:
        factors = self.as_driven(pollutant, PER_KWH)
        if np.isnan(factors).all():
            return factors
        limits: Floats = np.array([each.get(pollutant) for each in self._limits], float)
        return factors / limits

    @cached_property
    def _limits(self) -> list[dict[str, float]]:
        return [
            {key: limit.g_per_kwh for key, limit in limits_of(vehicle.settings).items()}
            for vehicle in self.vehicles
        ]

    def _by_label(self, dimension: modes.Dimension) -> tuple[SumsArray, Floats, Bools]:
        """Sums and weights, with a row for each vehicle and a column for each mode or road; and
        which vehicles have a weighted factor per kg only."""
        groups, weights = [], []
        for vehicle in self.vehicles:
            own, _ = modes.labelled_sums(
                vehicle.only(dimension, f"inferred_{dimension}"), dimension
            )
            groups.append(own)
            weights.append(modes.weights_of(own, dimension, vehicle.settings)[1])
        labels = sorted({label for each in weights for label in each})
        cells = (
            (row * len(labels) + column, own[label])
            for row, own in enumerate(groups)
            for column, label in enumerate(labels)
            if label in own
        )
        table = np.array([[each.get(label, 0) for label in labels] for each in weights], float)
        only_per_kg = np.array([modes.only_per_kg(each) for each in weights], bool)
        return SumsArray.of(table.shape, cells), table, only_per_kg
