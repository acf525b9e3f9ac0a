"""Finds the columns of counts in a traffic table that has one for each vehicle class."""

import re

from plumeline.readers.columns.mapping import Field, Mapping
from plumeline.readers.tables.headers import snake, split_brackets
from plumeline.schema.channels import count_channel

PARTS_OF_A_ROAD = frozenset(("lane", "direction", "channel", "车道", "方向"))
"""Columns that tell apart rows with one stamp, whose counts then add up."""

_TOTAL = re.compile(r"(.+_)?(total|sum)(_.+)?|all(_vehicles)?|count|volume|vehicles|合计|总计")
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
    for index, name in (classes if classes or mapping.fields else names).items():
        mapping.check_single([other for other in names if names[other] == name])
        mapping.add(Field(index, headers[index], count_channel(name)))


def _may_count(header: str) -> bool:
    name, unit = split_brackets(header)
    is_rate = "%" in header or unit.lower().endswith(("/h", "mph"))
    return not (is_rate or snake(name) in PARTS_OF_A_ROAD or _NO_COUNT.fullmatch(snake(name)))
