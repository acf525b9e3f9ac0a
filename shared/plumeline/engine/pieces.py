"""Rows that wait to be computed, each piece in one block of bytes.

A live fleet has tens of thousands of small pieces. As an array for each channel they would take
three times the memory, and far longer to join, cut and save.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Self

import numpy as np
from msgspec import Struct

from plumeline.rows import STORED_FLOAT, STORED_INT, Rows
from plumeline.science.arrays import Floats
from plumeline.wire.breakdowns import positions


class Piece(Struct, gc=False):
    start_s: int
    end_s: int
    rows: int
    names: tuple[str, ...]
    values: bytes
    """The times as int64, then each channel as float64."""

    @classmethod
    def of(cls, rows: Rows) -> Self:
        columns = [
            np.ascontiguousarray(values, STORED_FLOAT).data for values in rows.channels.values()
        ]
        values = b"".join([np.ascontiguousarray(rows.time_s, STORED_INT).data, *columns])
        return cls(rows.start_s, rows.end_s, len(rows), tuple(rows.channels), values)

    def table(self, names: tuple[str, ...]) -> Floats:
        """A line for the times' bits, and one for each of these channels."""
        own = np.frombuffer(self.values, STORED_FLOAT).reshape(-1, self.rows)
        if names == self.names:
            return own
        table = np.full((1 + len(names), self.rows), np.nan)
        table[0], table[1 + positions(self.names, names)] = own[0], own[1:]
        return table


@dataclass(frozen=True)
class Joined:
    """Pieces one after the other, with every channel that any of them has."""

    names: tuple[str, ...]
    table: Floats

    @classmethod
    def of(cls, pieces: Sequence[Piece]) -> Self:
        names = tuple(dict.fromkeys(chain.from_iterable({p.names: 0 for p in pieces})))
        return cls(names, np.concatenate([piece.table(names) for piece in pieces], axis=1))

    def rows(self) -> Rows:
        return Rows(
            self.table[0].view(STORED_INT), dict(zip(self.names, self.table[1:], strict=True))
        )

    def piece(self, start: int, stop: int, end_s: int) -> Piece:
        """The rows at these positions, of which the last ends at `end_s`."""
        values = self.table[:, start:stop].tobytes()
        start_s = int.from_bytes(values[:8], "little", signed=True)
        return Piece(start_s, end_s, stop - start, self.names, values)
