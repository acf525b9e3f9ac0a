"""Reads an activity table. It is checked a column at a time, since it may have a million rows."""

import difflib
import re
from collections.abc import Callable
from pathlib import Path

import numpy as np

from plumeline.errors import InputError, Warn, suggest, unheard
from plumeline.inventory.columns import Column, Columns
from plumeline.inventory.readers.classes import spelt, warn_of_unused
from plumeline.present.words import listed
from plumeline.readers.tables.headers import snake
from plumeline.readers.tables.table import Table, read_table
from plumeline.schema import inventory as schema
from plumeline.schema.fleet import CLASS_KEYS
from plumeline.schema.inventory import AS_DRIVEN, CYCLE, TUNNEL, Activity, ActivityRow
from plumeline.schema.reading import TableFormat
from plumeline.science.arrays import Bools, Floats, Ints

_REQUIRED = ("year", "region", *CLASS_KEYS, "population")
_KEYS = ("year", "region", *CLASS_KEYS, "road", "scenario")
_USES = ("km_per_year", "fuel_kg_per_year", "hours_per_year")
_HOURS_IN_A_LEAP_YEAR = 366 * 24


def _yearly(*units: str) -> tuple[str, ...]:
    return tuple(unit + per for unit in units for per in ("", "_year", "_yr", "_a", "_per_year"))


_AMOUNTS = {
    "population": (1e12, ("vehicles", "n")),
    "km_per_year": (1e12, _yearly("km")),
    "fuel_kg_per_year": (1e12, _yearly("kg")),
    "hours_per_year": (_HOURS_IN_A_LEAP_YEAR, _yearly("h", "hr", "hours")),
    "starts_per_year": (1e6, _yearly("n", "1", "starts")),
    "mean_speed_kmh": (200, ("km_h", "kmh", "kph")),
    "mileage_km": (1e8, ("km",)),
    "activity_ci95_pct": (1e12, ("pct", "percent")),
}
"""The numbers of a row: the most that each can be, and the units that its header may repeat."""
_COUNTS = ("population", *_USES, "starts_per_year", "mileage_km")
"""Columns of whole numbers as a rule, in which 6,000 is six thousand."""
_COLUMNS = (*_KEYS, *_AMOUNTS, "factor")
_NEVER_MISSPELT = (*_USES, "activity_ci95_pct", "factor", "scenario")
"""To leave one of these out changes the tonnes, so a header that is nearly one is an error."""
_BASES = (
    *(AS_DRIVEN, schema.MODE_WEIGHTED, schema.ROAD_WEIGHTED),
    *(schema.SPEED_CURVE, schema.SUPPLIED, schema.EMEP),
)
_TOTAL = re.compile(r"(?i)\b(?:(?:sub-?|grand )?totals?|sum|summe|gesamt)\b:?|合计|总计|小计")
_THOUSANDS = re.compile(r"[1-9]\d{0,2}\.\d{3}")
_ROUNDING = 1e-3


def read_activity(path: Path, form: TableFormat | None = None, warn: Warn = unheard) -> Activity:
    """An activity table, with one row for each scenario, year, region, class, road and factor."""
    table = read_table(path, form, expect=_COLUMNS, warn=warn)
    _check_header(table)
    warn_of_unused(table, _COLUMNS, warn)
    sheet = _Sheet(table)
    sheet.leave_out_totals(warn)
    if not sheet.counts.any():
        raise InputError(path, "it has no rows", "Add one for each year, region and class")
    sheet.check_numbers()
    if form is None or form.decimal is None:
        sheet.warn_of_points(warn)
    rows = sheet.rows()
    _check_each_once(rows, table, np.flatnonzero(sheet.counts))
    _warn_of_partial_scenarios(rows, path, warn)
    fields = (rows.columns[name].at(slice(None)) for name in ActivityRow.__struct_fields__)
    return Activity(list(map(ActivityRow, *fields)))


def _check_header(table: Table) -> None:
    table.require(*_REQUIRED)
    absent = [name for name in _NEVER_MISSPELT if name not in table]
    if not any(name in table for name in _USES):
        table.require("km_per_year")
    for name in table.names:
        if name not in _COLUMNS and (meant := difflib.get_close_matches(name, absent, cutoff=0.85)):
            raise InputError(table.path, f"the column {name!r} is not known", suggest(name, meant))
    for name, (_, units) in _AMOUNTS.items():
        if name in table and snake(table.unit(name)) not in ("", *units):
            cause = f"{name} is given in {table.unit(name)!r}"
            raise InputError(table.path, cause, "Convert it to the unit that its name states")


