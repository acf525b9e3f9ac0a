"""Flags: what a reader should know before using a figure."""

from typing import Literal, TypeAlias

from msgspec import Struct

Level: TypeAlias = Literal["fault", "warning", "note"]


class Flag(Struct, kw_only=True):
    code: str
    level: Level
    """A fault points to an instrument, a warning limits a figure, a note says how it was made."""
    channel: str | None = None
    seconds: int | None = None
    message: str
