"""Progress through a campaign's logs, in proportion to their bytes."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import islice
from typing import Self, TypeAlias

from plumeline.readers.logs import Reached

Progress: TypeAlias = Callable[[Sequence[int]], Iterable[int]]
"""Wraps the steps of the work, which are taken from it as they are done."""

_STEPS = 100


class Task:
    """A part of the work: first the opening of some files, then each of their runs."""

    def __init__(self, reached: Reached) -> None:
        self._reached = reached
        self._share = 0.0

    def reach(self, share: float) -> None:
        self._share = share
        self._reached(share)

    def rest(self, count: int) -> list[Reached]:
        """What is left, in equal parts."""
        done = self._share

        def reach(index: int, share: float) -> None:
            self._reached(done + (1 - done) * (index + share) / count)

        return [partial(reach, index) for index in range(count)]


class Meter:
    """Takes steps from a `Progress` as its tasks are done, and the rest when it is left."""

    def __init__(self, progress: Progress, size: int) -> None:
        self._steps = iter(progress(range(_STEPS)))
        self._size = size
        self._begun = 0
        self._taken = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._reach(_STEPS)

    def task(self, size: int) -> Task:
        before, self._begun = self._begun, self._begun + size
        return Task(lambda share: self._reach(int(_STEPS * (before + share * size) / self._size)))

    def _reach(self, step: int) -> None:
        self._taken += len(list(islice(self._steps, max(step + 1 - self._taken, 0))))
