"""Marks and times, as an operator types and reads them."""

import math
import re
from collections.abc import Mapping
from datetime import UTC, date, datetime, time
from typing import get_args
from zoneinfo import ZoneInfo

from plumeline.errors import InputError, suggest
from plumeline.present.words import iso
from plumeline.schema.base import epoch_s
from plumeline.schema.convert import convert
from plumeline.schema.marks import Mark, MarkKind
from plumeline.schema.rows import FIRST_DATE_S
from plumeline.science.pollutants import POLLUTANTS

_ALIASES = {"filter": "sample", "canister": "sample", "exclude": "exclusion", "leak-check": "leak"}
_MODES = {"start-up": "startup", "idle": "idling", "move": "moving", "work": "working"}


def make_mark(
    kind: str,
    value: str = "",
    *,
    start_s: int | None = None,
    end_s: int | None = None,
    station: str | None = None,
    details: Mapping[str, float] | None = None,
) -> Mark:
    kinds = {each: each for each in get_args(MarkKind)} | _ALIASES
    if (canonical := kinds.get(kind.lower())) is None:
        raise InputError("the mark", f"{kind!r} is not a kind of mark", suggest(kind, kinds))
    if canonical in ("mode", "road", "zero", "span"):
        value = " ".join(value.lower().split())
    if canonical == "mode":
        value = _MODES.get(value, value)
    if canonical in ("zero", "span") and value and value not in POLLUTANTS:
        fix = f"{suggest(value, POLLUTANTS)}, or name none to mean all"
        raise InputError("the mark", f"{value!r} is not a gas", fix)
    if details and canonical != "sample":
        raise InputError("the mark", "only a filter has a flow or a dilution", "Leave those out")
    table = {"kind": canonical, "value": value, "start_s": start_s, "end_s": end_s}
    mark = convert(table | {"station": station, "details": details or {}}, Mark, "the mark")
    if problem := mark.problem():
        raise InputError("the mark", *problem)
    return mark


def moment_s(text: str, timezone: str | None, now_s: float) -> int:
    """An ISO date and time, a time of today, or seconds as the log counts them."""
    try:
        if re.fullmatch(r"\d{1,2}:\d\d(:\d\d)?", text):
            today: date = datetime.fromtimestamp(now_s, ZoneInfo(timezone or "UTC")).date()
            moment = datetime.combine(today, time(*map(int, text.split(":"))))  # type: ignore[arg-type]
        elif re.fullmatch(r"-?\d{1,18}(\.\d*)?", text):
            return math.floor(float(text))
        else:
            moment = datetime.fromisoformat(text)
    except ValueError:
        fix = "Write it like 09:10, 2026-05-04T09:10:00+08:00, or as the log's seconds"
        raise InputError(repr(text), "this is not a time", fix) from None
    if moment.tzinfo is None and timezone is None:
        example = datetime.fromtimestamp(now_s, UTC).astimezone().isoformat(timespec="seconds")
        fix = f"Write it like {example}, or name a campaign file that has a timezone"
        raise InputError(repr(text), "this time has no zone", fix)
    return epoch_s(moment, timezone)


def moment_text(time_s: int) -> str:
    """A date and time, or the seconds of a log that has no date."""
    return iso(time_s) if time_s >= FIRST_DATE_S else f"{time_s} s"
