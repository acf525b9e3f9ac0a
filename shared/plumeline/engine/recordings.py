"""Which recording a log holds, whatever its name.

A run's id comes from the name under which its log was first sent. But logs are moved, and loggers
give a new recording the name of the last. So a dated log is known by its first second and its
channels, and only then by its name: `run_for`. The fold decides so, as it alone sees all senders.
`replay` asks the same beforehand, in order to warn. An agent also knows its files: `begins_alike`.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from msgspec import Struct

from plumeline.schema.records import NOTHING, RunStart, run_id

ROTATION_OVERLAP_S = 2
"""When a logger begins a new file, it may put the samples of one second in both."""


class Recording(Struct, kw_only=True):
    """What a run holds, in its log's own time."""

    run: str
    log: str | None
    station: str | None
    channels: frozenset[str]
    dated: bool
    start_s: int
    end_s: int
    void: bool


def run_for(start: RunStart, recordings: Iterable[Recording]) -> str:
    """The id of the run that an upload belongs to, given its source's runs."""
    if start.first_s is None:
        return start.run
    # A sender that has corrected a log's times says what they were.
    corrects = start.replaces_s is not None and start.replaces_s != NOTHING
    first_s = start.replaces_s[0] if start.replaces_s and corrects else start.first_s
    known = {
        each.run: each
        for each in recordings
        if each.log and each.dated and each.station == start.settings.agent
    }
    same = [
        each
        for each in known.values()
        if each.start_s == first_s
        and each.run not in start.absorbs
        and (each.run == start.run or each.log == start.log or each.channels == set(start.columns))
    ]
    if same:
        return min(same, key=lambda each: (each.run != start.run, each.void, each.run)).run
    further = further_id(start, first_s)
    if (named := known.get(start.run)) is None:
        return start.run
    is_later = first_s > named.start_s and _follows(named.end_s, first_s)
    return further if further in known or (is_later and start.replaces_s == NOTHING) else start.run


def further_id(start: RunStart, first_s: int) -> str:
    """The id of a separate run, for a new recording under the name of an earlier log."""
    origin = f"{start.run} {first_s if start.dated else start.upload}"
    return run_id(start.campaign, start.source, origin)


def covers(one_s: tuple[int, int], other_s: tuple[int, int]) -> bool:
    return one_s[0] <= other_s[0] and other_s[1] <= one_s[1]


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
