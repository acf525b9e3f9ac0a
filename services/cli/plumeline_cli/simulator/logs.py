"""Simulated logs and tables, which say that they are simulated."""

import csv
from collections.abc import Iterable, Mapping
from datetime import UTC, datetime
from pathlib import Path

from plumeline.science.arrays import Floats


def write_log(path: Path, time_s: Iterable[int], columns: Mapping[str, Floats | list[str]]) -> None:
    cells = [_cells(name, values) for name, values in columns.items()]
    stamps = (f"{datetime.fromtimestamp(second, UTC):%Y-%m-%dT%H:%M:%SZ}" for second in time_s)
    write_table(path, ["time", *columns], zip(stamps, *cells, strict=True))


def write_table(path: Path, header: Iterable[str], rows: Iterable[Iterable[object]]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        title = ["Simulated by plumeline demo; not a measurement"]
        csv.writer(file).writerows([title, header, *rows])


def _cells(name: str, values: Floats | list[str]) -> list[str]:
    if isinstance(values, list):
        return values
    digits = 9 if name in ("latitude", "longitude") else 5
    return [f"{value:.{digits}g}" for value in values.tolist()]
