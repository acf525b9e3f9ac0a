"""Packs small records into few Kafka messages: the cost is per message and frame, not per row."""

from collections.abc import Iterable, Iterator
from itertools import chain
from typing import TypeVar

from msgspec import structs

from plumeline import codec
from plumeline.errors import InputError
from plumeline.schema.records import Frame, Record
from plumeline.schema.rows import Rows

T = TypeVar("T")

FRAME_ROWS = 600
MESSAGE_BYTES = 900_000
"""Under the 1 MiB that a Kafka with default settings takes."""


def packed(messages: Iterable[bytes]) -> Iterator[bytes]:
    """One key's messages, with the same records in the same order, and their frames joined."""
    records: list[Record] = []
    size = 0
    for message in messages:
        (record,) = codec.decode_records(message)
        if records and (isinstance(record, InputError) or size + len(message) > MESSAGE_BYTES):
            yield codec.encode_records(record for _, record in _joined(records))
            records, size = [], 0
        if isinstance(record, InputError):
            yield message  # for the processor to reject, where it is seen and counted
        else:
            records.append(record)
            size += len(message)
    if records:
        yield codec.encode_records(record for _, record in _joined(records))


def joinable(messages: Iterable[tuple[int, bytes]]) -> Iterator[tuple[list[int], Frame]]:
    """Yields each series of spooled records that can be one frame: their numbers, and the frame."""
    decoded = [(number, codec.decode_records(message)[0]) for number, message in messages]
    at = 0
    for count, record in _joined(record for _, record in decoded):
        if count > 1 and isinstance(record, Frame):
            yield [number for number, _ in decoded[at : at + count]], record
        at += count


def _joined(records: Iterable[T]) -> Iterator[tuple[int, T | Frame]]:
    """The records with successive frames made one, and how many each stands for."""
    frames: list[Frame] = []
    for record in chain(records, [None]):
        if frames and not _continues(frames, record):
            rows = Rows.join([frame.rows for frame in frames])
            yield len(frames), structs.replace(frames[0], rows=rows)
            frames = []
        if isinstance(record, Frame):
            frames.append(record)
        elif record is not None:
            yield 1, record


def _continues(frames: list[Frame], record: object) -> bool:
    return (
        isinstance(record, Frame)
        and record.upload == frames[-1].upload
        and record.rows.start_s >= frames[-1].rows.end_s
        and record.rows.end_s - frames[0].rows.start_s <= FRAME_ROWS
    )
