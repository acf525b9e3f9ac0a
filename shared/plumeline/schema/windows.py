"""A run's clock-aligned windows and its latest seconds, as they travel and as they are read."""

from math import isnan

import numpy as np
from msgspec import Struct

from plumeline.schema.sums import Sums

RECENT_DIGITS = 4


class Window(Struct, gc=False):
    start_s: int
    end_s: int
    sums: Sums
    flags: dict[str, int]
    position: tuple[float, float] | None
    """The last latitude and longitude in it."""


class WindowColumns(Struct, gc=False):
    """Windows of one length, in order. What is missing is NaN, which JSON writes as null."""

    length_s: int
    start_s: list[int]
    part_of: list[int]
    """For each part of the sums, the position of its window."""
    parts: dict[str, list[float | None]]
    flags: dict[str, list[int]]
    latitude: list[float | None]
    """Empty for a run with no positions."""
    longitude: list[float | None]

    def windows(self) -> list[Window]:
        windows = [Window(at_s, at_s + self.length_s, Sums(), {}, None) for at_s in self.start_s]
        for position, *values in zip(self.part_of, *self.parts.values(), strict=True):
            named = zip(self.parts, values, strict=True)
            part = {name: value for name, value in named if not (value is None or isnan(value))}
            windows[position].sums.parts.append(part)
        for code, counts in self.flags.items():
            for window, count in zip(windows, counts, strict=True):
                if count:
                    window.flags[code] = count
        for window, north, east in zip(windows, self.latitude, self.longitude, strict=False):
            if not (north is None or east is None or isnan(north)):
                window.position = north, east
        return windows


class Recent(Struct):
    """An open run's latest seconds, rounded for display."""

    time_s: list[int]
    series: dict[str, list[float | None]]
    """What each second added to the sums, by their names."""


class LatestSeconds(Struct, gc=False):
    """`Recent`, packed: it is sent with every result, and seldom read."""

    last_s: int
    names: tuple[str, ...]
    values: bytes
    """Little-endian float32. A row has how long before `last_s` it is, then each quantity."""

    def unpacked(self) -> Recent:
        age_s, *columns = np.frombuffer(self.values, "<f4").reshape(-1, 1 + len(self.names)).T
        series = {
            name: [None if isnan(v) else float(f"{v:.{RECENT_DIGITS}g}") for v in column.tolist()]
            for name, column in zip(self.names, columns, strict=True)
        }
        return Recent([self.last_s - round(age) for age in age_s.tolist()], series)
