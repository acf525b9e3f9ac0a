"""A partition's checkpoint in Redis: one hash, replaced only by the worker that last read it."""

import secrets
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

from redis.exceptions import RedisError

from plumeline.clients import redis_client
from plumeline.clients.connections import RedisSettings
from plumeline.clients.retry import patiently

_TOKEN = b"token"

# ARGV: the token that was read, the new one, the number of fields to delete, those fields, and
# then the fields to write with their values. Finding the new token means this is a retry.
_COMPARE_AND_SET = """
local token = redis.call('HGET', KEYS[1], 'token') or ''
if token == ARGV[2] then return 1 end
if token ~= ARGV[1] then return 0 end
local written = 4 + tonumber(ARGV[3])
for i = 4, written - 1 do redis.call('HDEL', KEYS[1], ARGV[i]) end
for i = written, #ARGV, 2 do redis.call('HSET', KEYS[1], ARGV[i], ARGV[i + 1]) end
redis.call('HSET', KEYS[1], 'token', ARGV[2])
return 1
"""


class FencedError(Exception):
    """The token is out of date: Redis was wiped, or another worker wrote the checkpoint."""

    def __init__(self, partition: int) -> None:
        self.partition = partition


@dataclass
class StoredCheckpoint:
    token: bytes = b""
    """The fencing token. It changes with every write, and is empty if there has been none."""
    fields: dict[str, bytes] = field(default_factory=dict)


class CheckpointStore:
    """Every call waits while Redis is away. One with an outdated token raises FencedError."""

    def __init__(self, settings: RedisSettings) -> None:
        self._settings = settings
        self._redis = redis_client.connect(settings, timeout_s=30)
        self._compare_and_set = self._redis.register_script(_COMPARE_AND_SET)

    def read(self, partition: int) -> StoredCheckpoint:
        fields: dict[bytes, bytes] = self._call(lambda: self._redis.hgetall(_key(partition)))
        token = fields.pop(_TOKEN, b"")
        return StoredCheckpoint(token, {name.decode(): value for name, value in fields.items()})

    def field(self, partition: int, token: bytes, name: str) -> bytes:
        """One field of the checkpoint, provided that `token` is still its token."""
        found, value = self._call(lambda: self._redis.hmget(_key(partition), [_TOKEN, name]))
        if (found or b"") != token:
            raise FencedError(partition)
        return bytes(value or b"")

    def check(self, partition: int, token: bytes) -> None:
        self.field(partition, token, _TOKEN.decode())

    def write(
        self, partition: int, token: bytes, written: Mapping[str, bytes], deleted: Collection[str]
    ) -> bytes:
        """Write and delete fields in one atomic step. Returns the new token."""
        new = secrets.token_hex(8).encode()
        pairs = (each for pair in written.items() for each in pair)
        args: list[Any] = [token, new, len(deleted), *deleted, *pairs]
        if not self._call(lambda: self._compare_and_set([_key(partition)], args)):
            raise FencedError(partition)
        return new

    def _call(self, command: Callable[[], Any]) -> Any:
        def attempt() -> Any:
            try:
                return command()
            except RedisError as error:
                raise redis_client.explain(self._settings, error) from None

        return patiently(attempt)


def _key(partition: int) -> str:
    return f"plumeline:{{frames.{partition}}}:checkpoint"
