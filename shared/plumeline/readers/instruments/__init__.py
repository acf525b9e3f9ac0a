"""The formats that are recognised by their content. To add one, write a module and list it."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Protocol

from plumeline.readers.can import can_logs
from plumeline.readers.instruments import (
    ae33,
    jamar,
    microaeth,
    nmea,
    picarro,
    rde,
    sunset,
    thermo,
    toa5,
    xact,
)
from plumeline.readers.tables.instrument import Instrument
from plumeline.schema.reading import Reading
from plumeline.schema.rows import Rows

TABLES: tuple[Callable[[object, Sequence[str]], Instrument | None], ...] = (
    ae33.describe,
    jamar.describe,
    microaeth.describe_ae51,
    microaeth.describe_ma,
    picarro.describe,
    rde.describe,
    sunset.describe,
    thermo.describe,
    toa5.describe,
    xact.describe,
)
"""Each is given a file's name and first lines, and answers None unless the file is its own."""


class Recording(Protocol):
    """A module that reads a vehicle's file which is not a table."""

    def recognises(self, head: bytes) -> bool: ...

    def samples(self, path: Path, reading: Reading, warnings: list[str]) -> Iterator[Rows]: ...


RECORDINGS: tuple[Recording, ...] = (can_logs, nmea)


def identify(place: object, head: Sequence[str]) -> Instrument | None:
    return next(filter(None, (describe(place, head) for describe in TABLES)), None)