class _Sheet:
    """The table's cells, with each distinct text held once."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self._texts = {name: self._text(name) for name in (*_KEYS, "factor")}
        self._numbers: dict[str, Floats] = {
            name: table.numbers(name, counts=name in _COUNTS)
            if name in table
            else np.full(len(table), np.nan)
            for name in _AMOUNTS
        }
        self.counts: Bools = np.ones(len(table), bool)
        """Which rows are activity, and no sum of others."""

    def _text(self, name: str) -> Column:
        if name not in self._table:
            return Column.of_objects([""], np.zeros(len(self._table), np.int32))
        cells = Column.of_objects(self._table.text(name), np.arange(len(self._table))).compact()
        return cells.mapped(lambda text: spelt(name, text))

    def _holds(self, name: str, test: Callable[[str], object]) -> Bools:
        column = self._texts[name]
        return np.array([bool(test(text)) for text in column.values], bool)[column.index]

    def leave_out_totals(self, warn: Warn) -> None:
        """A row that is called a total, or has no keys at all, must be the sum of other rows."""
        labelled = np.any([self._holds(name, _TOTAL.search) for name in _KEYS], axis=0)
        has_keys = np.any([self._holds(name, bool) for name in _KEYS], axis=0)
        has_numbers = ~np.isnan(list(self._numbers.values())).all(axis=0)
        ordinary = has_keys & ~labelled
        self.counts = has_keys | has_numbers
        sums, start = [], 0
        for row in np.flatnonzero(self.counts & ~ordinary).tolist():
            keys = {name: self._texts[name].values[self._texts[name].index[row]] for name in _KEYS}
            if self._is_sum(row, keys, ordinary, start):
                self.counts[row] = False
                sums.append(str(self._table.lines[row]))
            elif name := next((name for name in _KEYS if _TOTAL.fullmatch(keys[name])), None):
                cause = f"{name} is {keys[name]!r}, but the row is not the sum of the others"
                fix = "Correct the rows, delete this one, or give it a name of its own"
                raise InputError(self._table.place(row), cause, fix)
            elif labelled[row]:
                warn(f"{self._table.place(row)} reads like a total, but is no sum, so it counts.")
            start = row + 1
        if sums:
            warn(f"{self._table.path}: left out as the sum of other rows: line {listed(sums)}.")

    def _is_sum(self, row: int, keys: dict[str, str], ordinary: Bools, start: int) -> bool:
        """Of the rows since the last total, or of all that share the keys that it gives."""
        name = next((n for n in ("population", *_USES) if not np.isnan(self._numbers[n][row])), "")
        if not name:
            return False
        values = self._numbers[name]

        def adds_up(parts: Floats) -> bool:
            return bool(
                len(parts) and abs(np.nansum(parts) - values[row]) <= _ROUNDING * values[row]
            )

        if adds_up(values[start:row][ordinary[start:row]]):
            return True
        alike = ordinary.copy()
        for key, text in keys.items():
            column, rest = self._texts[key], spelt(key, _TOTAL.sub("", text))
            if rest and rest in column.values:
                alike &= (column.values == rest)[column.index]
        return adds_up(values[alike])

    def check_numbers(self) -> None:
        empty = {name: ~self._holds(name, bool) for name in ("year", "region", "category", "fuel")}
        for name, rows in (empty | {"population": np.isnan(self._numbers["population"])}).items():
            if (row := self._first(rows)) is not None:
                raise InputError(
                    self._table.place(row), f"{name} is empty", "Fill it in on every row"
                )
        unused = np.isnan([self._numbers[name] for name in _USES]).all(axis=0)
        if (row := self._first(np.asarray(unused))) is not None:
            cause = "the row does not say how much its vehicles are used"
            fix = f"Give {' or '.join(_USES)}, for one vehicle"
            raise InputError(self._table.place(row), cause, fix)
        for name, (most, _) in _AMOUNTS.items():
            values = self._numbers[name]
            if (row := self._first((values < 0) | (values > most))) is not None:
                fix = f"Give a number from 0 to {most:g}" + ", for one vehicle" * (name in _USES)
                raise InputError(self._table.place(row), f"{name} is {values[row]:g}", fix)
        if (row := self._first(self._numbers["mean_speed_kmh"] == 0)) is not None:
            fix = "Give a speed above 0, or leave it empty"
            raise InputError(self._table.place(row), "mean_speed_kmh is 0", fix)

    def warn_of_points(self, warn: Warn) -> None:
        """Where nothing in the table says otherwise, 6.000 is six, but hardly ever meant so."""
        for name in _COUNTS:
            if (small := self.counts & (self._numbers[name] < 1000)).any():
                texts = self._table.text(name)
                pointed = [row for row in np.flatnonzero(small).tolist() if "." in texts[row]]
                if pointed and all(_THOUSANDS.fullmatch(texts[row]) for row in pointed):
                    row = pointed[0]
                    warn(
                        f"{self._table.place(row)}: {name} {texts[row]} is read as "
                        f"{self._numbers[name][row]:g}. If its point marks thousands, state that "
                        'the decimal mark is ",".'
                    )

    def _first(self, rows: Bools) -> int | None:
        found = rows & self.counts
        return int(found.argmax()) if found.any() else None

    def rows(self) -> Columns[ActivityRow]:
        texts, every = self._texts, np.arange(len(self._table))
        columns = {name: Column(values, every) for name, values in self._numbers.items()}
        factor = self._parsed("factor", _factor)
        columns |= texts | {
            "year": self._parsed("year", _year),
            "standard": texts["standard"].mapped(lambda text: text or "unknown"),
            "road": texts["road"].mapped(lambda text: text or None),
            "scenario": texts["scenario"].mapped(lambda text: text or None),
            "factor": factor.mapped(lambda text: text or AS_DRIVEN),
            "names_as_driven": factor.mapped(lambda text: text == AS_DRIVEN),
        }
        return Columns(ActivityRow, columns).where(self.counts)

    def _parsed(self, name: str, parse: Callable[[str, str], object]) -> Column:
        """Each distinct text of the rows that count, parsed at the place where it first stands."""
        column, rows = self._texts[name], np.flatnonzero(self.counts)
        values: list[object] = [None] * len(column.values)
        for n, first in zip(*np.unique(column.index[rows], return_index=True), strict=True):
            values[n] = parse(column.values[n], self._table.place(rows[first]))
        return Column.of_objects(values, column.index)


def _year(text: str, place: str) -> int:
    digits = re.fullmatch(r"(\d)[,. ]?(\d{3})(?:[.,]0*|年)?", text)
    if digits and 1900 <= (year := int(digits[1] + digits[2])) <= 2200:
        return year
    raise InputError(place, f"{text!r} is not a year", "Write it like 2026")


def _factor(text: str, place: str) -> str:
    if not text or snake(text) in _BASES:
        return snake(text)
    if cycle := re.fullmatch(r"(?i)cycle ?: ?(.+)", text):
        return f"{CYCLE}{cycle[1]}"
    if tunnel := re.fullmatch(r"(?i)tunnel ?: ?([^/]+?) ?/ ?(.+)", text):
        return f"{TUNNEL}{tunnel[1]}/{tunnel[2].lower()}"
    fix = suggest(text, [*_BASES, f"{CYCLE}NAME", f"{TUNNEL}NAME/CLASS"])
    raise InputError(place, f"the factor {text!r} is not known", fix)


def _check_each_once(rows: Columns[ActivityRow], table: Table, positions: Ints) -> None:
    """Rows of one class may differ in mean speed or mileage, as classes of road or age do."""
    keys = {
        name: rows.columns[name].mapped(lambda value: str(value).casefold())
        for name in (*_KEYS, "factor")
    }
    keys |= {name: rows.columns[name] for name in ("mean_speed_kmh", "mileage_km")}
    groups = Columns(ActivityRow, keys).grouped(list(keys))
    if groups.count < len(rows):
        first = groups.first[groups.of_row]
        row = int((first != np.arange(len(rows))).argmax())
        line = table.lines[positions[first[row]]]
        cause = f"line {line} has the same year, region, class and factor"
        fix = "Merge the two, so that none counts twice, or tell them apart by road or scenario"
        raise InputError(table.place(positions[row]), cause, fix)


def _warn_of_partial_scenarios(rows: Columns[ActivityRow], path: Path, warn: Warn) -> None:
    if len(scenarios := rows.occurring("scenario")) < 2:
        return
    categories = rows.occurring("category")
    for scenario in scenarios:
        own = rows.having(scenario=scenario).occurring("category")
        if lacking := [category for category in categories if category not in own]:
            which = (
                f"the scenario {scenario!r} has" if scenario else "the rows with no scenario have"
            )
            warn(
                f"{path}: {which} no {listed(lacking)}, and so no tonnes of them. A scenario "
                "takes no rows from another: repeat in it those that stay the same."
            )
