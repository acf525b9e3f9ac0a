"""A GPX track: position, altitude and speed. It is parsed as it is read, however long its lines."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import NoReturn
from xml.parsers import expat

from plumeline.errors import InputError, at_line
from plumeline.readers.columns.no_values import without_no_values
from plumeline.readers.tables import text
from plumeline.readers.time.gathering import gathered
from plumeline.schema.reading import Reading
from plumeline.schema.rows import FIRST_DATE_S, LAST_DATE_S, Rows
from plumeline.science.constants import KMH_PER_M_S

_EARTH_RADIUS_M = 6_371_000
_LONGEST_STEP_S = 60
"""Over a longer one, the straight line between two points says too little of the speed."""


def recognises(head: bytes) -> bool:
    opening = head[:2000].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    return opening.startswith(b"<") and b"<gpx" in opening


def samples(path: Path, reading: Reading, warnings: list[str]) -> Iterator[Rows]:
    track = _Track(path, reading)
    parser = expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = track.open, track.close
    parser.CharacterDataHandler, parser.EntityDeclHandler = track.texts.append, track.refuse_entity
    try:
        for block in text.unpacked(path):
            parser.Parse(block)
            yield track.take()
        parser.Parse(b"", True)
    except (expat.ExpatError, LookupError, ValueError) as error:
        place = at_line(path, parser.CurrentLineNumber)
        if not track.points:
            fix = "Export the track again, in UTF-8"
            raise InputError(place, f"the GPX file cannot be read ({error})", fix) from None
        warnings.append(f"{place}: the track is damaged or cut short. The rest is left out.")
    track.end_segment()
    yield track.take()
    if not track.points:
        fix = "Export the recorded track, with its times; a planned route has none"
        raise InputError(path, "no point of a track has a time", fix)
    if track.unusable:
        warnings.append(
            f"{path}: {track.unusable} points lack a time or a place, and are left out."
        )
    if track.derives_speed:
        warnings.append(f"{path}: points with no speed get it from the distance to the next.")


@dataclass
class _Point:
    time_s: float
    latitude: float
    longitude: float
    altitude_m: float
    speed_kmh: float


class _Track:
    """Takes the parser's events. A point waits for the next, which gives it a speed."""

    def __init__(self, place: object, reading: Reading) -> None:
        self.points = self.unusable = 0
        self.derives_speed = False
        self.texts: list[str] = []
        self._place = place
        self._reading = reading
        self._fields: dict[str, str] = {}
        self._waiting: _Point | None = None
        self._last_kmh = math.nan
        self._samples: list[tuple[int, dict[str, float]]] = []

    def open(self, tag: str, attributes: dict[str, str]) -> None:
        self.texts.clear()
        if tag.endswith("trkpt"):
            self._fields = attributes

    def close(self, tag: str) -> None:
        name = tag.rpartition(":")[2]  # makers put the speed in extensions of their own
        if name in ("time", "ele", "speed"):
            self._fields[name] = "".join(self.texts).strip()
        elif name == "trkpt":
            self._add(self._fields)
            self._fields = {}
        elif name == "trkseg":
            self.end_segment()

    def refuse_entity(self, *_: object) -> NoReturn:
        fix = "Delete its DOCTYPE, which no track needs"
        raise InputError(self._place, "the GPX file declares XML entities", fix)

    def end_segment(self) -> None:
        self._release(self._last_kmh)
        self._last_kmh = math.nan

    def take(self) -> Rows:
        found, self._samples = self._samples, []
        return without_no_values(gathered(found), self._reading)

    def _add(self, fields: dict[str, str]) -> None:
        latitude, longitude, altitude_m, speed_m_s = (
            _number(fields.get(key, "")) for key in ("lat", "lon", "ele", "speed")
        )
        time_s = _time_s(fields.get("time", ""))
        if not FIRST_DATE_S <= time_s < LAST_DATE_S or not math.isfinite(latitude + longitude):
            self.unusable += 1
            return
        point = _Point(time_s, latitude, longitude, altitude_m, speed_m_s * KMH_PER_M_S)
        if (before := self._waiting) and before.time_s == time_s:
            return
        if before and 0 < time_s - before.time_s <= _LONGEST_STEP_S:
            self._last_kmh = _distance_m(before, point) / (time_s - before.time_s) * KMH_PER_M_S
            self._release(self._last_kmh)
        else:
            self.end_segment()
        self._waiting = point
        self.points += 1

    def _release(self, derived_kmh: float) -> None:
        if (point := self._waiting) is None:
            return
        self._waiting = None
        lacks_speed = math.isnan(point.speed_kmh)
        self.derives_speed |= lacks_speed
        values = {
            "latitude": point.latitude,
            "longitude": point.longitude,
            "altitude_m": point.altitude_m,
            "gps_speed_kmh": derived_kmh if lacks_speed else point.speed_kmh,
        }
        self._samples.append((int(point.time_s), values))


def _distance_m(start: _Point, end: _Point) -> float:
    """Along a great circle, by the haversine formula."""
    north, east = end.latitude - start.latitude, end.longitude - start.longitude
    across = math.cos(math.radians(start.latitude)) * math.cos(math.radians(end.latitude))
    half = math.sin(math.radians(north) / 2) ** 2 + across * math.sin(math.radians(east) / 2) ** 2
    return 2 * _EARTH_RADIUS_M * math.asin(math.sqrt(min(max(half, 0), 1)))


def _number(cell: str) -> float:
    try:
        return float(cell)
    except ValueError:
        return math.nan


def _time_s(cell: str) -> float:
    """GPX's times are in UTC, unless they say otherwise."""
    try:
        time = datetime.fromisoformat(cell)
    except ValueError:
        return math.nan
    return (time if time.tzinfo else time.replace(tzinfo=UTC)).timestamp()
