"""Tables in memory, from polars or pandas, written out as CSV for the one reader."""

import re
from collections.abc import Iterator
from typing import Any

import polars as pl

from plumeline.errors import InputError

_ROWS_AT_ONCE = 200_000


def as_polars(place: object, table: Any) -> pl.DataFrame:
    """A table that later changes to the user's own do not reach."""
    if isinstance(table, pl.DataFrame | pl.LazyFrame):
        return table.lazy().collect()
    if hasattr(table, "iloc") and hasattr(table, "columns"):
        return _from_pandas(place, table.copy())
    cause = f"the type {type(table).__name__} cannot be read"
    raise InputError(place, cause, "Give a path, or one pandas or polars DataFrame")


def frame_blocks(frame: pl.DataFrame) -> Iterator[bytes]:
    """The header is line 1. Durations become seconds, and truth values 0 and 1."""
    columns = [each for each in frame if not _is_opaque(each.dtype)]
    if not columns:
        return
    # A line that opens with a number is never taken for the header.
    columns.sort(key=lambda each: bool(re.match(r"\s*[-+]?\d", each.name)))
    headers = pl.DataFrame([[each.name for each in columns]], orient="row")
    yield from csv_blocks(headers)
    yield from csv_blocks(
        pl.DataFrame(_plain(each).alias(str(index)) for index, each in enumerate(columns))
    )


def csv_blocks(cells: pl.DataFrame) -> Iterator[bytes]:
    """A line for each row."""
    cells = cells.with_columns(pl.col(pl.String).str.replace_all(r"[\r\n]+", " "))
    for rows in cells.iter_slices(_ROWS_AT_ONCE):
        yield rows.write_csv(include_header=False).encode()


def _is_opaque(kind: pl.DataType) -> bool:
    return kind.is_nested() or kind in (pl.Binary, pl.Object)


def _plain(column: pl.Series) -> pl.Series:
    if column.dtype == pl.Duration:
        return column.dt.total_microseconds() / 1e6
    if column.dtype in (pl.Categorical, pl.Enum):
        return column.cast(pl.String)
    return column.cast(pl.Int8) if column.dtype == pl.Boolean else column


def _from_pandas(place: object, table: Any) -> pl.DataFrame:
    """Column by column, since polars' own conversion needs pyarrow."""
    columns = [_series(_header(label), values) for label, values in table.items()]
    names = [each.name for each in columns]
    if twice := next((name for name in names if names.count(name) > 1), None):
        raise InputError(place, f"two columns are called {twice!r}", "Rename or delete one of them")
    levels = {}
    for number, label in enumerate(table.index.names):
        level = _series("", table.index.get_level_values(number).to_series())
        if label is not None or level.dtype.is_temporal():
            levels["timestamp" if label is None else _header(label)] = level
    return pl.DataFrame([*(v.alias(k) for k, v in levels.items() if k not in names), *columns])


def _header(label: object) -> str:
    """A header of two rows is a name and its unit."""
    if not isinstance(label, tuple):
        return str(label)
    name, *rest = (str(part) for part in label)
    unit = " ".join(part for part in rest if part and not part.startswith("Unnamed:"))
    return f"{name} ({unit.strip('[]()')})" if unit else name


def _series(name: str, values: Any) -> pl.Series:
    if values.dtype.name.startswith("period"):
        values = values.dt.to_timestamp()
    kind = values.dtype.kind
    if kind == "M" and not values.dtype.name.startswith(("date32", "date64")):
        if values.dt.tz is None:
            return pl.Series(name, values.to_numpy("datetime64[us]"))
        in_utc = values.dt.tz_convert("UTC").dt.tz_localize(None).to_numpy("datetime64[us]")
        return pl.Series(name, in_utc).dt.replace_time_zone("UTC")
    if kind == "m":
        return pl.Series(name, values.to_numpy("timedelta64[us]"))
    if kind in "biu":
        return pl.Series(name, values.to_numpy("int64", na_value=0)).set(_missing(values), None)
    if kind == "f":  # widened, a float32 of 0.09 would be written as 0.09000000357
        width = "float32" if values.dtype.name.lower().startswith("float32") else "float64"
        numbers = values.to_numpy(width, na_value=float("nan"))
        return pl.Series(name, numbers, nan_to_null=True)
    return pl.Series(name, list(map(str, values.to_numpy(object))), pl.String).set(
        _missing(values), None
    )


def _missing(values: Any) -> pl.Series:
    return pl.Series(values.isna().to_numpy(bool))
