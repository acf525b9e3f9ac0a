"""Lines of a table cut into columns, each row with the number of its line."""

import csv
import re
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import polars as pl

from plumeline.errors import InputError, at_line
from plumeline.readers.tables.grid import SPACES, Grid, bare_unit, is_unit_row, is_value, split_line
from plumeline.science.arrays import Bools, Ints

_BETWEEN = "\x1f"
"""Stands for the delimiter once quotes are dealt with."""
_MOST_LINES_IN_A_CELL = 20


@dataclass(frozen=True)
class Cells:
    lines: Ints
    columns: dict[int, pl.Series]
    """By position: trimmed text, null where empty; or numbers, where every cell was plain."""
    ragged: Bools
    """Where a row has too few or too many cells, so that none of them can be trusted."""

    def at(self, rows: Ints) -> "Cells":
        which = pl.Series(rows, dtype=pl.UInt32)
        columns = {index: column.rechunk().gather(which) for index, column in self.columns.items()}
        return Cells(self.lines[rows], columns, self.ragged[rows])

    def whole(self, index: int) -> pl.Series:
        """A column, null in the ragged rows."""
        return blanked(self.columns[index], self.ragged)


Scan: TypeAlias = Callable[[Grid, Collection[int]], Iterator[Cells]]
"""Goes through the whole of a table for some of its columns, as text."""


def blanked(column: pl.Series, where: Bools) -> pl.Series:
    return column.clone().scatter(np.flatnonzero(where), None) if where.any() else column


def count_lines(block: bytes) -> int:
    return _count(block, "\n")


def _count(block: bytes, character: str) -> int:
    return int(np.count_nonzero(np.frombuffer(block, np.uint8) == ord(character)))


def numbered(blocks: Iterable[bytes]) -> Iterator[tuple[bytes, int]]:
    """Each block of a file with the number of its first line."""
    line = 1
    for block in blocks:
        yield block, line
        line += count_lines(block)


def split(
    place: object,
    grid: Grid,
    block: bytes,
    first_line: int,
    texts: Collection[int],
    numbers: Collection[int] = (),
    separator: str | None = ".",
) -> Cells:
    """The wanted columns of whole lines, less blank rows, comments and repeated headers.

    `separator` is the decimal separator of the `numbers`.
    """
    if first_line < grid.first_line:
        *skipped, block = block.split(b"\n", grid.first_line - first_line)
        first_line += len(skipped)
    if (
        numbers
        and block
        and (cells := _split_plain(grid, block, first_line, texts, numbers, separator))
    ):
        return cells
    return _split_any(place, grid, block, first_line, {*texts, *numbers})


def _split_plain(
    grid: Grid,
    block: bytes,
    first_line: int,
    texts: Collection[int],
    numbers: Collection[int],
    separator: str | None,
) -> Cells | None:
    """At polars' own speed, or None unless every row is whole and every number plain."""
    count = count_lines(block)
    width = block.count(grid.delimiter.encode(), 0, block.find(b"\n")) + 1
    wanted = {*texts, *numbers}
    if (
        grid.delimiter == SPACES
        or width not in grid.widths
        or width <= max(wanted)
        or _count(block, grid.delimiter) != count * (width - 1)
    ):
        return None
    kinds = [pl.Float64 if i in numbers and i not in texts else pl.String for i in range(width)]
    try:
        # With the last column read, polars refuses a long row; by the count, none is then short.
        frame = pl.read_csv(
            block,
            has_header=False,
            separator=grid.delimiter,
            schema={str(index): kind for index, kind in enumerate(kinds)},
            columns=sorted({*wanted, width - 1}),
            null_values="NA",
            decimal_comma=separator == ",",
            truncate_ragged_lines=False,
        )
    except pl.exceptions.PolarsError:
        return None
    columns = {index: frame[str(index)] for index in wanted}
    columns |= {index: _trimmed(columns[index]) for index in texts}
    may_have_blank_row = all(column.has_nulls() for column in columns.values())
    if len(frame) != count or may_have_blank_row or b"#" in block:
        return None
    if separator == "," and _count(block, ".") != sum(_points(columns[index]) for index in texts):
        return None  # polars would take a point in a number as decimal too
    return Cells(np.arange(first_line, first_line + count), columns, np.zeros(count, np.bool_))


def _points(column: pl.Series) -> int:
    return int(column.str.count_matches(".", literal=True).sum())


