"""The shape of a table, found from its first lines: delimiter, header, units and width."""

import csv
import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from statistics import mode

from plumeline.errors import InputError, at_line
from plumeline.readers.tables import units
from plumeline.readers.tables.numbers import MISSING

HEAD_LINES = 500
"""The header and the first rows lie within this many lines."""
MAX_COLUMNS = 2000
SPACES = " "
"""As a delimiter, any run of white space."""

_LONGEST_HEADER = 300
"""A longer one is cut. It is a line of XML or the like, which is slow to search for a unit."""
_HEAD_BYTES = 4 << 20
_DELIMITERS = (",", ";", "\t", "|", SPACES)
_MOST_ROWS_UNDER_HEADER = 4
_STAMP = re.compile(r"\d{1,4}[-/.年]\w{1,3}[-/.月]\d|\d{1,2}:\d\d")
_NUMBER = re.compile(r"[-+−<]?[.,]?(\d{1,3}([\s'’]\d{3})+|\d)[\d.,]*([eE][-+]?\d+)?")


@dataclass(frozen=True)
class Grid:
    """Where a table's header and rows are, and how its lines split into cells."""

    delimiter: str
    headers: tuple[str, ...]
    units: tuple[str, ...]
    """From the row of units, one for each header; empty texts if there is no such row."""
    header_line: int
    preamble: tuple[str, ...]
    """The lines before the first row, which come again where files were joined."""
    widths: range
    """How many cells a whole row has, empty ones at its end apart."""

    @property
    def first_line(self) -> int:
        return len(self.preamble) + 1

    @property
    def listed(self) -> str:
        """The headers, for a message."""
        names = ", ".join(repr(header) for header in self.headers if header)
        return names if len(names) < 400 else f"{names[:400]}…"


def head_lines(blocks: Iterable[bytes]) -> list[str]:
    """The lines from which a table's shape is found."""
    head = b""
    for block in blocks:
        head += block[:_HEAD_BYTES]
        if len(head) >= _HEAD_BYTES or head.count(b"\n") >= HEAD_LINES:
            break
    return [line.decode() for line in head.split(b"\n", HEAD_LINES)[:-1]]


def split_line(line: str, delimiter: str) -> list[str]:
    """A line's cells, trimmed and unquoted. A quote that is never closed stays in its cell."""
    if delimiter == SPACES:
        line = " ".join(line.split())
    cells = line.split(delimiter)
    if '"' in line and line.count('"') % 2 == 0:
        with suppress(csv.Error):
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    return [cell.strip() for cell in cells]


def is_value(cell: str) -> bool:
    """Whether a cell looks like a number, a date or a time."""
    return bool(_NUMBER.fullmatch(cell) or _STAMP.match(cell))


def has_no_values(cells: Sequence[str]) -> bool:
    return not any(is_value(cell.strip('"')) for cell in cells)


def bare_unit(cell: str) -> str:
    """A cell of the row of units without its brackets; empty for a dash."""
    unit = cell[1:-1].strip() if cell[:1] + cell[-1:] in ("[]", "()") else cell
    return "" if unit.lower() in MISSING else unit


def is_unit_row(cells: Sequence[str]) -> bool:
    """Whether a row gives the columns' units.

    A lab's `F12, Mg, nd, ug` does not: there, a name opens the row and is one of several.
    """
    filled = [cell for cell in cells if cell.lower() not in MISSING | {"unit", "units", "单位"}]
    unit_cells = sum(
        units.is_usual(cell) or cell != bare_unit(cell) or "/" in cell for cell in filled
    )
    enough = unit_cells * 3 > len(filled) * 2 or (unit_cells > 0 and cells[0] not in filled)
    return enough and has_no_values(filled)


