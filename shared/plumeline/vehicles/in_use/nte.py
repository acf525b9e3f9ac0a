"""Not-to-exceed events: 40 CFR 86.1370."""

from collections.abc import Iterator

import numpy as np

from plumeline.schema.in_use import HC_AND_NOX, NteRule
from plumeline.schema.in_use_results import Nte, NtePollutant
from plumeline.schema.sums import WORK
from plumeline.science import humidity
from plumeline.science.arrays import Bools, Floats, rounded
from plumeline.science.constants import SECONDS_PER_HOUR
from plumeline.science.power import engine_power_kw
from plumeline.science.spans import Spans, cumulative_percentile, stretches
from plumeline.vehicles.in_use.requirements import CATALYST, WATER
from plumeline.vehicles.in_use.run import InUseRun, unjudged_notes

SHORTEST_S = 30
SPEED_SHARE = 0.15
LOAD_SHARE = 0.30
LIGHT_OFF_C = 250
UNCORRECTED_G_KG = 7.14, 10.71


def evaluate_nte(run: InUseRun) -> Nte:
    """The events of 30 s or more in the control zone, and the share of their time that passes."""
    trace, rule = run.trace, run.settings.compliance.nte
    in_zone = _in_zone(run)
    candidates = stretches(in_zone, trace.time_s)
    candidates = candidates[candidates.lengths >= SHORTEST_S]
    events = candidates[_outlasts_regeneration(run, candidates)]
    hot = events[events.sums(rounded(trace.get(CATALYST)) < LIGHT_OFF_C) == 0]

    pollutants = {}
    for key, amounts in _corrected(run).items():
        counted = hot if _needs_hot_catalyst(key, rule) else events
        pollutants[key] = _pollutant(run, key, counted, counted.ratios(amounts, trace.get(WORK)))
    ratios = {key: p.pass_ratio for key, p in pollutants.items() if p.pass_ratio is not None}
    over = {key: round(ratio, 9) < rule.min_pass_ratio for key, ratio in ratios.items()}
    limited = [key for key in run.limits if key != "pn"]
    reasons: dict[str, Bools | bool] = {
        "no_data": np.isnan(trace.get(WORK) + trace.get("engine_rpm")),
        "outside_zone": ~in_zone,
        "too_short": ~events.cover(len(trace)),
        "cold_catalyst": True,
    }
    return Nte(
        source="40 CFR 86.1370",
        unverified=[*_unverified(run), *run.unverified_limits(ratios)],
        notes=[*_notes(run), *(unjudged_notes(limited, ratios) if len(events) else ())],
        verdict=run.verdict(over, limited, valid=len(events) > 0),
        exceeded=[key for key in over if over[key]],
        **run.left_out((hot if rule.nox_catalyst else events).cover(len(trace)), reasons),
        events=len(events),
        seconds=int(events.lengths.sum()),
        pollutants=pollutants,
        min_pass_ratio=rule.min_pass_ratio,
    )


def _in_zone(run: InUseRun) -> Bools:
    """The control zone: rpm > n_lo + 0.15·(n_hi − n_lo), and 30 % of maximum torque and power."""
    engine, rated_kw = run.settings.compliance, run.settings.rated_power_kw
    low_rpm, high_rpm, torque_nm = engine.low_speed_rpm, engine.high_speed_rpm, engine.max_torque_nm
    assert low_rpm and high_rpm and torque_nm and rated_kw  # noqa: PT018
    rpm, power_kw = run.trace.get("engine_rpm"), run.trace.get(WORK) * SECONDS_PER_HOUR
    least_kw = LOAD_SHARE * np.maximum(engine_power_kw(rpm, np.array(torque_nm)), rated_kw)
    is_fast = rounded(rpm - (low_rpm + SPEED_SHARE * (high_rpm - low_rpm))) > 0
    return is_fast & (rounded(power_kw - least_kw) >= 0)


def _outlasts_regeneration(run: InUseRun, candidates: Spans) -> Bools:
    """§86.1370(d)(2): an event must not hold a greater share of regeneration than the day does."""
    signal = run.trace.get("regeneration")
    states = signal[~np.isnan(signal)] > 0
    means_s = []
    for spans in stretches(states), stretches(~states):
        complete = spans[(spans.starts > 0) & (spans.ends < len(states))]
        means_s += [float(complete.lengths.mean())] if len(complete) else []
    fraction = means_s[0] / sum(means_s) if len(means_s) == 2 else 0.0
    return rounded(candidates.sums(signal > 0) - fraction * candidates.lengths) <= 0


def _corrected(run: InUseRun) -> dict[str, Floats]:
    """§86.1370(e): NOx is brought to the nearer end of the range of humidity, by §1065.670."""
    amounts = {key: values for key, values in run.amounts.items() if key != "pn"}
    if "nox" not in amounts:
        return amounts
    water = run.trace.get(WATER)
    driest, wettest = humidity.water_from_absolute_humidity(np.array(UNCORRECTED_G_KG))
    actual, nearest = (
        humidity.nox_humidity_factor(each, spark_ignition=run.settings.fuel.spark_ignition)
        for each in (water, np.clip(water, driest, wettest))
    )
    amounts["nox"] = amounts["nox"] * np.nan_to_num(actual / nearest, nan=1)
    if HC_AND_NOX in amounts:
        amounts[HC_AND_NOX] = amounts["hc"] + amounts["nox"]
    return amounts


def _needs_hot_catalyst(key: str, rule: NteRule) -> bool:
    parts = set(key.split("+"))
    oxidised = bool(parts & {"co", "hc"})
    return (rule.nox_catalyst and "nox" in parts) or (rule.oxidation_catalyst and oxidised)


def _pollutant(run: InUseRun, key: str, events: Spans, g_per_kwh: Floats) -> NtePollutant:
    rule, limit = run.settings.compliance.nte, run.limits.get(key)
    seconds = events.lengths[~np.isnan(g_per_kwh)]
    threshold = pass_ratio = None
    if limit is not None:
        threshold = limit.g_per_kwh * rule.multiplier + rule.allowance_g_kwh.get(key, 0)
        if len(seconds):
            passing = events.lengths[rounded(g_per_kwh - threshold) <= 0]
            pass_ratio = float(passing.sum() / seconds.sum())
    return NtePollutant(
        events=len(seconds),
        seconds=int(seconds.sum()),
        highest_g_per_kwh=cumulative_percentile(g_per_kwh, 100),
        threshold_g_per_kwh=threshold,
        pass_ratio=pass_ratio,
    )


def _unverified(run: InUseRun) -> Iterator[str]:
    yield from ("multiplier", "allowance_g_kwh", "min_pass_ratio")
    if (run.trace.get("regeneration") > 0).any():
        yield "the equation of the regeneration fraction"


def _notes(run: InUseRun) -> Iterator[str]:
    rule = run.settings.compliance.nte
    yield from run.brake_specific_notes()
    if not run.has(CATALYST) and (rule.nox_catalyst or rule.oxidation_catalyst):
        yield "there is no exhaust_temp_c, so no event is left out for a cold catalyst"
    if not run.has(WATER):
        yield "NOx is not corrected for humidity, which needs humidity and a concentration"
