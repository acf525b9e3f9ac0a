"""The aggregator's parts together, as the routes see them."""

import threading
from collections.abc import Callable, Sequence

import msgspec
from confluent_kafka import KafkaError

from plumeline.clients import kafka_client
from plumeline.clients.connections import KafkaSettings
from plumeline.clients.retry import partition_count
from plumeline.clients.signatures import AGGREGATOR_KEY, signing_key
from plumeline.errors import ServiceError
from plumeline.schema import topics
from plumeline.schema.records import Record
from plumeline.schema.results import RunSummary
from plumeline.schema.rows import Rows
from plumeline_aggregator.frames import FrameReader
from plumeline_aggregator.ingest import Ingest
from plumeline_aggregator.metrics.pipeline import Status
from plumeline_aggregator.mirror import Mirror, NotCurrentError, View
from plumeline_aggregator.rollup import Roller, Rollup
from plumeline_aggregator.signing import message_of
from plumeline_aggregator.store import Store

SEND_TIMEOUT_S = 10


class Service:
    def __init__(self, kafka: KafkaSettings, store: Store, partitions: int | None = None) -> None:
        self._kafka = kafka
        self._wanted_partitions = partitions
        self._store = store
        self._signing_key = signing_key(AGGREGATOR_KEY)
        self._producer = kafka_client.producer(kafka, {"message.timeout.ms": SEND_TIMEOUT_S * 1000})
        self._frames = FrameReader(kafka, store)
        self._parts: tuple[Ingest, Mirror] | None = None

    def start(self, on_failure: Callable[[Exception], None]) -> None:
        """Work in the background. `on_failure` is told of an error that waiting does not cure."""

        def spawn(work: Callable[[], None]) -> None:
            def guarded() -> None:
                try:
                    work()
                except Exception as error:  # noqa: BLE001
                    on_failure(error)

            threading.Thread(target=guarded, daemon=True).start()

        def connect() -> None:
            partitions = partition_count(self._kafka, self._wanted_partitions)
            ingest = Ingest(self._kafka, self._store, partitions)
            self._parts = ingest, Mirror(self._store, partitions)
            spawn(Roller(ingest, self.mirror, self._store).run)
            ingest.run()

        spawn(connect)

    @property
    def mirror(self) -> Mirror:
        return self._connected()[1]

    def view(self) -> View:
        """The current results, or a ServiceError that says why there are none."""
        self._check_ingest()
        return self.mirror.view()

    def rows(self, run: RunSummary, from_s: int, to_s: int) -> Rows:
        """A run's rows as they were sent, between two times of its log."""
        return self._frames.rows(self.mirror.partition_of(run), run, from_s, to_s)

    def rollup(self) -> Rollup:
        self._check_ingest()
        if (stored := self._store.rollup()) is None:
            raise NotCurrentError("Redis is being rebuilt from Kafka")
        return msgspec.msgpack.decode(stored, type=Rollup)

    def reached(self) -> dict[int, int]:
        """For each frames partition, the offset before which all results are in Redis."""
        states = self._store.states(len(self._connected()[0].frames_ends))
        return {partition: state.reached if state else 0 for partition, state in enumerate(states)}

    def status(self) -> tuple[Status, Rollup | None]:
        behind = self._parts[0].results_behind if self._parts else None
        try:
            rollup, reached = self.rollup(), self.reached()
        except ServiceError as error:
            return Status(ready=False, problem=problem_of(error), aggregator_lag=behind), None
        ends = self._connected()[0].frames_ends
        status = Status(
            ready=True,
            processor_lag=sum(max(0, end - reached.get(p, 0)) for p, end in ends.items()),
            aggregator_lag=behind,
            processor_rebuilding=rollup.processor_rebuilding,
            rejects=rollup.rejects,
            failed=rollup.failed,
        )
        return status, rollup

    def send(self, records: Sequence[Record]) -> None:
        """Write records to the frames topic, and return when Kafka has them."""
        outcomes: list[KafkaError | None] = []
        campaigns = self.view().campaigns
        messages = [message_of(r, self._signing_key, campaigns.get(r.campaign)) for r in records]
        for record, message in zip(records, messages, strict=True):
            self._producer.produce(
                topics.FRAMES,
                message,
                record.key,
                on_delivery=lambda error, _: outcomes.append(error),
            )
        while len(outcomes) < len(records):
            self._producer.poll(0.05)
        for error in filter(None, outcomes):
            raise kafka_client.explain(self._kafka, error)

    def _connected(self) -> tuple[Ingest, Mirror]:
        if self._parts is None:
            raise NotCurrentError(f"it is waiting for {self._kafka}")
        return self._parts

    def _check_ingest(self) -> None:
        if (problem := self._connected()[0].problem) is not None:
            raise NotCurrentError(problem)


def problem_of(error: ServiceError) -> str:
    return f"{error.place}: {error.cause}"
