"""Fetches the frames of runs that must be computed again, while other sources go on."""

from collections.abc import Iterable
from concurrent.futures import Executor, Future
from dataclasses import dataclass

from plumeline.clients.history import History, Message
from plumeline.codec import decode_records
from plumeline.engine.fold import StaleRun
from plumeline.schema.records import Frame
from plumeline_processor.partition import Partition

Frames = dict[StaleRun, list[Frame]]


@dataclass
class Fetch:
    """The frames of stale runs up to offset `stop`, as they are read in the background."""

    stop: int
    frames: Future[Frames]


class Recomputer:
    def __init__(self, history: History, background_history: History, background: Executor) -> None:
        """A History serves one thread, so the background has its own."""
        self._history = history
        self._background_history = background_history
        self._background = background

    def begin(self, partition: Partition) -> Fetch:
        """Start to read the frames of all the partition's stale runs, in one pass."""
        wanted = [stale for each in partition.stale.values() for stale in each]
        start, stop = min(stale.first_offset for stale in wanted), partition.state.next_offset
        messages = self._background_history.read(partition.number, start, stop)
        return Fetch(stop, self._background.submit(_gather, messages, wanted))

    def finish(self, partition: Partition, fetch: Fetch) -> None:
        """Add the few frames that came meanwhile, and compute the runs."""
        frames = fetch.frames.result()
        since = self._history.read(partition.number, fetch.stop, partition.state.next_offset)
        for stale, later in _gather(since, list(frames)).items():
            partition.recompute(stale, frames.pop(stale) + later)


def _gather(messages: Iterable[Message], wanted: list[StaleRun]) -> Frames:
    frames: Frames = {stale: [] for stale in wanted}
    by_upload = {(stale.key, stale.run, stale.upload): stale for stale in wanted}
    for message in messages:
        for record in decode_records(message.value):
            if isinstance(record, Frame):
                stale = by_upload.get((record.key, record.run, record.upload))
                if stale is not None and message.offset >= stale.first_offset:
                    frames[stale].append(record)
    return frames
