"""Results as Redis holds them, decoded so that a large fleet's fit in memory."""

from functools import lru_cache

from plumeline.wire.breakdowns import Breakdown
from plumeline.wire.codec import decode_result
from plumeline.wire.results import Result, RunSummary


def decode_stored(stored: bytes) -> Result:
    result = decode_result(stored)
    if isinstance(result, RunSummary):
        groups = result.totals.groups
        for dimension, each in groups.items():
            groups[dimension] = Breakdown(_shared(each.labels), _shared(each.names), each.values)
    return result


def _shared(texts: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(map(_first, texts))


@lru_cache(4096)
def _first(text: str) -> str:
    """The first of all equal texts, which would otherwise take more room than the numbers."""
    return text
