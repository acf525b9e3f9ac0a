"""What the agent needs of a live instrument, and the clock for those that have none."""

import time
from abc import ABC, abstractmethod

from plumeline.readers.time.seconds import Reducer
from plumeline.schema.reading import LogKind, Reading
from plumeline.schema.rows import Rows
from plumeline_edge.inputs.settings import InputSettings

CLOCK_TOLERANCE_S = 2


class Clock:
    """The system's time as it was last taken over, running on steadily whatever is done to it."""

    def __init__(self) -> None:
        self._offset_s = 0.0
        self.take_over()

    def at(self, monotonic_s: float) -> float:
        return monotonic_s + self._offset_s

    def now_s(self) -> float:
        return self.at(time.monotonic())

    def jump_s(self) -> float:
        """How far the system's clock has been moved since, if by more than the tolerance."""
        jump_s = time.time() - self.now_s()
        return jump_s if abs(jump_s) > CLOCK_TOLERANCE_S else 0

    def take_over(self) -> None:
        self._offset_s = time.time() - time.monotonic()


class Input(ABC):
    has_own_stamps = True
    is_behind = False
    """Whether `read` has left something that it could give at once."""
    can_wait = False
    """Whether it keeps its samples for as long as it is not read."""

    def __init__(self, settings: InputSettings, source: Reading, kind: LogKind) -> None:
        self.settings = settings
        self.reading = settings.reading(source)
        self.kind: LogKind = kind

    @abstractmethod
    def open(self, state: bytes | None) -> None:
        """Begin to listen, where `state` says that the last agent stopped."""

    @abstractmethod
    def read(self, clock: Clock) -> Rows:
        """The samples that have come since the last call. It neither blocks nor raises."""

    @abstractmethod
    def close(self) -> None:
        """Stop listening. One more `read` then gives the rest."""

    @abstractmethod
    def faults(self) -> list[str]: ...

    def warnings(self) -> list[str]:
        return []

    def state(self) -> bytes | None:
        return None

    def reducer(self) -> Reducer:
        return Reducer(self.kind, self.settings.step_s or 1)
