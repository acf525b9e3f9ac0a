"""An inventory as blocks: tonnes by year and class, what is left out, and what has changed."""

from collections import Counter
from collections.abc import Iterator, Sequence

from plumeline.inventory.editions import Differences
from plumeline.inventory.results import DIMENSIONS, InventoryRow
from plumeline.inventory.totals import totals, year_changes
from plumeline.present import charts, words
from plumeline.present.blocks import (
    Badge,
    Block,
    Cell,
    Figure,
    Interval,
    Note,
    Notes,
    Stat,
    Stats,
    Table,
    sentence,
)
from plumeline.present.words import label
from plumeline.science.pollutants import POLLUTANTS

MOST_YEARS = 4
MOST_ROWS = 200

_IN_BRIEF = (*POLLUTANTS, "pm25")
"""The pollutants of `brief`, which leaves out the many species of lab results."""


def pollutants_of(rows: Sequence[InventoryRow]) -> list[str]:
    return words.by_interest(r.pollutant for r in rows if r.pollutant and r.tonnes is not None)


def stats(rows: Sequence[InventoryRow], key: str) -> Stats:
    items = []
    for total in totals(_of(rows, key))[-MOST_YEARS:]:
        shown = words.interval(total.tonnes, total.ci95_tonnes)
        name = f"{label(key)} in {total.year}" + ", in part" * bool(total.rows_not_estimated)
        items.append(Stat(name, shown.text, f"{shown.aside} t"))
    return Stats(items)


def tonnes_figure(rows: Sequence[InventoryRow], key: str) -> Figure:
    own = _of(rows, key)
    whole = totals(own)
    years = [str(total.year) for total in whole]
    tonnes: dict[str, dict[str, float | None]] = {}
    for total in totals(own, ("category", "standard")):
        if total.tonnes is not None:
            name = f"{total.category} · {total.standard}"
            tonnes.setdefault(name, {})[str(total.year)] = total.tonnes
    stacks = [
        charts.bars(name, years, map(each.get, years), charts.series_fill(index))
        for index, (name, each) in enumerate(tonnes.items())
    ]
    tops = {
        "type": "scatter",
        "mode": "markers",
        "name": "Total",
        "x": years,
        "y": charts.short(total.tonnes for total in whole),
        "error_y": charts.whiskers(total.ci95_tonnes for total in whole),
        "marker": {"color": charts.INK, "size": 5},
        "showlegend": False,
    }
    # Plotly cannot settle an automatic margin together with a legend that wraps this much.
    y = charts.amount_axis(f"{label(key)} (t/year)", automargin=False)
    return Figure(
        f"{label(key)} by year and class",
        charts.plot(
            [*stacks, tops],
            charts.category_axis("Year", automargin=False),
            y,
            barmode="relative",
            bargap=0.5,
            height=440,
            margin={"l": 84, "r": 12, "t": 12, "b": 48},
        ),
        "Whiskers are the 95 % interval of the total, where every class has one.",
    )


def tonnes_table(rows: Sequence[InventoryRow], key: str) -> Table:
    found = totals(_of(rows, key), ("category", "standard"))
    years = sorted({total.year for total in found})[-MOST_YEARS:]
    by_class: dict[str, dict[int, Cell]] = {}
    for total in found:
        cell = Interval(total.tonnes, total.ci95_tonnes)
        by_class.setdefault(f"{total.category} · {total.standard}", {})[total.year] = cell
    cells = [[name, *map(each.get, years)] for name, each in by_class.items()][:MOST_ROWS]
    caption = "Added up over regions and fuels, with the half-width of the 95 % interval."
    return Table(
        f"{label(key)} in tonnes a year",
        ["Class", *map(str, years)],
        cells,
        caption,
        wide=len(years) > 3,
    )


def not_estimated(rows: Sequence[InventoryRow], keys: Sequence[str]) -> Notes:
    gaps = Counter(
        (_class_name(row), row.not_estimated)
        for row in rows
        if row.not_estimated and (row.pollutant is None or row.pollutant in keys)
    )
    notes = [
        Note(Badge(words.counted(count, "row"), "warning"), sentence(reason), subject)
        for (subject, reason), count in gaps.items()
    ]
    caption = "These are missing from the totals, so the true totals are larger."
    return Notes("Not estimated", notes[:MOST_ROWS], caption)


