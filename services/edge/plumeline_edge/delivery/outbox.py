"""An agent's side of the spool: store first, then send, and carry on when either fails."""

import hashlib
import time
from collections.abc import Mapping, Sequence
from pathlib import Path

from filelock import FileLock, Timeout
from msgspec import structs

from plumeline import codec
from plumeline.present.words import iso
from plumeline.schema.records import Frame, Heartbeat, Record
from plumeline_edge.delivery.spool import COMMANDS, Entry, Spool, SpoolError, seconds_in
from plumeline_edge.delivery.uplink import Uplink

KEPT_S = 7 * 86_400
MOST_UNSTORED = 3600
"""Frames that wait in memory while the disk is full."""
_TIDY_S = 600
_AGENT = "agent "


def lane_of(campaign: str, feed: str) -> str:
    return f"{_AGENT}{campaign}/{feed}"


def lock_of(folder: Path, lane: str) -> FileLock:
    """Held by a lane's agent for as long as it runs."""
    return FileLock(folder / f"{hashlib.sha256(lane.encode()).hexdigest()[:16]}.lock")


class Outbox:
    def __init__(self, spool: Spool, uplink: Uplink, lane: str) -> None:
        self.spool = spool
        self.uplink = uplink
        self.problem: SpoolError | None = None
        self.added: list[Record] = []
        """For whoever watches the records go by, and empties this."""
        self.lost_s: tuple[int, int] | None = None
        """From the first to the last second that could be neither stored nor sent."""
        self._lane = lane
        self._lanes = [lane, COMMANDS]
        self._unstored: list[Record] = []
        self._unstored_places: dict[str, bytes] = {}
        self._bypassing: list[Record] = []
        self._unmarked: list[Entry] = []
        self._heartbeat: Heartbeat | None = None
        self._tidy_at = time.monotonic()

    def places(self, prefix: str) -> list[bytes]:
        return self.spool.places(f"{self._lane}/{prefix}")

    def add(self, records: Sequence[Record], places: Mapping[str, bytes]) -> None:
        """Records, and the places that their writer resumes from, are stored as one."""
        self.added += records
        self._unstored += records
        self._unstored_places |= {f"{self._lane}/{name}": each for name, each in places.items()}

    def beat(self, heartbeat: Heartbeat) -> None:
        """It is never stored, since only the latest is of use. Its backlog is filled in here."""
        self._heartbeat = heartbeat

    def backlog_s(self) -> int:
        return self.unstored_s + self.spool.unsent_s(self._lanes)

    def faults(self) -> list[str]:
        faults = [f"{self.problem.cause}; free some space"] if self.problem else []
        if self.lost_s:
            first, last = map(iso, self.lost_s)
            faults.append(f"readings between {first} and {last} could not be stored, and are lost")
        return faults

    @property
    def unstored_s(self) -> int:
        return sum(map(seconds_in, self._unstored))

    def store(self) -> None:
        try:
            if self._unmarked:
                self.spool.mark_sent(self._unmarked, time.time())
                self._unmarked = []
            if self._unstored or self._unstored_places:
                self.spool.add(self._lane, self._unstored, self._unstored_places)
                self._unstored, self._unstored_places = [], {}
            self.problem = None
            if time.monotonic() >= self._tidy_at:
                self._tidy_at = time.monotonic() + _TIDY_S
                self.tidy()
        except SpoolError as error:
            self.problem = error
            self.spool.make_room()
            self._shed()

    def tidy(self) -> None:
        """Join the frames of single seconds, drop old ones, and adopt what other agents left."""
        self.spool.compact(self._lane)
        self.spool.prune(time.time() - KEPT_S)
        others = {lane for lane in self.spool.unsent_lanes() if lane.startswith(_AGENT)}
        self._lanes = [self._lane, COMMANDS, *filter(self._is_left, others - {self._lane})]

    def send(self, timeout_s: float) -> bool:
        """Send for up to this long. True once Kafka has everything."""
        deadline = time.monotonic() + timeout_s
        while True:
            if not self.uplink.batch:
                if not (batch := self._next_batch()):
                    self.uplink.poll()
                    return True
                self.uplink.send(batch)
            if sent := self.uplink.poll(max(deadline - time.monotonic(), 0)):
                self._unmarked += [entry for entry in sent if entry.number]
                self._forget(self._bypassing)
                self._bypassing = []
                self.store()
            if time.monotonic() >= deadline:
                return False

    def _next_batch(self) -> list[Entry]:
        after = self._unmarked[-1].number if self._unmarked else 0
        batch = self.spool.unsent(self._lanes, after)
        if not batch and self.problem:
            self._bypassing = list(self._unstored)  # Kafka may take what the disk will not
        extra = list(self._bypassing)
        if heartbeat := self._heartbeat:
            # It arrives with this batch, which is then no backlog: one row may be of an hour.
            sent_s = sum(entry.seconds for entry in batch) + sum(map(seconds_in, extra))
            extra.append(structs.replace(heartbeat, backlog_s=max(self.backlog_s() - sent_s, 0)))
            self._heartbeat = None
        return batch + [Entry(0, each.key, 0, codec.encode_records([each])) for each in extra]

    def _shed(self) -> None:
        """Give up the newest readings. Those of logs came first, before reading them paused."""
        frames = [each for each in self._unstored if isinstance(each, Frame)]
        if lost := frames[MOST_UNSTORED:]:
            self._forget(lost)
            self.lost_s = (
                self.lost_s[0] if self.lost_s else lost[0].rows.start_s,
                lost[-1].rows.end_s,
            )

    def _forget(self, records: Sequence[Record]) -> None:
        gone = set(map(id, records))
        self._unstored = [each for each in self._unstored if id(each) not in gone]

    def _is_left(self, lane: str) -> bool:
        try:
            with lock_of(self.spool.path.parent, lane).acquire(timeout=0):
                return True
        except (Timeout, OSError):
            return False
