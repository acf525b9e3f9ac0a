"""The processor's work on the partitions that Faust has assigned to it, from one thread.

Faust carries, Redis decides: a partition's checkpoint says which offset comes next. What Faust
delivers below that is skipped, and what it leaves out is read from Kafka directly. So Faust
commits no offsets, and its consumer is never asked to seek.
"""

import logging
import time
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import islice

from plumeline.clients.connections import KafkaSettings, RedisSettings
from plumeline.clients.history import History, Message, missing_offset
from plumeline.clients.retry import check_partitions, patiently
from plumeline.errors import InputError
from plumeline.schema import topics
from plumeline.schema.results import Progress
from plumeline_processor import pacing
from plumeline_processor.outbox import Outbox
from plumeline_processor.partition import Partition, results_of
from plumeline_processor.recompute import Fetch, Recomputer
from plumeline_processor.store import CheckpointStore, SupersededError

CHECK_EVERY_S = 2.0
"""How often to look for a wiped Redis, a changed topic, and records that Faust has not brought."""
PUBLISH_FOR_S = 0.25
"""The longest that publishing keeps new records waiting."""
PUBLISH_KEYS = 400
"""In one call of the engine."""
CATCH_UP_MESSAGES = 2000

log = logging.getLogger("plumeline")


@dataclass
class Held:
    """A partition that this worker holds, and where it stands with Redis and Kafka."""

    partition: Partition
    token: bytes
    behind_until: int = 0
    """Up to this offset, records are read directly."""
    seen_at_check: tuple[int, int] = (-1, 0)
    """The next offset and the partition's end, at the last check."""
    unsaved_since: float | None = None
    published_at: float = 0
    progress: Progress | None = None
    fetch: Fetch | None = None
    arrivals: pacing.Arrivals = field(default_factory=pacing.Arrivals)

    def changed(self) -> None:
        self.unsaved_since = self.unsaved_since or time.monotonic()


