"""Moving averaging windows of work or of CO2, under any of the EU's and China's rules."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from plumeline.schema.in_use import SOURCES, UNVERIFIED, WindowRule
from plumeline.schema.in_use_results import Check, Curve, Figures, Spread, Windows
from plumeline.schema.sums import WORK
from plumeline.science.arrays import Bools, Floats, rounded
from plumeline.science.constants import SECONDS_PER_HOUR
from plumeline.science.spans import LEAST_COVERAGE, Spans, cumulative_percentile, moving_windows
from plumeline.vehicles.in_use.drift import eu_drift_check
from plumeline.vehicles.in_use.faults import instrument_check
from plumeline.vehicles.in_use.requirements import MARKED, ROAD
from plumeline.vehicles.in_use.run import InUseRun, spread_over, unjudged_notes, verdict_of
from plumeline.vehicles.in_use.selection import Selection
from plumeline.vehicles.in_use.trip import length_check, roads_of
from plumeline.vehicles.limits import nh3_limit_ppm, own_rule, rule_of

WARM_WINDOW_C = 70

CURVE_POINTS = 60
LOW_COVERAGE = 0.95
CF_DECIMALS = 3
"""A result is rounded once, to one digit more than its pass limit has."""


@dataclass(frozen=True)
class Basis:
    """What fills a window: the engine's work, or the CO2 that stands for it."""

    channel: str
    per_unit: float
    """How much of the channel makes one `unit`."""
    unit: str
    reference: float
    reference_kwh: float
    rated_power_kw: float


@dataclass(frozen=True)
class WindowSeries:
    """The windows over some of the run's seconds."""

    seconds: Bools
    spans: Spans
    load_pct: Floats
    g_per_kwh: dict[str, Floats]

    def at_starts(self, values: Bools) -> Bools:
        return values[self.seconds][self.spans.starts]


