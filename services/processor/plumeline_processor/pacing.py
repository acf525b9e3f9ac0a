"""When to publish and when to save, so that neither crowds out the records that are coming in."""

import math
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager

PUBLISHING_SHARE = 0.6
"""Of the time, while records keep coming. A small fleet never needs as much."""
LONGEST_WAIT_S = 12.0
"""A record that has waited this long has its results published, whatever that takes."""
WAITING_BYTES = 32 * 2**20
"""So has one after which this much has come to its partition, since its rows wait in memory."""
QUIET_S = 0.3
BACKLOG_BYTES = 2**20
"""So much at once is a backlog: results would be out of date as soon as they were made."""
SAVING_SHARE = 0.05
SAVE_AFTER_S = 5.0


class Allowance:
    """A share of the time that passes, to be spent on one kind of work."""

    def __init__(self, share: float, most_s: float) -> None:
        self._share = share
        self._most_s = most_s
        self._left_s = most_s
        self._at = time.monotonic()

    @property
    def is_left(self) -> bool:
        now = time.monotonic()
        self._left_s = min(self._most_s, self._left_s + self._share * (now - self._at))
        self._at = now
        return self._left_s > 0

    @contextmanager
    def spent(self) -> Iterator[None]:
        began = time.thread_time()
        yield
        # Work that could not wait is no reason to hold back later work for long.
        self._left_s = max(-self._most_s, self._left_s - (time.thread_time() - began))


class Inflow:
    """Whether records are pouring in, trickling in, or have stopped."""

    def __init__(self) -> None:
        self._fed_at = self._flooded_at = -math.inf

    def note(self, size_bytes: int, *, is_behind: bool) -> None:
        if size_bytes or is_behind:
            self._fed_at = time.monotonic()
        if size_bytes >= BACKLOG_BYTES or is_behind:
            self._flooded_at = self._fed_at

    @property
    def is_quiet(self) -> bool:
        return time.monotonic() - self._fed_at >= QUIET_S

    @property
    def is_backlog(self) -> bool:
        return time.monotonic() - self._flooded_at < QUIET_S


class Arrivals:
    """Roughly when each offset of a partition was folded in."""

    def __init__(self) -> None:
        self._marks: deque[tuple[float, int, int]] = deque()
        self._overdue_before = 0

    def note(self, next_offset: int, applied_bytes: int) -> None:
        if not self._marks or self._marks[-1][1] != next_offset:
            self._marks.append((time.monotonic(), next_offset, applied_bytes))

    def overdue_before(self) -> int:
        marks, too_early = self._marks, time.monotonic() - LONGEST_WAIT_S
        while marks and (marks[0][0] <= too_early or marks[-1][2] - marks[0][2] > WAITING_BYTES):
            self._overdue_before = marks.popleft()[1]
        return self._overdue_before
