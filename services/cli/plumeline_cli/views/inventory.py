"""An inventory's totals, what it leaves out, and the difference between two."""

from collections.abc import Sequence

from plumeline.inventory.editions import Differences
from plumeline.inventory.results import DIMENSIONS, InventoryRow
from plumeline.inventory.totals import totals, year_changes
from plumeline.present.words import listed
from plumeline.science.pollutants import POLLUTANTS
from plumeline_cli.console import out, print_table, with_interval
from plumeline_cli.views.fleet import label_of

_IN_BRIEF = (*POLLUTANTS, "pm25")
"""Not the species of lab results, which are many."""


def print_inventory(rows: Sequence[InventoryRow]) -> None:
    """The latest year, in brief."""
    latest = max((row.year for row in rows), default=None)
    shown = [row for row in rows if row.year == latest and row.pollutant in _IN_BRIEF]
    _print_sums("Inventory (`plumeline inventory` gives all, and reasons)", shown, ["year"])
    if rows and all(row.tonnes is None for row in rows):
        out.print(f"No activity is estimated: {rows[0].not_estimated}", soft_wrap=True)


def print_totals(rows: Sequence[InventoryRow], by: Sequence[str]) -> None:
    if not rows:
        out.print("The campaign has no activity, and so no inventory.")
    _print_sums("Inventory", rows, by)
    changes = [
        (
            f"{c.from_year} to {c.to_year}",
            label_of(c.pollutant),
            c.change_tonnes,
            c.change_pct,
            most,
        )
        for c in year_changes(rows)
        for top in [max(c.classes, key=lambda each: abs(each.change_tonnes))]
        for most in [f"{top.category}, {top.standard}, {top.fuel}" if top.share else ""]
    ]
    print_table("Change", ("years", "", "tonnes", "%", "the class that changed most"), changes)
    lacking: dict[tuple[str, str], dict[str, None]] = {}
    for row in rows:
        if row.not_estimated is not None:
            key = f"{row.category}, {row.standard}, {row.fuel}", row.not_estimated
            lacking.setdefault(key, {})[label_of(row.pollutant or "all")] = None
    reasons = [(name, listed(keys), why) for (name, why), keys in lacking.items()]
    print_table("Not estimated", ("class", "pollutants", "reason"), reasons)


def print_differences(found: Differences) -> None:
    for title, rows in ("Totals", found.totals), ("Rows", found.rows):
        keys = [key for key in DIMENSIONS if any(getattr(row, key) is not None for row in rows)]
        print_table(
            title,
            (*keys, "", "before t", "after t", "change %", "cause"),
            (
                (
                    *(getattr(row, key) for key in keys),
                    label_of(row.pollutant),
                    *(row.before_tonnes, row.after_tonnes, row.change_pct),
                    ", ".join(row.causes),
                )
                for row in rows
            ),
        )
    if not found.rows:
        out.print("The two inventories have the same figures.")
    for change in dict.fromkeys(run.change for run in found.runs):
        sources = [run.source for run in found.runs if run.change == change]
        out.print(f"Runs {change}: {listed(sources)}", soft_wrap=True)


def _print_sums(title: str, rows: Sequence[InventoryRow], by: Sequence[str]) -> None:
    print_table(
        title,
        (*by, "", "tonnes ± 95 %", "rows", "not estimated"),
        (
            (
                *(getattr(total, key) for key in by),
                label_of(total.pollutant),
                with_interval(total.tonnes, total.ci95_tonnes),
                *(total.rows, total.rows_not_estimated),
            )
            for total in totals(rows, by)
            if total.tonnes is not None
        ),
    )
