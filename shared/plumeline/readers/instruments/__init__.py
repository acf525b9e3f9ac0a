"""The instruments whose tables are recognised by their content. To add one, list its module."""

from collections.abc import Callable, Sequence

from plumeline.readers.instruments import (
    ae33,
    jamar,
    microaeth,
    picarro,
    rde,
    sunset,
    thermo,
    toa5,
    vehicle_tables,
    xact,
)
from plumeline.readers.tables.instrument import Instrument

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
    vehicle_tables.describe,
)
"""Each is given a file's name and first lines, and answers None unless the file is its own."""


def identify(place: object, head: Sequence[str]) -> Instrument | None:
    return next(filter(None, (describe(place, head) for describe in TABLES)), None)