def brief(rows: Sequence[InventoryRow]) -> Iterator[Block]:
    """The totals of the latest year."""
    latest = max((row.year for row in rows), default=None)
    shown = [row for row in rows if row.year == latest and row.pollutant in _IN_BRIEF]
    yield _sums(shown, ["year"], "`plumeline inventory` gives all of it, and the reasons.")
    if rows and all(row.tonnes is None for row in rows):
        yield Notes("", [Note(None, f"No activity is estimated: {rows[0].not_estimated}")])


def in_full(rows: Sequence[InventoryRow], by: Sequence[str]) -> Iterator[Block]:
    """Every total, split by some of `DIMENSIONS`, with yearly changes and what is left out."""
    if not rows:
        yield Notes("", [Note(None, "The campaign has no activity, and so no inventory.")])
    yield _sums(rows, by)
    yield _year_changes(rows)
    yield _left_out(rows)


def changes(found: Differences) -> Iterator[Block]:
    """What differs between two editions."""
    for title, rows in ("Totals", found.totals), ("Rows", found.rows):
        keys = [key for key in DIMENSIONS if any(getattr(row, key) is not None for row in rows)]
        cells = [
            [
                *(getattr(row, key) for key in keys),
                label(row.pollutant),
                *(row.before_tonnes, row.after_tonnes, row.change_pct),
                ", ".join(row.causes),
            ]
            for row in rows
        ]
        columns = ["Pollutant", "Before (t)", "After (t)", "Change (%)", "Cause"]
        yield Table(title, [*map(str.capitalize, keys), *columns], cells)
    lines = [] if found.rows else ["The two inventories have the same figures."]
    for change in dict.fromkeys(run.change for run in found.runs):
        sources = (run.source for run in found.runs if run.change == change)
        lines.append(f"Runs {change}: {words.listed(sources)}")
    yield Notes("", [Note(None, line) for line in lines])


def _sums(rows: Sequence[InventoryRow], by: Sequence[str], caption: str = "") -> Table:
    cells = [
        [
            *(getattr(total, key) for key in by),
            label(total.pollutant),
            Interval(total.tonnes, total.ci95_tonnes),
            *(total.rows, total.rows_not_estimated),
        ]
        for total in totals(rows, by)
        if total.tonnes is not None
    ]
    columns = [*map(str.capitalize, by), "Pollutant", "Tonnes ± 95 %", "Rows", "Not estimated"]
    return Table("Inventory", columns, cells, caption)


def _year_changes(rows: Sequence[InventoryRow]) -> Table:
    cells: list[list[Cell]] = []
    for change in year_changes(rows):
        top = max(change.classes, key=lambda each: abs(each.change_tonnes))
        most = f"{top.category} · {top.standard} · {top.fuel}" if top.share else ""
        years = f"{change.from_year} to {change.to_year}"
        cells.append(
            [years, label(change.pollutant), change.change_tonnes, change.change_pct, most]
        )
    columns = ["Years", "Pollutant", "Tonnes", "%", "The class that changed most"]
    return Table("Change", columns, cells)


def _left_out(rows: Sequence[InventoryRow]) -> Table:
    lacking: dict[tuple[str, str], list[str]] = {}
    for row in rows:
        if row.not_estimated is not None:
            key = _class_name(row), row.not_estimated
            lacking.setdefault(key, []).append(label(row.pollutant) if row.pollutant else "all")
    cells = [(name, words.listed(keys), why) for (name, why), keys in lacking.items()]
    return Table("Not estimated", ["Class", "Pollutants", "Reason"], cells)


def _class_name(row: InventoryRow) -> str:
    return f"{row.category} · {row.standard} · {row.fuel}"


def _of(rows: Sequence[InventoryRow], key: str) -> list[InventoryRow]:
    return [row for row in rows if row.pollutant == key]
