"""A sample joined with its source, and completed from the samples that were drawn in parallel."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from statistics import fmean
from typing import TypeAlias

from plumeline.lab.net import Net
from plumeline.lab.sampling import Sampling
from plumeline.lab.sheets import Report
from plumeline.schema.flags import Flag
from plumeline.science.chemistry import Chemistry

BySpecies: TypeAlias = dict[str, float]


@dataclass(kw_only=True)
class Sample:
    """One sample: how it was drawn, what the lab found, and the figures that follow."""

    sampling: Sampling
    report: Report
    nets: dict[str, Net]
    flags: list[Flag]
    not_computed: dict[str, str] = field(default_factory=dict)

    figures: dict[str, BySpecies] = field(default_factory=dict)
    """By the field of `Figures`."""
    online_pm: dict[str, float] = field(default_factory=dict)
    """The same for the online instrument."""
    composition: BySpecies = field(default_factory=dict)
    """What shares and ratios are taken of."""
    composed_in: str | None = None
    """Two samples of one period that have the same text here can share their composition."""
    parallel: list[str] = field(default_factory=list)
    """The samples that were drawn from the same exhaust or air at the same time."""
    whole: BySpecies = field(default_factory=dict)
    """Its composition, with what the parallel samples add."""

    undetected: set[str] = field(default_factory=set)
    """Those of `whole` that are non-detects."""

    group: str | None = None
    runs: list[str] = field(default_factory=list)
    provisional: bool = False
    dated: bool = True
    covered_s: int | None = None
    dilution: float | None = None
    amounts: dict[str, float | None] = field(default_factory=dict)
    """Fuel, distance, work or traffic, by the field of `SampleResult`."""
    shares: dict[str, tuple[BySpecies, float]] = field(default_factory=dict)
    """For each factor its two parts, by which a source's samples are pooled."""
    per_ug_m3: dict[str, float] = field(default_factory=dict)
    """By the field of `Figures`, what 1 µg/m³ in the sampled stream gives. It scales limits."""
    inlet: str | None = None
    vehicles: dict[str, float] | None = None
    """Through a tunnel in its period, by class."""

    def __post_init__(self) -> None:
        """Until it is joined with a source, its composition is that of the filter or canister."""
        on_filter = {key: net.counted for key, net in self.nets.items() if net.unit == "ug"}
        self.composition = self.sampled_ug_m3 or on_filter
        if on_filter and self.sampling.volume_m3 is None:
            self.not_computed["ug_m3"] = "its volume is not known: give flow_l_min or volume_m3"

    @property
    def sampled_ug_m3(self) -> BySpecies:
        """In the stream that was drawn, diluted or not."""
        return self._per_m3({key: net.counted for key, net in self.nets.items()})

    @property
    def limits_ug_m3(self) -> BySpecies:
        """The same for the detection limits of its non-detects."""
        return self._per_m3({k: net.limit for k, net in self.nets.items() if net.limit is not None})

    def detected(self, key: str, chem: Chemistry) -> bool:
        """Whether a species was, or any part of a total."""
        parts = chem.parts_of(key, self.nets)
        return not parts or any(self.nets[part].detected for part in parts)

    def _per_m3(self, amounts: BySpecies) -> BySpecies:
        volume_m3 = self.sampling.volume_m3
        per_unit = {"ug_m3": 1.0} | ({"ug": 1 / volume_m3} if volume_m3 else {})
        units = {key: self.nets[key].unit for key in amounts}
        return {k: amounts[k] * per_unit[unit] for k, unit in units.items() if unit in per_unit}

    def set_factor(self, figure: str, emitted_mg: BySpecies, base: float) -> None:
        """Set a factor to emitted mass / base, and keep both parts for pooling."""
        self.shares[figure] = emitted_mg, base
        if round(base, 9) > 0:
            self.figures[figure] = scaled(emitted_mg, 1 / base)


def limit_ug_m3(sample: Sample, key: str, chem: Chemistry) -> float | None:
    """In the sampled stream, of a non-detect or a total of them. None if any has no limit."""
    limits, parts = sample.limits_ug_m3, chem.parts_of(key, sample.nets)
    if not limits.keys() >= {*parts}:
        return None
    own = {part: limits[part] for part in parts}
    return (own | chem.totals(own)).get(key)


def scaled(amounts: BySpecies, factor: float) -> BySpecies:
    return {key: factor * amount for key, amount in amounts.items()}


def complete(samples: Mapping[str, Sample]) -> None:
    """Give each sample the species that it lacks from its parallel samples, or from its pool."""
    together: dict[object, list[Sample]] = {}
    for sample in samples.values():
        together.setdefault(_when(sample), []).append(sample)
    for sample in samples.values():
        named = [samples[name] for name in sample.sampling.settings.beside if name in samples]
        others = {
            other.sampling.name: other
            for other in named + together[_when(sample)]
            if other is not sample and _are_comparable(sample, other)
        }
        sample.parallel = list(others)
        for each in *reversed(others.values()), sample:
            sample.whole |= each.composition
            sample.undetected -= each.composition.keys()
            sample.undetected |= {key for key in each.composition if not each.nets[key].detected}
    for pool in samples.values():
        members = [samples[name] for name in pool.sampling.settings.pool if name in samples]
        if members and all(_are_comparable(pool, member) for member in members):
            pool.whole |= _mixed(members) | pool.composition
            pool.undetected |= set.intersection(*(m.undetected for m in members)) - {*pool.nets}


def _when(sample: Sample) -> object:
    sampling = sample.sampling
    return sampling.source, sampling.station, sampling.spans, sampling.settings.steady_cycle


def _are_comparable(one: Sample, other: Sample) -> bool:
    return one.composed_in is not None and one.composed_in == other.composed_in


def _mixed(members: list[Sample]) -> BySpecies:
    """What all of them have, weighted by the undiluted volume that each drew."""
    raw_m3 = [
        (m.sampling.volume_m3 or m.sampling.seconds or 1) / (m.dilution or 1) for m in members
    ]
    shared = [key for key in members[0].whole if all(key in m.whole for m in members)]
    return {key: fmean([m.whole[key] for m in members], raw_m3) for key in shared}
