"""How many rows share a stamp, which shows a clock that is coarse, held or no clock at all."""

from collections import Counter

import numpy as np

from plumeline.errors import InputError, at_line
from plumeline.science.arrays import Bools, Ints

FEWEST_STILL_ROWS = 30
"""A clock that does not move in this many rows stands still."""
OTHER_CLOCK = (
    'Name another column with columns.time = { from = "…" }, or list this one in ignore and '
    "set step_s (--step-s for a bare log) to the seconds from one row to the next"
)

_FASTEST_HZ = 20
"""That of a sonic anemometer. Faster logs are rarer than stamps in a wrong unit."""


class Streaks:
    """The lengths of the runs of rows with one stamp."""

    def __init__(self) -> None:
        self.rows = 0
        self.longest = 0
        self.longest_line = 0
        self._ended: Counter[int] = Counter()
        self._open = 0
        self._open_line = 0

    def add(self, is_new: Bools, lines: Ints) -> None:
        """`is_new` is where a row's stamp is not that of the row before."""
        if not len(lines):
            return
        self.rows += len(lines)
        if is_new.all():
            self._ended.update({1: len(lines) - 1})
            lengths, firsts = np.array([self._open, 1]), np.array([self._open_line, lines[-1]])
        else:
            starts = np.flatnonzero(is_new)
            lengths = np.diff(starts, prepend=-self._open, append=len(lines))
            firsts = np.r_[self._open_line, lines[starts]]
        ended, counts = np.unique(lengths[:-1][lengths[:-1] > 0], return_counts=True)
        self._ended.update(dict(zip(ended.tolist(), counts.tolist(), strict=True)))
        self._open, self._open_line = int(lengths[-1]), int(firsts[-1])
        if lengths.max() > self.longest:
            self.longest, self.longest_line = int(lengths.max()), int(firsts[lengths.argmax()])

    @property
    def count(self) -> int:
        return self._ended.total() + bool(self._open)

    @property
    def is_held(self) -> bool:
        """Whether some stamp is shared by far more rows than is usual in this log."""
        below = 0
        for length, count in sorted(self._ended.items()):
            if (below := below + count) * 2 > self._ended.total():
                return self.longest >= 3 * length + 2
        return False


class Crowding:
    """Says so when a log's rows collapse into far fewer seconds."""

    def __init__(self, place: object, *, is_paced: bool) -> None:
        self._place = place
        self._is_paced = is_paced
        self._streaks = Streaks()
        self._last_s: int | None = None
        self._bounds_s: list[int] = []

    def add(self, time_s: Ints, lines: Ints) -> None:
        if len(time_s):
            self._streaks.add(np.r_[time_s[0] != self._last_s, time_s[1:] != time_s[:-1]], lines)
            self._last_s = int(time_s[-1])
            bounds_s = [*self._bounds_s, int(time_s.min()), int(time_s.max())]
            self._bounds_s = [min(bounds_s), max(bounds_s)]

    @property
    def _seconds(self) -> int:
        """At most: a shuffled log may have fewer."""
        return min(self._streaks.count, int(np.ptp(self._bounds_s or 0)) + 1)

    @property
    def is_held(self) -> bool:
        return self._is_paced and self._streaks.is_held

    def check(self, fewest_rows: int = FEWEST_STILL_ROWS) -> None:
        rows = self._streaks.rows
        if self._seconds == 1 and rows >= fewest_rows and self._is_paced:
            raise InputError(self._place, f"all {rows} rows are stamped in one second", OTHER_CLOCK)

    @property
    def notes(self) -> list[str]:
        rows, seconds = self._streaks.rows, self._seconds
        return [f"{rows} rows fall into {seconds} s, and are averaged in each"] * (rows > seconds)

    @property
    def warnings(self) -> list[str]:
        streaks = self._streaks
        if self.is_held:
            return [
                f"{at_line(self._place, streaks.longest_line)}: the clock stands still for "
                f"{streaks.longest} rows, and {self.notes[0]}. {OTHER_CLOCK}."
            ]
        most = _FASTEST_HZ + 1 if self._is_paced else 10 * _FASTEST_HZ
        is_still = self._is_paced and self._seconds == 1 and streaks.rows >= 10
        if is_still or streaks.rows > most * self._seconds:
            return [
                f"{self._place}: {self.notes[0]}. If the log is not that fast, give its stamps' "
                'unit, as in columns.time = { unit = "min" }, or "delta s" for time since the '
                "row before."
            ]
        return []
