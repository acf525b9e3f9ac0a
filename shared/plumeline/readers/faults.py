"""Collects a log's bad rows and cells, as flags on the rows and warnings with line numbers."""

from collections import Counter
from collections.abc import Callable

import numpy as np

from plumeline.errors import at_line
from plumeline.schema.rows import label_channel
from plumeline.science.arrays import Bools, Floats, Ints

_LINES_NAMED = 3


def set_flag(channels: dict[str, Floats], code: str, where: Bools) -> None:
    if where.any():
        name = label_channel("flag", code)
        channels[name] = np.where(where, 1.0, channels.get(name, np.nan))


class Faults:
    """Names the first few lines with each kind of fault, and counts the rest."""

    def __init__(self, place: object) -> None:
        self._place = place
        self._counts: Counter[str] = Counter()
        self._named: list[str] = []

    def note(self, kind: str, where: Bools, lines: Ints, cause: Callable[[int], str]) -> None:
        """`kind` follows a count in a sentence, and `cause` words the fault of one row."""
        rows = np.flatnonzero(where)
        for row in rows[: max(_LINES_NAMED - self._counts[kind], 0)].tolist():
            self._named.append(f"{at_line(self._place, lines[row])}: {cause(row)}; it is left out.")
        self._counts[kind] += len(rows)

    @property
    def warnings(self) -> list[str]:
        more = [(kind, count) for kind, count in self._counts.items() if count > _LINES_NAMED]
        return self._named + [f"{self._place}: in all, {count} {kind}." for kind, count in more]
