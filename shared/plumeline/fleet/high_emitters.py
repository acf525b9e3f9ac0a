"""Vehicles ranked within their group, with the evidence against those that stand out."""

import re
from collections.abc import Iterator, Sequence

import numpy as np
from msgspec import Struct

from plumeline.fleet.doubts import Raised, doubts_of, raised_by
from plumeline.fleet.grouping import grouped
from plumeline.fleet.left_out import Ratios
from plumeline.fleet.results import PER_KG, PER_KM, PER_KWH
from plumeline.fleet.sums_array import SumsArray
from plumeline.schema.flags import NOT_MEASURED, Doubt, needs_attention
from plumeline.schema.fleet import CLASS_KEYS
from plumeline.schema.sums import STOPPED, Sums
from plumeline.science import pollutants
from plumeline.science.arrays import Floats
from plumeline.vehicles import diagnostics
from plumeline.vehicles.flags import bears_on
from plumeline.vehicles.in_use.results import METHODS, method_results, to_limit
from plumeline.vehicles.limits import limits_of
from plumeline.vehicles.runs import Vehicle, VehicleRun

RANKED = ("nox", "co", "hc", "pm", "pn", "nh3", "n2o", "ch4", "nmhc", "so2", "bc")
TIMES_PEERS = 2
LEAST_PEERS = 2
LEAST_S = 300
"""A high emitter has twice the median factor of two or more others, over at least this long."""
LISTED = 10

_UNITS = (PER_KG, PER_KWH, PER_KM)
"""Fuel comes first, since a factor per kg depends least on how the vehicle was driven."""
_OF_A_BROKEN_SENSOR = ("frozen", "spike", "impossible_value")
_BRIEF_SHARE = 0.1
"""A fault that lasts less than this share of the time cannot double a factor, unless it is huge."""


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
    """Of the other vehicles in the group: of those whose factors can be trusted, if any."""
    to_peers: float | None
    to_limit: float | None
    seconds: int
    mass_share: float | None
    """Of what the ranked vehicles emitted while they were measured."""
    activity_share: float | None
    """Of their fuel, work or distance: the mass share that an average vehicle would have."""
    evidence: list[str]
    not_judged: str | None = None
    """Why it is not called high, although it has twice the factor of the others."""
    provisional: bool = False
    flags: list[Doubt] = []


def high_emitters(runs: Sequence[VehicleRun], listed: int | None = LISTED) -> list[RankedVehicle]:
    """For each group of two or more and each pollutant: the first few, and all that are high."""
    rows: list[RankedVehicle] = []
    for _, vehicles in grouped(runs, (), CLASS_KEYS, {}):
        if len(vehicles) < 2:
            continue
        cells = ((at, run.totals.sums) for at, each in enumerate(vehicles) for run in each.runs)
        sums = SumsArray.of((len(vehicles),), cells)
        running_s = np.array([each.span_s for each in vehicles]) - sums.total(STOPPED)
        raised = [raised_by(each) for each in vehicles]
        for key in RANKED:
            in_units = (Ratios.of(sums, key, unit, running_s) for unit in _UNITS)
            ratios = max(in_units, key=lambda each: np.count_nonzero(~np.isnan(each.counted)))
            rows += _ranked(vehicles, raised, key, ratios, listed)
    return rows


