"""Operating bins by speed and vehicle specific power (VSP).

The 23 running modes of MOVES, with edges from a second-hand copy of its database, and the 22 bins
of Wu et al. (2012), Table 4, doi:10.5194/acp-12-9365-2012. Wu's braking rule and the closed side of
its edges are not known; those of MOVES are used.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from plumeline.science.arrays import Bools, Floats, Ints, class_of, lasting, rounded
from plumeline.science.constants import KMH_PER_M_S, M_S_PER_MPH

BRAKING, IDLE = 0, 1
KMH_PER_MPH = M_S_PER_MPH * KMH_PER_M_S


@dataclass(frozen=True)
class BinScheme:
    """A table of bins. Every lower edge is inclusive; below the first speed edge is idle."""

    speed_edges_kmh: tuple[float, ...]
    vsp_edges_kw_t: tuple[float, ...]
    table: tuple[tuple[int, ...], ...]
    """A row for each speed class, a column for each span between VSP edges."""

    @cached_property
    def ids(self) -> tuple[int, ...]:
        return (BRAKING, IDLE, *sorted({bin_id for row in self.table for bin_id in row}))

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The ids as results spell them."""
        return tuple(map(str, self.ids))

    @cached_property
    def _positions(self) -> Ints:
        idle_row = (IDLE,) * len(self.table[0])
        return np.searchsorted(self.ids, [idle_row, *self.table])

    def classify(self, speed_kmh: Floats, vsp_kw_t: Floats, is_braking: Bools) -> Ints:
        """Each second's position in `ids`, or -1 if it has no speed. Idle comes before braking."""
        row = class_of(speed_kmh, self.speed_edges_kmh)
        column = class_of(vsp_kw_t, self.vsp_edges_kw_t)
        position = self._positions.take(row * len(self.table[0]) + column)
        position[is_braking & (row > 0)] = self.ids.index(BRAKING)
        position[np.isnan(speed_kmh)] = -1
        return position


def braking(time_s: Ints, demand_m_s2: Floats) -> Bools:
    """Which seconds MOVES counts as braking.

        b[t] ≤ −2, or b[t], b[t−1] and b[t−2] all < −1

    b is `demand_m_s2`, the acceleration plus g·sin θ, in mph/s. From the link operating mode
    generator of MOVES 5.0.0.
    """
    mph_s = rounded(demand_m_s2 / M_S_PER_MPH)
    return (mph_s <= -2) | lasting(time_s, mph_s < -1, 3)


SCHEMES = {
    "moves": BinScheme(
        speed_edges_kmh=(KMH_PER_MPH, 25 * KMH_PER_MPH, 50 * KMH_PER_MPH),
        vsp_edges_kw_t=(0, 3, 6, 9, 12, 18, 24, 30),
        table=(
            (11, 12, 13, 14, 15, 16, 16, 16, 16),
            (21, 22, 23, 24, 25, 27, 28, 29, 30),
            (33, 33, 33, 35, 35, 37, 38, 39, 40),
        ),
    ),
    "wu2012": BinScheme(  # Table 4
        speed_edges_kmh=(1.6, 40, 80),
        vsp_edges_kw_t=(-4, -2, 0, 2, 4, 6, 8),
        table=(
            (11, 12, 13, 14, 15, 16, 17, 18),
            (21, 22, 23, 24, 25, 26, 27, 28),
            (35, 35, 35, 35, 35, 36, 37, 38),
        ),
    ),
}
