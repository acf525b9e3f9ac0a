"""Whether two logs of one name are the same recording.

A run's id comes from its log's name. A corrected or longer log must replace its run, but a new
recording that took the name, as when a logger rotates its files, must not. Three parties have to
tell these apart, each from what it has at the time:

- An agent has only the new log's first row and size: `begins_alike`.
- `replay` has both logs' whole spans: `mostly_overlap`.
- The engine must accept what it is sent, and flags only a certain loss: `are_apart`.
"""

from collections.abc import Sequence
from typing import NamedTuple

ROTATION_OVERLAP_S = 2
"""When a logger begins a new file, it may put the samples of one second in both."""


class Beginning(NamedTuple):
    """What is certain of a log that is still being written."""

    first_s: int
    size_bytes: int


def begins_alike(old: Beginning, new: Beginning, *, dated: bool, has_grown: bool) -> bool:
    """Whether the new log is the old one, corrected or continued.

    Logs in elapsed seconds all have the same first stamp. Such a log must also be the old file
    with more appended (`has_grown`), or be within a tenth of its size.
    """
    is_as_large = abs(new.size_bytes - old.size_bytes) < new.size_bytes / 10
    return old.first_s == new.first_s and (dated or has_grown or is_as_large)


def mostly_overlap(one_s: tuple[int, int], other_s: tuple[int, int]) -> bool:
    """Whether half of the shorter span lies in the longer: a corrected log may be cut or longer."""
    shared_s = min(one_s[1], other_s[1]) - max(one_s[0], other_s[0])
    return 2 * shared_s >= min(one_s[1] - one_s[0], other_s[1] - other_s[0])


def are_apart(one_s: Sequence[int], other_s: Sequence[int]) -> bool:
    """Whether one begins only when the other has ended. Each is given by its edges, in order."""
    earlier, later = sorted([list(one_s), list(other_s)])
    return later[0] > earlier[0] and _follows(earlier[-1], later[0])


def first_new_s(earlier_end_s: int, first_s: int) -> int:
    """Where a rotated log's own rows begin, after any that the file before it already gave."""
    return max(first_s, earlier_end_s) if _follows(earlier_end_s, first_s) else first_s


def _follows(earlier_end_s: int, first_s: int) -> bool:
    return first_s >= earlier_end_s - ROTATION_OVERLAP_S