class Worker:
    def __init__(self, kafka: KafkaSettings, redis: RedisSettings, partitions: int) -> None:
        self._kafka = kafka
        self._partitions = partitions
        self._store = CheckpointStore(redis)
        self._outbox = Outbox(kafka)
        self._history = History(kafka)
        self._recomputer = Recomputer(kafka, self._history)
        self._held: dict[int, Held] = {}
        self._checked_at = 0.0
        self._inflow = pacing.Inflow()
        self._publishing = pacing.Allowance(pacing.PUBLISHING_SHARE, most_s=0.25)
        self._saving = pacing.Allowance(pacing.SAVING_SHARE, most_s=0.25)

    def step(self, assigned: Collection[int], messages: Sequence[Message]) -> bool:
        """Take what Faust brought, if anything, and do what is due. True if work is left."""
        self._hold(assigned)
        try:
            return self._work(messages)
        except SupersededError as error:
            # The next step reads it from Redis again, and what was passed over from Kafka.
            number = error.partition
            log.warning("partition %d: Redis was wiped, or another worker wrote to it", number)
            del self._held[number]
            return True

    def _work(self, messages: Sequence[Message]) -> bool:
        for message in messages:
            if (held := self._held.get(message.partition)) is not None:
                self._take(held, message)
        if time.monotonic() - self._checked_at >= CHECK_EVERY_S:
            self._check()
        busy = False
        for held in self._held.values():
            busy |= self._catch_up(held)
            held.arrivals.note(held.partition.ledger.next_offset, held.partition.applied_bytes)
            self._recompute(held)
        self._inflow.note(sum(len(message.value) for message in messages), is_behind=busy)
        busy |= self._publish()
        for held in self._held.values():
            self._report(held)
        self._save()
        return busy

    def _save(self) -> None:
        """Commit the partitions that have waited longest, for as long as there is time for it."""
        wait_s = pacing.LONGEST_WAIT_S if self._inflow.is_backlog else pacing.SAVE_AFTER_S
        waiting = ((h.unsaved_since, number) for number, h in self._held.items() if h.unsaved_since)
        for since, number in sorted(waiting):
            if time.monotonic() - since >= wait_s and self._saving.is_left:
                with self._saving.spent():
                    self.commit(self._held[number])

    def commit(self, held: Held) -> None:
        """Save a partition, in the one order that survives a crash at any point.

        1. Wait until Kafka has every result and reject that was sent.
           A crash after this: the records since the last checkpoint are folded again, and
           give the same results under the same keys.
        2. Write the folds and the next offset to Redis, at once, if nobody else has written.
           A crash after this: records below that offset are skipped, and what had not been
           published yet is in the checkpoint.
        """
        partition = held.partition
        self._send_rejects(partition)
        self._outbox.flush()  # 1
        held.token = self._store.write(partition.number, held.token, *partition.save())  # 2
        held.unsaved_since = None

    def _hold(self, assigned: Collection[int]) -> None:
        for number in self._held.keys() - assigned:
            del self._held[number]
        if new := sorted(set(assigned) - self._held.keys()):
            stored = {number: self._store.read(number) for number in new}
            ends = self._ends()
            for number, each in stored.items():
                read = partial(self._read_field, number)
                partition = Partition.restore(number, self._partitions, each.fields, read)
                check_partitions(self._kafka, self._partitions, partition.ledger.partitions)
                if (offset := partition.ledger.next_offset) > ends[number]:
                    raise missing_offset(self._kafka, topics.FRAMES, number, offset)
                log.info("partition %d: from offset %d of %d", number, offset, ends[number])
                self._held[number] = Held(partition, each.token, behind_until=ends[number])

    def _read_field(self, number: int, name: str) -> bytes:
        return self._store.field(number, self._held[number].token, name)

    def _take(self, held: Held, message: Message) -> None:
        next_offset = held.partition.ledger.next_offset
        if message.offset == next_offset:
            held.partition.apply(message)
            held.changed()
        elif message.offset > next_offset:
            held.behind_until = max(held.behind_until, message.offset + 1)

    def _catch_up(self, held: Held) -> bool:
        """Read some of what Faust has passed over. True if there is more."""
        partition = held.partition
        start = partition.ledger.next_offset
        stop = min(held.behind_until, start + CATCH_UP_MESSAGES)
        if start < stop:
            for message in self._history.read(partition.number, start, stop):
                partition.apply(message)
            partition.ledger.next_offset = stop  # offsets may have holes
            held.changed()
        return stop < held.behind_until

    def _check(self) -> None:
        ends = self._ends()
        for number, held in self._held.items():
            next_offset = held.partition.ledger.next_offset
            self._store.check(number, held.token)
            if next_offset == held.seen_at_check[0]:
                held.behind_until = max(held.behind_until, held.seen_at_check[1])
            held.seen_at_check = next_offset, ends[number]
        self._checked_at = time.monotonic()

    def _ends(self) -> dict[int, int]:
        ends = patiently(self._history.ends)
        check_partitions(self._kafka, len(ends), self._partitions)
        return ends

    def _recompute(self, held: Held) -> None:
        if held.fetch is not None and held.fetch.frames.done():
            self._recomputer.finish(held.partition, held.fetch)
            held.fetch = None
        elif held.fetch is None and held.partition.stale:
            held.fetch = self._recomputer.begin(held.partition)

    def _publish(self) -> bool:
        """Send the results that are due. True if some had to be left for later."""
        deadline = time.monotonic() + PUBLISH_FOR_S
        while due := self._due():
            if time.monotonic() > deadline:
                return True
            with self._publishing.spent():
                batch = [(self._held[number].partition, keys) for number, keys in due.items()]
                for partition, result in results_of(batch):
                    try:
                        self._outbox.send(partition.number, result)
                    except InputError as error:
                        partition.reject(error, result.version, 0)
            for held in map(self._held.__getitem__, due):
                held.changed()
                held.published_at = time.monotonic()
        return False

    def _due(self) -> dict[int, list[str]]:
        """The next keys to publish, by partition. Partitions take turns."""
        inflow, due, room = self._inflow, {}, PUBLISH_KEYS
        has_time = inflow.is_quiet or (not inflow.is_backlog and self._publishing.is_left)
        for held in sorted(self._held.values(), key=lambda held: held.published_at):
            waiting = list(islice(held.partition.waiting(), room))
            if waiting and (has_time or waiting[0][1] < held.arrivals.overdue_before()):
                due[held.partition.number] = [key for key, _ in waiting]
                room -= len(waiting)
        return due

    def _report(self, held: Held) -> None:
        """Say how far the results that were sent reach."""
        partition = held.partition
        self._send_rejects(partition)
        if (progress := partition.progress()) != held.progress:
            self._outbox.send(partition.number, progress)
            held.progress = progress

    def _send_rejects(self, partition: Partition) -> None:
        while partition.unsent_rejects:
            self._outbox.reject(partition.unsent_rejects.pop(0))
