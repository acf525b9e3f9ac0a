"""The factors of a group's vehicles as arrays: as a whole, and by mode, road or speed."""

from collections.abc import Sequence
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np

from plumeline.fleet.left_out import Ratios
from plumeline.fleet.results import PER_KG, PER_KWH
from plumeline.fleet.samples import ByVehicle, FleetSamples, Species
from plumeline.fleet.sums_array import SumsArray
from plumeline.schema.sums import SECONDS, STOPPED, Sums, per_m3
from plumeline.science.arrays import Floats
from plumeline.science.pollutants import POLLUTANTS
from plumeline.vehicles import factors, mode_factors, speeds
from plumeline.vehicles.limits import limits_of
from plumeline.vehicles.mode_factors import Dimension
from plumeline.vehicles.runs import Vehicle

Split: TypeAlias = Dimension | Literal["speed"]

_SPEEDS = [str(kmh) for kmh in range(0, speeds.TOP_KMH + 1, speeds.SPEED_STEP_KMH)]
_USUAL_ORDER = ("startup", "idling", "moving", "working", "active", "urban", "rural", "motorway")


class Measured:
    """Some of the time of a group's vehicles. Each array has one element for each vehicle."""

    def __init__(
        self, sums: SumsArray, species: Species, span_s: Floats, whole: "Measured | None" = None
    ) -> None:
        """A vehicle that is left out of a factor of the `whole` is left out of it here too."""
        self.sums = sums
        self.species = species
        self.span_s = span_s
        self._running_s = span_s - sums.total(STOPPED)
        self._whole = whole
        self._ratios: dict[tuple[str, str], Ratios] = {}

    @cached_property
    def pollutants(self) -> list[str]:
        """Those from analysers at the tailpipe, PN included."""
        emitted = (key for key, pollutant in POLLUTANTS.items() if pollutant.emitted)
        return [key for key in emitted if not self.sums.names.isdisjoint((key, per_m3(key)))]

    @cached_property
    def gases(self) -> list[str]:
        """Those that were measured second by second, in grams."""
        return factors.weighed(self.pollutants)

    @property
    def keys(self) -> list[str]:
        """All that come in grams, from analysers or from the laboratory."""
        return [*self.gases, *self.species.keys]

    def having(self, key: str) -> list[int]:
        """The positions of the vehicles in which it was measured."""
        if key not in POLLUTANTS:
            return self.species.having(key)
        seconds = self.sums.total(SECONDS, key) + self.sums.total(SECONDS, per_m3(key))
        return list(np.flatnonzero(seconds).tolist())

    def is_detected(self, key: str) -> bool:
        """False for a species that was looked for, and found in no vehicle."""
        findings = self.species.findings(key).values()
        return not findings or any(each.detected for each in findings)

    def ratios(self, key: str, unit: str) -> Ratios:
        """Each vehicle's ratio of sums over all of its runs, or over all of its samples."""
        if (ratios := self._ratios.get((key, unit))) is not None:
            return ratios
        if key in self.species.keys:
            ratios = self.species.ratios(key, unit)
        else:
            ratios = Ratios.of(self.sums, key, unit, self._running_s)
        for index, reason in self._whole.ratios(key, unit).left_out.items() if self._whole else ():
            if not np.isnan(ratios.factors[index]):
                ratios.left_out.setdefault(index, f"in all its runs, {reason}")
        self._ratios[key, unit] = ratios
        return ratios


