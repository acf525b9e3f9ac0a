"""Tidy tables of the inventory."""

from collections.abc import Iterator, Sequence

import polars as pl

from plumeline.inventory.results import ClassChange, InventoryRow, Total, YearChange
from plumeline.inventory.totals import totals_each_way, year_changes
from plumeline.present.tables import frame, listed


def tables(rows: Sequence[InventoryRow]) -> Iterator[tuple[str, pl.DataFrame]]:
    yield "inventory", listed(InventoryRow, rows)
    totals = [(by, total) for by, each in totals_each_way(rows).items() for total in each]
    yield "inventory_totals", frame(Total, totals, {"by": str})
    parts = [(change, part) for change in year_changes(rows) for part in change.classes]
    whole = listed(YearChange, (change for change, _ in parts))
    own = listed(ClassChange, (part for _, part in parts))
    yield "inventory_changes", whole.hstack(own.rename({"change_tonnes": "class_change_tonnes"}))
