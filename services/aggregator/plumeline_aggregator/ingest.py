"""Copies the results topic into Redis, from wherever Redis says it has got to.

Every aggregator reads every partition. What another has stored is skipped, so they need no
consumer group, and any one of them keeps the view current.
"""

import logging
import time

import msgspec
from confluent_kafka import KafkaError, Message, TopicPartition

from plumeline.clients import kafka_client
from plumeline.clients.connections import AccessError, KafkaSettings
from plumeline.clients.history import end_offsets, missing_offset
from plumeline.clients.retry import check_partitions, patiently
from plumeline.errors import ServiceError
from plumeline.schema import topics
from plumeline_aggregator.store import MOST_ENTRIES, Store, entry

CHECK_EVERY_S = 2.0
KAFKA_SILENCE_S = 10.0
"""After this long with no answer from Kafka, the view no longer counts as current."""

log = logging.getLogger("plumeline")


class Ingest:
    def __init__(self, kafka: KafkaSettings, store: Store, partitions: int) -> None:
        self._kafka = kafka
        self._store = store
        self._partitions = partitions
        overrides = {
            "enable.partition.eof": True,
            "queued.max.messages.kbytes": 16_384,
            "fetch.min.bytes": 2**18,  # so that Kafka answers every 50 ms, not at each message
            "fetch.wait.max.ms": 50,
        }
        self._consumer = kafka_client.consumer(kafka, overrides=overrides)
        # Asks Kafka for offsets on a connection of its own, where no fetch is waiting.
        self._prober = kafka_client.consumer(kafka)
        self._positions: dict[int, int] = {}
        self._ends_at_start: dict[int, int] | None = None
        self._checked_at = -CHECK_EVERY_S
        self._problem: str | None = "it is starting"
        self.frames_ends: dict[int, int] = {}
        self.results_behind = 0
        self.writes = 0
        """How often it has stored results."""

    @property
    def problem(self) -> str | None:
        """Why the view in Redis may not be current; None if it is."""
        if self._problem is None and time.monotonic() - self._checked_at > KAFKA_SILENCE_S:
            return f"{self._kafka} does not answer"
        return self._problem

    def run(self) -> None:
        while True:
            patiently(self._step)

    def _step(self) -> None:
        try:
            if not self._positions or time.monotonic() - self._checked_at >= CHECK_EVERY_S:
                self._check()
            batches: dict[int, list[Message]] = {}
            for message in self._consumer.consume(MOST_ENTRIES, 0.05):
                batches.setdefault(message.partition() or 0, []).append(message)
            for partition, messages in batches.items():
                if self._positions and not self._copy(partition, messages):
                    self._positions = {}
        except ServiceError as error:
            self._problem = f"{error.place}: {error.cause}"
            self._positions, self._ends_at_start = {}, None
            raise
        if self._positions and self._ends_at_start is not None:
            behind = any(self._positions[p] < end for p, end in self._ends_at_start.items())
            self._problem = "it is catching up with Kafka" if behind else None

    def _check(self) -> None:
        """See that Kafka answers, and go back if Redis has less than was read."""
        stored = [state.offset if state else None for state in self._store.states(self._partitions)]
        ends = end_offsets(self._prober, self._kafka, topics.RESULTS)
        self.frames_ends = end_offsets(self._prober, self._kafka, topics.FRAMES)
        check_partitions(self._kafka, len(self.frames_ends), self._partitions)
        offsets = {partition: offset or 0 for partition, offset in enumerate(stored)}
        for partition, offset in enumerate(stored):
            if offset is None:
                self._store.begin(partition, ends[partition])
            elif offset > ends[partition]:
                raise missing_offset(self._kafka, topics.RESULTS, partition, offset)
        if None in stored and any(ends.values()):
            log.warning("Redis is empty: rebuilding it from %d results", sum(ends.values()))
        if not self._positions or any(offsets[p] < at for p, at in self._positions.items()):
            self._consumer.assign([TopicPartition(topics.RESULTS, *at) for at in offsets.items()])
            self._positions = offsets
        self._ends_at_start = self._ends_at_start or ends
        self.results_behind = sum(ends.values()) - sum(offsets.values())
        self._checked_at = time.monotonic()

    def _copy(self, partition: int, messages: list[Message]) -> bool:
        start = stop = self._positions[partition]
        entries = []
        for message in messages:
            offset, error, json = message.offset() or 0, message.error(), message.value()
            if error is None:
                stop = offset + 1
                try:
                    entries.append(entry(offset, message.key() or b"", json or b""))
                except (msgspec.DecodeError, UnicodeDecodeError) as reason:
                    log.warning("skipping %s %d/%d: %s", topics.RESULTS, partition, offset, reason)
            elif error.code() == KafkaError._PARTITION_EOF:
                stop = max(stop, offset)
            elif error.code() == KafkaError._AUTO_OFFSET_RESET:
                raise missing_offset(self._kafka, topics.RESULTS, partition, stop)
            elif isinstance(problem := kafka_client.explain(self._kafka, error), AccessError):
                raise problem
        self._positions[partition] = stop
        if stop == start:
            return True
        is_stored = self._store.write(partition, start, stop, entries)
        self.writes += 1
        return is_stored
