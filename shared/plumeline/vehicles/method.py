"""The steps from a vehicle's rows to its seconds, in order."""

import math
from collections.abc import Sequence

import numpy as np

from plumeline.engine.batch import Batch
from plumeline.engine.method import Method, Seconds, Timing, sample_groupings
from plumeline.schema import marks
from plumeline.schema.in_use_results import Evaluation
from plumeline.schema.marks import Period, covered
from plumeline.schema.results import PostTest
from plumeline.schema.rows import Rows
from plumeline.schema.sums import EXHAUST, EXHAUST_SQUARED, SECONDS
from plumeline.schema.vehicles import VehicleSettings
from plumeline.science.alignment import SEARCH_S
from plumeline.science.power import GRADE_REACH_S
from plumeline.vehicles import diagnostics, modes, post_test, quality, rates, readings
from plumeline.vehicles.driving import driving, road_load_terms
from plumeline.vehicles.in_use import method as in_use
from plumeline.vehicles.in_use.trace import trace_of
from plumeline.vehicles.shared_settings import SharedSettings

_EXCLUDING = ("exclusion", *marks.ANALYSER_CHECKS)


class VehicleMethod(Method[SharedSettings]):
    is_batched = True
    windows_per_block = 600
    latest_seconds = 60

    def __init__(self, settings: VehicleSettings, periods: Sequence[Period]) -> None:
        stated_s = readings.stated_delays_s(settings)
        searched_s = SEARCH_S.stop if settings.auto_delays else 0
        longest_delay_s = math.ceil(max([*map(abs, stated_s.values()), searched_s]))
        self._settings = settings
        self._in_use_tests = in_use.switched_on(settings)
        super().__init__(
            shared=SharedSettings.of(settings),
            timing=Timing(
                settings.window_s,
                lookback_s=quality.FROZEN_S + longest_delay_s + 1,
                lookahead_s=GRADE_REACH_S + longest_delay_s + 1,
            ),
            periods=periods,
            parameters=stated_s | road_load_terms(settings),
            needs_post_test=bool(settings.auto_delays or settings.calibration),
            is_traced=bool(self._in_use_tests),
        )

    def post_test(self, rows: Rows) -> PostTest:
        return post_test.find(rows, self._settings, self.periods)

    def trace(self, seconds: Seconds) -> Rows:
        return trace_of(seconds, self.shared, self._in_use_tests)

    def evaluate(self, trace: Rows, *, ended: bool) -> Evaluation:
        return in_use.evaluate(trace, self._settings, ended=ended)

    @staticmethod
    def derive(settings: SharedSettings, rows: Rows, batch: Batch) -> Seconds:
        time_s, periods = rows.time_s, batch.periods
        parameters = batch.parameters(time_s)
        faults = readings.Flags(
            {code: np.clip(n, 0, 1e9) for code, n in rows.labels("flag").items()}
        )
        raw = readings.without_calibration_gas(readings.possible(rows, faults), periods)
        faults |= quality.check(raw, batch)

        notes = readings.Flags()
        corrected = readings.corrected(raw, settings, parameters, batch.post_test, notes)
        quantities = rates.quantities(corrected, settings, notes)
        if EXHAUST in quantities and (samples := [p for p in periods if p.kind == "sample"]):
            sampled = covered(samples, time_s)
            quantities[EXHAUST_SQUARED] = np.where(sampled, quantities[EXHAUST] ** 2, np.nan)
        speed_kmh, power_kw = rates.speed_kmh(corrected), rates.power_kw(corrected)
        bins, series = driving(corrected, speed_kmh, parameters, notes)
        labelled = Rows(time_s, rows.channels | corrected.channels)
        startup = modes.startup(raw, settings, batch)
        groupings = [
            *bins,
            *modes.modes(labelled, speed_kmh, settings, periods, startup),
            *modes.roads(labelled, speed_kmh, settings, periods),
            *diagnostics.groupings(corrected, power_kw, settings),
            *sample_groupings(time_s, periods),
        ]

        excluded = covered((period for period in periods if period.kind in _EXCLUDING), time_s)
        counts = np.zeros(len(rows), bool)
        for values in raw.channels.values():
            counts |= ~np.isnan(values)
        counts &= ~excluded
        quantities = {SECONDS: np.ones(len(rows))} | quantities
        if not counts.all():
            quantities = {name: np.where(counts, v, np.nan) for name, v in quantities.items()}
            notes = {code: (applies > 0) & counts for code, applies in notes.items()}
        return Seconds(
            time_s,
            quantities,
            [grouping for grouping in groupings if grouping.index.max() >= 0],
            faults | notes | {"excluded": excluded},
            corrected.channels | series | {"speed_kmh": speed_kmh, "power_kw": power_kw},
        )
