"""The steps from a vehicle's rows to its seconds, in order."""

import hashlib
import math
from collections.abc import Sequence
from functools import cached_property

import msgspec
import numpy as np

from plumeline.engine.batch import Memory, by_lane
from plumeline.engine.method import Method, Seconds, sample_groupings
from plumeline.schema import marks
from plumeline.schema.in_use_results import Evaluation
from plumeline.schema.marks import Period, clipped, covered
from plumeline.schema.results import Findings
from plumeline.schema.rows import Rows
from plumeline.schema.sums import EXHAUST, EXHAUST_SQUARED, SECONDS
from plumeline.schema.vehicles import VehicleSettings
from plumeline.science.alignment import SEARCH_S
from plumeline.science.power import GRADE_REACH_S
from plumeline.vehicles import diagnostics, modes, post_test, quality, rates, readings
from plumeline.vehicles.driving import driving, road_load_terms
from plumeline.vehicles.in_use import method
from plumeline.vehicles.in_use.trace import trace_of

_EXCLUDING = ("exclusion", *marks.ANALYSER_CHECKS)
_NOT_IN_LIKENESS = (
    *("standard", "attributes", "limits_g_kwh", "reference_work_kwh"),  # not used by `derive`
    *("mode_weights", "road_weights"),
    *("category", "road_load", "delay_s"),  # used only through `particulars`, and `is_machine`
)


class VehicleMethod(Method):
    block_windows = 600
    latest_entries = 60

    def __init__(self, settings: VehicleSettings, periods: Sequence[Period]) -> None:
        self._settings = settings
        self._periods = periods
        stated_s = readings.stated_delays_s(settings)
        searched_s = SEARCH_S.stop if settings.auto_delays else 0
        longest_delay_s = math.ceil(max([*map(abs, stated_s.values()), searched_s]))
        self.window_s = settings.window_s
        self.particulars = stated_s | road_load_terms(settings)
        self.before_s = quality.FROZEN_S + longest_delay_s + 1
        self.after_s = GRADE_REACH_S + longest_delay_s + 1
        self.needs_hindsight = bool(settings.auto_delays or settings.calibration)
        self.is_traced = bool(method.switched_on(settings))

    def hindsight(self, rows: Rows) -> Findings:
        return post_test.find(rows, self._settings, self._periods)

    def likeness(self, start_s: int, end_s: int) -> bytes | None:
        return None if clipped(self._periods, start_s, end_s) else self._likeness

    @cached_property
    def _likeness(self) -> bytes:
        shared = msgspec.structs.asdict(self._settings) | dict.fromkeys(_NOT_IN_LIKENESS)
        kind = shared, self._settings.is_machine, sorted(self.particulars)
        return hashlib.sha256(msgspec.msgpack.encode(kind)).digest()

    def trace(self, seconds: Seconds) -> Rows:
        return trace_of(seconds, self._settings, method.switched_on(self._settings))

    def evaluate(self, trace: Rows, *, ended: bool) -> Evaluation:
        return method.evaluate(trace, self._settings, ended=ended)

    def derive(
        self, rows: Rows, findings: Findings, memory: Memory, lanes: Sequence[Method] = ()
    ) -> Seconds:
        settings, time_s = self._settings, rows.time_s
        particulars = by_lane(time_s, [each.particulars for each in lanes or [self]])
        periods = clipped(self._periods, rows.start_s, rows.end_s)
        faults = readings.Flags(
            {code: np.clip(n, 0, 1e9) for code, n in rows.labels("flag").items()}
        )
        raw = readings.without_calibration_gas(readings.possible(rows, faults), periods)
        faults |= quality.check(raw, periods, memory)

        notes = readings.Flags()
        corrected = readings.corrected(raw, settings, particulars, findings, notes)
        quantities = rates.quantities(corrected, settings, notes)
        if EXHAUST in quantities and (samples := [p for p in periods if p.kind == "sample"]):
            sampled = covered(samples, time_s)
            quantities[EXHAUST_SQUARED] = np.where(sampled, quantities[EXHAUST] ** 2, np.nan)
        speed_kmh, power_kw = rates.speed_kmh(corrected), rates.power_kw(corrected)
        bins, series = driving(corrected, speed_kmh, particulars, notes)
        labelled = Rows(time_s, rows.channels | corrected.channels)
        startup = modes.startup(raw, settings, memory)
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
