"""The results in Redis. Each partition of the results topic has its own keys, under one hash tag:

- `meta`: the next offset to store, the offset at which the view is whole, the last progress
- `items`: run summaries, sources and attachments, by their Kafka key
- `changes`: the offset at which each item last changed, by which mirrors follow
- `windows:CAMPAIGN/SOURCE/RUN/REVISION`: that revision's blocks of windows, by name

Items and windows are the topic's JSON. Beside each, `@FIELD` holds its version and software.
"""

import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from importlib.resources import files
from itertools import chain
from typing import Annotated, Any, Literal, NamedTuple

import msgspec
from msgspec import Meta, Struct
from redis.exceptions import RedisError

from plumeline.clients import redis_client
from plumeline.clients.connections import RedisSettings
from plumeline.clients.frame_index import FrameIndex, UploadId, read_index
from plumeline.codec import decode_result
from plumeline.kinds import KINDS
from plumeline.schema import results
from plumeline.schema.base import check_format
from plumeline.schema.breakdowns import Breakdown
from plumeline.schema.results import CampaignResult, Progress, Result, RunSummary, WindowBlock

MOST_ENTRIES = 1000
"""In one write: Lua passes at most 8,000 values to a command."""

_ROLLUP = "plumeline:rollup"
_SET_IF_NOT_OLDER = """
if tonumber(redis.call('HGET', KEYS[1], 'rank') or -1) <= tonumber(ARGV[1]) then
    redis.call('HSET', KEYS[1], 'rank', ARGV[1], 'value', ARGV[2])
    redis.call('EXPIRE', KEYS[1], 300)
end
"""


class _Settings(Struct):
    kind: str


class _Label(Struct):
    """As much of a result as it takes to store it; the rest is left undecoded."""

    type: Literal["windows", "run", "source", "sheet", "progress"]
    format: int
    software: str
    version: Annotated[int, Meta(ge=0)]
    campaign: str = ""
    source: str = ""
    run: str = ""
    revision: Annotated[int, Meta(ge=0, le=10**6)] = 0
    name: str = ""
    settings: _Settings | None = None


_read_label = msgspec.json.Decoder(_Label).decode


def entry(offset: int, key: bytes, json: bytes) -> tuple[object, ...]:
    """A message of the results topic as the write script takes it.

    Raises msgspec.DecodeError for what is no result, and InputError for a newer format or kind.
    """
    try:
        label = _read_label(json)
    except msgspec.ValidationError:
        decode_result(json)
        raise
    check_format("a result", label.format, results.FORMAT)
    what: str = label.type
    if label.settings and KINDS.named(label.settings.kind).needs_windows:
        what = "run_that_needs_windows"
    field = label.name if what == "windows" else key
    return offset, what, field, _windows(label), label.revision, label.version, label.software, json


class Unreadable(NamedTuple):
    """A stored result that cannot be decoded. `run` is empty for one that is not a run's."""

    campaign: str
    source: str
    run: str
    cause: str


@dataclass
class PartitionState:
    epoch: bytes
    """Changes when Redis is wiped."""
    offset: int
    is_whole: bool
    progress: Progress | None
    reached: int
    """The highest progress: above the last one while a processor rebuilds its state."""