def find_grid(
    place: object,
    head: Sequence[str],
    score: Callable[[Sequence[str]], int],
    is_of_header: Callable[[Sequence[str]], bool] = has_no_values,
) -> Grid:
    """The table whose header is the line with the best score, which counts recognised names.

    `is_of_header` tells the lines under the header that belong to it, such as a row of units.
    """
    best: tuple[tuple[int, int], str, int] | None = None
    for delimiter in _DELIMITERS:
        for index, line in enumerate(head):
            if line.count(delimiter) >= MAX_COLUMNS and delimiter != SPACES:
                cause = f"the line has more than {MAX_COLUMNS} columns"
                raise InputError(at_line(place, index + 1), cause, "Keep only the columns needed")
            cells = split_line(line, delimiter) if _may_be_header(line, delimiter) else []
            if len(cells) <= MAX_COLUMNS and (words := _words(cells)):
                stamps = sum(bool(_STAMP.match(cell)) for cell in cells)
                rank = (score(words) - stamps, len(words))
                if (best is None or rank > best[0]) and _fits(head, index, delimiter):
                    best = rank, delimiter, index
    if best is None:
        if not any(line.strip() for line in head):
            raise InputError(place, "the file is empty", "Check that it was saved or copied whole")
        fix = "Check that the file is a table, with a line of column names above its rows"
        raise InputError(place, f"there is no header in the first {HEAD_LINES} lines", fix)
    _, delimiter, index = best
    return grid_at(place, head, index, delimiter, is_of_header)


def _may_be_header(line: str, delimiter: str) -> bool:
    return (delimiter in line or delimiter == ",") and not re.match(r'[\s"]*[-+]?\d', line)


def _words(cells: Sequence[str]) -> list[str]:
    """The cells that could be names; none if most cells are values."""
    words = [cell for cell in cells if cell and not is_value(cell)]
    return (
        words if words and (words[0] == cells[0] or len(words) * 2 >= sum(map(bool, cells))) else []
    )


def _fits(head: Sequence[str], index: int, delimiter: str) -> bool:
    """Spaces delimit only where the last rows have as many cells, since any title has spaces."""
    if delimiter != SPACES:
        return True
    rows = [line for line in head[index + 1 :][-10:] if line.strip()]
    width = len(head[index].split())
    is_delimited = any(separator in head[index] for separator in ",;\t|")
    return not is_delimited and bool(rows) and mode(len(row.split()) for row in rows) == width


def grid_at(
    place: object,
    head: Sequence[str],
    index: int,
    delimiter: str,
    is_of_header: Callable[[Sequence[str]], bool] = has_no_values,
) -> Grid:
    """The table whose header is `head[index]`."""
    headers = _without_empty_end(split_line(head[index].lstrip("#"), delimiter))
    rows = [split_line(line, delimiter) for line in head[index + 1 :]]
    under: list[list[str]] = []
    skipped = 0
    for cells in rows:
        if any(cells):
            if not is_of_header(cells) or len(under) == _MOST_ROWS_UNDER_HEADER:
                break
            under.append(cells)
        skipped += 1
    stated = max(under, key=lambda cells: sum(map(units.is_usual, cells)), default=[])
    stated = [bare_unit(cell) for cell in stated] + [""] * len(headers)
    named = len(split_line(head[index], delimiter))
    rows = [cells for cells in rows[skipped:] if any(cells)]
    if rows and mode(len(_without_empty_end(cells)) for cells in rows) > named:
        raise InputError(
            at_line(place, index + skipped + 2),
            f"the rows have more cells than the {named} of the header on line {index + 1}",
            "Name every column; if numbers have decimal commas, separate cells by semicolons",
        )
    # Some programs leave out the empty cells at the end of a row. Elsewhere a short row is cut.
    lengths = sorted(map(len, rows))
    fewest = min(len(headers), lengths[len(lengths) // 4]) if lengths else len(headers)
    return Grid(
        delimiter,
        tuple(header[:_LONGEST_HEADER] for header in headers),
        tuple(stated[: len(headers)]),
        index + 1,
        tuple(head[: index + 1 + skipped]),
        range(fewest, named + 1),
    )


def _without_empty_end(cells: list[str]) -> list[str]:
    return cells[: max((index + 1 for index, cell in enumerate(cells) if cell), default=0)]
