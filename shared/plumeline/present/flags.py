"""Puts into words the flags that readers and methods count second by second."""

from collections.abc import Mapping
from typing import TypeAlias

from plumeline.schema.flags import Flag, Level

Wordings: TypeAlias = dict[str, tuple[Level, str]]
"""By code: the level, and a message in which `{}` stands for the channel."""

_OF_ANY_SOURCE: Wordings = {
    "bad_row": ("warning", "rows of the log could not be read and are left out"),
    "late_row": ("warning", "rows came too late and are left out; replay the finished log"),
    "unreadable_value": ("warning", "values of {} are not numbers and count as missing"),
    "impossible_value": ("fault", "values of {} cannot be readings and count as missing"),
    "instrument_status": ("fault", "an instrument reported that it was not measuring"),
    "clock_error": (
        "fault",
        "the agent's clock, which made the stamps, was over 2 s from GPS time",
    ),
    "excluded": ("note", "marked as a zero, span, leak check or exclusion, and left out"),
    "resampled": ("note", "the log is slower than 1 Hz and was filled out to each second"),
}
_UNKNOWN: tuple[Level, str] = ("warning", "the source flagged these readings")


def counted_flags(counts: Mapping[str, int], own: Wordings) -> list[Flag]:
    """Flags from the engine's counts, which are keyed by `code` or `code:channel`.

    `own` words the codes of one kind of source.
    """
    flags = []
    for key, count in sorted(counts.items()):
        code, _, channel = key.partition(":")
        level, message = own.get(code) or _OF_ANY_SOURCE.get(code, _UNKNOWN)
        if count > 0:
            flags.append(
                Flag(
                    code=code,
                    level=level,
                    channel=channel or None,
                    seconds=count,
                    message=message.format(channel or "a channel"),
                )
            )
    return flags
