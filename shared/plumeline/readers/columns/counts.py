"""Finds the columns of counts in a traffic table that has one for each vehicle class."""

import re
from collections.abc import Iterator

import numpy as np
import polars as pl

from plumeline.readers.columns.mapping import Field, Mapping
from plumeline.readers.columns.totals import find_totals
from plumeline.readers.tables.headers import snake, split_brackets
from plumeline.schema.channels import count_channel
from plumeline.science.arrays import Floats

PARTS_OF_A_ROAD = frozenset(("lane", "direction", "channel", "车道", "方向"))
"""Columns that tell apart rows with one stamp, whose counts then add up."""

_TOTAL = re.compile(
    r"(.+_)?(total|sum)(_.+)?|all(_motor)?(_vehicles)?|count|volume|vehicles|合计|总计"
)
_NO_COUNT = re.compile(
    r"|(veh_)?no|number|id|index|row|record|site|station|序号|unnamed_\d+|hour|year|month|day|weekday"
    r"|(.+_)?(speed|occupancy|headway|share|pct|percent|fraction|interval|duration|step|temp)(_.+)?"
    r"|.*[速率].*"
)


def assign_counts(mapping: Mapping) -> None:
    """Each column of numbers is a class, but for totals, row numbers, speeds and the like."""
    headers = mapping.grid.headers
    for key in mapping.stated_keys:
        if (index := mapping.named(key)) is not None:
            mapping.add(Field(index, headers[index], count_channel(key.lower())))
    names = {}
    for index in (index for index in mapping.free if _may_count(headers[index])):
        if mapping.has_numbers(index):
            names[index] = split_brackets(headers[index])[0].lower()
        elif not mapping.first_rows.columns[index].count():
            mapping.warn(
                f"{headers[index]!r} is empty in the first rows, and is left out",
                "If it counts vehicles, write 0 where there were none",
            )
    classes = {index: name for index, name in names.items() if not _TOTAL.fullmatch(snake(name))}
    for index in _unnamed_totals(mapping, names):
        classes.pop(index, None)
    for index, name in (classes if classes or mapping.fields else names).items():
        mapping.check_single([other for other in names if names[other] == name])
        mapping.add(Field(index, headers[index], count_channel(name)))


def _unnamed_totals(mapping: Mapping, names: dict[int, str]) -> Iterator[int]:
    """The columns to leave out because they add up others. The user's own classes all count."""
    headers, rows = mapping.grid.headers, mapping.first_rows
    stated = {field.index: field.header for field in mapping.fields}
    counts = {index: _counts(rows.columns[index]) for index in names | stated}
    for total in find_totals(counts, names | stated):
        header = headers[total.index]
        if total.index in stated or _TOTAL.fullmatch(snake(names[total.index])):
            continue
        cause = f"{header!r} is the sum of {', '.join(repr(headers[i]) for i in total.parts)}"
        if total.is_sure:
            setting = f'columns.{snake(header) or "other"} = {{ from = "{header}" }}'
            mapping.warn(f"{cause}, and is left out", f"If it is a class, set {setting}")
            yield total.index
        else:
            mapping.warn(f"{cause}, but counts", f"If it is a total, set ignore = [{header!r}]")


def _counts(cells: pl.Series) -> Floats:
    """As far as finding sums needs it: whole numbers, whose thousands may be grouped."""
    plain = cells.str.replace_all(r"[,.'\s](\d{3})\b", "$1").str.replace(",", ".")
    counts = plain.cast(pl.Float64, strict=False).to_numpy()
    return np.where((counts >= 0) & (counts < 1e9), counts, np.nan)


def _may_count(header: str) -> bool:
    name, unit = split_brackets(header)
    is_rate = "%" in header or unit.lower().endswith(("/h", "mph"))
    return not (is_rate or snake(name) in PARTS_OF_A_ROAD or _NO_COUNT.fullmatch(snake(name)))
