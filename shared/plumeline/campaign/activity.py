"""Reads an activity table: how many vehicles of each class there are, and how much each is used."""

import difflib
import math
import re
from pathlib import Path

from plumeline.errors import InputError, Warn, suggest, unheard
from plumeline.readers.headers import snake
from plumeline.readers.table import Table, read_table
from plumeline.settings.categories import category_named
from plumeline.settings.fleet import CLASS_KEYS
from plumeline.settings.fuels import FUELS
from plumeline.settings.reading import TableFormat
from plumeline.settings.standards import canonical_standard
from plumeline.wire.fleet import (
    AS_DRIVEN,
    CYCLE,
    MODE_WEIGHTED,
    ROAD_WEIGHTED,
    TUNNEL,
    Activity,
    ActivityRow,
)

_REQUIRED = ("year", "region", "category", "standard", "fuel", "population")
_AMOUNTS = {
    "population": ("", "vehicles", "n"),
    "km_per_year": ("", "km", "km_year", "km_yr", "km_a", "km_per_year"),
    "fuel_kg_per_year": ("", "kg", "kg_year", "kg_yr", "kg_a", "kg_per_year"),
    "activity_ci95_pct": ("", "pct", "percent"),
}
"""The numbers of a row, each with the units that its header may repeat."""
_COLUMNS = (*_REQUIRED, *_AMOUNTS, "factor")
_TOTALS = ("total", "subtotal", "sum", "合计", "总计", "小计")
_BASES = (AS_DRIVEN, MODE_WEIGHTED, ROAD_WEIGHTED)


def read_activity(path: Path, form: TableFormat | None = None, warn: Warn = unheard) -> Activity:
    table = read_table(path, form, expect=_COLUMNS, warn=warn)
    _check_header(table)
    texts = {name: table.text(name) for name in _COLUMNS if name in table}
    numbers = {name: table.numbers(name).tolist() for name in ("year", *_AMOUNTS) if name in table}
    rows: dict[tuple[object, ...], tuple[int, ActivityRow]] = {}
    for index in range(len(table)):
        row = _row(
            {name: " ".join(cells[index].split()) for name, cells in texts.items()},
            {name: n for name, cells in numbers.items() if not math.isnan(n := cells[index])},
            table.place(index),
        )
        names = row.region, row.category, row.standard, row.fuel, row.factor
        key = row.year, *(name.casefold() for name in names)
        if key in rows:
            cause = f"line {table.lines[rows[key][0]]} has the same year, region, class and factor"
            raise InputError(table.place(index), cause, "Merge the two, so that none counts twice")
        rows[key] = index, row
    if not rows:
        raise InputError(path, "it has no rows", "Add one for each year, region and class")
    return Activity([row for _, row in rows.values()])


def _check_header(table: Table) -> None:
    """Other columns are left out, but for one that looks like a slip of the pen."""
    table.require(*_REQUIRED)
    if "fuel_kg_per_year" not in table:
        table.require("km_per_year")
    absent = [name for name in _COLUMNS if name not in table]
    for name in table.names:
        if name not in _COLUMNS and (meant := difflib.get_close_matches(name, absent, cutoff=0.85)):
            raise InputError(table.path, f"the column {name!r} is not known", suggest(name, meant))
    for name, units in _AMOUNTS.items():
        if name in table and snake(table.unit(name)) not in units:
            cause = f"{name} is given in {table.unit(name)!r}"
            raise InputError(table.path, cause, "Convert it to the unit that its name states")


def _row(texts: dict[str, str], numbers: dict[str, float], place: str) -> ActivityRow:
    for name in ("year", "region", "category", "fuel", "population"):
        if not (name in numbers if name in ("year", "population") else texts[name]):
            raise InputError(place, f"{name} is empty", "Fill it in on every row")
    if "km_per_year" not in numbers and "fuel_kg_per_year" not in numbers:
        fix = "Give km_per_year or fuel_kg_per_year, for one vehicle"
        raise InputError(place, "the row does not say how much its vehicles are used", fix)
    for name, value in numbers.items():
        if not 0 <= value <= 1e12:
            raise InputError(place, f"{name} is {value:g}", "Give a number from 0 to 1e12")
    year = numbers["year"]
    if not (year.is_integer() and 1900 <= year <= 2200):
        raise InputError(place, f"{texts['year']!r} is not a year", "Write it like 2026")
    for name in ("region", *CLASS_KEYS):
        if texts[name].lower() in _TOTALS:
            cause = f"{name} is {texts[name]!r}, so other rows would count twice"
            raise InputError(place, cause, "Delete the row, or give it its own name")
    fuel = FUELS.get(snake(texts["fuel"]))
    return ActivityRow(
        year=int(year),
        region=texts["region"],
        category=category_named(texts["category"]).name,
        standard=canonical_standard(texts["standard"] or "unknown"),
        fuel=fuel.name if fuel else texts["fuel"],
        population=numbers["population"],
        km_per_year=numbers.get("km_per_year"),
        fuel_kg_per_year=numbers.get("fuel_kg_per_year"),
        factor=_factor(texts.get("factor") or AS_DRIVEN, place),
        activity_ci95_pct=numbers.get("activity_ci95_pct"),
    )


def _factor(text: str, place: str) -> str:
    if snake(text) in _BASES:
        return snake(text)
    if cycle := re.fullmatch(r"(?i)cycle ?: ?(.+)", text):
        return f"{CYCLE}{cycle[1]}"
    if tunnel := re.fullmatch(r"(?i)tunnel ?: ?([^/]+?) ?/ ?(.+)", text):
        return f"{TUNNEL}{tunnel[1]}/{tunnel[2].lower()}"
    fix = suggest(text, [*_BASES, f"{CYCLE}NAME", f"{TUNNEL}NAME/CLASS"])
    raise InputError(place, f"the factor {text!r} is not known", fix)
