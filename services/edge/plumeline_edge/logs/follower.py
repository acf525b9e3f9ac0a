"""One log, sent as it grows. When it comes to rest, its run holds what `analyze` would read."""

from collections import deque
from collections.abc import Callable, Generator, Iterator
from enum import Enum, auto
from pathlib import Path

from plumeline.errors import InputError, PlumelineError
from plumeline.readers.incremental import IncrementalLog, IncrementalRows
from plumeline.readers.logs import Log, read_log
from plumeline.readers.tables.signatures import is_binary
from plumeline.schema.rows import Rows
from plumeline_edge.logs.positions import ChangedError, FollowedFeed, LogPass, LogPosition
from plumeline_edge.logs.tail import (
    BLOCK_BYTES,
    LockedError,
    ReplacedError,
    Stamp,
    Tail,
    check_readable,
)

QUIET_S = 10
"""A log has ended when it has not changed for this long, or for three of its usual pauses."""
_HALF_LINE_QUIET_S = 120
"""A last line with no end is more likely to be half written than to be the last."""
_LONGEST_QUIET_S = 3 * 3600
_SMALL_BYTES = 2 * 2**20
"""Up to this size, reading a log whole costs little memory."""
_ROWS_AT_ONCE = 6000

Steps = Iterator[bool]
"""Work that pauses often, and says each time whether it could go on at once."""
Outcome = Generator[bool, None, bool]


class Ending(Enum):
    """When a log counts as finished."""

    WHEN_QUIET = auto()
    AT_A_LINE_END = auto()
    NOW = auto()


class Follower:
    """Follows one log through appends, renames and rewrites, a little at each `step`."""

    def __init__(
        self, source: FollowedFeed, path: Path, position: LogPosition | None = None
    ) -> None:
        self.path = path
        self.position = position
        self.problem: PlumelineError | None = None
        self.is_gone = False
        self._source = source
        self._clock = source.clock
        self._ending = Ending.WHEN_QUIET
        self._stamp = Stamp.of(path)
        age_s = max(self._clock.time() - self._stamp.modified_ns / 1e9, 0)
        self._changed_at = self._clock.monotonic() - age_s
        self._quiet_s: float = QUIET_S
        self._pauses_s = deque([0.0], maxlen=8)
        self._steps = self._follow()

    def step(self, ending: Ending) -> bool:
        """Do a little, and say whether there is more to do at once."""
        self._ending = ending
        return next(self._steps, False)

    def _follow(self) -> Steps:
        try:
            while True:
                try:
                    yield from self._catch_up()
                except LockedError as error:
                    self.problem = error
                    yield False
                    continue
                while not self._has_changed():
                    yield False
        except ReplacedError:
            if self.position and not self.position.ended:
                self.position.ended = (self._stamp, self._source.settings)
                self._source.store(self.position.upload.end(), self.position)
            self.is_gone = True
            yield True

    def _catch_up(self) -> Steps:
        self._locate()
        self.problem = None
        if not self.position or self.position.ended != (self._stamp, self._source.settings):
            yield from self._read()

    def _locate(self) -> None:
        if self.position is None:
            if not self.path.exists():
                raise ReplacedError
        elif (found := self.position.fingerprint.find(self.path)) is None:
            raise ReplacedError
        elif found != self.path:
            self.path, self.position.path = found, self._source.campaign.relative(found)
            self._source.store([], self.position)
        self._has_changed()

    def _read(self) -> Steps:
        try:
            is_at_rest = self._stamp.size <= _SMALL_BYTES and self._is_quiet(_HALF_LINE_QUIET_S)
            if not is_at_rest and (yield from self._passes(self._read_incrementally)):
                return
        except LockedError:
            raise
        except InputError as error:
            self.problem = error  # the whole file may yet settle it
        while not self._is_quiet():
            yield False
            self._locate()
        try:
            if self._stamp.size > 0:
                yield from self._passes(self._read_whole)
            self.problem = None
        except LockedError:
            raise
        except PlumelineError as error:
            check_readable(self.path)  # a reader takes a lock for a fault of the file
            self.problem = error

    def _passes(self, read: Callable[[LogPass], Outcome]) -> Outcome:
        """Resume the run's upload if the log still begins with what it holds, else make another."""
        try:
            return (yield from read(LogPass(self._source, self.path, self.position, anew=False)))
        except ChangedError:
            return (yield from read(LogPass(self._source, self.path, self.position, anew=True)))

    def _read_incrementally(self, log_pass: LogPass) -> Outcome:
        """Send rows as they are appended. False if the finished file must still be read whole."""
        feed, tail = self._source.feed, log_pass.tail
        log = IncrementalLog(self.path, feed.reading, feed.log_kind)
        rows = IncrementalRows(log)
        try:
            while (data := (yield from self._next_bytes(tail))) or not self._has_ended(tail):
                self.path = tail.path
                self._has_changed()
                if len(data) == tail.offset and is_binary(data):
                    return False
                if data:
                    self._add(log_pass, rows.push(log.push(data)), log)
                    self.problem = rows.problem
                yield len(data) == BLOCK_BYTES
        except ReplacedError:
            if log_pass.position is not None:
                log_pass.add(rows.finish(), log.layout)
            raise
        if not rows.is_in_order or tail.offset <= _SMALL_BYTES or not tail.is_intact():
            return False
        if log.layout and log.layout.adds_counts:
            return False  # only the whole file shows a row that was written twice
        self._add(log_pass, rows.push(log.finish()), log)
        self._add(log_pass, rows.finish(), log)
        if rows.problem:
            return False
        log_pass.end(self._stamp)
        return True

    def _next_bytes(self, tail: Tail) -> Generator[bool, None, bytes]:
        """Waits while the file is locked, so that a large log need not be read again."""
        problem = self.problem
        while True:
            try:
                data = tail.read()
            except LockedError as error:
                self.problem = error
                yield False
            else:
                self.problem = problem
                return data

    def _read_whole(self, log_pass: LogPass) -> Outcome:
        stamp = self._stamp
        log_pass.tail.read()
        log = read_log(self.path, self._source.feed.reading, self._source.feed.log_kind)
        for chunk in log.chunks():
            for rows in chunk.chunks(_ROWS_AT_ONCE):
                self._add(log_pass, rows, log)
                yield True
        self._add(log_pass, Rows.join([]), log)
        log_pass.end(stamp)
        return True

    def _add(self, log_pass: LogPass, rows: Rows, log: IncrementalLog | Log) -> None:
        try:
            log_pass.add(rows, log if isinstance(log, Log) else log.layout)
        finally:
            self.position = log_pass.position
        for warning in log.warnings:
            self._source.warn(warning)

    def _has_changed(self) -> bool:
        if (stamp := Stamp.of(self.path)) == self._stamp:
            return False
        self._pauses_s.append(self._clock.monotonic() - self._changed_at)
        self._quiet_s = min(max(QUIET_S, 3 * sorted(self._pauses_s)[-2]), _LONGEST_QUIET_S)
        self._stamp, self._changed_at = stamp, self._clock.monotonic()
        return True

    def _is_quiet(self, least_s: float = 0) -> bool:
        if self._has_changed():
            return False
        still_s = self._clock.monotonic() - self._changed_at
        return self._ending is Ending.NOW or still_s >= max(self._quiet_s, least_s)

    def _has_ended(self, tail: Tail) -> bool:
        if self._has_changed() or tail.offset < self._stamp.size:
            return False
        if tail.is_within_a_line:
            return self._is_quiet(_HALF_LINE_QUIET_S)
        if self._ending is Ending.AT_A_LINE_END:
            self._quiet_s = 0
        return self._is_quiet()
