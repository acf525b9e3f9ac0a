"""How an inventory changes from year to year, and from its base scenario to each other."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from plumeline.inventory.factors import own_doubt
from plumeline.inventory.results import ClassChange, InventoryRow, ScenarioChange, YearChange
from plumeline.inventory.totals import (
    ORDER,
    Errors,
    Rows,
    doubts_by,
    estimated,
    or_none,
    with_pollutant,
)
from plumeline.schema.fleet import CLASS_KEYS
from plumeline.science.arrays import Bools
from plumeline.science.statistics import change_pct


def year_changes(rows: Iterable[InventoryRow]) -> Iterator[YearChange]:
    """Within each scenario."""
    every = with_pollutant(rows)
    if len(every.occurring("year")) < 2:
        return
    for members in every.grouped(["scenario", "pollutant"], ORDER).members():
        own = every.where(members)
        years = own.numbers("year")
        for earlier, later in pairwise(np.unique(years)):
            if change := _change(own, years == earlier, years == later, CLASS_KEYS):
                yield YearChange(**change)


def scenario_changes(rows: Iterable[InventoryRow], base: str | None) -> Iterator[ScenarioChange]:
    """A scenario moves vehicles between classes, so a gap takes out its region's whole category."""
    every = with_pollutant(rows)
    others = sorted(set(every.occurring("scenario")) - {base}, key=ORDER["scenario"])
    for members in every.grouped(["pollutant"]).members() if others else ():
        own = every.where(members)
        years, is_base = own.numbers("year"), own.holds("scenario", {base}.__contains__)
        base_years = np.unique(years[is_base])
        for scenario in others if len(base_years) else ():
            is_own = own.holds("scenario", {scenario}.__contains__)
            for year in np.unique(years[is_own]):
                nearest = base_years[np.abs(base_years - year).argmin()]
                sides = is_base & (years == nearest), is_own & (years == year)
                if change := _change(own, *sides, ["category"]):
                    yield ScenarioChange(**change, base_scenario=base)


def _change(
    rows: Rows, before: Bools, after: Bools, gap_keys: Sequence[str]
) -> dict[str, Any] | None:
    """The fields of a `YearChange` between two sides of one pollutant's rows.

    A row that is not estimated takes out all of its region that share its `gap_keys`.
    """
    alike = _comparable(rows, before, after, gap_keys)
    if not alike.any():
        return None
    own, signs = rows.where(alike), np.where(after[alike], 1.0, -1.0)
    tonnes, whole = own.numbers("tonnes"), own.grouped([])
    from_tonnes, to_tonnes = float(tonnes[signs < 0].sum()), float(tonnes[signs > 0].sum())
    change = to_tonnes - from_tonnes
    has_shares = abs(change) > 1e-9 * abs(from_tonnes)
    classes = own.grouped(CLASS_KEYS, ORDER)
    parts = zip(own.keys(classes, CLASS_KEYS), classes.sums(signs * tonnes).tolist(), strict=True)
    flags = doubts_by(own, whole)[0]
    if ((before | after) & ~estimated(rows)).any():
        message = "vehicles that went to a class that is not estimated count here as a fall"
        flags = [*flags, own_doubt("partly_compared", "warning", message)]
    first, last = rows[int(before.argmax())], rows[int(after.argmax())]
    return {
        "scenario": last.scenario,
        "pollutant": last.pollutant,
        "from_year": first.year,
        "to_year": last.year,
        "from_tonnes": from_tonnes,
        "to_tonnes": to_tonnes,
        "change_tonnes": change,
        "ci95_tonnes": or_none(Errors(own, whole).half_width(own.numbers("ci95_tonnes"), signs))[0],
        "change_pct": change_pct(from_tonnes, to_tonnes),
        "rows_left_out": int((before | after).sum() - alike.sum()),
        "classes": [
            ClassChange(**labels, change_tonnes=part, share=part / change if has_shares else None)
            for labels, part in parts
        ],
        "flags": flags,
    }


def _comparable(rows: Rows, before: Bools, after: Bools, gap_keys: Sequence[str]) -> Bools:
    """A class that a region lists on one side only had no vehicles there on the other."""
    regions, cells = rows.grouped(["region"]), rows.grouped(["region", *gap_keys])
    on_both_sides = (regions.sums(before) > 0) & (regions.sums(after) > 0)
    is_known = cells.sums((before | after) & ~estimated(rows)) == 0
    alike: Bools = (before | after) & on_both_sides[regions.of_row] & is_known[cells.of_row]
    return alike
