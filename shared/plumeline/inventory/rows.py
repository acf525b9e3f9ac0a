"""Matches each row of activity with its factors, from vehicles or from tunnels."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any, NamedTuple

from plumeline.engine.campaign_results import CampaignResults
from plumeline.errors import suggest
from plumeline.fleet.group import species_key
from plumeline.fleet.method import Fleet
from plumeline.fleet.results import PER_KG, PER_KM, FleetRow
from plumeline.inventory.results import InventoryRow
from plumeline.lab.factors import tunnel_species
from plumeline.schema.categories import category_named
from plumeline.schema.flags import Doubt
from plumeline.schema.inventory import CYCLE, MODE_WEIGHTED, TUNNEL, ActivityRow
from plumeline.schema.standards import standard_order
from plumeline.science.inventory import tonnes_per_year
from plumeline.science.pollutants import POLLUTANTS
from plumeline.science.statistics import Estimate, in_quadrature
from plumeline.tunnels.means import MIXED_FLEET
from plumeline.tunnels.results import PoolResult, TunnelResult, tunnel_results

_ACTIVITY_IN = {PER_KM: "km_per_year", PER_KG: "fuel_kg_per_year"}


class TunnelFactors(NamedTuple):
    """A tunnel's factors of one pollutant, what their sample size counts, and why any is null."""

    by_unit: dict[str, Estimate]
    sample_of: str
    reason: str | None = None


@dataclass(frozen=True)
class _ClassFactors:
    """The factors that there are for one class of activity."""

    otherwise: str
    """The reason for a pollutant that has none."""
    origin: str = ""
    factors: dict[str, dict[str, Estimate]] = field(default_factory=dict)
    """By pollutant and unit; only those that have a mean."""
    sample_of: dict[str, str] = field(default_factory=dict)
    reasons: dict[str, str] = field(default_factory=dict)
    flags: dict[str, list[Doubt]] = field(default_factory=dict)


def inventory_rows(
    activity: Sequence[ActivityRow], fleet: Fleet, results: CampaignResults
) -> list[InventoryRow]:
    """A row for each row of activity and each pollutant that any of them has a factor of."""

    @cache
    def factors_for(category: str, standard: str, fuel: str, factor: str) -> _ClassFactors:
        if factor.startswith(TUNNEL):
            return _from_tunnel(results, *tunnel_and_class(factor))
        return _on_board(fleet, (category, standard, fuel), factor)

    ordered = sorted(
        activity,
        key=lambda a: (a.year, a.region, a.category, standard_order(a.standard), a.fuel, a.factor),
    )
    by_row = [factors_for(row.category, row.standard, row.fuel, row.factor) for row in ordered]
    named = {key for each in {id(o): o for o in by_row}.values() for key in each.factors}
    pollutants = [*(key for key in POLLUTANTS if key in named), *sorted(named - POLLUTANTS.keys())]
    return [
        row
        for used, available in zip(ordered, by_row, strict=True)
        for row in _rows(used, available, pollutants)
    ]


def _rows(
    used: ActivityRow, available: _ClassFactors, pollutants: Sequence[str]
) -> Iterator[InventoryRow]:
    """The tonnes of each pollutant for one row of activity, or why they are not estimated.

    Where it has both kinds of activity, distance is taken first, but fuel for a machine.
    """
    given: dict[str, Any] = {name: getattr(used, name) for name in used.__struct_fields__[:10]}
    units = [unit for unit, column in _ACTIVITY_IN.items() if given[column] is not None]
    if category_named(used.category).is_machine:
        units.reverse()
    if not pollutants:
        yield InventoryRow(**given, pollutant=None, not_estimated=available.otherwise)
    for pollutant in pollutants:
        factors = available.factors.get(pollutant, {})
        unit = next((unit for unit in units if unit in factors), None)
        if unit is None:
            reason = available.reasons.get(pollutant, available.otherwise)
            if factors:
                has = next(iter(factors))
                reason = f"its factor is in {has}, and the activity has no {_ACTIVITY_IN[has]}"
            yield InventoryRow(**given, pollutant=pollutant, not_estimated=reason)
            continue
        factor, amount = factors[unit], given[_ACTIVITY_IN[unit]]
        assert factor.mean is not None
        row = InventoryRow(
            **given,
            pollutant=pollutant,
            tonnes=tonnes_per_year(factor.mean, amount, used.population),
            factor_origin=available.origin,
            factor_value=factor.mean,
            factor_ci95=factor.ci95,
            factor_unit=unit,
            sample_size=factor.n,
            sample_of=available.sample_of[pollutant],
            flags=available.flags[pollutant],
        )
        if (parts := uncertainties(row)) is not None:
            row.ci95_tonnes = in_quadrature(parts)
            below, above = (
                tonnes_per_year(
                    factor.ci95 or 0 if end is None else end - factor.mean, amount, used.population
                )
                for end in (factor.low, factor.high)
            )
            row.low_tonnes = (row.tonnes or 0) - in_quadrature((below, parts[1]))
            row.high_tonnes = (row.tonnes or 0) + in_quadrature((above, parts[1]))
        yield row


def uncertainties(row: InventoryRow) -> tuple[float, float] | None:
    """A row's half-widths in tonnes: that from its factor, and that from its activity."""
    if row.tonnes is None or row.factor_unit is None or row.factor_ci95 is None:
        return None
    amount = getattr(row, _ACTIVITY_IN[row.factor_unit])
    from_factor = tonnes_per_year(row.factor_ci95, amount, row.population)
    return from_factor, abs(row.tonnes) * (row.activity_ci95_pct or 0) / 100


