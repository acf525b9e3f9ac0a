"""A run's event-time watermark, and the rows that are still needed beyond it.

A live fleet has tens of thousands of small pieces. As an array for each channel they would take
three times the memory, and far longer to join, cut and save.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import Self

import numpy as np
from msgspec import Struct

from plumeline.engine.batch import LANE_S, Memory, real_time_s
from plumeline.engine.method import Method, Seconds
from plumeline.schema.breakdowns import positions
from plumeline.schema.results import Findings
from plumeline.schema.rows import STORED_FLOAT, STORED_INT, Rows
from plumeline.science.arrays import Floats


class Piece(Struct, gc=False):
    start_s: int
    end_s: int
    rows: int
    names: tuple[str, ...]
    values: bytes
    """The times as int64, then each channel as float64."""

    @classmethod
    def of(cls, rows: Rows) -> Self:
        columns = [
            np.ascontiguousarray(values, STORED_FLOAT).data for values in rows.channels.values()
        ]
        values = b"".join([np.ascontiguousarray(rows.time_s, STORED_INT).data, *columns])
        return cls(rows.start_s, rows.end_s, len(rows), tuple(rows.channels), values)

    def table(self, names: tuple[str, ...]) -> Floats:
        """A line for the times' bits, and one for each of these channels."""
        own = np.frombuffer(self.values, STORED_FLOAT).reshape(-1, self.rows)
        if names == self.names:
            return own
        table = np.full((1 + len(names), self.rows), np.nan)
        table[0], table[1 + positions(self.names, names)] = own[0], own[1:]
        return table


@dataclass(frozen=True)
class Joined:
    """Pieces one after the other, with every channel that any of them has."""

    names: tuple[str, ...]
    table: Floats

    @classmethod
    def of(cls, pieces: Sequence[Piece]) -> Self:
        names = tuple(dict.fromkeys(chain.from_iterable({p.names: 0 for p in pieces})))
        return cls(names, np.concatenate([piece.table(names) for piece in pieces], axis=1))

    def rows(self) -> Rows:
        return Rows(
            self.table[0].view(STORED_INT), dict(zip(self.names, self.table[1:], strict=True))
        )

    def piece(self, start: int, stop: int, end_s: int) -> Piece:
        """The rows at these positions, of which the last ends at `end_s`."""
        values = self.table[:, start:stop].tobytes()
        start_s = int.from_bytes(values[:8], "little", signed=True)
        return Piece(start_s, end_s, stop - start, self.names, values)


class Horizon(Struct):
    """Holds a run's rows only until they are settled, which happens a whole window at a time."""

    settled_s: int | None = None
    tail: list[Piece] = []
    memory: dict[str, int] = {}
    added: int = 0
    """Rows that have come since the last `advance`."""

    def add(self, rows: Rows, method: Method) -> None:
        """Take rows that are later than all before them."""
        if method.shift_s:
            rows = Rows(rows.time_s + method.shift_s, rows.channels)
        self.tail.append(Piece.of(rows))
        self.added += len(rows)

    @property
    def rows(self) -> int:
        return sum([piece.rows for piece in self.tail])


@dataclass(frozen=True)
class Advance:
    """The seconds of several runs, one run after the other, in real time."""

    seconds: Seconds
    bounds: list[list[int]]
    """For each run, the entries at which its newly settled and its unsettled seconds begin, and
    that at which they end. Any before the first were settled already."""


def advance(
    horizons: Sequence[Horizon],
    ended: Sequence[bool],
    methods: Sequence[Method],
    findings: Findings,
) -> Advance:
    """Compute runs whose methods are alike, and move their horizons on."""
    joined = Joined.of([piece for horizon in horizons for piece in horizon.tail])
    rows = joined.rows()
    lanes_s = np.arange(len(horizons)) * LANE_S
    lengths = [horizon.rows for horizon in horizons]
    laned_s = rows.time_s + np.repeat(lanes_s, lengths)
    memory = Memory([horizon.memory for horizon in horizons])
    seconds = methods[0].derive(Rows(laned_s, rows.channels), findings, memory, methods)

    edges_s = []
    for horizon, has_ended, method in zip(horizons, ended, methods, strict=True):
        end_s = horizon.tail[-1].end_s
        known_s = end_s - method.after_s
        was_s = horizon.tail[0].start_s if horizon.settled_s is None else horizon.settled_s
        horizon.settled_s = max(was_s, end_s if has_ended else known_s - known_s % method.window_s)
        edges_s.append((was_s, horizon.settled_s, end_s))
    laned_edges_s = np.array(edges_s) + lanes_s[:, None]

    # One more row is kept, since it may cover many seconds.
    keep = laned_s.searchsorted(laned_edges_s[:, 1] - [each.before_s for each in methods]) - 1
    stop = 0
    for horizon, first, length in zip(horizons, keep.tolist(), lengths, strict=True):
        start, stop = stop, stop + length
        horizon.tail = [joined.piece(max(first, start), stop, horizon.tail[-1].end_s)]
        horizon.added = 0

    bounds = seconds.time_s.searchsorted(laned_edges_s).tolist()
    return Advance(replace(seconds, time_s=real_time_s(seconds.time_s)), bounds)


def seconds_of(chunks: Iterable[Rows], method: Method, findings: Findings) -> Iterator[Seconds]:
    """Every second of a whole run, piece by piece."""
    horizon = Horizon()

    def newly_settled(*, ended: bool) -> Seconds:
        step = advance([horizon], [ended], [method], findings)
        start, stop, _ = step.bounds[0]
        return step.seconds[start:stop]

    for rows in chunks:
        horizon.add(rows, method)
        yield newly_settled(ended=False)
    if horizon.tail:
        yield newly_settled(ended=True)