class Members:
    def __init__(self, vehicles: Sequence[Vehicle], samples: FleetSamples) -> None:
        self.vehicles = vehicles
        self.sources = [vehicle.source for vehicle in vehicles]
        self._campaign = samples.campaign
        runs = [(index, run) for index, vehicle in enumerate(vehicles) for run in vehicle.runs]
        self.whole = Measured(
            SumsArray.of((len(vehicles),), ((index, run.totals.sums) for index, run in runs)),
            self._species(samples.of(vehicles)),
            np.array([vehicle.span_s for vehicle in vehicles], float),
        )
        self._labelled: dict[Dimension, list[dict[str, Sums]]] = {}
        self._parts: dict[Split, dict[str, Measured]] = {}
        self._weights: dict[Dimension, dict[str, Floats]] = {}

    def by(self, split: Split) -> dict[str, Measured]:
        """Each mode, road or class of speed in which any of them was measured."""
        if split not in self._parts:
            labels, table = self._by_speed() if split == "speed" else self._by_label(split)
            samples = {} if split == "speed" else self._samples_by(split)
            self._parts[split] = {
                label: Measured(
                    sums, self._species(samples.get(label, {})), sums.total(SECONDS), self.whole
                )
                for label, sums in zip(labels, table.columns(), strict=True)
                if sums.names
            }
        return self._parts[split]

    def as_driven(self, key: str, unit: str) -> Floats:
        """Each vehicle's factor; NaN if it has none, or is left out."""
        return self.whole.ratios(key, unit).counted

    def weighted(self, dimension: Dimension, key: str, unit: str) -> Floats:
        """As a run's weighted factor: none for a vehicle that lacks a mode that has weight."""
        parts, weights = self.by(dimension), self._weights_by(dimension)
        total, has_weights = np.zeros(len(self.vehicles)), np.zeros(len(self.vehicles), bool)
        for label, weight in weights.items():
            is_bounded = unit == PER_KG or not mode_factors.only_per_kg({label: 1})
            known = is_bounded and label in parts
            factor = parts[label].ratios(key, unit).counted if known else np.nan
            total += np.where(weight > 0, weight * factor, 0)
            has_weights |= weight > 0
        return np.where(has_weights, total, np.nan)

    def to_limit(self, key: str) -> Floats:
        """Each vehicle's g/kWh over its own limit."""
        per_kwh = self.as_driven(key, PER_KWH)
        if np.isnan(per_kwh).all():
            return per_kwh
        limits: Floats = np.array([each.get(key) for each in self._limits], float)
        return per_kwh / limits

    @cached_property
    def _limits(self) -> list[dict[str, float]]:
        return [
            {key: limit.g_per_kwh for key, limit in limits_of(vehicle.settings).items()}
            for vehicle in self.vehicles
        ]

    def _species(self, samples: ByVehicle) -> Species:
        return Species(self._campaign, samples, len(self.vehicles))

    def _sums_by(self, dimension: Dimension) -> list[dict[str, Sums]]:
        if dimension not in self._labelled:
            totals = (each.only(dimension, f"inferred_{dimension}") for each in self.vehicles)
            self._labelled[dimension] = [
                mode_factors.labelled_sums(each, dimension)[0] for each in totals
            ]
        return self._labelled[dimension]

    def _by_label(self, dimension: Dimension) -> tuple[list[str], SumsArray]:
        labelled = self._sums_by(dimension)
        found = {label for each in labelled for label in each}
        labels = [label for label in _USUAL_ORDER if label in found]
        labels += sorted(found.difference(labels))
        columns = {label: column for column, label in enumerate(labels)}
        cells = (
            (row * len(labels) + columns[label], sums)
            for row, own in enumerate(labelled)
            for label, sums in own.items()
        )
        return labels, SumsArray.of((len(labelled), len(labels)), cells)

    def _by_speed(self) -> tuple[list[str], SumsArray]:
        breakdowns = (
            (row, run.totals.groups[speeds.SPEED])
            for row, vehicle in enumerate(self.vehicles)
            for run in vehicle.runs
            if speeds.SPEED in run.totals.groups
        )
        return _SPEEDS, SumsArray.by_label(len(self.vehicles), _SPEEDS, breakdowns)

    def _samples_by(self, dimension: Dimension) -> dict[str, ByVehicle]:
        """A sample that was drawn through several modes or roads belongs to none."""
        found: dict[str, ByVehicle] = {}
        for index, samples in self.whole.species.samples.items():
            totals, own = self.vehicles[index].totals, self._sums_by(dimension)[index]
            for sample in samples:
                label = mode_factors.sampled_in(totals, dimension, sample.sampling.marked)
                if label is not None and label in own:
                    found.setdefault(label, {}).setdefault(index, []).append(sample)
        return found

    def _weights_by(self, dimension: Dimension) -> dict[str, Floats]:
        if dimension not in self._weights:
            weights = [
                mode_factors.weights_of(own, dimension, vehicle.settings)[1]
                for vehicle, own in zip(self.vehicles, self._sums_by(dimension), strict=True)
            ]
            self._weights[dimension] = {
                label: np.array([each.get(label, 0) for each in weights], float)
                for label in sorted({label for each in weights for label in each})
            }
        return self._weights[dimension]
