"""The two-bin moving windows of 40 CFR 1036.530, for compression-ignition engines."""

from collections.abc import Iterator

import numpy as np

from plumeline.schema.in_use_results import TwoBins
from plumeline.science import humidity, in_use
from plumeline.science.arrays import Bools, Floats, Ints
from plumeline.science.constants import KW_PER_HP, SECONDS_PER_HOUR
from plumeline.science.spans import Spans, stretches
from plumeline.vehicles.in_use.requirements import MARKED, WATER
from plumeline.vehicles.in_use.run import InUseRun, spread_over, unjudged_notes

WINDOW_S = 300
LONGEST_BRIDGE_S = 599
BIN1_TOP_PCT = 6.00
START_COOLANT_C = 40

# 40 CFR 1036.104, from model year 2027. The NOx limits rise for each kelvin below 25 °C.
BIN1_NOX_G_H = 10.0
BIN2_G_HP_H = {"co": 9.0, "nox": 0.058, "hc": 0.120, "pm": 0.0075}
MILD_C = 25
BIN1_PER_K, BIN2_PER_K = 0.25, 0.0022


def evaluate_two_bins(run: InUseRun) -> TwoBins:
    """Windows of 300 s, sorted by load into idle (bin 1, up to 6 %) and the rest (bin 2).

        bin 1, g/h = Σ m_NOx / Σ t
        bin 2, g/hp·h = e_CO2 · Σ m / Σ m_CO2

    The sums are over a bin's windows, and e_CO2 is the engine family's certified level of CO2.
    """
    trace, settings = run.trace, run.settings
    fcl = settings.compliance.co2_fcl_g_hp_h
    assert fcl and settings.rated_power_kw  # noqa: PT018
    excluded = _exclusions(run)
    pieces = stretches(~np.any(list(excluded.values()), axis=0), trace.time_s)
    good = pieces[pieces.lengths > 1].cover(len(trace))
    windows, invalid = _windows(trace.time_s[good])

    co2_g = trace.get("co2")[good]
    power_hp = settings.rated_power_kw / KW_PER_HP
    load_pct = in_use.us_load_pct(windows.sums(co2_g), windows.lengths.astype(float), fcl, power_hp)
    bin1, bin2 = windows[load_pct <= BIN1_TOP_PCT], windows[load_pct > BIN1_TOP_PCT]
    amounts = {key: values[good] for key, values in _corrected(run).items()}
    hours = np.full(len(co2_g), 1 / SECONDS_PER_HOUR)
    idle_g_h = _pooled(bin1, amounts["nox"], hours) if "nox" in amounts else None
    loaded = {key: _pooled(bin2, values, co2_g / fcl) for key, values in amounts.items()}

    ambient_c = trace.get("ambient_temp_c")[good]
    mean_c = None if np.isnan(ambient_c).all() else float(np.nanmean(ambient_c))
    chill_k = 0 if mean_c is None else max(MILD_C - mean_c, 0)
    idle_limit = BIN1_NOX_G_H + BIN1_PER_K * chill_k
    limits = BIN2_G_HP_H | {"nox": BIN2_G_HP_H["nox"] + BIN2_PER_K * chill_k}
    results = {"bin1_nox": (idle_g_h, idle_limit)}
    results |= {f"bin2_{key}": (loaded.get(key), limit) for key, limit in limits.items()}
    over = {
        k: round(value - limit, 9) > 0 for k, (value, limit) in results.items() if value is not None
    }

    coolant_c = run.start_coolant_c
    started_warm = coolant_c is not None and coolant_c > START_COOLANT_C
    counted = spread_over(good, windows.cover(len(co2_g)))
    return TwoBins(
        source="40 CFR 1036.530, with the limits of 1036.104",
        unverified=[],
        notes=[*_notes(run), *(unjudged_notes(results, over) if len(windows) else ())],
        verdict=run.verdict(over, results, valid=len(windows) > 0 and not started_warm),
        exceeded=[key for key in over if over[key]],
        **run.left_out(counted, {**excluded, "lone_second": ~good, "no_valid_window": True}),
        count=len(windows),
        invalid=invalid,
        bin1_windows=len(bin1),
        bin1_nox_g_per_h=idle_g_h,
        bin1_limit_g_per_h=idle_limit,
        bin2_windows=len(bin2),
        bin2_g_per_hp_h=loaded,
        bin2_limits_g_per_hp_h=limits,
        mean_ambient_c=mean_c,
    )


def _exclusions(run: InUseRun) -> dict[str, Bools]:
    trace = run.trace
    return {
        "marked": trace.get(MARKED) > 0,
        "engine_off": ~run.running,
        "regeneration": trace.get("regeneration") > 0,
        "ambient": in_use.outside_us_ambient(trace.get("ambient_temp_c"), trace.get("altitude_m")),
        "no_data": np.isnan(trace.get("co2")),
    }


def _windows(time_s: Ints) -> tuple[Spans, int]:
    """The valid windows over the good seconds, and the number of those that are not.

    A window begins and ends with two consecutive seconds, so it takes one more where its last
    would stand alone.
    """
    skipped_s = np.diff(time_s) - 1
    starts = np.flatnonzero(skipped_s == 0)
    starts = starts[starts + WINDOW_S <= len(time_s)]
    ends = starts + WINDOW_S + (skipped_s[starts + WINDOW_S - 2] > 0)
    broken = Spans(starts, ends - 1).sums(skipped_s > LONGEST_BRIDGE_S) > 0
    return Spans(starts, ends)[~broken], int(broken.sum())


def _corrected(run: InUseRun) -> dict[str, Floats]:
    amounts = {key: values for key, values in run.amounts.items() if key in BIN2_G_HP_H}
    if "nox" in amounts:
        factor = humidity.nox_humidity_factor(run.trace.get(WATER), spark_ignition=False)
        amounts["nox"] = amounts["nox"] * np.nan_to_num(factor, nan=1)
    return amounts


def _pooled(windows: Spans, top: Floats, bottom: Floats) -> float | None:
    """One ratio of sums over all the windows, in the seconds that have both parts."""
    below = float(windows.sums(np.where(np.isnan(top), np.nan, bottom)).sum())
    return float(windows.sums(top).sum()) / below if round(below, 9) > 0 else None


def _notes(run: InUseRun) -> Iterator[str]:
    coolant_c = run.start_coolant_c
    if coolant_c is None:
        yield "there is no coolant_temp_c, so the cold start of the shift is not checked"
    elif coolant_c > START_COOLANT_C:
        yield f"the coolant was at {coolant_c:.1f} °C at the start, of at most {START_COOLANT_C} °C"
    for name in "ambient_temp_c", "altitude_m", "regeneration":
        if not run.has(name):
            yield f"there is no {name}, so no second is left out for it"
    if not run.has(WATER):
        yield "NOx is not corrected for humidity, which needs humidity and a concentration"
