"""An inventory added up by any of its dimensions, and its change from year to year."""

import math
from collections.abc import Collection, Hashable, Iterable, Iterator, Sequence
from itertools import pairwise
from typing import Any

from plumeline.errors import InputError, suggest
from plumeline.inventory.results import DIMENSIONS, ClassChange, InventoryRow, Total, YearChange
from plumeline.inventory.rows import uncertainties
from plumeline.schema.fleet import CLASS_KEYS
from plumeline.schema.standards import standard_order
from plumeline.science.inventory import total_ci95
from plumeline.science.statistics import change_pct


def rows_by(
    rows: Iterable[InventoryRow], keys: Sequence[str]
) -> dict[tuple[Any, ...], list[InventoryRow]]:
    """In the order of the keys' values; pollutants keep the order that they came in."""
    groups: dict[tuple[Any, ...], list[InventoryRow]] = {}
    for row in rows:
        if row.pollutant is not None:
            groups.setdefault(tuple([getattr(row, key) for key in keys]), []).append(row)

    def order(values: tuple[Any, ...]) -> list[Any]:
        pairs = (pair for pair in zip(keys, values, strict=True) if pair[0] != "pollutant")
        return [standard_order(value) if key == "standard" else value for key, value in pairs]

    return {values: groups[values] for values in sorted(groups, key=order)}


def dimensions_of(text: str) -> list[str]:
    """From their names with commas between them, as a user gives them; always with the year."""
    names = ["year", *text.replace(",", " ").split()]
    for name in names:
        if name not in DIMENSIONS:
            raise InputError("by", f"{name!r} is no dimension", suggest(name, DIMENSIONS))
    return [name for name in DIMENSIONS if name in names]


def totals(rows: Iterable[InventoryRow], by: Collection[str] = ()) -> list[Total]:
    """Years and pollutants are always kept apart: a total is in tonnes a year."""
    keys = [*(key for key in DIMENSIONS if key == "year" or key in by), "pollutant"]
    return [
        Total(
            **dict(zip(keys, values, strict=True)),
            tonnes=tonnes_of(own),
            ci95_tonnes=_ci95(own),
            rows=len(own),
            rows_not_estimated=sum(row.tonnes is None for row in own),
            rows_without_interval=sum(r.tonnes is not None and r.ci95_tonnes is None for r in own),
        )
        for values, own in rows_by(rows, keys).items()
    ]


def totals_each_way(rows: Sequence[InventoryRow]) -> dict[str, list[Total]]:
    """For each year, and for each year by each other dimension."""
    return {key: totals(rows, [key]) for key in DIMENSIONS}


def tonnes_of(rows: Iterable[InventoryRow]) -> float | None:
    """The sum of the rows that are estimated; None if none is."""
    tonnes = [row.tonnes for row in rows if row.tonnes is not None]
    return math.fsum(tonnes) if tonnes else None


def year_changes(rows: Iterable[InventoryRow]) -> Iterator[YearChange]:
    for (pollutant,), own in rows_by(rows, ["pollutant"]).items():
        for earlier, later in pairwise(rows_by(own, ["year"]).values()):
            before, after = _comparable(earlier, later), _comparable(later, earlier)
            if not before and not after:
                continue
            from_tonnes, to_tonnes = tonnes_of(before) or 0.0, tonnes_of(after) or 0.0
            change = _change(before + after, later[0].year)
            yield YearChange(
                pollutant=pollutant,
                from_year=earlier[0].year,
                to_year=later[0].year,
                from_tonnes=from_tonnes,
                to_tonnes=to_tonnes,
                change_tonnes=change,
                ci95_tonnes=_ci95(after, less=before),
                change_pct=change_pct(from_tonnes, to_tonnes),
                rows_left_out=len(earlier) + len(later) - len(before) - len(after),
                classes=[
                    ClassChange(
                        **dict(zip(CLASS_KEYS, labels, strict=True)),
                        change_tonnes=(part := _change(of_class, later[0].year)),
                        share=part / change if abs(change) > 1e-9 * abs(from_tonnes) else None,
                    )
                    for labels, of_class in rows_by(before + after, CLASS_KEYS).items()
                ],
            )


def _change(rows: Iterable[InventoryRow], to_year: int) -> float:
    return math.fsum((row.tonnes or 0) * (1 if row.year == to_year else -1) for row in rows)


def _comparable(year: Sequence[InventoryRow], other: Sequence[InventoryRow]) -> list[InventoryRow]:
    """A class that a region lists in one year only had no vehicles there in the other."""

    def cell(row: InventoryRow) -> tuple[str, ...]:
        return row.region, row.category, row.standard, row.fuel

    unknown = {cell(row) for row in (*year, *other) if row.tonnes is None}
    regions = {row.region for row in other}
    return [row for row in year if row.region in regions and cell(row) not in unknown]


def _ci95(rows: Iterable[InventoryRow], less: Iterable[InventoryRow] = ()) -> float | None:
    """Of the sum of some rows less that of others. Each row's activity errs on its own."""
    terms: list[tuple[Hashable, float]] = []
    for sign, some in ((1, rows), (-1, less)):
        for row in some:
            if row.tonnes is not None:
                if (parts := uncertainties(row)) is None:
                    return None
                terms += [(row.factor_origin, sign * parts[0]), (len(terms), parts[1])]
    return total_ci95(terms) if terms else None
