"""Between groups, along an attribute, and against a target interval."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise, product

import numpy as np

from plumeline.fleet.group import BASES, Group
from plumeline.fleet.grouping import Level, labels_of, number_of
from plumeline.fleet.results import (
    PER_KG,
    PER_KM,
    Comparison,
    FleetRow,
    Regression,
    Shortfall,
    Step,
)
from plumeline.schema.standards import standard_order
from plumeline.science import regression, statistics
from plumeline.science.statistics import Estimate


def comparisons(groups: Sequence[tuple[Group, list[FleetRow]]]) -> Iterator[Comparison]:
    """Across the standards if the grouping has them, else across its last key."""
    series: dict[tuple[tuple[tuple[str, Level], ...], str, str, str], dict[str, Estimate]] = {}
    across = ""
    for group, rows in groups:
        others = dict(group.levels)
        across = "standard" if "standard" in others else list(others)[-1]
        label = others.pop(across).label
        if label is None or (across, label) == ("standard", "unknown"):
            continue
        for row in rows:
            for (basis, unit), factor in row.factors().items():
                if factor.n:
                    key = tuple(others.items()), row.pollutant, basis, unit
                    series.setdefault(key, {})[label] = factor
    for (fixed, pollutant, basis, unit), levels in series.items():
        if len(levels) > 1:
            anova = statistics.anova(levels.values())
            yield Comparison(
                **labels_of(dict(fixed)),
                across=across,
                pollutant=pollutant,
                basis=basis,
                unit=unit,
                levels=levels,
                steps=list(_steps(across, levels)),
                anova_f=anova.f if anova else None,
                anova_p=anova.p if anova else None,
            )


def _steps(across: str, levels: dict[str, Estimate]) -> Iterator[Step]:
    """No standard follows one of another family: Euro III is not the next after China VI."""
    for (before, a), (after, b) in pairwise(levels.items()):
        if across != "standard" or standard_order(before).family == standard_order(after).family:
            yield Step(
                before=before,
                after=after,
                change_pct=statistics.change_pct(a.mean, b.mean),
                p_pooled=statistics.pooled_t_test(a, b),
                p_welch=statistics.welch_t_test(a, b),
            )


def regressions(group: Group, attribute: str) -> Iterator[Regression]:
    """Of the as-driven factors, where three or more vehicles have both and the attribute varies."""
    members = group.members
    x = np.array([number_of(vehicle.settings, attribute) for vehicle in members.vehicles], float)
    for pollutant, unit in product((*group.gases, *members.sampled), BASES):
        y = members.as_driven(pollutant, unit)
        both = ~np.isnan(x + y)
        if both.sum() < 3 or not regression.varies(x[both]):
            continue
        fit = regression.line(x[both], y[both])
        yield Regression(
            category=group.labels["category"],
            fuel=group.labels["fuel"],
            attribute=attribute,
            pollutant=pollutant,
            unit=unit,
            vehicles=fit.points,
            intercept=float(fit.coefficients[0]),
            slope=float(fit.coefficients[1]),
            slope_ci95=_none_if_nan(fit.ci95[1]),
            p=None if math.isnan(fit.r2) else _none_if_nan(fit.p_values[1]),
            r2=_none_if_nan(fit.r2),
            adjusted_r2=_none_if_nan(fit.adjusted_r2),
        )


def shortfall(row: FleetRow, target_ci95_pct: float, *, is_machine: bool) -> Shortfall | None:
    """None once the factor that an inventory would take has an interval within the target."""
    by_fuel = not row.g_per_km.n or (is_machine and row.g_per_kg.n)
    unit, factor = (PER_KG, row.g_per_kg) if by_fuel else (PER_KM, row.g_per_km)
    needed = statistics.sample_size(factor, target_ci95_pct / 100)
    if factor.ci95 == 0 or (needed is not None and needed <= factor.n):
        return None
    return Shortfall(
        **row.labels(),
        pollutant=row.pollutant,
        unit=unit,
        vehicles=factor.n,
        ci95_pct=100 * factor.ci95 / abs(factor.mean) if factor.mean and factor.ci95 else None,
        target_ci95_pct=target_ci95_pct,
        more_vehicles=None if needed is None else needed - factor.n,
    )


def _none_if_nan(value: float) -> float | None:
    return None if math.isnan(value) else float(value)
