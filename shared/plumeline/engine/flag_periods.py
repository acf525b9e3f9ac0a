"""When each flag applied: lists of edges, in which a period's start is followed by its end."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from plumeline.engine.method import Seconds
from plumeline.science.arrays import Ints, stretch_starts

MOST_PERIODS = 50
"""Of one flag in one run. The last then grows to span all the later ones."""
GAP = "gap"


def flag_periods(
    seconds: Seconds, group: Ints, run_ends: Sequence[int]
) -> Iterator[tuple[int, str, list[int]]]:
    """The edges of each group and flag. `run_ends` are the positions at which runs end.

    Time with no rows is a `GAP`, and belongs to the group of the entry that follows it.
    """
    starts_s = seconds.time_s
    ends_s = starts_s + seconds.lengths_s
    follows_gap = np.append(False, starts_s[1:] != ends_s[:-1])
    follows_gap[list(run_ends[:-1])] = False
    continues = ~follows_gap[1:] & (group[1:] == group[:-1])
    for code, values in ({GAP: np.zeros_like(follows_gap)} | seconds.flags).items():
        holds = values.astype(bool, copy=False) if values.dtype == bool else values > 0
        if not (holds.any() or (code == GAP and follows_gap.any())):
            continue
        joined = holds[1:] & holds[:-1] & continues
        first = np.flatnonzero(holds & np.append(True, ~joined))
        last = np.flatnonzero(holds & np.append(~joined, True))
        edges, owner = np.column_stack([starts_s[first], ends_s[last]]), group[first]
        if code == GAP:
            after = np.flatnonzero(follows_gap)
            order = np.argsort(np.append(2 * first + 1, 2 * after))
            edges = np.vstack([edges, np.column_stack([ends_s[after - 1], starts_s[after]])])[order]
            owner = np.append(owner, group[after])[order]
        yield from _by_owner(code, edges, owner)


def extended(edges: list[int], later: list[int]) -> list[int]:
    """A new list. The result is the same however the periods were divided between calls."""
    whole = edges[:-1] + later[1:] if edges and edges[-1] == later[0] else edges + later
    return whole if len(whole) <= 2 * MOST_PERIODS else [*whole[: 2 * MOST_PERIODS - 1], whole[-1]]


def _by_owner(code: str, edges: Ints, owner: Ints) -> Iterator[tuple[int, str, list[int]]]:
    touches = np.append(False, (edges[1:, 0] == edges[:-1, 1]) & (owner[1:] == owner[:-1]))
    flat = np.column_stack([edges[~touches, 0], edges[~np.roll(touches, -1), 1]]).ravel().tolist()
    owner = owner[~touches]
    cuts = stretch_starts(owner)
    spans = pairwise([*cuts.tolist(), len(owner)])
    for group, (start, stop) in zip(owner[cuts].tolist(), spans, strict=True):
        if group >= 0:
            yield group, code, flat[2 * start : 2 * stop]
