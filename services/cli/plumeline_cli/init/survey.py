"""Finds out what each of a user's files holds, for `plumeline init`."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

import numpy as np

from plumeline.errors import InputError
from plumeline.inventory.inputs import read_activity
from plumeline.lab.readers.sheet import read_lab_sheet
from plumeline.lab.species import registry
from plumeline.readers.columns.mapping import UnitError
from plumeline.readers.logs import Log, read_log
from plumeline.schema.channels import VEHICLES, WEATHER_CHANNELS
from plumeline.schema.reading import LogKind, Reading
from plumeline.science.pollutants import POLLUTANTS

_SUFFIXES = re.compile(r"(?i)\.(csv|tsv|txt|dat|log|gz|xlsx?|parquet|nmea|asc|blf|trc|mf4)")
_ALSO_AT_STATIONS = {
    "time",
    "ambient_temp_c",
    "ambient_pressure_kpa",
    "humidity_pct",
    "humidity_g_kg",
    *(pollutant.concentration_channel for pollutant in POLLUTANTS.values()),
}
_OF_AMBIENT_AIR = re.compile(r"ppb|[uµμn]g.?m|[uµμ]mol", re.IGNORECASE)


@dataclass
class Survey:
    """What one file was found to hold, or why it could not be read."""

    path: Path
    kind: LogKind | Literal["lab", "activity"] = "vehicle"
    log: Log | None = None
    """None if the file did not open."""
    problems: list[InputError] = field(default_factory=list)
    samples: Sequence[str] = ()
    """Those of a lab sheet, but for blanks."""

    @property
    def channels(self) -> set[str]:
        return set(self.log.columns) if self.log else set()

    @property
    def without_unit(self) -> list[UnitError]:
        return [each for each in self.problems if isinstance(each, UnitError)]


def files_in(paths: Sequence[Path]) -> Iterator[Path]:
    """A folder stands for the data files in it and under it."""
    for path in paths:
        if not path.is_dir():
            yield path
            continue
        found = [
            file
            for file in sorted(path.rglob("*"))
            if _SUFFIXES.fullmatch(file.suffix)
            and not any(part.startswith((".", "~$")) for part in file.relative_to(path).parts)
            and file.is_file()
        ]
        if not found:
            raise InputError(path, "the folder holds no log", "Name the logs one by one")
        yield from found


def survey(path: Path) -> Survey:
    """Opens a log as each kind in turn, and reads it through as the one that fits."""
    if not path.is_file():
        raise InputError(path, "there is no such file", "Check the path")
    found = _likeliest(*(_opened(path, kind) for kind in ("vehicle", "station", "traffic")))
    if found.log is None and (sheet := _as_sheet(path)):
        return sheet
    try:
        for _ in found.log.chunks() if found.log else ():
            pass
    except InputError as error:
        found.problems.append(error)
    return found


def _as_sheet(path: Path) -> Survey | None:
    with suppress(InputError):
        samples = read_lab_sheet(path, registry({})).samples
        return Survey(path, "lab", samples=[name for name in samples if not samples[name].blank])
    with suppress(InputError):
        read_activity(path)
        return Survey(path, "activity")
    return None


def _opened(path: Path, kind: LogKind) -> Survey:
    """A column with no unit is set aside, so that the others are still seen."""
    found = Survey(path, kind)
    while True:
        aside = tuple(error.header for error in found.without_unit)
        try:
            found.log = read_log(path, Reading(ignore=aside), kind)
        except UnitError as error:
            found.problems.append(error)
            if error.header not in aside:
                continue
        except InputError as error:
            found.problems = found.problems or [error]
        return found


def _likeliest(vehicle: Survey, station: Survey, traffic: Survey) -> Survey:
    if vehicle.channels - _ALSO_AT_STATIONS:
        return vehicle
    if station.log:
        in_air_units = any(map(_OF_AMBIENT_AIR.search, station.log.columns.values()))
        has_more = len(station.channels) > len(vehicle.channels)
        if in_air_units or has_more or station.channels & WEATHER_CHANNELS.keys():
            return station
    could_be_vehicle = vehicle.log or (vehicle.without_unit and "class" not in traffic.channels)
    if traffic.log and not could_be_vehicle and _has_whole_counts(traffic.log):
        return traffic
    return station if len(station.without_unit) > len(vehicle.without_unit) else vehicle


def _has_whole_counts(log: Log) -> bool:
    try:
        return not np.nansum(log.rows().get(VEHICLES) % 1)
    except InputError:
        return True  # the error is reported when the log is read through
