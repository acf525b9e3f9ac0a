"""What all settings share: strictness, constrained types, and moments in time."""

import math
from datetime import datetime
from typing import Annotated, TypeAlias
from zoneinfo import ZoneInfo

import msgspec
from msgspec import Meta

from plumeline.errors import InputError

Positive: TypeAlias = Annotated[float, Meta(gt=0, le=1e18)]
NonNegative: TypeAlias = Annotated[float, Meta(ge=0, le=1e18)]
Fraction: TypeAlias = Annotated[float, Meta(ge=0, le=1)]

NAME_PATTERN = r"^\w([\w .+-]{0,78}[\w+])?\Z"
Name: TypeAlias = Annotated[str, Meta(pattern=NAME_PATTERN)]
"""A name that is part of keys, routes and file names: no slash, colon, brace or leading dot."""

Moment: TypeAlias = datetime | float
"""A date and time, or seconds as the log counts them."""
Text: TypeAlias = Annotated[str, Meta(min_length=1, max_length=200)]
Finite: TypeAlias = Annotated[float, Meta(ge=-1e18, le=1e18)]


class Settings(msgspec.Struct, frozen=True, forbid_unknown_fields=True):
    """A table of settings. `__post_init__` raises ValueError for what types cannot say."""


def epoch_s(moment: Moment, timezone: str | None) -> int:
    """The second that holds a moment. One with no zone is in the given zone, else in UTC."""
    if not isinstance(moment, datetime):
        if not math.isfinite(moment):
            raise ValueError(f"{moment} is not a time. Give a date and time, or the log's seconds")
        return math.floor(moment)
    if moment.tzinfo is None:
        moment = moment.replace(tzinfo=ZoneInfo(timezone or "UTC"))
    return math.floor(moment.timestamp())


def check_format(place: str, found: int, newest: int) -> None:
    """Refuse what a later release wrote."""
    if found > newest:
        raise InputError(
            place,
            f"it is in format {found}, and this plumeline reads formats up to {newest}",
            "Upgrade plumeline; the data are kept",
        )