def _ranked(
    vehicles: Sequence[Vehicle],
    raised: Sequence[Sequence[Raised]],
    key: str,
    ratios: Ratios,
    listed: int | None,
) -> Iterator[RankedVehicle]:
    """`ratios` are in the unit that most of the vehicles have."""
    factors: list[float] = ratios.factors.tolist()
    order: list[int] = np.flatnonzero(~np.isnan(ratios.factors)).tolist()
    if len(order) < 2:
        return
    order.sort(key=lambda at: (-float(f"{factors[at]:.9g}"), vehicles[at].source))
    bearing = {at: [each for each in raised[at] if bears_on(each.flag, key)] for at in order}
    distrust = {
        at: ratios.left_out.get(at) or _fault(bearing[at], ratios.seconds[at]) for at in order
    }
    trusted = {at: place for place, at in enumerate(at for at in order if not distrust[at])}
    of_trusted, of_all = [factors[at] for at in trusted], [factors[at] for at in order]
    mass_shares, activity_shares = _shares(ratios.masses), _shares(ratios.amounts)
    for place, at in enumerate(order):
        peers = len(trusted) - (at in trusted)
        median = _median(of_trusted, trusted.get(at)) if peers else _median(of_all, place)
        to_peers = factors[at] / median if round(median, 9) > 0 else None
        stands_out = to_peers is not None and round(to_peers, 9) >= TIMES_PEERS
        seconds = round(ratios.seconds[at])
        not_judged = distrust[at] or _too_little(peers, seconds) if stands_out else None
        high = stands_out and not not_judged
        if not (high or listed is None or place < listed):
            continue
        vehicle, settings = vehicles[at], vehicles[at].settings
        sums = Sums.of(run.totals.sums for run in vehicle.runs)
        row = RankedVehicle(
            category=settings.category,
            standard=settings.standard,
            fuel=settings.fuel.name,
            pollutant=key,
            rank=place + 1,
            vehicles=len(order),
            source=vehicle.source,
            high=high,
            unit=ratios.unit.removeprefix("g_") if key == pollutants.PARTICLES else ratios.unit,
            factor=factors[at],
            peer_median=median,
            to_peers=to_peers,
            to_limit=to_limit(sums, limits_of(settings)).get(key),
            seconds=seconds,
            mass_share=mass_shares[at],
            activity_share=activity_shares[at],
            evidence=[],
            not_judged=not_judged,
            provisional=any(not run.ended for run in vehicle.runs),
            flags=doubts_of(bearing[at]),
        )
        row.evidence = list(_evidence(row, vehicle, peers))
        yield row


def _fault(raised: Sequence[Raised], measured_s: float) -> str | None:
    """Why a vehicle's factor is no evidence, against it or against others, if it is none."""
    for _, flag, counts in raised:
        is_brief = (flag.seconds or measured_s) < _BRIEF_SHARE * measured_s
        if counts and flag.code in (*NOT_MEASURED, "over_range"):
            return f"its factor rests on readings that are flagged {flag.code}"
        if not is_brief and (needs_attention(flag) if counts else flag.code in _OF_A_BROKEN_SENSOR):
            return f"an instrument behind its factor is flagged {flag.code}"
    return None


def _too_little(peers: int, seconds: int) -> str | None:
    if peers < LEAST_PEERS:
        return f"its group has fewer than {LEAST_PEERS} others whose factors can be trusted"
    return f"it was measured for less than {LEAST_S} s" if seconds < LEAST_S else None


def _shares(amounts: Floats) -> list[float | None]:
    total = float(np.nansum(amounts))
    is_known = ~np.isnan(amounts) & (round(total, 9) > 0)
    return [
        each / total if known else None
        for each, known in zip(amounts.tolist(), is_known.tolist(), strict=True)
    ]


def _median(ranked: Sequence[float], without: int | None) -> float:
    """Of values that are in order, less the one at a place."""
    count = len(ranked) - (without is not None)
    skipped = len(ranked) if without is None else without
    return sum(ranked[at + (at >= skipped)] for at in ((count - 1) // 2, count // 2)) / 2


def _evidence(row: RankedVehicle, vehicle: Vehicle, peers: int) -> Iterator[str]:
    """Figures are rounded to 1e-9 first, so that a tie is written the same way every time."""
    times, limit = round(row.to_peers or 0, 9), round(row.to_limit or 0, 9)
    if row.high:
        yield f"{times:.1f} times the median of the other {peers} in its group"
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
