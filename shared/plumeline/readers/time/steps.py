"""How long each row of a log holds: until the next one, or for the usual step before a gap.

The usual step is judged from the rows before, never from the whole file, so that a log that is
still growing gives the same rows, and an instrument may change its rate.
"""

from collections import Counter

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from plumeline.schema.channels import COUNT, VEHICLES
from plumeline.schema.reading import LogKind
from plumeline.schema.rows import STEP, Rows, label_channel
from plumeline.science.arrays import Bools, Floats, Ints

LONGEST_FILLED_STEP_S = 10
"""A vehicle does too much in a longer step for the seconds between to be made up."""
LONGEST_QUIET_S = 6 * 3600
"""A counter that reports no vehicle for longer was off."""

_JITTER = 1.5
"""A step of up to this many usual ones is no gap."""
_WINDOW = 32
_OPENING = 8
"""The first rows have none before them, and are judged by this many steps."""


class Pacer:
    """Fills a slow vehicle log out to each second, and gives a station's rows their `step_s`."""

    def __init__(self, kind: LogKind, step_s: int | None) -> None:
        self.unfilled: Counter[int] = Counter()
        """How many of a vehicle's rows stand alone because their usual step is too long."""
        self._kind = kind
        self._stated_s = step_s
        self._held = Rows.join([])
        self._earlier_s: Ints = np.empty(0, np.int64)
        """The last steps between the rows that have gone out, and up to the first held."""
        self._last_s: int | None = None

    def push(self, rows: Rows) -> Rows:
        return self._pace(rows, is_last=False)

    def finish(self) -> Rows:
        return self._pace(Rows.join([]), is_last=True)

    def _pace(self, rows: Rows, *, is_last: bool) -> Rows:
        if len(self._held):
            rows = Rows.join([self._held, rows])
        if not len(rows):
            return rows
        reached = [] if self._last_s is None else [rows.start_s - self._last_s]
        steps_s = np.r_[self._earlier_s, np.array(reached, np.int64), np.diff(rows.time_s)]
        before = len(steps_s) + 1 - len(rows)
        if self._stated_s:
            usual_s = np.full(len(rows), self._stated_s)
        elif is_last or len(steps_s) >= _OPENING or np.count_nonzero(steps_s == 1) >= 2:
            usual_s = _usual_steps_s(steps_s, before)
        else:
            self._held = rows
            return Rows.join([])
        count = len(rows) if is_last or usual_s[-1] == 1 else len(rows) - 1
        self._held = rows[count:]
        if count:
            self._earlier_s = steps_s[: before + count - 1][-_WINDOW:]
            self._last_s = int(rows.time_s[count - 1])
        if (usual_s[:count] == 1).all():
            return rows[:count]
        return self._hold(rows, usual_s[:count])

    def _hold(self, rows: Rows, usual_s: Ints) -> Rows:
        """The first rows, one for each usual step. A further one only ends the last of them."""
        count = len(usual_s)
        next_s = np.r_[np.diff(rows.time_s), np.iinfo(np.int64).max][:count]
        meets = next_s <= _JITTER * usual_s
        holds_s = np.where(meets, next_s, usual_s)
        if self._kind != "vehicle":
            step_s = np.where(holds_s > 1, holds_s, np.nan)
            return Rows(rows.time_s[:count], rows[:count].channels | {STEP: step_s})
        too_slow = usual_s > LONGEST_FILLED_STEP_S
        self.unfilled.update(usual_s[too_slow].tolist())
        return _filled(rows, np.where(too_slow, 1, holds_s), meets)


def _usual_steps_s(steps_s: Ints, before: int) -> Ints:
    """For each row, of which the first has `before` steps behind it.

    The usual step is the median of the shortest ones that recur. So a log at 1 Hz stays one
    however many of its rows are lost, and one odd short step changes nothing.
    """
    seen = np.maximum(np.arange(before, len(steps_s) + 1), min(_OPENING, len(steps_s)))
    usual_s = np.ones(len(seen), np.int64)
    if (steps_s == steps_s[:1]).all():
        return usual_s * steps_s[0] if len(steps_s) else usual_s
    first = np.maximum(seen - _WINDOW, 0)
    others = np.maximum((seen - first + 4) // 12, 1)  # how many more like it make a step recur
    ones = np.r_[0, np.cumsum(steps_s == 1)]
    slow = np.flatnonzero(ones[seen] - ones[first] <= others)
    windows = sliding_window_view(np.r_[np.full(_WINDOW, np.nan), steps_s], _WINDOW)
    ranked = np.sort(windows[seen[slow]], axis=1)
    further = np.arange(_WINDOW) + others[slow, None]
    partners = np.take_along_axis(ranked, np.minimum(further, _WINDOW - 1), axis=1)
    shortest = ((partners <= _JITTER * ranked) & (further < _WINDOW)).argmax(axis=1)
    each = np.arange(len(slow))
    end = (ranked <= _JITTER * ranked[each, shortest, None]).sum(axis=1)
    usual_s[slow] = ranked[each, (shortest + end - 1) // 2]
    return usual_s


def _filled(rows: Rows, holds_s: Ints, meets: Bools) -> Rows:
    """A row for each second, on the straight line to the next row, so that no speed jumps."""
    source = np.repeat(np.arange(len(holds_s)), holds_s)
    into_s = np.arange(len(source)) - np.repeat(np.cumsum(holds_s) - holds_s, holds_s)
    share = np.where(meets[source], into_s / holds_s[source], 0.0)
    following = np.minimum(source + 1, len(rows) - 1)

    def fill(name: str, values: Floats) -> Floats:
        if name.startswith(label_channel("flag", "")):
            return np.where(into_s == 0, values[source], np.nan)
        if "=" in name or name == "regeneration":
            return values[source]
        rise: Floats = np.nan_to_num(values[following] - values[source])
        return values[source] + share * rise

    channels = {name: fill(name, values) for name, values in rows.channels.items()}
    channels[label_channel("flag", "resampled")] = np.where(into_s > 0, 1.0, np.nan)
    return Rows(rows.time_s[source] + into_s, channels)


class QuietTime:
    """Puts rows of zeros between the seconds in which vehicles passed."""

    def __init__(self) -> None:
        self._last_s: int | None = None
        self._classes: set[str] = set()

    def push(self, rows: Rows) -> Rows:
        if not len(rows):
            return rows
        from_s = np.r_[
            rows.start_s if self._last_s is None else self._last_s + 1, rows.time_s[:-1] + 1
        ]
        self._last_s = int(rows.time_s[-1])
        quiet_s = rows.time_s - from_s
        is_quiet = (quiet_s > 0) & (quiet_s <= LONGEST_QUIET_S)
        step_s = np.where(quiet_s > 1, quiet_s, np.nan)
        both = Rows.join([rows, Rows(from_s[is_quiet], {STEP: step_s[is_quiet]})])
        both = both[np.argsort(both.time_s)]
        for name in {VEHICLES, *self._classes, *(n for n in rows.channels if n.startswith(COUNT))}:
            counts = both.get(name)
            # A class is zero from its first vehicle on: before that, a growing log cannot know it.
            has_begun = np.logical_or.accumulate(~np.isnan(counts)) | (name in self._classes)
            both.channels[name] = np.where(has_begun, np.nan_to_num(counts), np.nan)
            if has_begun[-1]:
                self._classes.add(name)
        return both

    def finish(self) -> Rows:
        return Rows.join([])
