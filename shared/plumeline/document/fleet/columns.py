"""Many `Sums` as arrays, since a large fleet has too many to take their ratios one by one."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from math import prod
from typing import Self

import numpy as np

from plumeline.science.arrays import Floats, Ints, rounded
from plumeline.wire.breakdowns import Breakdown, Stack, positions
from plumeline.wire.sums import SECONDS, Sums, per_m3


class SumsArray:
    """An array of sums. Those given for one cell are added up; cells count row by row."""

    def __init__(
        self, shape: tuple[int, ...], parts: Iterable[tuple[Ints, tuple[str, ...], Floats]]
    ) -> None:
        """`parts` are tables with NaN for what is not valid: each row's cell, names, values."""
        self._shape = shape
        self._parts = [(at, dict(zip(n, values.T, strict=True))) for at, n, values in parts]
        self.names = {
            n for _, each in self._parts for n, v in each.items() if not np.isnan(v).all()
        }

    @classmethod
    def of(cls, shape: tuple[int, ...], cells: Iterable[tuple[int, Sums]]) -> Self:
        found: defaultdict[tuple[str, ...], tuple[list[int], list[float]]]
        found = defaultdict(lambda: ([], []))
        for cell, sums in cells:
            for part in sums.parts:
                indices, values = found[tuple(part)]
                indices.append(cell)
                values.extend(part.values())
        parts = ((np.array(at), n, np.reshape(v, (-1, len(n)))) for n, (at, v) in found.items())
        return cls(shape, parts)

    @classmethod
    def by_label(
        cls, rows: int, labels: Sequence[str], breakdowns: Iterable[tuple[int, Breakdown]]
    ) -> Self:
        """With a column for each label, from breakdowns and the row of each."""
        parts = (
            (s.owner * len(labels) + positions(s.labels, labels)[s.label], s.names, s.values)
            for s in Stack.of(breakdowns)
        )
        return cls((rows, len(labels)), parts)

    def total(self, name: str, *alongside: str) -> Floats:
        """As `Sums.total`, but 0 where it was never valid."""
        total = np.zeros(prod(self._shape))
        for cells, columns in self._parts:
            if {name, *alongside} <= columns.keys():
                lacks = np.isnan(sum((columns[other] for other in alongside), columns[name]))
                total += np.bincount(cells, np.where(lacks, 0, columns[name]), len(total))
        return total.reshape(self._shape)

    def ratio(self, top: str, bottom: str) -> Floats:
        """As `Sums.ratio`, with NaN for None."""
        below = self.total(bottom, top)
        return self.total(top, bottom) / np.where(rounded(below) > 0, below, np.nan)

    def factor(self, pollutant: str, base: str) -> Floats:
        """A ratio of the two sums that `factors.paired` chooses."""
        by_mass, by_volume = self.ratio(pollutant, base), (per_m3(pollutant), per_m3(base))
        if not self.names.issuperset(by_volume):
            return by_mass
        no_flow = self.total(SECONDS, *by_volume) > self.total(SECONDS, pollutant, base)
        return np.where(no_flow, self.ratio(*by_volume), by_mass)
