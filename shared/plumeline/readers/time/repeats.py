"""Rows that come twice or out of order, told apart from a clock that began again.

Both put several rows in one second, but only the last gives them different readings, which must
not be averaged. Each sample carries the line on which its stretch of rising time began.
"""

from collections.abc import Iterable

import numpy as np
import polars as pl

from plumeline.errors import InputError, at_line
from plumeline.readers.time.gathering import without
from plumeline.readers.time.seconds import of_each_group
from plumeline.schema.rows import Rows
from plumeline.science.arrays import Ints

_STRETCH = "stretch="
_STEP_BACK_S = 3
_TOLERATED_S = 60
"""A clock that is set back by less costs a warning, unless that is a tenth of the log."""


class Stretches:
    """Follows the stretches of rising time in a log, to find where its clock was set back."""

    def __init__(self, place: object, *, row_by_row: bool) -> None:
        """With `row_by_row`, no two rows may differ in one second, as with counts."""
        self._place = place
        self._row_by_row = row_by_row
        self._last_s: int | None = None
        self._line = 0
        self._begun = 0
        self._rows = 0

    def tagged(self, samples: Rows, lines: Ints) -> Rows:
        """The samples, each with the line on which its stretch began. `untagged` takes that off."""
        if not len(samples):
            return samples
        before_s = samples.start_s if self._last_s is None else self._last_s
        begins = np.diff(samples.time_s, prepend=before_s) <= -_STEP_BACK_S
        self._last_s = int(samples.time_s[-1])
        self._begun += int(np.count_nonzero(begins))
        self._rows += len(samples)
        if not (self._begun or self._row_by_row):
            return samples
        began = np.maximum.accumulate(np.where(begins | self._row_by_row, lines, self._line))
        self._line = int(began[-1])
        return Rows(samples.time_s, samples.channels | {_STRETCH: began.astype(np.float64)})

    def check(self, in_order: Iterable[Rows]) -> list[str]:
        """Raises, or gives warnings. A file that is shuffled throughout has no stretches."""
        if not (self._row_by_row or 0 < self._begun <= self._rows / 5):
            return []
        lines = np.concatenate([_clashes(samples) for samples in in_order])
        if not len(lines):
            return []
        place = at_line(self._place, int(lines.min()))
        cause = f"{len(lines)} of the stamps come again from here on, with other values"
        if self._row_by_row:
            fix = "Add the rows up, or tell them apart by a column called lane or direction"
            raise InputError(place, cause, fix)
        if len(lines) > max(min(_TOLERATED_S, self._rows / 10), 2):
            raise InputError(place, cause, "If the clock began again, split the file at this line")
        return [f"{place}: {cause}; they are averaged."]


def untagged(samples: Rows) -> Rows:
    return without(samples, [_STRETCH])


class Repeats:
    """Finds identical lines in a traffic log.

    They are reported, not dropped: two cars may well pass in one second.
    """

    def __init__(self, place: object) -> None:
        self._place = place
        self._hashes: list[pl.Series] = []
        self._lines: list[Ints] = []

    def add(self, block: bytes, first_line: int, lines: Ints) -> None:
        """`lines` are the numbers of the block's lines that are rows."""
        texts = pl.Series(block.split(b"\n"), dtype=pl.Binary)
        self._hashes.append(texts.gather(lines - first_line).hash())
        self._lines.append(lines)

    @property
    def warnings(self) -> list[str]:
        if not self._lines:
            return []
        lines = np.concatenate(self._lines)
        again = lines[~pl.concat(self._hashes).is_first_distinct().to_numpy()]
        if not len(again):
            return []
        return [
            f"{at_line(self._place, again[0])}: this row is the same as an earlier one in every "
            f"cell, as are {len(again)} of {len(lines)} in all. Each counts as further vehicles; "
            "delete those that were written twice."
        ]


def _clashes(samples: Rows) -> Ints:
    """For each second in which two stretches differ, the line on which the later began."""
    time_s, began = samples.time_s, np.nan_to_num(samples.get(_STRETCH)).astype(np.int64)
    starts = np.flatnonzero(np.r_[True, (np.diff(time_s) != 0) | (np.diff(began) != 0)])
    differs = np.zeros(len(starts) - 1, np.bool_)
    for name, values in samples.channels.items():
        if "=" not in name:
            means = of_each_group(values, starts, is_summed=False)
            differs |= np.abs(np.diff(means)) > 1e-9 * np.abs(means[1:])
    later: Ints = np.maximum(began[starts][1:], began[starts][:-1])
    differs &= np.diff(time_s[starts]) == 0
    return later[differs]
