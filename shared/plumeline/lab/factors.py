"""Species factors of whole vehicles and tunnels, for fleets and inventories."""

from collections.abc import Collection, Iterable, Sequence
from typing import TypeAlias

import numpy as np

from plumeline.engine.campaign_results import CampaignResults
from plumeline.lab.join import CampaignSamples
from plumeline.lab.measured import BySpecies, Sample
from plumeline.lab.results import TunnelFactor
from plumeline.science.chemistry import Chemistry
from plumeline.science.tunnel import ratio_of_sums
from plumeline.tunnels.fits import class_factors
from plumeline.tunnels.means import MIXED_FLEET
from plumeline.vehicles.runs import Vehicle

VehicleSpecies: TypeAlias = dict[str, dict[str, float | None]]
"""By species or total, and then by `g_per_km`, `g_per_kg` and `g_per_kwh`."""


def vehicle_species(results: CampaignResults, vehicles: Sequence[Vehicle]) -> list[VehicleSpecies]:
    """For each vehicle, ratios of sums over the samples that began in its runs."""
    campaign = results.computed(CampaignSamples)
    by_run: dict[tuple[str | None, str], list[Sample]] = {}
    for sample in campaign.samples.values():
        if sample.runs:
            by_run.setdefault((sample.sampling.source, sample.runs[0]), []).append(sample)
    own = ([s for r in v.runs for s in by_run.get((v.source, r.run), ())] for v in vehicles)
    return [_vehicle(samples, campaign.chemistry) if samples else {} for samples in own]


def tunnel_species(results: CampaignResults) -> dict[tuple[str, str], dict[str, TunnelFactor]]:
    """By tunnel and class of vehicle, and then by species or total."""
    found: dict[tuple[str, str], dict[str, TunnelFactor]] = {}
    for row in tunnel_factors(results.computed(CampaignSamples)):
        found.setdefault((row.tunnel, row.vehicle_class), {})[row.species] = row
    return found


def tunnel_factors(campaign: CampaignSamples) -> list[TunnelFactor]:
    """Of each tunnel's mixed fleet and classes, and of the classes of each pool of tunnels."""
    pairs = [sample for sample in campaign.samples.values() if sample.vehicles is not None]
    pools: dict[str, list[str]] = {}
    rows = []
    for name, tunnel in campaign.tunnels.items():
        if own := [sample for sample in pairs if sample.sampling.source == name]:
            rows += _fitted(name, own, campaign.chemistry, tunnel.settings.shares_without)
            pools.setdefault(tunnel.settings.pool, []).append(name)
    for name, members in pools.items():
        if len(members) > 1 and name not in campaign.tunnels:
            without = {
                c for each in members for c in campaign.tunnels[each].settings.shares_without
            }
            own = [sample for sample in pairs if sample.sampling.source in members]
            rows += _fitted(name, own, campaign.chemistry, without)
    return rows


def _vehicle(samples: Sequence[Sample], chem: Chemistry) -> VehicleSpecies:
    columns = {}
    for unit in "km", "kg", "kwh":
        grams = _pooled_grams(
            s.shares[figure] for s in samples if (figure := f"mg_per_{unit}") in s.shares
        )
        columns[f"g_per_{unit}"] = grams | chem.totals(grams)
    keys = dict.fromkeys(key for column in columns.values() for key in column)
    return {key: {name: column.get(key) for name, column in columns.items()} for key in keys}


def _pooled_grams(shares: Iterable[tuple[BySpecies, float]]) -> BySpecies:
    """A filter taken at idle adds its mass to g/km, though it has no such factor itself."""
    sums: dict[str, tuple[float, float]] = {}
    for emitted_mg, base in shares:
        for key, mg in emitted_mg.items():
            top, bottom = sums.get(key, (0.0, 0.0))
            sums[key] = top + mg / 1000, bottom + base
    return {key: top / bottom for key, (top, bottom) in sums.items() if round(bottom, 9) > 0}


def _fitted(
    name: str, samples: Sequence[Sample], chem: Chemistry, without: Collection[str]
) -> list[TunnelFactor]:
    by_species: dict[str, list[tuple[float, float, dict[str, float]]]] = {}
    for sample in samples:
        factors = sample.figures["mg_per_vehicle_km"]
        _, vehicle_km = sample.shares["mg_per_vehicle_km"]
        for key, factor in (factors | chem.totals(factors)).items():
            by_species.setdefault(key, []).append((factor, vehicle_km, sample.vehicles or {}))
    rows = []
    for key, points in by_species.items():
        values, distances, counts = zip(*points, strict=True)
        mean, ci95 = ratio_of_sums(np.multiply(values, distances), np.array(distances))
        rows.append(TunnelFactor(name, MIXED_FLEET, key, mean, ci95, len(points)))
        rows += [
            TunnelFactor(name, kind, key, f.mg_per_vehicle_km, f.ci95, f.intervals, f.reason)
            for kind, f in class_factors(counts, values, without).items()
        ]
    return rows
