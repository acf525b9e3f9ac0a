"""What a station's own rows show of each channel: spikes, and whether it moves or stands still.

A *stretch* is a channel's rows of one value, or its rows far above the usual range. Until it is
known how long one lasts, its rows are undecided; afterwards the finding is carried. Whether a
channel that stands still is stuck depends on the other station too, and is left to `stuck.py`.
"""

from typing import NamedTuple

import numpy as np

from plumeline.engine.batch import Batch
from plumeline.schema.rows import Rows
from plumeline.schema.tunnels import air_channel
from plumeline.science.arrays import Bools, Floats, Ints
from plumeline.science.spans import Spans

LONG_S, LONG_ROWS = 1800, 6
"""A long stretch has both."""
BRIEF_S, BRIEF_ROWS = 120, 2
"""A brief one has no more than either."""
BRIDGE_S = 600
"""The longest gap within a stretch."""

USUAL_RANGE = {
    **dict.fromkeys(("wind_m_s", "wind_u_m_s", "wind_v_m_s"), 15.0),
    **dict.fromkeys(("nox_ppm", "no_ppm", "no2_ppm"), 10.0),
    **dict.fromkeys(("nox_ug_m3", "no_ug_m3", "no2_ug_m3"), 20_000.0),
    **dict.fromkeys(("pm_ug_m3", "pm10_ug_m3"), 5000.0),
    **dict.fromkeys(("pm1_ug_m3", "pm25_ug_m3", "bc_ug_m3"), 2000.0),
    "co2_ppm": 5000,
    "co2_ug_m3": 9e6,
    "co_ppm": 200,
    "co_ug_m3": 230_000,
    "pn_cm3": 1e7,
}
"""The most that a tunnel's air is expected to hold. These are ours."""
SPIKE_OVER_RANGE = 2

_STEADY_UP_TO = {
    **dict.fromkeys(("co_ppm", "hc_ppm", "ch4_ppm", "n2o_ppm"), 5.0),
    **dict.fromkeys(("co_ug_m3", "hc_ug_m3", "ch4_ug_m3", "n2o_ug_m3"), 5000.0),
}
_STEADY_UP_TO_BY_UNIT = {"_ppm": 0.01, "_ug_m3": 10.0, "_cm3": 100.0, "_m_s": 0.3}
"""A reading this small may be steady for want of resolution."""
_NEVER_ZERO = ("nox", "co2")


class Movement(NamedTuple):
    """For each row."""

    unchanged: Bools
    """Whether it lies in a long stretch of one value."""
    moves: Bools
    """Whether it opens a brief one, as most rows of a live signal do."""


class _Stretches(NamedTuple):
    """For each row, what its stretch is."""

    opens: Bools
    is_brief: Bools
    is_long: Bools


class Screening:
    """One pass over a station's rows, which gathers what the engine must hold back and carry."""

    def __init__(self, rows: Rows, batch: Batch) -> None:
        self._starts_s, self._ends_s = rows.time_s, rows.ends_s
        self._batch = batch
        self.undecided = np.zeros(len(rows), bool)
        self.carry: dict[str, Bools] = {}

    def out_of_range(self, name: str, values: Floats) -> dict[str, Bools]:
        """The rows of a `spike`, and the others that are `over_range`."""
        top = USUAL_RANGE.get(name, np.inf)
        size = np.round(np.abs(values), 9)
        far = size > SPIKE_OVER_RANGE * top
        spike = self._stretches(f"far:{name}", np.where(far, 1.0, np.nan), values).is_brief
        return {"spike": spike, "over_range": (size > top) & ~spike}

    def movement(self, name: str, values: Floats) -> Movement | None:
        """None for temperature and pressure, which may stand still for hours."""
        units = (least for unit, least in _STEADY_UP_TO_BY_UNIT.items() if name.endswith(unit))
        if (least := _STEADY_UP_TO.get(name, next(units, None))) is None:
            return None
        found = self._stretches(f"same:{name}", values, values)
        is_telling = np.round(np.abs(values), 9) > least
        if (pollutant := air_channel(name)) and pollutant[0] in _NEVER_ZERO:
            is_telling |= values == 0
        return Movement(found.is_long & is_telling, found.opens & found.is_brief)

    def _stretches(self, key: str, labels: Floats, values: Floats) -> _Stretches:
        """Rows with a value form a stretch while their label stays the same. NaN is no label."""
        found = _Stretches(*np.zeros((3, len(values)), bool))
        at = np.flatnonzero(~np.isnan(values))
        if np.isnan(labels := labels[at]).all():
            return found
        # A second's value may be the mean of several samples, which rounding can move.
        same = np.abs(np.diff(labels)) <= 1e-12 * np.abs(labels[1:])
        same &= self._starts_s[at[1:]] - self._ends_s[at[:-1]] <= BRIDGE_S
        edges: Ints = np.flatnonzero(np.r_[True, ~same, True])
        first, last, rows = at[edges[:-1]], at[edges[1:] - 1], np.diff(edges)
        length_s = self._ends_s[last] - self._starts_s[first]
        is_labelled = ~np.isnan(labels[edges[:-1]])
        has = {
            "begun": is_labelled,
            "lasting": is_labelled & (rows > BRIEF_ROWS) & (length_s > BRIEF_S),
            "long": is_labelled & (rows >= LONG_ROWS) & (length_s >= LONG_S),
        }
        opens, carried_from = is_labelled.copy(), first + 1
        if self._was_carried(f"begun:{key}"):
            opens[0], carried_from[0] = False, 0
        for finding, holds in has.items():
            holds[0] |= self._was_carried(f"{finding}:{key}")
            self.carry[f"{finding}:{key}"] = Spans(carried_from, last + 1)[holds].cover(len(values))
        if is_labelled[-1] and self._ends_s[-1] - self._ends_s[last[-1]] <= BRIDGE_S:
            self.undecided[last[-1] if has["long"][-1] else first[-1]] = True
        found.opens[first[opens]] = True
        found.is_brief[at] = np.repeat(is_labelled & ~has["lasting"], rows)
        found.is_long[at] = np.repeat(has["long"], rows)
        return found

    def _was_carried(self, finding: str) -> bool:
        return len(self._batch.carried(finding, self._starts_s)) > 0
