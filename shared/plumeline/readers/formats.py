"""Decides whether a log is a table, or in a message format such as CAN or NMEA.

A finished file and one that is still being written are both judged here, by their content.
To add a message format, write its functions and list them in `MESSAGE_FORMATS`.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from plumeline.errors import InputError
from plumeline.readers.can import can_logs
from plumeline.readers.instruments import gpx, nmea
from plumeline.schema.reading import LogKind, Reading
from plumeline.schema.rows import Rows


class LineParser(Protocol):
    """Turns the lines of one log into samples, in the order in which they were written."""

    @property
    def warnings(self) -> list[str]: ...

    def parse(self, lines: bytes) -> Rows: ...

    def finish(self) -> Rows: ...


@dataclass(frozen=True)
class MessageFormat:
    """How to read a log of messages, which has no header and no columns."""

    name: str
    clock: str
    """Where its time comes from, in words."""
    recognises: Callable[[bytes], bool]
    """Whether a file that begins with these bytes is in this format."""
    samples: Callable[[Path, Reading, list[str]], Iterator[Rows]]
    """Reads a finished file, and adds its warnings to the list."""
    line_parser: Callable[[object, Reading, bytes], LineParser | None] | None = None
    """Gives a parser for a log with these first lines, if it can be read while it is written."""


MESSAGE_FORMATS: dict[LogKind, tuple[MessageFormat, ...]] = {
    "vehicle": (
        MessageFormat(
            "CAN log",
            "the frames' stamps",
            can_logs.recognises,
            can_logs.samples,
            can_logs.line_parser,
        ),
        MessageFormat("GPX track", "the points' times", gpx.recognises, gpx.samples),
        MessageFormat(
            "NMEA", "the satellites' time", nmea.recognises, nmea.samples, nmea.line_parser
        ),
    )
}


def has_message_formats(kind: LogKind) -> bool:
    """Whether CAN and NMEA give channels that this kind of log has."""
    return kind in MESSAGE_FORMATS


def message_format(head: bytes, kind: LogKind) -> MessageFormat | None:
    """The format of a finished file, from its first bytes; None for a table."""
    return next((each for each in MESSAGE_FORMATS.get(kind, ()) if each.recognises(head)), None)


def message_parser(
    place: object, reading: Reading, kind: LogKind, lines: bytes
) -> LineParser | None:
    """The parser of a log that is being written, from its first lines; None for a table."""
    for each in MESSAGE_FORMATS.get(kind, ()):
        if each.line_parser and (parser := each.line_parser(place, reading, lines)):
            return parser
        if not each.line_parser and each.recognises(lines):
            cause = f"this format ({each.name}) cannot be read while it is being written"
            raise InputError(place, cause, "List it under logs, and it is read when it has ended")
    return None
