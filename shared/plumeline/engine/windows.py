"""Clock-aligned windows of seconds, and the latest seconds for display."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from plumeline.engine.adding import Adder
from plumeline.engine.method import Seconds
from plumeline.engine.watermark import Advance
from plumeline.schema.breakdowns import Stack
from plumeline.schema.sums import SECONDS
from plumeline.schema.windows import LatestSeconds, WindowColumns
from plumeline.science.arrays import Floats, Ints, stretch_starts


class Windowing:
    """The windows of each group of the seconds. Entries of group -1 are left out."""

    def __init__(self, seconds: Seconds, adder: Adder, group: Ints, window_s: int) -> None:
        self._seconds, self._window_s = seconds, window_s
        self._starts = stretch_starts(np.stack([seconds.time_s // window_s, group]))
        self._group = group[self._starts]
        windows = len(self._starts)
        index = np.repeat(np.arange(windows), np.diff(self._starts, append=len(seconds)))
        self._sums, self._flags = adder.sums(index), adder.flags(index, windows)

    def sums(self) -> Stack:
        """The parts of the windows, as owned by their groups."""
        return replace(self._sums, owner=self._group[self._sums.owner])

    def flags(self, groups: int) -> dict[str, Ints]:
        return {
            code: np.bincount(self._group + 1, counts, groups + 1)[1:].astype(np.int64)
            for code, counts in self._flags.items()
        }

    def columns(self, most: int) -> dict[int, list[WindowColumns]]:
        """Each group's windows, cut wherever the clock has counted another `most` of them."""
        number = self._seconds.time_s[self._starts] // self._window_s
        cuts = stretch_starts(np.stack([number // most, self._group]))
        edges = np.append(cuts, len(number))
        row_edges = self._sums.owner.searchsorted(edges)
        start_s = (number * self._window_s).tolist()
        part_of = (self._sums.owner - np.repeat(cuts, np.diff(row_edges))).tolist()
        parts = dict(zip(self._sums.names, self._sums.values.T.tolist(), strict=True))
        flags = {code: counts.tolist() for code, counts in self._flags.items()}
        latitude, longitude = (each.tolist() for each in self._last_positions())
        blocks: dict[int, list[WindowColumns]] = {}
        spans = pairwise(edges.tolist()), pairwise(row_edges.tolist())
        for group, (a, b), (first, stop) in zip(self._group[cuts].tolist(), *spans, strict=True):
            if group >= 0:
                block = WindowColumns(
                    self._window_s,
                    start_s[a:b],
                    part_of[first:stop],
                    {name: values[first:stop] for name, values in parts.items()},
                    {code: own for code, counts in flags.items() if any(own := counts[a:b])},
                    latitude[a:b],
                    longitude[a:b],
                )
                blocks.setdefault(group, []).append(block)
        return blocks

    def _last_positions(self) -> Floats:
        series = self._seconds.series
        if not {"latitude", "longitude"} <= series.keys():
            return np.empty((2, 0))
        latitude, longitude = series["latitude"], series["longitude"]
        fix = np.where(np.isnan(latitude + longitude), -1, np.arange(len(latitude)))
        last = np.maximum.reduceat(fix, self._starts)
        return np.where(last < 0, np.nan, [latitude[last], longitude[last]])


def latest_seconds(step: Advance, most: int) -> dict[int, LatestSeconds]:
    """For each run that has provisional seconds, the last of them."""
    _, provisional, ends = np.array(step.bounds).T
    counts = np.minimum(ends - provisional, most)
    if not counts.any():
        return {}
    stops = np.cumsum(counts)
    chosen = np.arange(stops[-1]) + np.repeat(ends - stops, counts)
    quantities, time_s = step.seconds.quantities, step.seconds.time_s
    names = tuple(name for name in quantities if name != SECONDS)
    last_s = time_s[ends - 1]
    age_s = np.repeat(last_s, counts) - time_s[chosen]
    table = np.column_stack([age_s, *(quantities[name][chosen] for name in names)]).astype("<f4")
    spans = zip(last_s.tolist(), pairwise([0, *stops.tolist()]), strict=True)
    return {
        run: LatestSeconds(at_s, names, table[start:stop].tobytes())
        for run, (at_s, (start, stop)) in enumerate(spans)
        if start < stop
    }
