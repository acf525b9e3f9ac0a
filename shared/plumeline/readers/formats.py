"""Decides whether a log is a table, or in a message format such as CAN or NMEA.

A finished file and one that is still being written are both judged here, by their content.
To add a message format, write a module that fits `MessageFormat` and list it.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import Protocol

from plumeline.readers.can import can_logs
from plumeline.readers.instruments import nmea
from plumeline.schema.reading import LogKind, Reading
from plumeline.schema.rows import Rows


class LineParser(Protocol):
    """Turns the lines of one log into samples, in the order in which they were written."""

    @property
    def warnings(self) -> list[str]: ...

    def parse(self, lines: bytes) -> Rows: ...

    def finish(self) -> Rows: ...


class MessageFormat(Protocol):
    """A module that reads a log of messages, which has no header and no columns."""

    def recognises(self, head: bytes) -> bool:
        """Whether a file that begins with these bytes is in this format."""

    def samples(self, path: Path, reading: Reading, warnings: list[str]) -> Iterator[Rows]:
        """Reads a finished file."""

    def line_parser(self, place: object, reading: Reading, lines: bytes) -> LineParser | None:
        """A parser for a log with these first lines, if it can be read while it is written."""


_MESSAGE_FORMATS: dict[LogKind, tuple[MessageFormat, ...]] = {"vehicle": (can_logs, nmea)}


def has_message_formats(kind: LogKind) -> bool:
    """Whether CAN and NMEA give channels that this kind of log has."""
    return kind in _MESSAGE_FORMATS


def message_format(head: bytes, kind: LogKind) -> MessageFormat | None:
    """The format of a finished file, from its first bytes; None for a table."""
    return next((each for each in _MESSAGE_FORMATS.get(kind, ()) if each.recognises(head)), None)


def message_parser(
    place: object, reading: Reading, kind: LogKind, lines: bytes
) -> LineParser | None:
    """The parser of a log that is being written, from its first lines; None for a table."""
    parsers = (each.line_parser(place, reading, lines) for each in _MESSAGE_FORMATS.get(kind, ()))
    return next(filter(None, parsers), None)
