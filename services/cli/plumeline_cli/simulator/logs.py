"""Simulated readings as a log, which says that it is simulated."""

import csv
from collections.abc import Iterable, Mapping
from datetime import UTC, datetime
from pathlib import Path

from plumeline.science.arrays import Floats


def write_log(path: Path, time_s: Iterable[int], columns: Mapping[str, Floats | list[str]]) -> None:
    cells = [_cells(name, values) for name, values in columns.items()]
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["Simulated by plumeline demo; not a measurement"])
        writer.writerow(["time", *columns])
        for second, *row in zip(time_s, *cells, strict=True):
            writer.writerow([f"{datetime.fromtimestamp(second, UTC):%Y-%m-%dT%H:%M:%SZ}", *row])


def _cells(name: str, values: Floats | list[str]) -> list[str]:
    if isinstance(values, list):
        return values
    digits = 9 if name in ("latitude", "longitude") else 5
    return [f"{value:.{digits}g}" for value in values.tolist()]
