"""Several runs in one series of rows, so that one call of a method computes them all.

Calls cost far more than samples do. Each run is moved to a lane of its own, millennia from the
next, and no formula reaches across a gap. The first lane is real time.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from plumeline.science.arrays import Bools, Floats, Ints

_BITS = 38
LANE_S = 2**_BITS


def lane_of(time_s: Ints) -> Ints:
    return np.asarray((time_s + LANE_S // 2) >> _BITS)


def real_time_s(time_s: Ints) -> Ints:
    return time_s - (lane_of(time_s) << _BITS)


def by_lane(time_s: Ints, lanes: Sequence[Mapping[str, float]]) -> dict[str, float | Floats]:
    """Numbers that each lane has under the same names: one for each time, where lanes differ."""
    numbers: dict[str, float | Floats] = dict(lanes[0])
    if any(each != numbers for each in lanes):
        edges = time_s.searchsorted(np.arange(len(lanes) + 1) * LANE_S - LANE_S // 2)
        for name in numbers:
            if len(set(values := [each[name] for each in lanes])) > 1:
                numbers[name] = np.repeat(values, np.diff(edges))
    return numbers


class Memory:
    """When each event first happened in each lane's run, which its rows may no longer show."""

    def __init__(self, runs: Sequence[dict[str, int]] | None = None) -> None:
        self._runs = runs or [{}]

    def since_first_s(self, event: str, time_s: Ints, happens: Bools) -> Ints | None:
        """Negative before it. None if it has not happened in any run."""
        runs = self._runs
        if happens.any() and not all(event in run for run in runs):
            times_s = time_s[happens]
            lanes, first = np.unique(lane_of(times_s), return_index=True)
            for lane, first_s in zip(lanes.tolist(), times_s[first].tolist(), strict=True):
                runs[lane].setdefault(event, first_s - lane * LANE_S)
        if not any(event in run for run in runs):
            return None
        firsts_s = [run.get(event, LANE_S // 2) + lane * LANE_S for lane, run in enumerate(runs)]
        return time_s - np.array(firsts_s, np.int64).take(lane_of(time_s))
