"""Magee Scientific's AE33 aethalometer: black carbon at 880 nm."""

from collections.abc import Sequence

import polars as pl

from plumeline.readers.tables.grid import SPACES, Grid, grid_at
from plumeline.readers.tables.instrument import Instrument, Status, codes, find_header
from plumeline.schema.reading import Column
from plumeline.science.arrays import Bools

_TAPE_ERROR = 128 | 256
"""Either bit alone only warns that the tape runs low."""
_WARNINGS = _TAPE_ERROR | 8 | 512  # an earlier fault of the flow; the setup file
_MOST_UNNAMED_FIELDS = 30


def _is_bad(cells: pl.Series) -> Bools:
    status = codes(cells)
    is_bad: Bools = (status & ~_WARNINGS != 0) | (status & _TAPE_ERROR == _TAPE_ERROR)
    return is_bad


def describe(place: object, head: Sequence[str]) -> Instrument | None:
    if not (found := find_header(head, "Timebase", "Sen1Ch1", "BC6")):
        return None
    index, delimiter = found
    names = tuple(name.strip() for name in head[index].rstrip("; ").split(";"))
    if delimiter == ";" and not any(";" in line for line in head[index + 1 : index + 5]):
        # As the instrument writes it: rows are split by spaces, and end in fields with no name.
        widths = range(len(names), len(names) + _MOST_UNNAMED_FIELDS)
        grid = Grid(SPACES, names, ("",) * len(names), index + 1, tuple(head[: index + 1]), widths)
    else:
        grid = grid_at(place, head, index, delimiter)
    return Instrument(
        "AE33 aethalometer",
        "station",
        [("bc", Column("BC6", "ng/m3"))],
        grid=grid,
        statuses=[Status("Status", _is_bad)],
        has_sentinels=False,
    )