def evaluate_windows(
    run: InUseRun, rule: WindowRule, selection: Selection, basis: Basis, trip: Sequence[Check]
) -> Windows:
    """The valid windows' conformity factors (CF), and the verdict on them.

    Regulation (EU) 582/2011, Annex II, Appendix 1, §4, with the numbers of `rule`.
    """
    filling = run.trace.get(basis.channel)
    windows = windows_over(run, rule, basis, selection.evaluated & ~np.isnan(filling))
    threshold_pct, valid = validity(windows.load_pct, rule, strict=basis.channel == WORK)
    cold, warm = cold_and_warm(run, rule, windows)
    cf = _conformity_factors(run, windows)
    cf_p90 = _percentiles(cf, valid & warm, rule.percentile)
    cf_cold = {} if rule.cold_weight is None else _percentiles(cf, valid & cold, 100)
    cf_final = {key: _final_cf(cf_cold.get(key), cf_p90[key], rule) for key in cf}
    g_per_kwh_p90 = _percentiles(windows.g_per_kwh, valid & warm, rule.percentile)

    coverage = {
        key: float(np.mean(~np.isnan(amounts[windows.seconds])))
        for key, amounts in run.amounts.items()
        if windows.seconds.any()
    }
    max_cf = _pass_limits(run, rule)
    over = {
        key: round(round(final, 9), CF_DECIMALS) > pass_limit
        for key, pass_limit in max_cf.items()
        if (final := cf_final.get(key)) is not None and coverage[key] >= LEAST_COVERAGE
    }
    over |= _readings_over(run, rule, windows.seconds)
    nh3_ppm, most_nh3_ppm = _mean_nh3_ppm(run, windows.seconds), nh3_limit_ppm(run.settings)
    if nh3_ppm is not None and most_nh3_ppm and "nh3" in rule.max_cf:
        over["nh3_ppm"] = round(nh3_ppm / most_nh3_ppm, CF_DECIMALS) > rule.max_cf["nh3"]
    judged = [basis.channel, *(max_cf or cf or ["nox"]), *(["nh3"] if "nh3_ppm" in over else [])]
    tested = ~selection.reasons["warm_up"] & ~selection.reasons["ambient"]
    done = float(filling[windows.seconds].sum()) / basis.per_unit
    checks = [
        length_check(done, basis.reference, basis.unit, rule),
        *_window_checks(run, rule, windows, valid, g_per_kwh_p90.get("nox")),
        *_cold_and_warm_check(rule, valid & cold, valid & warm),
        *trip,
        instrument_check(run, dict.fromkeys(judged, tested), rule.max_signal_loss_s),
        eu_drift_check(run, judged, windows.seconds, rule.max_drift_pct),
    ]
    counted = spread_over(windows.seconds, windows.spans[valid].cover(int(windows.seconds.sum())))
    name = rule_of(run.settings)
    return Windows(
        source=SOURCES[name],
        unverified=[*UNVERIFIED.get(name, ()), *run.unverified_limits(cf)],
        notes=[
            *_notes(run, rule, coverage),
            *selection.notes,
            *_nh3_notes(nh3_ppm, most_nh3_ppm, rule),
            *(unjudged_notes(max_cf, over) if valid.any() else ()),
        ],
        verdict=verdict_of(over, max_cf, checks, ended=run.ended),
        exceeded=[key for key in over if over[key]],
        **run.left_out(
            counted, {**selection.reasons, "no_data": np.isnan(filling), "no_valid_window": True}
        ),
        rule=name,
        count=len(valid),
        valid=int(valid.sum()),
        valid_share=float(valid.mean()) if len(valid) else None,
        threshold_pct=float(threshold_pct),
        percentile=float(rule.percentile),
        g_per_kwh_p90=g_per_kwh_p90,
        cf_min=_percentiles(cf, valid, 0),
        cf_p90=cf_p90,
        cf_max=_percentiles(cf, valid, 100),
        cf_cold=cf_cold,
        cf_final=cf_final,
        max_cf=max_cf,
        coverage=coverage,
        all_windows=_all_windows(run, rule, basis) if rule.working_events else None,
        checks=checks,
        curve=_curve(run, windows, valid),
        nh3_mean_ppm=nh3_ppm,
        nh3_limit_ppm=most_nh3_ppm,
    )


def windows_over(run: InUseRun, rule: WindowRule, basis: Basis, seconds: Bools) -> WindowSeries:
    """The windows over some seconds, each with its mean load and its g/kWh.

    CO2 is turned into the work that it stands for, W = m_CO2 · W_ref / m_CO2,ref, so that both
    kinds of window share every formula.
    """
    filling = run.trace.get(basis.channel)[seconds] / basis.per_unit
    spans = moving_windows(filling, basis.reference)
    work_kwh = filling * (basis.reference_kwh / basis.reference)
    window_kwh = spans.sums(work_kwh) if basis.channel == WORK else basis.reference_kwh
    load_pct = 100 * window_kwh * SECONDS_PER_HOUR / spans.lengths / basis.rated_power_kw
    amounts = {key: values[seconds] for key, values in run.amounts.items()}
    if "pn" in amounts and "pn" in rule.max_cf:
        amounts["pn"] = np.maximum(amounts["pn"], 0)
    g_per_kwh = {key: spans.ratios(values, work_kwh) for key, values in amounts.items()}
    return WindowSeries(seconds, spans, rounded(load_pct), g_per_kwh)


def validity(load_pct: Floats, rule: WindowRule, *, strict: bool) -> tuple[float, Bools]:
    """The load threshold in the end, and the windows that are valid by it.

    Some rules lower it a point at a time, until enough are valid. A work window must exceed it
    (`strict`); a CO2 window, whose rule is a longest duration, need only reach it.
    """
    threshold = rule.threshold_pct
    lowest = threshold if rule.lowest_threshold_pct is None else rule.lowest_threshold_pct
    while True:
        valid = load_pct > threshold if strict else load_pct >= threshold
        if threshold <= lowest or enough(valid, rule):
            return threshold, valid
        threshold = max(round(threshold - 1, 9), lowest)


