"""The conditions that a trip must meet, whatever its windows, and how far it has come."""

from collections.abc import Iterator

import numpy as np

from plumeline.schema.in_use import CLASS_OF_CATEGORY, TRIP_SHARES_PCT, WindowRule
from plumeline.schema.in_use_results import Check, Trip
from plumeline.schema.sums import FUEL, METERED_FUEL, WORK
from plumeline.science import regression
from plumeline.science.arrays import Floats, rounded
from plumeline.vehicles.in_use.requirements import MARKED, ROAD
from plumeline.vehicles.in_use.run import InUseRun
from plumeline.vehicles.in_use.selection import Selection
from plumeline.vehicles.modes import ROADS

SHARE_TOLERANCE = 0.05
FUEL_FROM_SHARE = 0.15
FUEL_R2 = 0.90
FUEL_SLOPES = 0.9, 1.1
COLD_ABOVE_AMBIENT_K = 5


def trip_of(run: InUseRun, rule: WindowRule, selection: Selection, reference_kwh: float) -> Trip:
    trace, evaluated = run.trace, selection.evaluated
    roads = trace.get(ROAD)[evaluated & np.isnan(trace.get(MARKED))]
    counts = np.bincount(roads[~np.isnan(roads)].astype(np.int64), minlength=len(ROADS))
    required_pct = rule.trip_shares_pct
    if required_pct is None and rule.checks_trip:
        of_category = CLASS_OF_CATEGORY.get(run.settings.category, "")
        required_pct = TRIP_SHARES_PCT.get(run.settings.compliance.vehicle_class or of_category)
    slope, r2 = _fuel_regression(trace.get(METERED_FUEL), trace.get(FUEL))
    return Trip(
        evaluated_from_s=None if selection.start_s is None else selection.start_s - trace.start_s,
        work_kwh=float(np.nansum(trace.get(WORK)[evaluated])) if run.has(WORK) else None,
        required_work_kwh=rule.work_multiples[0] * reference_kwh,
        most_work_kwh=rule.work_multiples[1] * reference_kwh,
        road_shares=_by_road(counts / counts.sum()) if counts.any() else {},
        required_road_shares=_by_road(np.array(required_pct) / 100) if required_pct else {},
        fuel_slope=slope,
        fuel_r2=r2,
    )


def trip_checks(run: InUseRun, rule: WindowRule, trip: Trip) -> Iterator[Check]:
    if rule.checks_trip or rule.trip_shares_pct:
        yield from _composition(run, trip)
    yield _fuel_consistency(trip)
    if rule.cold_weight is not None:
        yield _cold_start(run, rule)
    if rule.max_signal_loss_s is not None:
        trace = run.trace
        accounted = ~np.isnan(trace.get(WORK)) | (trace.get(MARKED) > 0)
        lost_s = trace.end_s - trace.start_s - int(accounted.sum())
        message = f"the signal was lost for {lost_s} s, of at most {rule.max_signal_loss_s:g} s"
        yield Check("signal_loss", lost_s <= rule.max_signal_loss_s, message)


def length_check(done: float, reference: float, unit: str, rule: WindowRule) -> Check:
    least, most = (multiple * reference for multiple in rule.work_multiples)
    short, over = round(least - done, 9), round(done - most, 9)
    message = f"{done:.1f} {unit} are evaluated, of {least:.1f} to {most:.1f}"
    if short > 0:
        message += f": {short:.1f} more are needed"
    elif over > 0:
        message += f": the test is {over:.1f} too long"
    return Check("length", short <= 0 and over <= 0, message)


def _composition(run: InUseRun, trip: Trip) -> Iterator[Check]:
    if not trip.required_road_shares:
        yield Check("roads", None, "the trip's composition needs compliance.vehicle_class")
    elif not run.has(ROAD):
        yield Check("roads", None, "the trip's composition needs speed, or road marks")
    else:
        for road, required in trip.required_road_shares.items():
            share = trip.road_shares.get(road, 0)
            low, high = max(required - SHARE_TOLERANCE, 0), required + SHARE_TOLERANCE
            met = round(abs(share - required), 9) <= SHARE_TOLERANCE
            message = f"{road} driving is {share:.1%} of the time, of {low:.0%} to {high:.0%}"
            yield Check(road, met, message)


def _fuel_consistency(trip: Trip) -> Check:
    if trip.fuel_r2 is None or trip.fuel_slope is None:
        message = "the fuel check needs a fuel rate that varies, with CO2 and exhaust flow"
        return Check("fuel", None, message)
    message = (
        f"fuel by carbon balance follows the logged fuel with r² {trip.fuel_r2:.3f},"
        f" of at least {FUEL_R2:.2f}"
    )
    if not FUEL_SLOPES[0] <= round(trip.fuel_slope, 9) <= FUEL_SLOPES[1]:
        message += f"; the slope of {trip.fuel_slope:.2f} is outside the advised 0.9 to 1.1"
    return Check("fuel", round(trip.fuel_r2, 9) >= FUEL_R2, message)


def _cold_start(run: InUseRun, rule: WindowRule) -> Check:
    """Regulation (EU) 582/2011, Annex II, Appendix 1, §2.6.1."""
    coolant_c = run.start_coolant_c
    if coolant_c is None:
        return Check("cold_start", False, "a cold start must be shown by coolant_temp_c")
    ambient_c = run.trace.get("ambient_temp_c")[np.argmax(run.running)]
    most_c = round(float(np.fmin(rule.warm_coolant_c, ambient_c + COLD_ABOVE_AMBIENT_K)), 9)
    message = f"the coolant was at {coolant_c:.1f} °C at the start, of at most {most_c:.1f} °C"
    return Check("cold_start", coolant_c <= most_c, message)


def _fuel_regression(metered: Floats, balance: Floats) -> tuple[float | None, float | None]:
    """Slope and r² above 15 % of the highest logged rate: Annex II, Appendix 1, §3.2.1."""
    highest = np.fmax.reduce(metered)
    if not highest > 0:
        return None, None
    used = rounded(metered / highest) >= FUEL_FROM_SHARE
    x, y = metered[used] / highest, balance[used] / highest
    fit = regression.line(x, y)
    if len(x) < 3 or np.isnan(fit.coefficients[1]):
        return None, None
    return float(fit.coefficients[1]), fit.r2 if regression.varies(y) else 0.0


def _by_road(shares: Floats) -> dict[str, float]:
    return dict(zip(ROADS, shares.tolist(), strict=True))
