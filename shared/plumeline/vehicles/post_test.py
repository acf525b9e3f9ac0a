"""Post-test corrections, which need the whole run: delays to be found, and drift."""

from collections.abc import Mapping, Sequence

import numpy as np

from plumeline.engine.batch import Batch
from plumeline.engine.watermark import Watermark
from plumeline.schema.marks import Period
from plumeline.schema.results import PostTest
from plumeline.schema.rows import Rows
from plumeline.schema.vehicles import Calibration, VehicleSettings
from plumeline.science.alignment import find_delay_s
from plumeline.science.arrays import Floats
from plumeline.science.drift import Drift
from plumeline.science.pollutants import POLLUTANTS
from plumeline.vehicles import rates, readings
from plumeline.vehicles.quality import Screening
from plumeline.vehicles.shared_settings import SharedSettings


def find(rows: Rows, settings: VehicleSettings, periods: Sequence[Period]) -> PostTest:
    possible = readings.possible(rows, {})
    drift = {
        key: _drift(possible, key, calibration, periods)
        for key, calibration in settings.calibration.items()
    }
    shared = SharedSettings.of(settings)
    rows = Screening(rows, shared, Batch([{}], [Watermark()], periods, PostTest())).rows
    stated_s = readings.stated_delays_s(settings)
    corrected = readings.corrected(rows, shared, stated_s, PostTest(), {})
    reference = _prompt_reference(corrected, settings)
    delays = {}
    for key in settings.auto_delays:
        pollutant = POLLUTANTS[key]
        values = _first_with_data(
            rows.get(pollutant.concentration_channel), rows.get(pollutant.rate_channel)
        )
        if not np.isnan(values).all():
            delays[key] = find_delay_s(rows.time_s, reference, values)
    return PostTest(delay_s=delays, drift=drift)


def uncorrected_channel(pollutant: str) -> str:
    """The series that holds a pollutant's mass rate before the correction for drift."""
    return POLLUTANTS[pollutant].rate_channel.replace(pollutant, f"{pollutant}_uncorrected", 1)


def uncorrected_rates(
    rows: Rows, settings: SharedSettings, stated_s: Mapping[str, float | Floats], found: PostTest
) -> dict[str, Floats]:
    """The mass rates with every correction but that for drift, which the in-use rules limit."""
    if not any(found.drift.values()):
        return {}
    readings_only = readings.corrected(
        rows, settings, stated_s, PostTest(delay_s=found.delay_s), {}
    )
    amounts = rates.quantities(readings_only, settings, {})
    return {uncorrected_channel(key): amounts[key] for key in POLLUTANTS if key in amounts}


def _prompt_reference(rows: Rows, settings: VehicleSettings) -> Floats:
    """A signal that follows the engine's load with no delay of its own."""
    return _first_with_data(
        rows.get("exhaust_kg_h"),
        rows.get("exhaust_m3_h"),
        readings.metered_fuel_kg_h(rows, settings.fuel),
        rows.get("intake_air_kg_h"),
        rates.power_kw(rows),
    )


def _first_with_data(*series: Floats) -> Floats:
    return next((values for values in series if not np.isnan(values).all()), series[0])


def _drift(rows: Rows, key: str, given: Calibration, periods: Sequence[Period]) -> Drift | None:
    """None without both checks after the test. Before it, the references stand in (1065.672)."""
    pre_zero, zeros_between, post_zero = _responses(rows, key, "zero", periods, given.post_zero)
    pre_span, spans_between, post_span = _responses(rows, key, "span", periods, given.post_span)
    if post_zero is None or post_span is None:
        return None
    pre_zero, pre_span = _first(given.pre_zero, pre_zero), _first(given.pre_span, pre_span)
    drift = Drift(
        given.zero,
        given.span,
        given.zero if pre_zero is None else pre_zero,
        given.span if pre_span is None else pre_span,
        post_zero,
        post_span,
        zeros_between,
        spans_between,
    )
    return drift if drift.pre_span > drift.pre_zero and post_span > post_zero else None


def _responses(
    rows: Rows, key: str, kind: str, periods: Sequence[Period], stated_last: float | None
) -> tuple[float | None, tuple[float, ...], float | None]:
    """The first response in the run's first half, the last in its second half, and those between.

    A response is the mean over the later half of its mark, when the gas has displaced the sample.
    """
    values = rows.get(POLLUTANTS[key].concentration_channel)
    halves: tuple[list[float], list[float]] = [], []
    for period in sorted(periods, key=lambda period: period.start_s):
        named = POLLUTANTS.keys() & period.value.lower().replace(",", " ").split()
        if period.kind == kind and (not named or key in named):
            inside = values[period.covers(rows.time_s) & ~np.isnan(values)]
            if len(inside):
                is_late = 2 * period.start_s >= rows.start_s + rows.end_s
                halves[is_late].append(float(inside[len(inside) // 2 :].mean()))
    early, late = halves
    last = late.pop() if late and stated_last is None else stated_last
    return next(iter(early), None), (*early[1:], *late), last


def _first(given: float | None, measured: float | None) -> float | None:
    return measured if given is None else given
