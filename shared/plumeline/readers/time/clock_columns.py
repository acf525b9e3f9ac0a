"""Which columns of a log tell the time."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import polars as pl

from plumeline.errors import InputError, at_line
from plumeline.readers.columns.mapping import Mapping
from plumeline.readers.columns.vocabulary import time_unit
from plumeline.readers.tables.cells import Cells
from plumeline.readers.tables.grid import Grid
from plumeline.readers.tables.headers import split_brackets
from plumeline.readers.tables.instrument import Instrument
from plumeline.readers.time.dates import EXCEL_1970_DAYS, looks_dated
from plumeline.readers.time.stamps import StampForm, find_form


def _as_it_is(column: pl.Series) -> pl.Series:
    return column


def _date_and_time(date: pl.Series, time: pl.Series) -> pl.Series:
    """A spreadsheet adds midnight to a date, or shows it as a number of days."""
    days = date.str.extract(r"^(\d{5})(?:[.,]0+)?$").cast(pl.Int32, strict=False) - EXCEL_1970_DAYS
    date = days.cast(pl.Date).cast(pl.String).fill_null(date)
    return date.str.replace(r"[T ]0?0:00(:00(\.0+)?)?$", "") + " " + time


@dataclass(frozen=True)
class Stamps:
    """The columns that hold a log's time, and the form in which they write it."""

    indices: tuple[int, ...]
    form: StampForm
    combine: Callable[..., pl.Series]
    reason: str = ""
    """Why these columns were chosen."""

    def described(self, headers: Sequence[str]) -> str:
        names = " + ".join(headers[index] for index in self.indices)
        return f"{names}: {self.form}" if self.indices else str(self.form)

    def of(self, rows: Cells) -> pl.Series:
        return self.combine(*(rows.columns[index] for index in self.indices))


def find_stamps(
    place: object, mapping: Mapping, instrument: Instrument | None, unit: str | None
) -> Stamps:
    """Of several, those that change from row to row, and of those the first with a date."""
    grid, rows = mapping.grid, mapping.first_rows

    def tried(indices: Sequence[int], combine: Callable[..., pl.Series]) -> list[Stamps]:
        said = " ".join(f"{grid.headers[index]} {grid.units[index]}" for index in indices)
        header = grid.headers[indices[-1]]
        stated = unit or time_unit(header) or split_brackets(header)[1] or grid.units[indices[-1]]
        form = find_form(combine(*(rows.columns[index] for index in indices)), said, stated)
        if form and instrument:
            form = replace(form, order=form.order or instrument.date_order)
        return [Stamps(tuple(indices), form, combine)] if form else []

    time, date = mapping.named("time"), mapping.named("date")
    if time is None and instrument and (own := instrument.stamp):
        indices = [index for index in map(mapping.find, own.headers) if index is not None]
        if len(indices) == len(own.headers):
            if not (found := tried(indices, own.text)):
                raise _no_time(place, grid, rows, indices)
            return found[0]
    named = [index for index in mapping.free if time_unit(grid.headers[index]) is not None]
    if not named and not grid.headers[0]:  # the index of a data frame, saved with no name
        named = [0 for each in tried([0], _as_it_is) if each.form.is_dated]
    named = named or _only_stamps(mapping)
    times, dates = (named if index is None else [index] for index in (time, date))
    singles = [each for index in times for each in tried([index], _as_it_is)]
    clocks = [each.indices[0] for each in singles if each.form.kind == "time of day"]
    pairs = [each for c in clocks[:2] for d in dates for each in tried([d, c], _date_and_time)]
    if not singles:
        raise _no_time(place, grid, rows, times)
    few = min(2, len(rows.lines) - 1)
    return max(pairs + singles, key=lambda s: (s.of(rows).n_unique() > few, s.form.is_dated))


def _only_stamps(mapping: Mapping) -> list[int]:
    """A column of dates with times is the time under any name, if there is no other like it."""
    cells = {index: mapping.first_rows.columns[index].drop_nulls() for index in mapping.free}
    changing = {i: each[:1] for i, each in cells.items() if each.n_unique() > 2}
    found = [i for i, first in changing.items() if ":" in first[0] and looks_dated(first).any()]
    return found if len(found) == 1 else []


def check_resolution(place: object, stamps: Stamps, rows: Cells, finest: str) -> None:
    """Refuses stamps that repeat because they stop short of the seconds, or of the hours."""
    text = stamps.of(rows).drop_nulls()
    pattern = {"seconds": r"\d:\d\d?:\d|\d{6}|秒", "hours": r"\d:\d|\d{6}|秒"}[finest]
    if stamps.form.is_number or text.str.contains(pattern).any() or text.n_unique() * 3 > len(text):
        return
    raise InputError(
        at_line(place, rows.lines[0]),
        f"the stamps, such as {text[0]!r}, have no {finest}, so many rows share each",
        "Use the logger's own file: a spreadsheet saves only as much of a time as it shows",
    )


def _no_time(place: object, grid: Grid, rows: Cells, named: Sequence[int]) -> InputError:
    if not named:
        return InputError(
            at_line(place, grid.header_line),
            f"none of these columns is the time: {grid.listed}",
            'Call it "time", or set columns.time = { from = "…" }',
        )
    cell = (rows.columns[named[0]][0] or "")[:40]
    return InputError(
        at_line(place, rows.lines[0]),
        f"{grid.headers[named[0]]} is {cell!r}, which is not a time",
        "Write times like 2026-05-04 09:10:00, or as epoch or elapsed seconds",
    )
