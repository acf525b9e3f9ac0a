"""The fleet's entries in the result document."""

from typing import Any, TypeAlias

from msgspec import Struct, structs

from plumeline.schema.flags import Doubt
from plumeline.schema.inventory import AS_DRIVEN, CYCLE, MODE_WEIGHTED, ROAD_WEIGHTED
from plumeline.science.statistics import Estimate

PER_KM, PER_KG, PER_KWH, PER_H = "g_per_km", "g_per_kg", "g_per_kwh", "g_per_h"

Measure: TypeAlias = tuple[str, str]
"""A factor's basis, as the activity table names it, and its unit."""


class Labelled(Struct, kw_only=True):
    """Names a group. A key that it is not grouped by is None, or absent from `attributes`."""

    category: str | None
    standard: str | None
    fuel: str | None
    attributes: dict[str, str | None] = {}
    """None stands for the vehicles that lack the attribute."""

    def labels(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in Labelled.__struct_fields__}


class WeightedFactors(Struct):
    g_per_km: Estimate
    g_per_kg: Estimate
    g_per_kwh: Estimate


class CycleFactor(Struct, kw_only=True):
    g_per_km: Estimate = Estimate()
    mean_speed_kmh: float | None = None
    missing_share: float = 1
    """Of the cycle's time, in bins where the group has no data; filled bins included."""
    missing_bins: list[str] = []
    filled_from: dict[str, str] = {}
    """For a bin with no data, the one whose rate was taken."""
    single_vehicle_share: float = 0
    """Of the cycle's time, in bins that rest on one vehicle and so widen no interval."""
    reason: str | None = None


class FleetRow(Labelled, kw_only=True):
    pollutant: str
    vehicles: int
    """Those in which it was measured. Each figure has its own `n`."""
    provisional: bool
    g_per_km: Estimate
    g_per_kg: Estimate
    g_per_kwh: Estimate
    g_per_h: Estimate
    to_limit: Estimate
    """Each vehicle's g/kWh over its own limit."""
    mode_weighted: WeightedFactors
    road_weighted: WeightedFactors
    cycles: dict[str, CycleFactor]
    not_computed: dict[str, str]
    flags: list[Doubt] = []
    """The faults and warnings that bear on this pollutant, the worst first."""

    def factors(self) -> dict[Measure, Estimate]:
        """All of its factors, known or not."""
        bases = {
            AS_DRIVEN: self,
            MODE_WEIGHTED: self.mode_weighted,
            ROAD_WEIGHTED: self.road_weighted,
        }
        return {
            **{
                (basis, unit): getattr(factors, unit)
                for basis, factors in bases.items()
                for unit in (PER_KM, PER_KG, PER_KWH)
            },
            (AS_DRIVEN, PER_H): self.g_per_h,
            **{(CYCLE + name, PER_KM): cycle.g_per_km for name, cycle in self.cycles.items()},
        }


class ParticleRow(Labelled, kw_only=True):
    per_km: Estimate
    per_kg: Estimate
    per_kwh: Estimate
    to_limit: Estimate


class BinRow(Labelled, kw_only=True):
    scheme: str
    fixed_mass_t: float | None
    """What the power was divided by, if not the vehicle's mass. Unequal ones are not pooled."""
    bin: str
    vehicles: int
    seconds: int
    time_share: float
    short: bool
    """True if it has fewer vehicles or seconds than the campaign asks for."""
    g_per_s: dict[str, Estimate]

    def of_pollutant(self, wanted: str | None) -> "BinRow":
        """With only this one's rate, or with all for None."""
        rates = {k: rate for k, rate in self.g_per_s.items() if k == (wanted or k).lower()}
        return structs.replace(self, g_per_s=rates)


class Step(Struct, kw_only=True):
    before: str
    after: str
    change_pct: float | None
    p_pooled: float | None
    p_welch: float | None


class Comparison(Labelled, kw_only=True):
    """Between the groups that differ in one key only."""

    across: str
    pollutant: str
    basis: str
    unit: str
    levels: dict[str, Estimate]
    steps: list[Step]
    anova_f: float | None
    anova_p: float | None


class Regression(Struct, kw_only=True):
    category: str
    fuel: str
    attribute: str
    pollutant: str
    unit: str
    vehicles: int
    intercept: float
    slope: float
    slope_ci95: float | None
    p: float | None
    r2: float | None
    adjusted_r2: float | None


class PublishedComparison(Labelled, kw_only=True):
    pollutant: str
    basis: str
    unit: str
    measured: Estimate
    published: float
    published_ci95: float | None
    published_for: str
    citation: str
    ratio: float
    """Measured over published."""


class Shortfall(Labelled, kw_only=True):
    pollutant: str
    unit: str
    vehicles: int
    ci95_pct: float | None
    target_ci95_pct: float
    more_vehicles: int | None
    """If the scatter stays as it is. None while there is no scatter to go by."""


class FleetDetail(Struct, kw_only=True):
    groups: list[FleetRow]
    """By the campaign's further groupings."""
    particles: list[ParticleRow]
    bins: list[BinRow]
    comparisons: list[Comparison]
    regressions: list[Regression]
    published: list[PublishedComparison]
    shortfalls: list[Shortfall]
