"""Vehicles ranked within their group, with the evidence against those that stand out."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from msgspec import Struct

from plumeline.schema.standards import standard_order
from plumeline.schema.sums import DISTANCE, FUEL, WORK, Sums
from plumeline.science import pollutants
from plumeline.vehicles import diagnostics, factors
from plumeline.vehicles.in_use.results import METHODS, method_results, to_limit
from plumeline.vehicles.limits import limits_of
from plumeline.vehicles.runs import Vehicle, VehicleRun, pooled

RANKED = ("nox", "co", "hc", "pm", "pn")
TIMES_PEERS = 2
LEAST_S = 300
"""A high emitter has twice the median factor of the others, over at least this long."""
LISTED = 10

_BASES = {"per_kg": FUEL, "per_kwh": WORK, "per_km": DISTANCE}
"""Fuel comes first, since a factor per kg depends least on how the vehicle was driven."""


class RankedVehicle(Struct, kw_only=True):
    category: str
    standard: str
    fuel: str
    pollutant: str
    rank: int
    vehicles: int
    source: str
    high: bool
    unit: str
    factor: float
    peer_median: float
    """Of the other vehicles in the group."""
    to_peers: float | None
    to_limit: float | None
    seconds: int
    mass_share: float | None
    """Of what the ranked vehicles emitted while they were measured."""
    activity_share: float | None
    """Of their fuel, work or distance: the mass share that an average vehicle would have."""
    evidence: list[str]


@dataclass(frozen=True)
class _Entry:
    vehicle: Vehicle
    sums: Sums
    factor: float


def high_emitters(runs: Sequence[VehicleRun], listed: int | None = LISTED) -> list[RankedVehicle]:
    """For each group of two or more and each pollutant: the first few, and all that are high."""
    groups: dict[tuple[str, str, str], list[VehicleRun]] = {}
    for run, settings in runs:
        group = settings.category, settings.standard, settings.fuel.name
        groups.setdefault(group, []).append((run, settings))
    rows: list[RankedVehicle] = []
    for group in sorted(groups, key=lambda g: (g[0], standard_order(g[1]), g[2])):
        vehicles = [(v, Sums.of(run.totals.sums for run in v.runs)) for v in pooled(groups[group])]
        measured = [factors.measured(sums) for _, sums in vehicles]
        for pollutant in RANKED:
            having = [v for v, keys in zip(vehicles, measured, strict=True) if pollutant in keys]
            rows += _ranked(having, pollutant, listed)
    return rows


def _ranked(
    vehicles: Sequence[tuple[Vehicle, Sums]], pollutant: str, listed: int | None
) -> Iterator[RankedVehicle]:
    per, entries = _on_one_basis(vehicles, pollutant)
    if len(entries) < 2:
        return
    entries.sort(key=lambda entry: (-float(f"{entry.factor:.9g}"), entry.vehicle.source))
    mass_shares = _shares([entry.sums.total(pollutant, _BASES[per]) for entry in entries])
    activity_shares = _shares([entry.sums.total(_BASES[per], pollutant) for entry in entries])
    for place, entry in enumerate(entries):
        vehicle, sums, settings = entry.vehicle, entry.sums, entry.vehicle.settings
        median = _median_of_others(entries, place)
        to_peers = entry.factor / median if round(median, 9) > 0 else None
        is_listed = listed is None or place < listed
        stands_out = to_peers is not None and round(to_peers, 9) >= TIMES_PEERS
        if not (is_listed or stands_out):
            continue
        seconds = sums.seconds(*factors.paired(sums, pollutant, _BASES[per]))
        if not (high := stands_out and seconds >= LEAST_S) and not is_listed:
            continue
        row = RankedVehicle(
            category=settings.category,
            standard=settings.standard,
            fuel=settings.fuel.name,
            pollutant=pollutant,
            rank=place + 1,
            vehicles=len(entries),
            source=vehicle.source,
            high=high,
            unit=per if pollutant == pollutants.PARTICLES else f"g_{per}",
            factor=entry.factor,
            peer_median=median,
            to_peers=to_peers,
            to_limit=to_limit(sums, limits_of(settings)).get(pollutant),
            seconds=seconds,
            mass_share=mass_shares[place],
            activity_share=activity_shares[place],
            evidence=[],
        )
        row.evidence = list(_evidence(row, vehicle))
        yield row


def _on_one_basis(
    vehicles: Sequence[tuple[Vehicle, Sums]], pollutant: str
) -> tuple[str, list[_Entry]]:
    """The factors in the unit that most of the vehicles have."""
    best: tuple[str, list[_Entry]] = "", []
    for per, base in _BASES.items():
        if len(best[1]) < len(vehicles):
            found = ((v, s, s.ratio(*factors.paired(s, pollutant, base))) for v, s in vehicles)
            entries = [_Entry(v, sums, factor) for v, sums, factor in found if factor is not None]
            best = (per, entries) if len(entries) > len(best[1]) else best
    return best


def _shares(amounts: Sequence[float | None]) -> list[float | None]:
    total = sum(filter(None, amounts))
    return [None if each is None or round(total, 9) <= 0 else each / total for each in amounts]


def _median_of_others(ranked: Sequence[_Entry], place: int) -> float:
    others = len(ranked) - 1
    middle = (others - 1) // 2, others // 2
    return sum(ranked[at + (at >= place)].factor for at in middle) / 2


def _evidence(row: RankedVehicle, vehicle: Vehicle) -> Iterator[str]:
    """Figures are rounded to 1e-9 first, so that a tie is written the same way every time."""
    peers, limit = round(row.to_peers or 0, 9), round(row.to_limit or 0, 9)
    if row.high:
        yield f"{peers:.1f} times the median of the other {row.vehicles - 1} in its group"
    if limit > 1:
        yield f"{limit:.1f} times the limit, over all its driving"
    yield from _exceedances(vehicle, row.pollutant)
    if row.pollutant != "nox":
        return
    scr, cold = diagnostics.scr_of(vehicle.totals), diagnostics.below_dosing(vehicle.totals)
    if scr is not None and scr.finding == "inactive":
        conversion = round(scr.hot_conversion or 0, 9)
        yield f"the SCR converts {conversion:.0%} of the NOx even when it is hot"
    if cold is not None and cold.time_share >= diagnostics.COLD_TIME_SHARE:
        yield f"the exhaust is below 170 °C for {cold.time_share:.0%} of the time"


def _exceedances(vehicle: Vehicle, pollutant: str) -> Iterator[str]:
    """A method's key for a pollutant may be a compound, such as `hc+nox` or `bin1_nox`."""
    over = {
        method
        for run in vehicle.runs
        for method, result in method_results(run.compliance).items()
        if any(pollutant in re.split("[_+]", key) for key in result.exceeded)
    }
    if over:
        yield f"over the pass mark in {', '.join(METHODS[m] for m in METHODS if m in over)}"
