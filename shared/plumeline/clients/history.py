"""Reads a stretch of one partition of the frames topic, outside any consumer group."""

from collections.abc import Iterator
from typing import NamedTuple

from confluent_kafka import Consumer, KafkaError, KafkaException, TopicPartition

from plumeline.clients import kafka_client
from plumeline.clients.connections import AccessError, KafkaSettings
from plumeline.clients.retry import LayoutError
from plumeline.schema import topics

_TIMEOUT_S = 5


class Message(NamedTuple):
    partition: int
    offset: int
    timestamp_s: float
    key: bytes
    value: bytes


class History:
    """For one thread at a time."""

    def __init__(self, kafka: KafkaSettings) -> None:
        self._kafka = kafka
        overrides = {"enable.partition.eof": True, "fetch.wait.max.ms": 10}
        self._consumer = kafka_client.consumer(kafka, overrides=overrides)

    def ends(self, topic: str = topics.FRAMES) -> dict[int, int]:
        """The offset after the last message of each partition."""
        return end_offsets(self._consumer, self._kafka, topic)

    def read(self, partition: int, start: int, stop: int) -> Iterator[Message]:
        """The messages from offset `start` up to `stop`. It waits while Kafka is away."""
        if start >= stop:
            return
        self._consumer.assign([TopicPartition(topics.FRAMES, partition, start)])
        try:
            while True:
                for message in self._consumer.consume(500, 0.02):
                    offset = message.offset() or 0
                    if (error := message.error()) is not None:
                        self._check(error, partition, start)
                    elif offset < stop:
                        timestamp_s = message.timestamp()[1] / 1000
                        key, value = message.key() or b"", message.value() or b""
                        yield Message(partition, offset, timestamp_s, key, value)
                        offset += 1
                    if offset >= stop:
                        return
        finally:
            self._consumer.unassign()

    def close(self) -> None:
        self._consumer.close()

    def _check(self, error: KafkaError, partition: int, offset: int) -> None:
        if error.code() in (KafkaError._AUTO_OFFSET_RESET, KafkaError.OFFSET_OUT_OF_RANGE):
            raise missing_offset(self._kafka, topics.FRAMES, partition, offset)
        if isinstance(problem := kafka_client.explain(self._kafka, error), AccessError):
            raise problem


def end_offsets(consumer: Consumer, kafka: KafkaSettings, topic: str) -> dict[int, int]:
    """The offset after the last message of each partition, or a ServiceError."""
    try:
        partitions = consumer.list_topics(topic, _TIMEOUT_S).topics[topic].partitions
        latest = [TopicPartition(topic, number, -1) for number in partitions]
        found = consumer.offsets_for_times(latest, _TIMEOUT_S) if latest else []
    except KafkaException as failure:
        raise kafka_client.explain(kafka, failure.args[0]) from None
    for each in found:
        if each.error is not None:
            raise kafka_client.explain(kafka, each.error)
    if not found:
        raise kafka_client.explain(kafka, KafkaError(KafkaError.UNKNOWN_TOPIC_OR_PART))
    return {each.partition: each.offset for each in found}


def missing_offset(kafka: KafkaSettings, topic: str, partition: int, offset: int) -> LayoutError:
    return LayoutError(
        kafka,
        f"partition {partition} of {topic} does not have offset {offset}, which Redis builds on",
        "If Kafka was restored or replaced, empty Redis. If records were deleted, restore them",
    )