class Store:
    """Every call raises ServiceError while Redis is away, and is safe to repeat."""

    def __init__(self, settings: RedisSettings, window_days: float) -> None:
        """Windows that no result needs leave Redis `window_days` after their run last changed."""
        self._settings = settings
        self._window_s = max(1, round(window_days * 86_400))
        self._redis = redis_client.connect(settings, timeout_s=10)
        self._write, self._read = (
            self._redis.register_script(files(__package__).joinpath(name).read_text())
            for name in ("store_write.lua", "store_read.lua")
        )
        self._set_if_not_older = self._redis.register_script(_SET_IF_NOT_OLDER)

    def states(self, partitions: int) -> list[PartitionState | None]:
        """None where Redis has nothing."""
        with self._explained(), self._redis.pipeline(transaction=False) as pipeline:
            for partition in range(partitions):
                pipeline.hgetall(_key(partition, "meta"))
            return [_state(meta) for meta in pipeline.execute()]

    def begin(self, partition: int, whole_at: int) -> None:
        """Open an empty partition, which will be whole when it has reached an offset."""
        fields = {"epoch": secrets.token_hex(8), "whole_at": str(whole_at), "offset": "0"}
        with self._explained(), self._redis.pipeline() as transaction:
            for name, value in fields.items():
                transaction.hsetnx(_key(partition, "meta"), name, value)
            transaction.execute()

    def write(
        self, partition: int, start: int, stop: int, entries: Iterable[tuple[object, ...]]
    ) -> bool:
        """Store the results from offset `start` up to `stop`. False if Redis is not that far."""
        args: list[Any] = [start, stop, self._window_s, *chain.from_iterable(entries)]
        with self._explained():
            return bool(self._write([_key(partition, "meta")], args))

    def changes(
        self, partition: int, since: int
    ) -> tuple[PartitionState | None, Iterator[CampaignResult | Unreadable]]:
        """A partition's state, with the items that had then changed from an offset on."""
        with self._explained():
            meta, stored = self._read([_key(partition, "meta")], [since])
        items = (item for each in stored if not isinstance(item := stored_item(each), Progress))
        return _state(dict(zip(meta[::2], meta[1::2], strict=True))), items

    def blocks(self, partition: int, run: RunSummary, *names: str) -> list[WindowBlock]:
        """A run's blocks of windows: all of them, or those of these names."""
        key = _key(partition, f"{_windows(run)}/{run.revision}")
        with self._explained():
            stored: Any = self._redis.hmget(key, names) if names else self._redis.hvals(key)
        blocks = (decode_result(each) for each in stored if each and each.startswith(b"{"))
        return [block for block in blocks if isinstance(block, WindowBlock)]

    def frame_index(self, partition: int, upload: UploadId) -> FrameIndex:
        """The processor's."""
        with self._explained():
            return read_index(self._redis, partition, [upload])

    def set_rollup(self, rank: int, value: bytes) -> None:
        """Unless another aggregator has stored one of a higher rank."""
        with self._explained():
            self._set_if_not_older([_ROLLUP], [rank, value])

    def rollup(self) -> bytes | None:
        with self._explained():
            value: Any = self._redis.hget(_ROLLUP, "value")
        return bytes(value) if value else None

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except RedisError as error:
            raise redis_client.explain(self._settings, error) from None


def decode_stored(stored: bytes) -> Result:
    result = decode_result(stored)
    if isinstance(result, RunSummary):
        groups = result.totals.groups
        for dimension, each in groups.items():
            groups[dimension] = Breakdown(_shared(each.labels), _shared(each.names), each.values)
    return result


def stored_item(stored: bytes) -> Result | Unreadable:
    try:
        return decode_stored(stored)
    except msgspec.DecodeError as error:
        label = _read_label(stored)
        cause = f"its stored result cannot be read ({error})"
        return Unreadable(label.campaign, label.source or label.name, label.run, cause)


def _key(partition: int, name: str) -> str:
    return f"plumeline:{{results.{partition}}}:{name}"


def _windows(of: _Label | RunSummary) -> str:
    return f"windows:{of.campaign}/{of.source}/{of.run}"


def _state(meta: dict[bytes, bytes]) -> PartitionState | None:
    if not meta:
        return None
    progress = decode_result(meta[b"progress"]) if b"progress" in meta else None
    return PartitionState(
        epoch=meta[b"epoch"],
        offset=int(meta[b"offset"]),
        is_whole=int(meta[b"offset"]) >= int(meta[b"whole_at"]),
        progress=progress if isinstance(progress, Progress) else None,
        reached=int(meta.get(b"reached", 0)),
    )


def _shared(texts: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(map(_first, texts))


@lru_cache(4096)
def _first(text: str) -> str:
    """The first of all equal texts, which would otherwise take more room than the numbers."""
    return text
