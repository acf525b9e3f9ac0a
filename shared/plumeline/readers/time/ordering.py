"""A whole log's samples put in order of time, with little of them in memory."""

import pickle
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from tempfile import TemporaryFile
from typing import IO

from plumeline.errors import ServiceError
from plumeline.readers.time.seconds import in_order
from plumeline.schema.rows import Rows

MEMORY_BYTES = 192 << 20
"""Samples beyond this wait in a temporary file."""


@contextmanager
def temporary_space() -> Iterator[None]:
    """Around writes to a temporary file."""
    try:
        yield
    except OSError as error:
        fix = "Free some space, or set TMPDIR to a folder that has it"
        raise ServiceError("the temporary folder", str(error.strerror), fix) from error


class Sorter(ExitStack):
    """Sorts samples by time. It takes all before it gives any: the last may be the earliest."""

    def __init__(self) -> None:
        super().__init__()
        self.count = 0
        self._bytes = 0
        self._spill: IO[bytes] | None = None
        self._batches: list[tuple[int, Callable[[], Rows]]] = []

    def add(self, samples: Rows) -> None:
        if not len(samples):
            return
        batch = in_order(samples)
        self.count += len(batch)
        self._bytes += batch.time_s.nbytes * (1 + len(batch.channels))
        fetch = (lambda: batch) if self._bytes <= MEMORY_BYTES else self._put_aside(batch)
        self._batches.append((batch.start_s, fetch))

    def _put_aside(self, batch: Rows) -> Callable[[], Rows]:
        with temporary_space():
            self._spill = self._spill or self.enter_context(TemporaryFile())  # noqa: SIM115
            position = self._spill.tell()
            pickle.dump(batch, self._spill, protocol=5)
            self._spill.flush()
        return partial(_fetch, self._spill, position)

    def __iter__(self) -> Iterator[Rows]:
        """Chunks in order of time. No second is in two of them."""
        batches = sorted(self._batches, key=lambda each: each[0])
        rest = Rows.join([])
        for index, (_, fetch) in enumerate(batches, 1):
            batch = in_order(Rows.join([rest, fetch()])) if len(rest) else fetch()
            cut = batch.index_of(batches[index][0]) if index < len(batches) else len(batch)
            rest = batch[cut:]
            if cut:
                yield batch[:cut]


def _fetch(spill: IO[bytes], position: int) -> Rows:
    spill.seek(position)
    batch: Rows = pickle.load(spill)
    return batch
