"""Filters and canisters: how each was taken, what a lab found, and the rules for its results."""

import math
from typing import Annotated, Literal, TypeAlias

from msgspec import Meta, Struct, field

from plumeline.schema.base import Fraction, Name, NonNegative, Positive, Settings
from plumeline.science.species import Group, PotencyScheme, is_cas_number

Dilution = Annotated[float, Meta(ge=1, le=1e6)]

SAMPLE_MARKS = "samples"
"""The name of the set of marks that holds the periods of `[samples.X]`."""

Amount: TypeAlias = Annotated[float, Meta(ge=-1e18, le=1e18)]
LabUnit: TypeAlias = Literal["ug", "ug_cm2", "ug_m3", "ppb", "ppbc"]
"""`ug` is on the whole filter; the last three are in the stream that was sampled."""


class LabRules(Settings, kw_only=True, frozen=True):
    """The keys of `[lab]` that affect results."""

    om_to_oc: Annotated[float, Meta(ge=1, le=3)] = 1.6
    non_detects: Literal["zero", "half_limit", "limit"] = "zero"
    """What a non-detect adds to totals and means."""
    potency: PotencyScheme = "nisbet_lagoy"
    area_cm2: Positive | None = None
    """The loaded area of a filter, where the sample does not give its own."""

    blank_pct: Positive = 20
    duplicate_pct: Positive = 5
    recovery_pct: tuple[NonNegative, Positive] = (60, 130)
    weighing_spread_ug: Positive = 15
    closure_pct: tuple[NonNegative, Positive] = (80, 120)

    def __post_init__(self) -> None:
        for key in "recovery_pct", "closure_pct":
            low, high = getattr(self, key)
            if low >= high:
                raise ValueError(f"{key} does not rise. Give the lower bound first")


class SteadyMode(Settings, kw_only=True, frozen=True):
    weight: Fraction
    power_kw: NonNegative
    exhaust_kg_h: Positive
    fuel_kg_h: NonNegative | None = None
    dilution: Dilution | None = None
    """Where it differs from mode to mode."""


class SteadyCycle(Settings, kw_only=True, frozen=True):
    """A bench test as weighted modes, such as the ESC. It needs no log."""

    modes: tuple[SteadyMode, ...]

    def __post_init__(self) -> None:
        total = sum(mode.weight for mode in self.modes)
        if not math.isclose(total, 1, abs_tol=1e-6):
            raise ValueError(f"the weights add up to {total:g}. Give shares that add up to 1")
        for key in "fuel_kg_h", "dilution":
            if len({getattr(mode, key) is None for mode in self.modes}) > 1:
                raise ValueError(f"only some modes have {key}. Give it for all of them or none")


class SampleSettings(Settings, kw_only=True, frozen=True):
    """All of a `[samples.X]` table but its times, which travel as marks."""

    source: str | None = None
    """A vehicle, or a tunnel's station: `wzs/outlet`."""
    group: str | None = None
    """The profile that it belongs to, if not that of its kind of vehicle or its tunnel."""

    flow_l_min: Positive | None = None
    volume_m3: Positive | None = None
    sampled_kg: Positive | None = None
    """The diluted exhaust that went through the filter."""
    dilution: Dilution | None = None
    diluted_kg: Positive | None = None
    """The whole test's exhaust, had all of it been diluted as the sample was."""
    sampling: Literal["constant", "proportional"] = "constant"
    gases_diluted: bool = False
    """Whether the source's analysers read the same diluted stream."""
    steady_cycle: Name | None = None
    area_cm2: Positive | None = None

    blank: bool = False
    blanks: tuple[Name, ...] | None = None
    """The blanks to subtract, if not those of its sheet."""
    pool: tuple[Name, ...] = ()
    """The filters that were extracted together for this analysis."""
    inlet: Name | None = None
    """For a tunnel's outlet sample, where their periods do not tell."""
    beside: tuple[Name, ...] = ()
    """Samples of the same exhaust, where their periods are not exactly its own."""

    def __post_init__(self) -> None:
        for keys in ("flow_l_min", "volume_m3", "sampled_kg"), ("dilution", "diluted_kg"):
            given = [key for key in keys if getattr(self, key) is not None]
            if len(given) > 1:
                raise ValueError(f"{' and '.join(given)} say the same thing. Keep one of them")
        if self.steady_cycle and (self.flow_l_min or self.diluted_kg):
            fix = "Give sampled_kg or volume_m3, and a dilution"
            raise ValueError(f"a steady cycle has no length of time. {fix}")
        own = self.flow_l_min, self.volume_m3, self.sampled_kg, self.dilution, self.diluted_kg
        if self.pool and (any(own) or self.steady_cycle):
            raise ValueError(
                "a pool is sampled as its filters were. Describe that with each filter"
            )


class SpeciesEntry(Settings, kw_only=True, frozen=True):
    """A `[species.NAME]` table: a new species, or changes to the one that the name means."""

    group: Group | None = None
    cas: str | None = None
    speciate_id: str | None = None
    synonyms: tuple[str, ...] = ()
    """These overrule the registry, and so settle an ambiguous abbreviation."""
    molar_mass_g_mol: Positive | None = None
    carbons: Annotated[int, Meta(ge=1, le=100)] | None = None
    rings: Annotated[int, Meta(ge=1, le=20)] | None = None
    potency: NonNegative | None = None
    mir: Annotated[float, Meta(ge=-10, le=100)] | None = None
    soa_yield: Annotated[float, Meta(ge=0, le=5)] | None = None

    def __post_init__(self) -> None:
        if self.cas is not None and not is_cas_number(self.cas):
            raise ValueError(f"{self.cas!r} is not a CAS number. Check its digits and hyphens")


class Assay(Struct, omit_defaults=True):
    """What a lab found of one species in one sample."""

    unit: LabUnit
    values: list[Amount] = []
    """One for each replicate in which it was detected."""
    limits: list[Amount | None] = []
    """One for each in which it was not: the detection limit, if known."""
    spread: Amount | None = None
    """Of a mass that is the difference of two series of weighings: the wider of their ranges."""


class Analysis(Struct, omit_defaults=True):
    """All that one sheet says of one sample."""

    assays: dict[str, Assay] = {}
    recoveries_pct: dict[str, list[Amount]] = {}
    blank: bool = False
    area_cm2: Positive | None = None


class LabSheet(Struct, tag="lab", tag_field="kind"):
    samples: dict[str, Analysis]
    listed: bool = True
    """Whether the campaign file names it. Such a sheet counts only for as long as it does."""


class ReferenceProfile(Struct, kw_only=True):
    code: str
    name: str = ""
    phase: Literal["particle", "gas"] = "particle"
    weight_pct: dict[str, Amount]
    """The species that the registry knows."""
    total_pct: Amount | None = None
    """Of all its species, less those that are part of another."""


class LabSetup(Struct, kw_only=True, tag="lab_setup", tag_field="kind"):
    """What the campaign file says of samples, apart from their periods."""

    rules: LabRules = field(default_factory=LabRules)
    samples: dict[str, SampleSettings] = {}
    species: dict[str, SpeciesEntry] = {}
    steady_cycles: dict[str, SteadyCycle] = {}
    sheets: list[str] = []
    """The names of the listed sheets; a later one corrects an earlier one."""
    profiles: list[ReferenceProfile] = []
