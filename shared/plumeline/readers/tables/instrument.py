"""How an instrument's table differs from a plain one, as a module of `instruments` describes it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from plumeline.readers.tables.grid import Grid, split_line
from plumeline.schema.reading import Column, DateOrder, LogKind
from plumeline.science.arrays import Bools, Ints


@dataclass(frozen=True)
class Status:
    """A column that tells in which rows the instrument was not measuring."""

    header: str
    is_bad: Callable[[pl.Series], Bools]
    """Of the column's text, which is null where a cell is empty."""
    channels: tuple[str, ...] | None = None
    """The channels that it speaks for; None for all."""


@dataclass(frozen=True)
class Stamp:
    """The columns that tell the time, where they are not the usual one or two."""

    headers: tuple[str, ...]
    text: Callable[..., pl.Series]
    """Given those columns, the stamps in any form that a plain table may use."""


@dataclass(frozen=True)
class Instrument:
    """How a file differs from a plain table. Headers that this file lacks are passed over."""

    name: str
    kind: LogKind
    columns: Sequence[tuple[str, Column]] = ()
    """As in a campaign's `columns`. Of several for one channel, the first with a value counts."""
    reads_other_columns: bool = False
    grid: Grid | None = None
    stamp: Stamp | None = None
    date_order: DateOrder | None = None
    statuses: Sequence[Status] = ()
    has_sentinels: bool = True
    """False where noise reaches -999, so that it is a reading like any other."""
    warnings: Sequence[str] = ()


def find_header(head: Sequence[str], *names: str) -> tuple[int, str] | None:
    """The index and delimiter of the first line that has all these cells, in any case."""
    wanted = {name.casefold() for name in names}
    whole = "\n".join(head).casefold()
    if not all(name in whole for name in wanted):
        return None
    for index, line in enumerate(map(str.casefold, head)):
        if all(name in line for name in wanted):
            for delimiter in ",;\t ":
                if wanted <= set(split_line(line, delimiter)):
                    return index, delimiter
    return None


def codes(cells: pl.Series) -> Ints:
    """A status column as whole numbers: 0 where it is empty, all bits set where it is garbled."""
    numbers = cells.fill_null("0").str.replace(",", ".").cast(pl.Float64, strict=False)
    return numbers.cast(pl.Int64, strict=False).fill_null(-1).to_numpy()


def not_zero(cells: pl.Series) -> Bools:
    return np.not_equal(codes(cells), 0)
