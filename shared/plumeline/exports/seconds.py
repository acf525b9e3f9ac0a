"""A run second by second, as the engine saw it: aligned, corrected and binned."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
import polars as pl

from plumeline.engine.seconds import Seconds
from plumeline.exports.tables.frames import inert_table
from plumeline.science.bins import SCHEMES
from plumeline.science.pollutants import POLLUTANTS
from plumeline.wire.results import RunSummary
from plumeline.wire.sums import DISTANCE, EXHAUST, FUEL, SECONDS, WORK

_AMOUNTS = {key: pollutant.rate_channel for key, pollutant in POLLUTANTS.items()} | {
    DISTANCE: DISTANCE,
    FUEL: FUEL,
    WORK: WORK,
    EXHAUST: EXHAUST,
}
_LABELS = (*SCHEMES, "mode", "inferred_mode", "road", "inferred_road")


def seconds_table(run: RunSummary, pieces: Iterable[Seconds]) -> pl.DataFrame:
    """Amounts are those of each second, so a column's sum is the run's total."""
    table = pl.concat([_piece(run, seconds) for seconds in pieces], how="diagonal")
    return table.select(column for column in table if column.null_count() < len(column))


def write_seconds(tables: Iterable[tuple[RunSummary, pl.DataFrame]], folder: Path) -> None:
    (folder / "seconds").mkdir()
    for run, table in tables:
        with (folder / "seconds" / f"{run.source}-{run.run}.csv").open("wb") as file:
            inert_table(table).write_csv(file, datetime_format="%Y-%m-%dT%H:%M:%SZ")


def _piece(run: RunSummary, seconds: Seconds) -> pl.DataFrame:
    time_s = pl.Series("time_s", seconds.time_s)
    columns = [time_s]
    if run.dated:
        columns.append((time_s * 1000).cast(pl.Datetime("ms", "UTC")).alias("time"))
    counted = ~np.isnan(seconds.quantities[SECONDS])
    columns.append(pl.Series("counted", counted))
    readings = {name: v for name, v in seconds.series.items() if name not in _AMOUNTS.values()}
    amounts = {_AMOUNTS[name]: v for name, v in seconds.quantities.items() if name in _AMOUNTS}
    columns += [pl.Series(name, v, nan_to_null=True) for name, v in (readings | amounts).items()]
    for grouping in seconds.groupings:
        if grouping.dimension in _LABELS:
            labels = pl.Series(grouping.dimension, [*grouping.labels, None], pl.String)
            columns.append(labels.gather(np.where(counted, grouping.index, -1)))
    return pl.DataFrame(columns)
