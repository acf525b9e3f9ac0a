"""Marks: what an operator says about a stretch of a source's time."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal, TypeAlias

import numpy as np
from msgspec import Meta

from plumeline.schema.base import Moment, Name, NonNegative, Settings, epoch_s
from plumeline.schema.convert import convert
from plumeline.schema.rows import LAST_DATE_S
from plumeline.science.arrays import Bools, Ints

MarkKind: TypeAlias = Literal[
    "mode", "road", "sample", "zero", "span", "leak", "exclusion", "fans", "congestion", "note"
]
Second: TypeAlias = Annotated[int, Meta(ge=-(2**40), le=2**40)]

OPEN_MARK_S = 12 * 3600
"""A mark that nothing ends lapses after this long, so that it cannot colour the next test day."""
ANALYSER_CHECKS = ("zero", "span", "leak")

_FOR_EVER_S = 253_402_387_200
"""The end of the year 9999 in any zone, which is how people write that a mark has no end."""
_LEAST_DETAIL = 1e-9


class Mark(Settings, frozen=True, kw_only=True):
    """With only a start it opens a period; with only an end it closes the open one."""

    kind: MarkKind
    value: Annotated[str, Meta(max_length=2000)] = ""
    """The mode, road or sample; the gas of a zero or span; otherwise a reason or a note."""
    start_s: Second | None = None
    end_s: Second | None = None
    station: Name | None = None
    """Where in a tunnel it was set."""
    details: dict[str, NonNegative] = {}
    """Numbers taken down with it, such as a sample's `flow_l_min` and `dilution`."""

    def __post_init__(self) -> None:
        if self.start_s is None and self.end_s is None:
            raise ValueError("the mark has no time. Give it a start, an end or both")
        if self.start_s is not None and self.end_s is not None and self.end_s <= self.start_s:
            raise ValueError("the mark ends before it has begun. Check its start and end")
        if self.kind in ("mode", "road", "sample") and self.start_s is not None and not self.value:
            raise ValueError(f"the mark does not say which {self.kind}. Give it a value")

    def problem(self) -> tuple[str, str] | None:
        """The cause and the fix, if its times or numbers cannot be real."""
        if abs(self.start_s or 0) > LAST_DATE_S or abs(self.end_s or 0) > _FOR_EVER_S:
            fix = "Give a date and time, or seconds; divide milliseconds by 1000"
            return "a mark's time lies beyond the year 2099", fix
        for key, number in self.details.items():
            if 0 < number < _LEAST_DETAIL:
                return f"a mark's {key} is {number:g}, which is too small to be real", "Correct it"
        return None


class MarkEntry(Settings, frozen=True, kw_only=True):
    """A mark as a campaign file gives it."""

    kind: MarkKind
    value: Annotated[str, Meta(max_length=2000)] = ""
    start: Moment
    end: Moment | None = None

    def __post_init__(self) -> None:
        if problem := self.mark(None).problem():
            raise ValueError(". ".join(problem))

    def mark(self, timezone: str | None) -> Mark:
        end_s = None if self.end is None else epoch_s(self.end, timezone)
        return Mark(
            kind=self.kind, value=self.value, start_s=epoch_s(self.start, timezone), end_s=end_s
        )


@dataclass(frozen=True)
class Period:
    """A mark with both of its ends; `end_s` is the first second outside it."""

    kind: MarkKind
    value: str
    start_s: int
    end_s: int
    station: str | None
    details: dict[str, float]

    def covers(self, time_s: Ints) -> Bools:
        return (time_s >= self.start_s) & (time_s < self.end_s)


def periods_of(marks: Iterable[Mark]) -> list[Period]:
    """The periods that marks describe, in order of their start, however the marks are ordered."""
    ordered = sorted(marks, key=lambda mark: (_time(mark), mark.kind, mark.value, mark.end_s or 0))
    return [
        Period(m.kind, m.value, m.start_s, _end_s(m, ordered[i + 1 :]), m.station, m.details)
        for i, m in enumerate(ordered)
        if m.start_s is not None
    ]


def clipped(periods: Iterable[Period], start_s: int, end_s: int) -> list[Period]:
    """The parts of periods that lie between two times."""
    return [
        replace(period, start_s=max(period.start_s, start_s), end_s=min(period.end_s, end_s))
        for period in periods
        if period.start_s < end_s and period.end_s > start_s
    ]


def covered(periods: Iterable[Period], time_s: Ints) -> Bools:
    """Which of the times lie in any of the periods."""
    inside = np.zeros(len(time_s), bool)
    for period in periods:
        inside |= period.covers(time_s)
    return inside


class MarkList(Settings, frozen=True):
    marks: tuple[MarkEntry, ...] = ()


def marks_of(table: Mapping[str, Any], place: str, timezone: str | None) -> tuple[Mark, ...]:
    return tuple(entry.mark(timezone) for entry in convert(table, MarkList, place).marks)


def _time(mark: Mark) -> int:
    return mark.start_s if mark.start_s is not None else mark.end_s or 0


def _end_s(mark: Mark, later_marks: list[Mark]) -> int:
    if mark.end_s is not None:
        return mark.end_s
    start_s = _time(mark)
    if mark.kind == "note":
        return start_s + 1
    for later in later_marks:
        if later.kind != mark.kind or _time(later) == start_s:
            continue
        closes = later.start_s is None and (
            later.value == mark.value or (not later.value and later.station in (None, mark.station))
        )
        succeeds = later.start_s is not None and mark.kind in ("mode", "road")
        if closes or succeeds:
            return min(_time(later), start_s + OPEN_MARK_S)
    return start_s + OPEN_MARK_S
