"""Tidy tables of the inventory."""

from collections.abc import Iterator, Sequence
from typing import Any

import polars as pl

from plumeline.inventory.changes import year_changes
from plumeline.inventory.results import ClassChange, InventoryRow, Total, YearChange
from plumeline.inventory.totals import as_columns, totals, totals_each_way
from plumeline.present.tables import frame, listed
from plumeline.schema.flags import Doubt
from plumeline.schema.fleet import CLASS_KEYS


def tables(rows: Sequence[InventoryRow]) -> Iterator[tuple[str, pl.DataFrame]]:
    columns = as_columns(rows)
    yield "inventory", _flagged(listed(InventoryRow, rows), rows)
    sums = [(by, total) for by, each in totals_each_way(columns).items() for total in each]
    yield "inventory_totals", _flagged(frame(Total, sums, {"by": str}), [t for _, t in sums])
    yield "inventory_changes", _by_class(YearChange, list(year_changes(columns)))
    keys = {"scenario": str, "year": int, **dict.fromkeys((*CLASS_KEYS, "pollutant"), str)}
    doubts = (
        (*(getattr(total, key) for key in keys), doubt)
        for total in totals(columns, CLASS_KEYS)
        for doubt in total.flags
    )
    yield "inventory_flags", frame(Doubt, doubts, keys)


def _by_class(kind: type, changes: Sequence[YearChange]) -> pl.DataFrame:
    wholes = [change for change in changes for _ in change.classes]
    own = listed(ClassChange, (part for change in changes for part in change.classes))
    own = own.rename({"change_tonnes": "class_change_tonnes"})
    return _flagged(listed(kind, wholes).hstack(own), wholes)


def _flagged(table: pl.DataFrame, entries: Sequence[Any]) -> pl.DataFrame:
    """With the codes of each entry's flags, and the sources that they name."""
    each_row: list[list[Doubt]] = [entry.flags for entry in entries]
    texts = {
        "flags": ([doubt.code for doubt in doubts] for doubts in each_row),
        "flag_sources": ([s for doubt in doubts for s in doubt.sources] for doubts in each_row),
    }
    return table.with_columns(
        pl.Series(name, ["; ".join(dict.fromkeys(each)) or None for each in lists], pl.String)
        for name, lists in texts.items()
    )
