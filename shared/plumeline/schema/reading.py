"""How a source's logs are read. None of this travels with the run: frames are canonical."""

from collections.abc import Mapping
from datetime import datetime
from typing import Annotated, Any, Literal, TypeAlias
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError, available_timezones

import msgspec
from msgspec import Meta, structs

from plumeline.errors import InputError
from plumeline.schema.base import Positive, Settings
from plumeline.schema.convert import convert
from plumeline.schema.no_value import Missing

LogKind: TypeAlias = Literal["vehicle", "station", "traffic"]
"""Which channels a log holds: exhaust and engine, ambient air, or counts of vehicles."""
DateOrder: TypeAlias = Literal["dmy", "mdy", "ymd"]


class TableFormat(Settings, frozen=True, kw_only=True):
    """What settles a doubt about a table. Each is found from the file where the file shows it."""

    encoding: str | None = None
    decimal: Literal[".", ","] | None = None
    """The decimal mark; the other of the two then groups thousands."""
    date_order: DateOrder | None = None
    sheet: str | None = None


class Column(Settings, frozen=True):
    """Where a canonical channel is found, when the header does not say enough."""

    header: str | None = msgspec.field(default=None, name="from")
    unit: str | None = None


class Reading(TableFormat, frozen=True, kw_only=True):
    logs: tuple[str, ...] = ()
    """Paths or patterns, relative to the campaign file; each file is one run."""
    columns: dict[str, Column] = {}
    ignore: tuple[str, ...] = ()
    """Headers or canonical channels to leave out."""
    timezone: str | None = None
    """For stamps without a zone; the campaign's, unless the source has its own."""
    start: datetime | None = None
    """When a log in elapsed seconds began."""
    step_s: Annotated[int, Meta(ge=1, le=366 * 86_400)] | None = None
    """The usual time from one row to the next, where the stamps do not show it."""
    missing: Missing = ()
    keep: tuple[str, ...] = ()
    """These two are settings of the run as well: `readers/columns/no_values.py` says why."""
    stamps_mark: Literal["start", "end"] = "start"
    """Which end of its interval a row's stamp is."""
    clock_restarts: bool = False
    """Wherever the stamps go back, the clock began again, and the log goes on from there."""
    dbc: str | None = None
    """The user's own description of a CAN bus."""
    inputs: tuple[dict[str, Any], ...] = ()
    """Live instruments, which the edge agent converts and checks."""
    reference_torque_nm: Positive | None = None
    """For a J1939 engine that does not broadcast it."""


def reading_of(table: Mapping[str, Any], place: str, campaign_timezone: str | None) -> Reading:
    """Keys that take a list also take a single text."""
    listed = {key: [table[key]] for key in ("logs", "ignore") if isinstance(table.get(key), str)}
    reading = convert({**table, **listed}, Reading, place)
    check_timezone(reading.timezone, place)
    return structs.replace(reading, timezone=reading.timezone or campaign_timezone)


def check_timezone(name: str | None, place: object) -> None:
    try:
        ZoneInfo(name or "UTC")
    except (ZoneInfoNotFoundError, ValueError, OSError):
        city = (name or "").rpartition("/")[2].lower().replace(" ", "_")
        alike = [zone for zone in available_timezones() if zone.lower().endswith(f"/{city}")]
        example = min(alike, key=len, default="Asia/Shanghai")
        fix = f"Give an IANA name, such as {example}"
        raise InputError(place, f"{name!r} is not a time zone", fix) from None
