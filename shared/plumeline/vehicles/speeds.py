"""Each second's class of speed: its own, and the mean of the stretch of driving that it is in."""

import numpy as np

from plumeline.engine.batch import real_time_s
from plumeline.engine.method import Grouping
from plumeline.science.arrays import Bools, Floats, Ints, stretch_starts

SPEED, MEAN_SPEED = "speed", "mean_speed"
SPEED_STEP_KMH, MEAN_SPEED_STEP_KMH = 10, 5
TOP_KMH = 130
"""A class is labelled by its lowest speed. The last holds all from this speed on."""

_SPEEDS = [str(kmh) for kmh in range(0, TOP_KMH + 1, SPEED_STEP_KMH)]
_MEAN_SPEEDS = [str(kmh) for kmh in range(0, TOP_KMH + 1, MEAN_SPEED_STEP_KMH)]


def speed_groupings(time_s: Ints, speed_kmh: Floats, off: Bools, window_s: int) -> list[Grouping]:
    """A stretch is a clock-aligned window, with its stops but without a stopped engine.

    The guidebooks' speed functions take such a mean speed. A window becomes final all at once,
    so its mean needs no lookahead.
    """
    driven = ~np.isnan(speed_kmh) & ~off
    if not driven.any():
        return []
    # Whole metres an hour add up exactly, so the mean is the same wherever the rows begin.
    speed_m_h = np.where(driven, np.rint(1000 * speed_kmh), 0).astype(np.int64).clip(0)
    in_window_s = real_time_s(time_s) % window_s
    starts = stretch_starts(time_s - in_window_s)
    seconds = np.maximum(np.add.reduceat(driven.astype(np.int64), starts), 1)
    mean_class = np.add.reduceat(speed_m_h, starts) // (1000 * MEAN_SPEED_STEP_KMH * seconds)
    of_stretch = np.repeat(mean_class, np.diff(starts, append=len(time_s)))
    own = speed_m_h // (1000 * SPEED_STEP_KMH)
    return [
        Grouping(name, labels, np.where(driven, np.minimum(index, len(labels) - 1), -1))
        for name, labels, index in ((SPEED, _SPEEDS, own), (MEAN_SPEED, _MEAN_SPEEDS, of_stretch))
    ]
