"""Tonnes a year, by year and class."""

from collections import Counter
from collections.abc import Sequence

from plumeline.inventory.results import InventoryRow
from plumeline.inventory.totals import totals
from plumeline.present import charts, words
from plumeline.present.blocks import Badge, Cell, Figure, Note, Notes, Stat, Stats, Table, sentence
from plumeline.present.words import label

MOST_YEARS = 4
MOST_ROWS = 200


def pollutants_of(rows: Sequence[InventoryRow]) -> list[str]:
    return words.by_interest(r.pollutant for r in rows if r.pollutant and r.tonnes is not None)


def yearly(rows: Sequence[InventoryRow], key: str) -> Stats:
    stats = []
    for total in totals(_of(rows, key))[-MOST_YEARS:]:
        shown = words.interval(total.tonnes, total.ci95_tonnes)
        name = f"{label(key)} in {total.year}" + ", in part" * bool(total.rows_not_estimated)
        stats.append(Stat(name, shown.text, f"{shown.aside} t"))
    return Stats(stats)


def by_year(rows: Sequence[InventoryRow], key: str) -> Figure:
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


def table(rows: Sequence[InventoryRow], key: str) -> Table:
    found = totals(_of(rows, key), ("category", "standard"))
    years = sorted({total.year for total in found})[-MOST_YEARS:]
    by_class: dict[str, dict[int, Cell]] = {}
    for total in found:
        cell = words.interval(total.tonnes, total.ci95_tonnes)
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
        (f"{row.category} · {row.standard} · {row.fuel}", row.not_estimated)
        for row in rows
        if row.not_estimated and (row.pollutant is None or row.pollutant in keys)
    )
    notes = [
        Note(Badge(words.counted(count, "row"), "warning"), sentence(reason), subject)
        for (subject, reason), count in gaps.items()
    ]
    caption = "These are missing from the totals, so the true totals are larger."
    return Notes("Not estimated", notes[:MOST_ROWS], caption)


def _of(rows: Sequence[InventoryRow], key: str) -> list[InventoryRow]:
    return [row for row in rows if row.pollutant == key]
