"""Tidy tables of the inventory."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import polars as pl

from plumeline.inventory.editions import Edition
from plumeline.inventory.method import detail_of
from plumeline.inventory.results import (
    ClassChange,
    CurvePoint,
    InventoryRow,
    MeasuredChange,
    Priority,
    Repair,
    ScenarioChange,
    SpeedCurve,
    Total,
    YearChange,
)
from plumeline.inventory.totals import Rows, as_columns, totals, totals_each_way
from plumeline.present.tables import frame, listed
from plumeline.schema.flags import Doubt
from plumeline.schema.fleet import CLASS_KEYS


def tables(edition: Edition) -> Iterator[tuple[str, pl.DataFrame]]:
    columns = as_columns(edition.rows)
    detail = detail_of(edition, totals_each_way(columns))
    yield "inventory", _rows(columns)
    sums = [(by, total) for by, each in detail.totals.items() for total in each]
    flags = (total.flags for _, total in sums)
    yield "inventory_totals", _flagged(frame(Total, sums, {"by": str}), flags)
    yield "inventory_changes", _by_class(YearChange, detail.changes)
    yield "inventory_scenarios", _by_class(ScenarioChange, detail.scenarios)
    yield "inventory_measured_changes", _listed(MeasuredChange, detail.measured_changes)
    yield "inventory_priorities", _listed(Priority, detail.priorities)
    yield "inventory_repairs", _listed(Repair, detail.repairs)
    curves = [curve for curve in detail.speed_curves for _ in curve.points]
    points = listed(CurvePoint, (point for curve in detail.speed_curves for point in curve.points))
    yield "inventory_speed_curves", _listed(SpeedCurve, curves).hstack(points)
    keys = {"scenario": str, "year": int, **dict.fromkeys((*CLASS_KEYS, "pollutant"), str)}
    doubts = (
        (*(getattr(total, key) for key in keys), doubt)
        for total in totals(columns, CLASS_KEYS)
        for doubt in total.flags
    )
    yield "inventory_flags", frame(Doubt, doubts, keys)


def _rows(rows: Rows) -> pl.DataFrame:
    """Straight from the columns, with no struct made."""
    schema, flags = listed(InventoryRow, []).schema, rows.columns["flags"]
    series = []
    for name, dtype in schema.items():
        column = rows.columns[name]
        values = column.values.tolist() if column.values.dtype == object else column.values
        each = pl.Series(name, values, nan_to_null=True, strict=False).cast(dtype)
        series.append(each.gather(column.index))
    named = _flagged(pl.DataFrame(), flags.values)
    return pl.DataFrame([*series, *(each.gather(flags.index) for each in named)])


def _by_class(kind: type, changes: Sequence[YearChange]) -> pl.DataFrame:
    wholes = _listed(kind, [change for change in changes for _ in change.classes])
    own = listed(ClassChange, (part for change in changes for part in change.classes))
    return wholes.hstack(own.rename({"change_tonnes": "class_change_tonnes"}))


def _listed(kind: type, entries: Sequence[Any]) -> pl.DataFrame:
    return _flagged(listed(kind, entries), (entry.flags for entry in entries))


def _flagged(table: pl.DataFrame, flags: Iterable[list[Doubt]]) -> pl.DataFrame:
    """With the codes of each row's flags, and the sources that they name."""
    each_row = list(flags)
    texts = {
        "flags": ([doubt.code for doubt in doubts] for doubts in each_row),
        "flag_sources": ([s for doubt in doubts for s in doubt.sources] for doubts in each_row),
    }
    columns = [
        pl.Series(name, ["; ".join(dict.fromkeys(each)) or None for each in lists], pl.String)
        for name, lists in texts.items()
    ]
    return pl.DataFrame([*table, *columns])
