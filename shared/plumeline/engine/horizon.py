"""The line between the seconds that no later row can change and those that it still may."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from msgspec import Struct

from plumeline.engine.lanes import LANE_S, Memory, real_time_s
from plumeline.engine.method import Method
from plumeline.engine.pieces import Joined, Piece
from plumeline.engine.seconds import Seconds
from plumeline.rows import Rows
from plumeline.wire.results import Findings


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