def _on_board(fleet: Fleet, wanted: tuple[str, str, str], basis: str) -> _ClassFactors:
    """The factors of the measured vehicles of one category, standard and fuel."""
    cycle = basis.removeprefix(CYCLE)
    if cycle != basis and cycle not in fleet.cycles:
        return _ClassFactors(f"the campaign has no cycle {cycle!r}. {suggest(cycle, fleet.cycles)}")
    rows = _rows_of_class(fleet.rows(), wanted)
    if not rows:
        return _ClassFactors(f"no vehicle of the class {', '.join(wanted)} was measured")
    origin = f"on board: {rows[0].category}, {rows[0].standard}, {rows[0].fuel}"
    available = _ClassFactors("it was not measured in this class", origin)
    # Modes are weighted by time, which says nothing of the kilometres that each one covers.
    units = [PER_KG] if basis == MODE_WEIGHTED else _ACTIVITY_IN
    for row in rows:
        factors = row.factors()
        found = {unit: factors.get((basis, unit), Estimate()) for unit in units}
        available.factors[row.pollutant] = _with_mean(found)
        available.sample_of[row.pollutant] = "vehicles"
        available.flags[row.pollutant] = row.flags
        why = row.cycles[cycle].reason if cycle in row.cycles else row.not_computed.get(basis)
        available.reasons[row.pollutant] = why or f"it has no {basis} factor per km or per kg"
    return available


def _rows_of_class(rows: Sequence[FleetRow], wanted: tuple[str, str, str]) -> list[FleetRow]:
    """The class of that very spelling, else the one that differs from it only in case."""
    classes: dict[tuple[str | None, ...], list[FleetRow]] = {}
    for row in rows:
        classes.setdefault((row.category, row.standard, row.fuel), []).append(row)
    alike = [each for each in classes if str(each).casefold() == str(wanted).casefold()]
    return classes.get(wanted) or (classes[alike[0]] if len(alike) == 1 else [])


def _with_mean(factors: dict[str, Estimate]) -> dict[str, Estimate]:
    return {unit: factor for unit, factor in factors.items() if factor.mean is not None}


def _from_tunnel(results: CampaignResults, name: str, vehicle_class: str) -> _ClassFactors:
    if not (found := factors_of_tunnel(results, name, vehicle_class)):
        return _ClassFactors(f"no tunnel {name!r} gives factors of the class {vehicle_class!r}")
    available = _ClassFactors(
        "it was not measured in this tunnel", f"tunnel: {name}, {vehicle_class}"
    )
    for pollutant, factor in found.items():
        available.factors[pollutant] = _with_mean(factor.by_unit)
        available.sample_of[pollutant] = factor.sample_of
        available.flags[pollutant] = _tunnel_doubts(results, name)
        available.reasons[pollutant] = factor.reason or "the tunnel's data do not determine it"
    return available


def factors_of_tunnel(
    results: CampaignResults, name: str, vehicle_class: str
) -> dict[str, TunnelFactors]:
    """The factors of a tunnel or a pool for one class of its traffic, by pollutant."""
    tunnel = results.computed(tunnel_results).named().get(name)
    factors = dict(_from_analysers(tunnel, vehicle_class)) if tunnel else {}
    for species, fit in results.computed(tunnel_species).get((name, vehicle_class), {}).items():
        key = f"{species}_filter" if species in factors else species_key(species)
        per_km = _in_grams(fit.mg_per_vehicle_km, fit.ci95, fit.intervals)
        factors[key] = TunnelFactors({PER_KM: per_km}, "samples", fit.reason)
    return factors


def _from_analysers(
    tunnel: TunnelResult | PoolResult, vehicle_class: str
) -> Iterator[tuple[str, TunnelFactors]]:
    """The pollutants that are weighed. Only the mixed fleet has a factor per kg of fuel."""
    fits = tunnel.by_class.get(vehicle_class, {})
    for key, mean in tunnel.fleet.mg_per_vehicle_km.items():
        if fit := fits.get(key):
            per_km = _in_grams(fit.mg_per_vehicle_km, fit.ci95, fit.intervals)
            yield key, TunnelFactors({PER_KM: per_km}, "intervals", fit.reason)
        elif vehicle_class == MIXED_FLEET:
            by_unit = {PER_KM: _in_grams(mean.mean, mean.ci95, mean.intervals)}
            if per_kg := tunnel.fleet.g_per_kg.get(key):
                by_unit[PER_KG] = Estimate(per_kg.mean, per_kg.ci95, n=per_kg.intervals)
            yield key, TunnelFactors(by_unit, "intervals")


def _in_grams(mg: float | None, ci95_mg: float | None, n: int) -> Estimate:
    mean, ci95 = (None if each is None else each / 1000 for each in (mg, ci95_mg))
    return Estimate(mean, ci95, n=n)


def tunnel_and_class(factor: str) -> tuple[str, str]:
    """The name and the class in `tunnel:NAME/CLASS`."""
    name, _, vehicle_class = factor.removeprefix(TUNNEL).partition("/")
    return name, vehicle_class


def _tunnel_doubts(results: CampaignResults, name: str) -> list[Doubt]:
    """Of a tunnel, or of those in a pool."""
    tunnels, pools = results.computed(tunnel_results)
    names = {name, *(member for pool in pools if pool.pool == name for member in pool.tunnels)}
    return [
        Doubt(code=f.code, level=f.level, sources=[t.tunnel], message=f"{t.tunnel}: {f.message}")
        for t in tunnels
        for f in t.flags
        if t.tunnel in names and f.level != "note"
    ]
