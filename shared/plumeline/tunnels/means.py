"""The mixed fleet's factors over many intervals: all, or those of one hour or kind of day."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime
from statistics import fmean
from typing import Literal, TypeAlias, get_args
from zoneinfo import ZoneInfo

import numpy as np
from msgspec import Struct

from plumeline.schema.flags import Doubt
from plumeline.schema.sums import ByPollutant
from plumeline.schema.tunnels import Day, TunnelSettings
from plumeline.science.constants import SECONDS_PER_HOUR
from plumeline.science.tunnel import ratio_of_sums
from plumeline.tunnels.balance import in_result_units, is_counted
from plumeline.tunnels.quality import FlaggedBalance

MIXED_FLEET = "all"
"""The class of vehicles that stands for all of a tunnel's traffic."""
MG_PER_G = 1000
MG_PER_KG = 1e6

Days: TypeAlias = Literal["all", "weekday", "weekend"]


class Mean(Struct):
    mean: float | None
    ci95: float | None
    intervals: int
    flags: list[Doubt] = []


class FleetFactors(Struct, kw_only=True):
    """Ratios of sums, by pollutant."""

    mg_per_vehicle_km: dict[str, Mean]
    mg_per_vehicle_km_mean_wind: dict[str, Mean]
    g_per_kg: dict[str, Mean]
    particles_per_vehicle_km: dict[str, Mean]
    particles_per_kg: dict[str, Mean]
    fuel_g_per_vehicle_km: Mean
    """What the factors per km and per kg imply together, which checks both."""


class ProfileRow(Struct, kw_only=True):
    days: Days
    hour: int | None
    """The local hour in which the intervals begin; None for the whole day."""
    intervals: int
    vehicles_per_h: float | None
    vehicles_per_h_by_class: dict[str, float]
    outlet_ug_m3: ByPollutant
    difference_ug_m3: ByPollutant
    mg_per_vehicle_km: ByPollutant
    g_per_kg: ByPollutant
    particles_per_vehicle_km: ByPollutant


def fleet_factors(intervals: Sequence[FlaggedBalance], keys: Sequence[str]) -> FleetFactors:
    weighed, counted = _split(keys)
    fuelled = [each.balance for each in intervals if each.per_km_counts("co2")]
    return FleetFactors(
        mg_per_vehicle_km={key: _per_km(intervals, key) for key in weighed},
        mg_per_vehicle_km_mean_wind={k: _per_km(intervals, k, mean_wind=True) for k in weighed},
        g_per_kg={key: _per_kg(intervals, key) for key in weighed},
        particles_per_vehicle_km={key: _per_km(intervals, key) for key in counted},
        particles_per_kg={key: _per_kg(intervals, key) for key in counted},
        fuel_g_per_vehicle_km=_weighted(
            [((b.fuel_mg_per_vehicle_km or 0.0) / MG_PER_G, b.vehicle_km) for b in fuelled]
        ),
    )


def profiles(
    intervals: Sequence[FlaggedBalance], keys: Sequence[str], settings: TunnelSettings
) -> list[ProfileRow]:
    """A row for each kind of day, and for each of its hours, in which there are intervals."""
    zone = ZoneInfo(settings.timezone or "UTC")
    groups: dict[tuple[Days, int], list[FlaggedBalance]] = defaultdict(list)
    for each in intervals:
        local = datetime.fromtimestamp(each.balance.start_s, zone)
        is_weekend = get_args(Day)[local.weekday()] in settings.weekend
        for hour in -1, local.hour:
            groups["all", hour].append(each)
            groups["weekend" if is_weekend else "weekday", hour].append(each)
    weighed, counted = _split(keys)
    rows = []
    for (days, hour), group in sorted(groups.items()):
        traffic = [
            each.balance.traffic for each in group if each.has_traffic and each.balance.traffic
        ]
        hours = sum(each.seconds for each in traffic) / SECONDS_PER_HOUR
        classes = sorted({name for each in traffic for name in each.by_class})
        added = {
            key: [each.balance.pollutants[key] for each in group if each.difference_counts(key)]
            for key in weighed
        }
        rows.append(
            ProfileRow(
                days=days,
                hour=None if hour < 0 else hour,
                intervals=len(group),
                vehicles_per_h=sum(each.vehicles for each in traffic) / hours if hours else None,
                vehicles_per_h_by_class={
                    name: sum(each.by_class.get(name, 0) for each in traffic) / hours
                    for name in classes
                },
                outlet_ug_m3={
                    k: in_result_units(k, _mean([a.outlet for a in added[k]])) for k in weighed
                },
                difference_ug_m3={
                    key: in_result_units(key, _mean([a.difference for a in added[key]]))
                    for key in weighed
                },
                mg_per_vehicle_km={key: _per_km(group, key).mean for key in weighed},
                g_per_kg={key: _per_kg(group, key).mean for key in weighed},
                particles_per_vehicle_km={key: _per_km(group, key).mean for key in counted},
            )
        )
    return rows


def per_kg_of_fuel(key: str, per_mg: float) -> float:
    """From mg or particles for each mg of fuel, to grams or particles for each kg."""
    return per_mg * MG_PER_KG / (1 if is_counted(key) else MG_PER_G)


def _split(keys: Sequence[str]) -> tuple[list[str], list[str]]:
    return [key for key in keys if not is_counted(key)], [key for key in keys if is_counted(key)]


def _per_km(intervals: Sequence[FlaggedBalance], key: str, *, mean_wind: bool = False) -> Mean:
    """Σ(factor × vehicle-km) / Σ vehicle-km, over the intervals that count."""
    used = [each.balance for each in intervals if each.per_km_counts(key)]
    added = (balance.pollutants[key] for balance in used)
    factors = [a.per_vehicle_km_mean_wind if mean_wind else a.per_vehicle_km for a in added]
    return _weighted([(factor, b.vehicle_km) for factor, b in zip(factors, used, strict=True)])


def _per_kg(intervals: Sequence[FlaggedBalance], key: str) -> Mean:
    """Σ rise in concentration / Σ fuel by carbon balance, over the intervals that count."""
    used = [e.balance for e in intervals if e.difference_counts(key) and e.difference_counts("co2")]
    added = np.array([per_kg_of_fuel(key, b.pollutants[key].difference or 0.0) for b in used])
    fuel = np.array([balance.fuel_mg_m3 for balance in used], np.float64)
    return Mean(*ratio_of_sums(added, fuel), len(used))


def _weighted(pairs: Sequence[tuple[float | None, float | None]]) -> Mean:
    """Factors weighted by their vehicle-km."""
    factors, vehicle_km = np.array(pairs, np.float64).reshape(-1, 2).T
    return Mean(*ratio_of_sums(factors * vehicle_km, vehicle_km), len(pairs))


def _mean(values: Sequence[float | None]) -> float | None:
    present = [value for value in values if value is not None]
    return fmean(present) if present else None
