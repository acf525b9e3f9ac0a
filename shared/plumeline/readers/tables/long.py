"""A long table, with a row for each reading, seen as one with a column for each name."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Self

import polars as pl

from plumeline.errors import InputError, at_line
from plumeline.readers.tables.cells import Cells
from plumeline.readers.tables.grid import MAX_COLUMNS, Grid, is_value
from plumeline.readers.tables.headers import split_brackets, squash

_NAMES = """pid name parameter parametername signal signalname channel channelname variable sensor
    quantity measurement metric tag pollutant species 参数 参数名称 名称 项目""".split()  # noqa: SIM905
_VALUES = "value values reading physicalvalue signalvalue result 值 数值".split()  # noqa: SIM905
_UNITS = ["unit", "units", "uom", "单位"]
LONG_HEADERS = frozenset((*_NAMES, *_VALUES, *_UNITS))


@dataclass(frozen=True)
class LongTable:
    """Where the names, values and units are. The columns made of them follow the table's own."""

    name: int
    value: int
    unit: int | None
    width: int
    """How many columns the table itself has."""
    examples: tuple[tuple[str, str | None], ...] = ()
    """The header of each made column, as `name (unit)`, and one of its values."""

    @classmethod
    def find(cls, grid: Grid, rows: Cells) -> Self | None:
        headers = [squash(split_brackets(header)[0]) for header in grid.headers]
        name, value, unit = (
            next((headers.index(each) for each in names if each in headers), None)
            for names in (_NAMES, _VALUES, _UNITS)
        )
        if name is None or value is None or all(map(is_value, rows.columns[name].drop_nulls())):
            return None
        return cls(name, value, unit, len(headers))

    @property
    def indices(self) -> list[int]:
        return [index for index in (self.name, self.value, self.unit) if index is not None]

    @property
    def headers(self) -> list[str]:
        return [header for header, _ in self.examples]

    def headers_in(self, rows: Cells) -> pl.Series:
        """For each row, the header of the column to which it belongs."""
        names = rows.whole(self.name).str.replace_many({"\u00a0": " ", "\ufffd": ""})
        if self.unit is None:
            return names
        return (names + " (" + rows.columns[self.unit].str.strip_chars("[]()") + ")").fill_null(
            names
        )

    def with_names(self, place: object, batches: Iterable[Cells]) -> Self:
        found: dict[str, str | None] = {}
        for rows in batches:
            both = pl.DataFrame(
                {"header": self.headers_in(rows), "value": rows.columns[self.value]}
            )
            is_number = pl.col("value").str.contains(r"^[-+]?[.,]?\d")
            firsts = both.drop_nulls("header").group_by("header", maintain_order=True)
            for header, value in firsts.agg(pl.col("value").filter(is_number).first()).iter_rows():
                found[header] = found.get(header) or value
            if len(found) > MAX_COLUMNS:
                cause = f"the table has more than {MAX_COLUMNS} different names of readings"
                raise InputError(place, cause, "Keep only the rows of those that are needed")
        return replace(self, examples=tuple(found.items()))

    def wide_grid(self, grid: Grid) -> Grid:
        """A unit in the header of the values is that of all that state none."""
        unit = split_brackets(grid.headers[self.value])[1] or grid.units[self.value]
        units = (*grid.units, *("" if split_brackets(each)[1] else unit for each in self.headers))
        return replace(grid, headers=(*grid.headers, *self.headers), units=units)

    def with_examples(self, rows: Cells) -> Cells:
        """For choosing columns: each made one holds its example, from wherever that is."""
        made = {
            index: pl.Series([value], dtype=pl.String).new_from_index(0, len(rows.lines))
            for index, (_, value) in enumerate(self.examples, self.width)
        }
        return replace(rows, columns=rows.columns | made)

    def widened(self, rows: Cells, wanted: Iterable[int]) -> Cells:
        """With those of the made columns that are wanted."""
        codes = self.headers_in(rows).cast(pl.Enum(self.headers), strict=False).to_physical()
        both = pl.DataFrame({"code": codes, "value": rows.columns[self.value]})
        made = both.select(
            pl.when(pl.col("code") == index - self.width).then("value").alias(str(index))
            for index in set(wanted)
            if index >= self.width
        )
        return replace(rows, columns=rows.columns | {int(each.name): each for each in made})

    def new_names(self, rows: Cells) -> list[tuple[str, int]]:
        """The headers that have no column, each with its first line."""
        headers = self.headers_in(rows)
        is_new = (~headers.is_in(self.headers) & headers.is_first_distinct()).fill_null(False)
        return [(headers[row], int(rows.lines[row])) for row in is_new.arg_true()]


def new_name_error(place: object, header: str, line: int) -> InputError:
    cause = f"{header!r} is not among the first rows, so the log cannot be read as it grows"
    fix = f"List it under logs, and it is read when it has ended; or set ignore = [{header!r}]"
    return InputError(at_line(place, line), cause, fix)
