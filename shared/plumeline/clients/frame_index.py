"""Where each upload's frames lie in their partition, so that a run is read without the others.

The processor writes the index to Redis in the same atomic step as the partition's checkpoint:

- `frames:SOURCE/UPLOAD`: an entry of 16 bytes for each frame, which is only ever appended to
- `indexed`: the offsets `since` and `until` between which the entries are complete

What lies outside those offsets is searched: frames that have come since the last commit, and those
from before a checkpoint of format 1.
"""

import struct
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from redis import Redis

from plumeline.schema.records import Frame

_ENTRY = np.dtype([("offset", "<i8"), ("first_minute", "<i4"), ("last_minute", "<i4")])
_pack_entry = struct.Struct("<qii").pack


class UploadId(NamedTuple):
    key: str
    upload: str


@dataclass
class FrameIndex:
    """The entries of some uploads, for the messages from offset `since` up to `until`."""

    since: int
    until: int
    entries: dict[UploadId, bytearray]

    def add(self, frame: Frame, offset: int) -> None:
        entry = _pack_entry(offset, frame.rows.start_s // 60, (frame.rows.end_s - 1) // 60)
        self.entries.setdefault(UploadId(frame.key, frame.upload), bytearray()).extend(entry)

    def followed_by(self, later: "FrameIndex") -> "FrameIndex":
        """For this one's uploads. Unless the two meet, only the later one holds."""
        if self.until != later.since:
            return later
        entries = {each: own + later.entries.get(each, b"") for each, own in self.entries.items()}
        return FrameIndex(self.since, later.until, entries)

    def locate(
        self, upload: UploadId, offsets: range, times_s: tuple[int, int] | None = None
    ) -> list[range]:
        """Which of these offsets may hold the upload's frames, or its rows between two times."""
        entries = np.frombuffer(bytes(self.entries.get(upload, b"")), _ENTRY)
        wanted = (entries["offset"] >= offsets.start) & (entries["offset"] < offsets.stop)
        if times_s is not None:
            wanted &= entries["last_minute"] >= times_s[0] // 60
            wanted &= entries["first_minute"] <= times_s[1] // 60
        before = range(offsets.start, min(self.since, offsets.stop))
        after = range(max(self.until, offsets.start), offsets.stop)
        known = (range(offset, offset + 1) for offset in entries["offset"][wanted].tolist())
        return [each for each in (before, *known, after) if each]


def read_index(redis: Redis, partition: int, uploads: Sequence[UploadId]) -> FrameIndex:
    """Raises RedisError."""
    with redis.pipeline() as transaction:
        transaction.hmget(extent_key(partition), ["since", "until"])
        transaction.mget([entries_key(partition, upload) for upload in uploads])
        replies: list[Any] = transaction.execute()
    (since, until), stored = replies
    entries = {upload: bytearray(each or b"") for upload, each in zip(uploads, stored, strict=True)}
    return FrameIndex(int(since or 0), int(until or 0), entries)


def extent_key(partition: int) -> str:
    return f"plumeline:{{frames.{partition}}}:indexed"


def entries_key(partition: int, upload: UploadId) -> str:
    return f"plumeline:{{frames.{partition}}}:frames:{upload.key}/{upload.upload}"