def enough(valid: Bools, rule: WindowRule) -> bool:
    """Whether the share of valid windows is as high as the rule asks."""
    return 100 * int(valid.sum()) >= rule.min_valid_pct * len(valid)


def cold_and_warm(run: InUseRun, rule: WindowRule, windows: WindowSeries) -> tuple[Bools, Bools]:
    """Windows that start below 70 °C, and those that start once it has been reached."""
    if rule.cold_weight is None or not run.has("coolant_temp_c"):
        return np.zeros(len(windows.spans), bool), np.ones(len(windows.spans), bool)
    coolant_c = rounded(run.trace.get("coolant_temp_c"))
    warm = np.logical_or.accumulate(coolant_c >= WARM_WINDOW_C)
    return windows.at_starts(~warm | (coolant_c < WARM_WINDOW_C)), windows.at_starts(warm)


def _conformity_factors(run: InUseRun, windows: WindowSeries) -> dict[str, Floats]:
    """Each window's conformity factor: CF = g/kWh / limit."""
    limits = run.limits
    return {key: e / limits[key].g_per_kwh for key, e in windows.g_per_kwh.items() if key in limits}


def _percentiles(values: dict[str, Floats], which: Bools | slice, percent: float) -> Figures:
    return {key: cumulative_percentile(each[which], percent) for key, each in values.items()}


def _final_cf(cold: float | None, warm: float | None, rule: WindowRule) -> float | None:
    """The final CF: w·cold + (1 − w)·warm, or the warm one if the rule has no cold weight w."""
    if rule.cold_weight is None:
        return warm
    if cold is None or warm is None:
        return None
    return rule.cold_weight * cold + (1 - rule.cold_weight) * warm


def _pass_limits(run: InUseRun, rule: WindowRule) -> dict[str, float]:
    """The highest CF that passes, for each pollutant that has a limit."""
    pass_limits = {key: pass_limit for key, pass_limit in rule.max_cf.items() if key in run.limits}
    if run.settings.fuel.spark_ignition and "hc" in run.limits and rule.gas_engine_max_hc_cf:
        pass_limits.setdefault("hc", rule.gas_engine_max_hc_cf)
    if _pn_is_not_binding(run, rule):
        pass_limits.pop("pn", None)
    return pass_limits


def _pn_is_not_binding(run: InUseRun, rule: WindowRule) -> bool:
    """Regulation (EU) 2019/1939, Article 1(11): for all new spark-ignition engines from 2024."""
    year, from_year = run.settings.model_year, rule.spark_ignition_pn_from_year
    return run.settings.fuel.spark_ignition and bool(year and from_year and year < from_year)


def _mean_nh3_ppm(run: InUseRun, seconds: Bools) -> float | None:
    nh3_ppm = run.trace.get("nh3_ppm")[seconds & run.running & np.isnan(run.trace.get(MARKED))]
    return None if np.isnan(nh3_ppm).all() else float(np.nanmean(nh3_ppm))


def _nh3_notes(mean_ppm: float | None, most_ppm: float | None, rule: WindowRule) -> Iterator[str]:
    if mean_ppm and most_ppm and round(mean_ppm, 9) > most_ppm and "nh3" not in rule.max_cf:
        yield (
            f"the mean NH3 of {mean_ppm:.1f} ppm is above the engine's limit of {most_ppm:g} ppm, "
            "which the rule does not judge on the road"
        )


def _readings_over(run: InUseRun, rule: WindowRule, seconds: Bools) -> dict[str, bool]:
    if rule.nox_ppm is None:
        return {}
    reading = cumulative_percentile(run.trace.get("nox_ppm")[seconds], rule.nox_ppm_pct)
    return {} if reading is None else {"nox_ppm": round(reading, 9) > rule.nox_ppm}