def _split_any(place: object, grid: Grid, block: bytes, first_line: int, wanted: set[int]) -> Cells:
    lines = pl.Series(block.decode(errors="replace").split("\n")[:-1], dtype=pl.String)
    lines = lines.str.replace_all("[\0\x1a\x1f]", "\ufffd").str.strip_chars_start("\ufffd")
    rows = _unquoted(lines, grid)
    skipped = (
        rows.str.contains(r"^[\s\x1f]*$|^\s*#(\s|#|$)|^```\w*$") | lines.is_in(list(grid.preamble))
    ).to_numpy(writable=True)
    wordy = ~rows.str.contains(r"(^|\x1f)\s*[-+]?[.,]?\d[^\x1fa-df-z]*(\x1f|$)").to_numpy()
    for index in np.flatnonzero(wordy & ~skipped).tolist():
        skipped[index] = _repeats_header(at_line(place, first_line + index), grid, rows[index])
    rows = rows.filter(~skipped)
    filled = rows.str.strip_chars_end(" \t\x1f").str.count_matches(_BETWEEN, literal=True) + 1
    cells = rows.str.split(_BETWEEN)
    ragged = (cells.list.len() < grid.widths.start) | (filled >= grid.widths.stop)
    columns = {index: _trimmed(cells.list.get(index, null_on_oob=True)) for index in wanted}
    return Cells(first_line + np.flatnonzero(~skipped), columns, ragged.to_numpy())


def _trimmed(column: pl.Series) -> pl.Series:
    column = column.str.strip_chars()
    return column.replace("", None) if column.str.len_bytes().min() == 0 else column


def _unquoted(lines: pl.Series, grid: Grid) -> pl.Series:
    """Each line with `_BETWEEN` between its cells. A cell of several lines joins its first."""
    if grid.delimiter == SPACES:
        lines = lines.str.strip_chars().str.replace_all(r"\s+", SPACES)
    separator = re.escape(grid.delimiter) if grid.delimiter == "|" else grid.delimiter
    cell = f'( *"[^"{separator}]*" *|[^"{separator}]*)'
    rows = lines.str.replace_all('"', "", literal=True)
    rows = rows.str.replace_all(grid.delimiter, _BETWEEN, literal=True)
    quoted = lines.str.contains('"', literal=True)
    if not quoted.any():
        return rows
    mended: dict[int, str] = {}
    for index in (quoted & ~lines.str.contains(f"^{cell}({separator}{cell})*$")).arg_true():
        if index not in mended:
            cells, length = _record(lines[index : index + _MOST_LINES_IN_A_CELL], grid)
            mended |= dict.fromkeys(range(index, index + length), "")
            mended[index] = _BETWEEN.join(cells)
    return rows.scatter(list(mended), list(mended.values())) if mended else rows


def _record(lines: pl.Series, grid: Grid) -> tuple[list[str], int]:
    """The cells of the row that opens these lines, and how many lines it takes."""
    if lines[0].count('"') % 2:
        reader = csv.reader(lines + "\n", delimiter=grid.delimiter, strict=True)
        try:
            cells = next(reader)
        except csv.Error:
            cells = []
        taken = lines[1 : reader.line_num]
        swallows_row = any(line.count(grid.delimiter) + 1 >= len(cells) for line in taken[:-1])
        if len(cells) in grid.widths and not swallows_row:
            return cells, reader.line_num
    return split_line(lines[0], grid.delimiter), 1


def _repeats_header(place: str, grid: Grid, row: str) -> bool:
    """Whether a row of words is the header or its units again. It must not have changed."""
    cells = [cell.strip().casefold() for cell in row.rstrip(" \x1f").split(_BETWEEN)]
    headers = [header.casefold() for header in grid.headers]
    stated = [unit.casefold() for unit in grid.units]
    padded = [bare_unit(cell) for cell in cells] + [""] * (len(headers) - len(cells))
    if cells == headers or padded == stated:
        return True
    if len(cells) < 2 or any(map(is_value, cells)):
        return False
    is_header = cells[0] == headers[0] != "" or len({*cells} & {*headers} - {""}) > 1
    if is_header or (any(stated) and is_unit_row(cells)):
        cause = f"the header comes again, but differs from that on line {grid.header_line}"
        raise InputError(place, cause, "Split the file at this line")
    return False
