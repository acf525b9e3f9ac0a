"""Rows of a traffic file that are written twice, where the rows of one stamp add up."""

import numpy as np
import polars as pl

from plumeline.errors import at_line
from plumeline.science.arrays import Ints


class Repeats:
    """They are reported, not dropped: two cars may well pass in one second."""

    def __init__(self, place: object) -> None:
        self._place = place
        self._hashes: list[pl.Series] = []
        self._lines: list[Ints] = []

    def add(self, block: bytes, first_line: int, lines: Ints) -> None:
        """`lines` are the numbers of the block's lines that are rows."""
        texts = pl.Series(block.split(b"\n"), dtype=pl.Binary)
        self._hashes.append(texts.gather(lines - first_line).hash())
        self._lines.append(lines)

    @property
    def warnings(self) -> list[str]:
        if not self._lines:
            return []
        lines = np.concatenate(self._lines)
        again = lines[~pl.concat(self._hashes).is_first_distinct().to_numpy()]
        if not len(again):
            return []
        return [
            f"{at_line(self._place, again[0])}: this row is the same as an earlier one in every "
            f"cell, as are {len(again)} of {len(lines)} in all. Each counts as further vehicles; "
            "delete those that were written twice."
        ]