def _window_checks(
    run: InUseRun, rule: WindowRule, windows: WindowSeries, valid: Bools, nox_p90: float | None
) -> Iterator[Check]:
    message = "no window is complete"
    if len(valid):
        message = (
            f"{100 * valid.mean():.1f} % of the windows have enough load to be valid; "
            f"it must be {rule.min_valid_pct:g} to 100 %"
        )
    yield Check("valid_windows", len(valid) > 0 and enough(valid, rule), message)
    if not rule.needs_urban_window:
        return
    if not (run.has(ROAD) and run.has("nox")):
        yield Check("urban_window", None, "the check for an urban window needs NOx and speed")
        return
    urban = windows.spans.sums(roads_of(run, rule)[windows.seconds] > 0) == 0
    kept = rounded(windows.g_per_kwh["nox"] - (math.nan if nox_p90 is None else nox_p90)) <= 0
    count = int((valid & urban & kept).sum())
    message = f"{count} valid urban-only windows are within the NOx percentile; 1 or more must be"
    yield Check("urban_window", count > 0, message)


def _cold_and_warm_check(rule: WindowRule, cold: Bools, warm: Bools) -> Iterator[Check]:
    if rule.cold_weight is not None:
        message = (
            f"{cold.sum()} valid windows are cold and {warm.sum()} warm; each must be 1 or more"
        )
        yield Check("cold_and_warm", bool(cold.any() and warm.any()), message)


def _notes(run: InUseRun, rule: WindowRule, coverage: dict[str, float]) -> Iterator[str]:
    settings = run.settings
    if settings.compliance.rule is None and own_rule(settings) is None:
        yield f"the standard {settings.standard} selects no rule, so {rule_of(settings)} is applied"
    if settings.compliance.windows:
        yield f"the rule is changed in {', '.join(sorted(settings.compliance.windows))}"
    if rule_of(settings) == "euro-vi-c" and not rule.needs_cold_start:
        yield (
            "a warm start is accepted, as for types approved before 2017; for a later one set "
            "compliance.windows.needs_cold_start = true"
        )
    from_year = rule.spark_ignition_pn_from_year
    if from_year and settings.fuel.spark_ignition and run.has("pn"):
        if _pn_is_not_binding(run, rule):
            yield f"PN is not judged: it binds all spark-ignition engines only from {from_year}"
        elif settings.model_year is None:
            yield f"model_year is taken as {from_year} or later, so PN is judged"
    yield from run.brake_specific_notes()
    if not rule.max_cf:
        yield "this rule sets no pass mark"
    for key, share in coverage.items():
        if share < LOW_COVERAGE:
            yield f"{key} was measured in only {share:.0%} of the evaluated seconds"


def _all_windows(run: InUseRun, rule: WindowRule, basis: Basis) -> Spread:
    windows = windows_over(run, rule, basis, ~np.isnan(run.trace.get(basis.channel)))
    cf, every = _conformity_factors(run, windows), slice(None)
    return Spread(
        count=len(windows.spans),
        cf_min=_percentiles(cf, every, 0),
        cf_p90=_percentiles(cf, every, rule.percentile),
        cf_max=_percentiles(cf, every, 100),
    )


def _curve(run: InUseRun, windows: WindowSeries, valid: Bools) -> Curve:
    plotted = slice(None, None, max(math.ceil(len(valid) / CURVE_POINTS), 1))
    nox = windows.g_per_kwh.get("nox", windows.load_pct * np.nan)[plotted]
    return Curve(
        end_s=(run.trace.time_s[windows.seconds][windows.spans.ends[plotted] - 1] + 1).tolist(),
        load_pct=windows.load_pct[plotted].tolist(),
        valid=valid[plotted].tolist(),
        nox_g_per_kwh=[None if math.isnan(value) else value for value in nox.tolist()],
    )
