"""Judges a station's channel that holds one value for long, by what else in the tunnel moves.

It is `frozen`, and left out, if other signals move meanwhile and it is known to be able to move:
it does so at other times, or the same pollutant does at the other station. With weaker evidence it
is `steady`, and counts. Where nothing ever moves, as in a made-up log, nothing is said.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import groupby
from typing import NamedTuple

from plumeline.schema.flags import leaves_out
from plumeline.schema.sums import Sums
from plumeline.schema.tunnels import StationSettings, air_channel
from plumeline.schema.windows import Window
from plumeline.tunnels.method import MOVES, UNCHANGED

LEAST_MOVES = 4
"""So many brief stretches show a live signal."""


class Stuck(NamedTuple):
    """The windows of one run, from start to end, in which a channel stood still."""

    code: str
    channel: str
    start_s: int
    end_s: int
    seconds: int
    is_left_out: bool


def find(
    settings: StationSettings, windows: Sequence[Window], by_role: Mapping[str, Sequence[Window]]
) -> Iterator[Stuck]:
    """`windows` are one run's; `by_role` has those of all the runs of each station."""
    keys = {key for window in windows for key in window.flags if key.startswith(UNCHANGED)}
    live = _moving(window.sums for window in windows) if keys else set()
    other = "inlet" if settings.station == "outlet" else "outlet"
    for key in sorted(keys):
        channel = key.removeprefix(UNCHANGED)
        for stands_still, group in groupby(windows, lambda each: key in each.flags):  # noqa: B023
            if not stands_still:
                continue
            held = list(group)
            start_s, end_s = held[0].start_s, held[-1].end_s
            # Other runs can tell what moved meanwhile only in the windows that it fills.
            filled = [w for w in held if w.flags[key] == w.end_s - w.start_s]
            from_s, until_s = (filled[0].start_s, filled[-1].end_s) if filled else (0, 0)
            here, there = (
                _moving(w.sums for w in by_role[role] if from_s <= w.start_s < w.end_s <= until_s)
                for role in (settings.station, other)
            )
            here |= _moving(Sums([p for p in w.sums.parts if key in p]) for w in held)
            if code := _verdict(channel, settings.station, channel in live, here, there):
                is_left_out = leaves_out(code, channel, settings.exclude, settings.keep)
                seconds = sum(each.flags[key] for each in held)
                yield Stuck(code, channel, start_s, end_s, seconds, is_left_out)


def without(sums: Sums, channel: str) -> Sums:
    """With a channel, and its products with others, missing in the seconds that it stood still."""
    return Sums(
        [
            {name: value for name, value in part.items() if channel not in name.split("*")}
            if UNCHANGED + channel in part
            else part
            for part in sums.parts
        ]
    )


def _verdict(channel: str, role: str, was_live: bool, here: set[str], there: set[str]) -> str:
    here = here - {channel}
    # A background may well be calm, so the inlet's is held against its own other pollutants too.
    should_move = bool(_pollutants({channel}) & _pollutants(there)) and (
        role == "outlet" or bool(_pollutants(here))
    )
    if should_move or (was_live and (here or there)):
        return "frozen"
    return "steady" if was_live or here or there else ""


def _moving(many: Iterable[Sums]) -> set[str]:
    sums = Sums.of(many)
    names = {name for part in sums.parts for name in part if name.startswith(MOVES)}
    return {name.removeprefix(MOVES) for name in names if (sums.total(name) or 0) >= LEAST_MOVES}


def _pollutants(channels: set[str]) -> set[str]:
    return {found[0] for name in channels if (found := air_channel(name))}
