"""Flags: what a reader should know before using a figure."""

from collections.abc import Mapping
from typing import Literal, TypeAlias

from msgspec import Struct

from plumeline.vehicles import quality, readings

Level: TypeAlias = Literal["fault", "warning", "note"]


class Flag(Struct, kw_only=True):
    code: str
    level: Level
    """A fault points to an instrument, a warning limits a figure, a note says how it was made."""
    channel: str | None = None
    seconds: int | None = None
    message: str


_COUNTED: dict[str, tuple[Level, str]] = {
    "bad_row": ("warning", "rows of the log could not be read and are left out"),
    "late_row": ("warning", "rows came too late and are left out; replay the finished log"),
    "unreadable_value": ("warning", "values of {} are not numbers and count as missing"),
    "impossible_value": ("fault", "values of {} cannot be readings and count as missing"),
    "instrument_status": ("fault", "an instrument reported that it was not measuring"),
    "frozen": ("fault", f"{{}} has not changed for {quality.FROZEN_S} s or more"),
    "negative": ("fault", f"{{}} has been negative for {quality.NEGATIVE_S} s or more; it is kept"),
    "low_flow": ("fault", "the sample flow, or the exhaust flow of a running engine, is near zero"),
    "gps_lost": ("fault", f"there has been no position for {quality.GPS_LOST_S} s or more"),
    "leak": ("fault", f"a leak check lost over {quality.LEAK_SHARE:.0%} in {quality.LEAK_S} s"),
    "clock_error": (
        "fault",
        "the agent's clock, which made the stamps, was over 2 s from GPS time",
    ),
    "gap": ("warning", "there are no readings, so nothing is added to distance or mass"),
    "no_wet_basis": (
        "warning",
        "dry gases are left out: making them wet needs CO2, or air and fuel",
    ),
    "no_fuel_density": ("warning", "fuel_l_h is left out, since the fuel has no density_kg_l"),
    "coarse_rows": ("warning", "rows longer than an interval are spread evenly; raise interval_s"),
    "row_too_long": ("warning", "rows that cover more than a day are left out"),
    "excluded": ("note", "marked as a zero, span, leak check or exclusion, and left out"),
    "resampled": ("note", "the log is slower than 1 Hz and was filled out to each second"),
    "humidity_assumed": (
        "note",
        f"intake humidity is taken as {readings.ASSUMED_HUMIDITY_G_KG:g} g/kg; set humidity_g_kg",
    ),
    "flow_from_air": ("note", "exhaust flow is computed from intake air and the fuel burnt"),
    "flow_from_fuel": ("note", "exhaust flow is computed from fuel flow and the exhaust's carbon"),
    "rate_as_logged": ("note", "the mass rate of {} is taken as logged"),
    "fuel_from_co2_alone": ("note", "the carbon balance rests on CO2 alone, with no CO or HC"),
    "fuel_metered": ("note", "there is no CO2 mass, so fuel is taken from the logged fuel rate"),
    "work_estimated": ("note", "there is no torque, so work is estimated from fuel and the BSFC"),
    "grade_from_altitude": ("note", "grade is computed from altitude, smoothed over distance"),
}


def counted_flags(counts: Mapping[str, int]) -> list[Flag]:
    """Flags from the engine's counts, which are keyed by `code` or `code:channel`."""
    flags = []
    for key, count in sorted(counts.items()):
        code, _, channel = key.partition(":")
        level, message = _COUNTED.get(code, ("warning", "the source flagged these readings"))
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
