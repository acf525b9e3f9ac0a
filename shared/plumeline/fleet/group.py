"""One group of vehicles: each member's factors as arrays, and the means over them."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import TypeAlias

import numpy as np

from plumeline.fleet.bins import Binned, binned, cycle_factor, driving_of
from plumeline.fleet.doubts import Raised, doubts_of, raised_by
from plumeline.fleet.grouping import Level, labels_of
from plumeline.fleet.results import (
    PER_H,
    PER_KG,
    PER_KM,
    PER_KWH,
    CycleFactor,
    FleetRow,
    ParticleRow,
    WeightedFactors,
)
from plumeline.fleet.sums_array import SumsArray
from plumeline.schema.fleet import Cycle
from plumeline.schema.inventory import MODE_WEIGHTED, ROAD_WEIGHTED
from plumeline.schema.sums import DISTANCE, FUEL, SECONDS, WORK, per_m3
from plumeline.science.arrays import Bools, Floats
from plumeline.science.constants import SECONDS_PER_HOUR
from plumeline.science.pollutants import PARTICLES, POLLUTANTS
from plumeline.science.statistics import estimate
from plumeline.vehicles import factors, mode_factors
from plumeline.vehicles.flags import bears_on
from plumeline.vehicles.limits import limits_of
from plumeline.vehicles.runs import Vehicle

Species: TypeAlias = Mapping[str, Mapping[str, float | None]]
"""A vehicle's factors from filters and canisters, by species and unit."""

BASES = {PER_KM: DISTANCE, PER_KG: FUEL, PER_KWH: WORK}

_NEEDS = {
    PER_KM: "no vehicle covered a distance while it was measured as a mass",
    PER_KG: "no vehicle's fuel is known while it was measured",
    PER_KWH: "no vehicle's work is known while it was measured",
    PER_H: "no vehicle has its mass rate",
    "to_limit": "no vehicle has both g/kWh and a limit",
    MODE_WEIGHTED: "no vehicle has it in every mode that has weight",
    ROAD_WEIGHTED: "no vehicle has it on every type of road that has weight",
}


def species_key(species: str) -> str:
    """A lab species' name among the pollutants: a filter's PM is `pm_filter`, apart from `pm`."""
    return f"{species}_filter" if species in POLLUTANTS else species


class Members:
    """The factors of a group's vehicles, as arrays with one element for each vehicle."""

    def __init__(self, vehicles: Sequence[Vehicle], species: Sequence[Species]) -> None:
        self.vehicles = vehicles
        self._species = [{species_key(k): v for k, v in each.items()} for each in species]
        self._sums = SumsArray.of(
            (len(vehicles),),
            ((index, run.totals.sums) for index, v in enumerate(vehicles) for run in v.runs),
        )
        self._weighted: dict[mode_factors.Dimension, tuple[SumsArray, Floats, Bools]] = {}

    @cached_property
    def measured(self) -> list[str]:
        """The pollutants from analysers at the tailpipe, PN included."""
        emitted = (key for key, pollutant in POLLUTANTS.items() if pollutant.emitted)
        return [key for key in emitted if not self._sums.names.isdisjoint((key, per_m3(key)))]

    @cached_property
    def sampled(self) -> list[str]:
        """The species from the laboratory."""
        return sorted({name for each in self._species for name in each})

    @cached_property
    def raised(self) -> list[Raised]:
        return [each for vehicle in self.vehicles for each in raised_by(vehicle)]

    def count(self, pollutant: str) -> int:
        """The number of vehicles in which it was measured."""
        if pollutant not in POLLUTANTS:
            return sum(pollutant in each for each in self._species)
        seconds = (self._sums.total(SECONDS, name) for name in (pollutant, per_m3(pollutant)))
        return int(np.count_nonzero(sum(seconds)))

    def as_driven(self, pollutant: str, unit: str) -> Floats:
        """Each vehicle's ratio of sums over all of its runs; NaN if it has none."""
        if pollutant not in POLLUTANTS:
            return np.array([each.get(pollutant, {}).get(unit) for each in self._species], float)
        if unit == PER_H:
            return self._sums.ratio(pollutant, SECONDS) * SECONDS_PER_HOUR
        return self._sums.factor(pollutant, BASES[unit])

    def weighted(self, dimension: mode_factors.Dimension, pollutant: str, unit: str) -> Floats:
        """As a run's weighted factor: none for a vehicle that lacks a mode that has weight."""
        if dimension not in self._weighted:
            self._weighted[dimension] = self._by_label(dimension)
        sums, weights, only_per_kg = self._weighted[dimension]
        has_factor = weights.any(axis=1) & ~(only_per_kg & (unit != PER_KG))
        if not has_factor.any():
            return np.full(len(has_factor), np.nan)
        terms = np.where(weights > 0, weights * sums.factor(pollutant, BASES[unit]), 0)
        return np.where(has_factor, terms.sum(axis=1), np.nan)

    def to_limit(self, pollutant: str) -> Floats:
        """Each vehicle's g/kWh over its own limit."""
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

    def _by_label(self, dimension: mode_factors.Dimension) -> tuple[SumsArray, Floats, Bools]:
        """The sums, the weights, and which vehicles have a weighted factor per kg only.

        The first two have a row for each vehicle, and a column for each mode or road.
        """
        groups, weights = [], []
        for vehicle in self.vehicles:
            own, _ = mode_factors.labelled_sums(
                vehicle.only(dimension, f"inferred_{dimension}"), dimension
            )
            groups.append(own)
            weights.append(mode_factors.weights_of(own, dimension, vehicle.settings)[1])
        labels = sorted({label for each in weights for label in each})
        cells = (
            (row * len(labels) + column, own[label])
            for row, own in enumerate(groups)
            for column, label in enumerate(labels)
            if label in own
        )
        table = np.array([[each.get(label, 0) for label in labels] for each in weights], float)
        only_per_kg = np.array([mode_factors.only_per_kg(each) for each in weights], bool)
        return SumsArray.of(table.shape, cells), table, only_per_kg


