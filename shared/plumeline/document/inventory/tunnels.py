"""The factors that tunnels offer an inventory, from their analysers and from their filters."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from plumeline.document.fleet.members import species_key
from plumeline.document.fleet.model import PER_KG, PER_KM
from plumeline.document.inventory.model import InventoryRow
from plumeline.document.lab.factors import tunnel_species
from plumeline.document.results import CampaignResults
from plumeline.document.tunnels.build import PoolResult, TunnelResult, tunnel_results
from plumeline.document.tunnels.means import MIXED_FLEET
from plumeline.science.statistics import Estimate
from plumeline.wire.fleet import TUNNEL


class Offered(NamedTuple):
    by_unit: dict[str, Estimate]
    sample_of: str
    reason: str | None = None


def tunnel_and_class(factor: str) -> tuple[str, str]:
    """From `tunnel:NAME/CLASS`."""
    name, _, vehicle_class = factor.removeprefix(TUNNEL).partition("/")
    return name, vehicle_class


def tunnel_warnings(results: CampaignResults, rows: Iterable[InventoryRow]) -> list[str]:
    """Those of the tunnels that any tonnes rest on, alone or in a pool."""
    factors = {row.factor for row in rows if row.tonnes is not None}
    names = {tunnel_and_class(factor)[0] for factor in factors if factor.startswith(TUNNEL)}
    if not names:
        return []
    tunnels, pools = results.computed(tunnel_results)
    names |= {member for pool in pools if pool.pool in names for member in pool.tunnels}
    return [
        f"In the tunnel {tunnel.tunnel}, {flag.message}"
        for tunnel in tunnels
        for flag in tunnel.flags
        if tunnel.tunnel in names and flag.level != "note"
    ]


def offered_by_tunnel(
    results: CampaignResults, name: str, vehicle_class: str
) -> dict[str, Offered]:
    """By pollutant, for a tunnel or a pool and one class of its traffic."""
    tunnel = results.computed(tunnel_results).named().get(name)
    factors = dict(_from_analysers(tunnel, vehicle_class)) if tunnel else {}
    for species, fit in results.computed(tunnel_species).get((name, vehicle_class), {}).items():
        key = f"{species}_filter" if species in factors else species_key(species)
        per_km = _in_grams(fit.mg_per_vehicle_km, fit.ci95, fit.intervals)
        factors[key] = Offered({PER_KM: per_km}, "samples", fit.reason)
    return factors


def _from_analysers(
    tunnel: TunnelResult | PoolResult, vehicle_class: str
) -> Iterator[tuple[str, Offered]]:
    """The pollutants that are weighed. Only the mixed fleet has a factor per kg of fuel."""
    fits = tunnel.by_class.get(vehicle_class, {})
    for key, mean in tunnel.fleet.mg_per_vehicle_km.items():
        if fit := fits.get(key):
            per_km = _in_grams(fit.mg_per_vehicle_km, fit.ci95, fit.intervals)
            yield key, Offered({PER_KM: per_km}, "intervals", fit.reason)
        elif vehicle_class == MIXED_FLEET:
            by_unit = {PER_KM: _in_grams(mean.mean, mean.ci95, mean.intervals)}
            if per_kg := tunnel.fleet.g_per_kg.get(key):
                by_unit[PER_KG] = Estimate(per_kg.mean, per_kg.ci95, n=per_kg.intervals)
            yield key, Offered(by_unit, "intervals")


def _in_grams(mg: float | None, ci95_mg: float | None, n: int) -> Estimate:
    mean, ci95 = (None if each is None else each / 1000 for each in (mg, ci95_mg))
    return Estimate(mean, ci95, n=n)
