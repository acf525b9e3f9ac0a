"""The rows of several instruments on one source, as one row a second by their own stamps."""

from collections.abc import Collection, Sequence
from functools import reduce

import numpy as np
from msgspec import Struct

from plumeline.schema.reading import LogKind
from plumeline.schema.rows import STEP, Rows
from plumeline.science.arrays import first_valid


def can_merge(kind: LogKind) -> bool:
    """Counts cannot: a merge repeats a row for each of its seconds, which would multiply them."""
    return kind != "traffic"


class Merge(Struct):
    """Holds each second until the inputs that are waited for have passed it.

    Nothing is carried forward: a second in which an instrument said nothing has no value of it.
    """

    held: list[Rows]
    """For each input, in order of precedence."""
    reached_s: list[int | None]
    """For each input, the end of its latest row."""
    done_s: int | None = None

    @classmethod
    def of(cls, inputs: int) -> "Merge":
        return cls([Rows.join([])] * inputs, [None] * inputs)

    def passed_s(self, index: int) -> int | None:
        """Before this, an input can add nothing any more."""
        return max((s for s in (self.done_s, self.reached_s[index]) if s is not None), default=None)

    def forget_time(self) -> None:
        """After `take` has given everything, let the inputs begin again at any time."""
        self.reached_s, self.done_s = [None] * len(self.held), None

    def push(self, index: int, rows: Rows) -> None:
        """Take an input's rows, but for those before `passed_s`."""
        if not len(rows):
            return
        if len(self.held) > 1:
            rows = by_the_second(rows)
        passed_s = self.passed_s(index)
        cut = 0 if passed_s is None else rows.index_of(passed_s)
        if cut < len(rows):
            self.held[index] = Rows.join([*filter(len, [self.held[index]]), rows[cut:]])
            self.reached_s[index] = rows.end_s

    def take(self, waiting_for: Collection[int] = ()) -> Rows:
        """The seconds that these inputs have passed; with none, all that is held."""
        limits_s = [self.reached_s[index] for index in waiting_for]
        passed_s = [each for each in limits_s if each is not None]
        if len(passed_s) < len(limits_s):
            return Rows.join([])
        chunks = []
        for index, held in enumerate(self.held):
            if cut := held.index_of(min(passed_s)) if passed_s else len(held):
                chunks.append(held[:cut])
                self.held[index] = held[cut:].copy() if cut < len(held) else Rows.join([])
        if not chunks:
            return Rows.join([])
        rows = side_by_side(chunks)
        self.done_s = rows.end_s
        return rows


def side_by_side(chunks: Sequence[Rows]) -> Rows:
    """Every second that any chunk has. Where two have a value, that of the first counts."""
    if len(chunks) == 1:
        return chunks[0]
    time_s = reduce(np.union1d, (chunk.time_s for chunk in chunks))
    merged = Rows(time_s, {})
    for chunk in chunks:
        at = time_s.searchsorted(chunk.time_s)
        for name, values in chunk.channels.items():
            column = merged.channels.setdefault(name, merged.get(name))
            column[at] = first_valid(column[at], values)
    return merged


def by_the_second(rows: Rows) -> Rows:
    """A station's rows, each repeated for the seconds that it covers. A flag counts once."""
    if STEP not in rows.channels:
        return rows
    steps_s = rows.ends_s - rows.time_s
    source = np.repeat(np.arange(len(rows)), steps_s)
    into_s = np.arange(len(source)) - np.repeat(np.cumsum(steps_s) - steps_s, steps_s)
    channels = {
        name: np.where(into_s == 0, values[source], np.nan) if "=" in name else values[source]
        for name, values in rows.channels.items()
        if name != STEP
    }
    return Rows(rows.time_s[source] + into_s, channels)