class Group:
    """The means over a group's vehicles. Each vehicle counts once, however long it was measured."""

    def __init__(self, levels: dict[str, Level], members: Members) -> None:
        self.levels = levels
        self.labels = labels_of(levels)
        self.members = members
        self._binned: dict[str, list[Binned]] = {}

    @cached_property
    def gases(self) -> list[str]:
        """The pollutants that were measured second by second, in grams."""
        return factors.weighed(self.members.measured)

    @cached_property
    def categories(self) -> set[str]:
        return {vehicle.settings.category for vehicle in self.members.vehicles}

    def binned(self, scheme: str) -> list[Binned]:
        if scheme not in self._binned:
            self._binned[scheme] = binned(self.members.vehicles, scheme)
        return self._binned[scheme]

    def rows(
        self, cycles: Mapping[str, Cycle], peers: Callable[[str], Sequence[Binned]]
    ) -> list[FleetRow]:
        """A row for each pollutant.

        `peers` gives, for a scheme of bins, all of the campaign's vehicles of these categories.
        """
        on_cycles = {name: self._on_cycle(cycle, peers) for name, cycle in cycles.items()}
        provisional = any(not run.ended for v in self.members.vehicles for run in v.runs)
        return [
            self._row(key, {n: on[key] for n, on in on_cycles.items() if key in on}, provisional)
            for key in (*self.gases, *self.members.sampled)
        ]

    def particles(self) -> list[ParticleRow]:
        members, key = self.members, PARTICLES
        if key not in members.measured:
            return []
        per_km, per_kg, per_kwh = (estimate(members.as_driven(key, unit)) for unit in BASES)
        to_limit = estimate(members.to_limit(key))
        return [
            ParticleRow(
                **self.labels, per_km=per_km, per_kg=per_kg, per_kwh=per_kwh, to_limit=to_limit
            )
        ]

    def _row(self, pollutant: str, cycles: dict[str, CycleFactor], provisional: bool) -> FleetRow:
        members = self.members
        plain = {unit: estimate(members.as_driven(pollutant, unit)) for unit in (*BASES, PER_H)}
        plain["to_limit"] = estimate(members.to_limit(pollutant))
        by_mode, by_road = self._weighted("mode", pollutant), self._weighted("road", pollutant)
        counts = {name: figure.n for name, figure in plain.items()} | {
            basis: each.g_per_km.n + each.g_per_kg.n + each.g_per_kwh.n
            for basis, each in ((MODE_WEIGHTED, by_mode), (ROAD_WEIGHTED, by_road))
        }
        return FleetRow(
            **self.labels,
            pollutant=pollutant,
            vehicles=members.count(pollutant),
            provisional=provisional,
            g_per_km=plain[PER_KM],
            g_per_kg=plain[PER_KG],
            g_per_kwh=plain[PER_KWH],
            g_per_h=plain[PER_H],
            to_limit=plain["to_limit"],
            mode_weighted=by_mode,
            road_weighted=by_road,
            cycles=cycles,
            flags=doubts_of(each for each in members.raised if bears_on(each.flag, pollutant)),
            not_computed={name: _NEEDS[name] for name, n in counts.items() if not n},
        )

    def _weighted(self, dimension: mode_factors.Dimension, pollutant: str) -> WeightedFactors:
        each_unit = (self.members.weighted(dimension, pollutant, unit) for unit in BASES)
        return WeightedFactors(*map(estimate, each_unit))

    def _on_cycle(
        self, cycle: Cycle, peers: Callable[[str], Sequence[Binned]]
    ) -> dict[str, CycleFactor]:
        match self.binned(cycle.scheme):
            case [own]:
                driving = driving_of(cycle, own, () if cycle.driving else peers(cycle.scheme))
                return {key: cycle_factor(cycle, driving, own.rates_g_s(key)) for key in self.gases}
            case []:
                reason = "no vehicle has bins, which need a speed and a road load"
            case _:
                reason = "the vehicles differ in fixed_mass_t, so their bins cannot be pooled"
        return dict.fromkeys(self.gases, CycleFactor(reason=reason))
