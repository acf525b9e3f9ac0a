"""MOVES project-scale inputs. Each run of a road vehicle is a link."""

from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from plumeline.engine.method import Seconds
from plumeline.exports.codes import category_code, pollutant_codes
from plumeline.exports.export import Export
from plumeline.fleet.method import plan_of
from plumeline.present.csv_text import write_rows
from plumeline.schema.categories import category_named
from plumeline.schema.results import RunSummary
from plumeline.schema.sums import DISTANCE, SECONDS
from plumeline.schema.vehicles import VehicleSettings
from plumeline.science.arrays import Floats, or_zero
from plumeline.science.bins import KMH_PER_MPH, SCHEMES
from plumeline.science.constants import SECONDS_PER_HOUR
from plumeline.vehicles.runs import vehicle_runs

SOURCE_TYPES = {"car": "21", "HDDT1": "32", "bus": "42", "HDDT2": "52", "HDDT3": "61"}
"""The MOVES source types from which our categories take their road loads."""
POLLUTANTS = {
    "hc": "1",
    "co": "2",
    "nox": "3",
    "co2": "90",
    "energy": "91",
    "pm25": "110",
    "ec": "112",
    "non_ec_pm": "118",
}
"""A distribution is of time, not of mass: it is repeated for each of these, measured or not."""

LONGEST_SCHEDULE_S = 32_767
_RUNNING_EXHAUST = 1
_WEEKDAY, _WEEKEND = 5, 2
_PARTS = 10**6

_DISTRIBUTION = "sourceTypeID hourDayID linkID polProcessID opModeID opModeFraction"
_SCHEDULE = "linkID secondID speed grade"
_LINK = "linkID countyID zoneID roadTypeID linkLength linkVolume linkAvgSpeed linkDescription"


class _Stretch(NamedTuple):
    speed_mph: Floats
    grade_pct: Floats


def write(export: Export, folder: Path) -> None:
    data = export.data
    runs = [(r, s) for r, s in vehicle_runs(data.results) if "moves" in r.totals.groups]
    if not runs:
        fix = "MOVES takes road vehicles; a category of your own needs a road_load"
        raise export.error("no run has operating modes, which need a speed and a road load", fix)
    codes = pollutant_codes(export, POLLUTANTS).values()
    pollutants = sorted({_id(export, code) for each in codes for code in each})
    distribution = (
        row
        for link, (run, settings) in enumerate(runs, 1)
        for row in _distribution(export, link, run, settings, pollutants)
    )
    write_rows(folder / "opModeDistribution.csv", _table(_DISTRIBUTION, distribution))

    links = [
        _link(link, f"{run.source} {run.log or run.run}", *_extent(run))
        for link, (run, _) in enumerate(runs, 1)
    ]
    if data.seconds is None:
        export.note(
            "Drive schedules need each second, which the aggregator does not keep: "
            "`plumeline export` reads them from Kafka, or from the campaign's files"
        )
    else:
        stretches = (list(_stretches(data.seconds(run))) for run, _ in runs)
        schedules = _table(_SCHEDULE, _schedules(export, stretches, links))
        write_rows(folder / "driveScheduleSecondLink.csv", schedules)
    write_rows(folder / "link.csv", _table(f"{_LINK} linkAvgGrade", links))
    export.note("link.csv leaves county, zone and road type for you to fill in")


def _table(header: str, rows: Iterable[list[object]]) -> Iterator[list[object]]:
    yield [*header.split()]
    yield from rows


def _distribution(
    export: Export, link: int, run: RunSummary, settings: VehicleSettings, pollutants: list[int]
) -> Iterator[list[object]]:
    source_type = _id(
        export, category_code(export, SOURCE_TYPES, settings.category, settings.fuel.name)
    )
    usual = category_named(settings.category).moves
    if usual and usual.fixed_mass_t != settings.road_loads["moves"].fixed_mass_t:
        export.note("A road_load has its own fixed_mass_t: check that MOVES' rates share it")
    hour_day = _hour_day(export, run)
    fractions = _fractions({k: sums.seconds() for k, sums in run.totals.by("moves").items()})
    for pollutant in pollutants:
        for mode, fraction in fractions.items():
            yield [source_type, hour_day, link, 100 * pollutant + _RUNNING_EXHAUST, mode, fraction]


def _fractions(seconds: Mapping[str, int]) -> dict[int, str]:
    """To six decimals that add up to exactly 1: the running sum is rounded, not each share."""
    modes = [name for name in SCHEMES["moves"].names if seconds.get(name)]
    running = np.cumsum([0, *(seconds[name] for name in modes)])
    parts = np.diff(np.rint(_PARTS * running / running[-1]))
    return {int(name): f"{part / _PARTS:.6f}" for name, part in zip(modes, parts, strict=True)}


def _hour_day(export: Export, run: RunSummary) -> int:
    """MOVES's id of the local hour and day in which the run began. Hour 1 follows midnight."""
    if not run.dated:
        export.note("A run in elapsed seconds is put on a weekday from 08:00 to 09:00")
        return 10 * 9 + _WEEKDAY
    if (timezone := plan_of(export.data.results).timezone) is None:
        export.note("Hours of the day are in UTC, since the campaign has no timezone")
    start = datetime.fromtimestamp(run.start_s, ZoneInfo(timezone or "UTC"))
    return 10 * (start.hour + 1) + (_WEEKEND if start.weekday() >= 5 else _WEEKDAY)


def _schedules(
    export: Export, of_runs: Iterable[list[_Stretch]], links: list[list[object]]
) -> Iterator[list[object]]:
    """A run in one stretch is its link's schedule. Other stretches are added to the links."""
    further = count(len(links) + 1)
    for index, stretches in enumerate(of_runs):
        for number, (speed_mph, grade_pct) in enumerate(stretches, 1):
            link = index + 1
            if len(stretches) > 1:
                export.note(
                    "A run with gaps, or of over 32,767 s, has a further link for each stretch "
                    "of its schedule: use either those or the run's own link, not both"
                )
                link, miles = next(further), float(speed_mph.sum()) / SECONDS_PER_HOUR
                links.append(
                    _link(link, f"part {number} of link {index + 1}", miles, len(speed_mph))
                )
            seconds = zip(count(1), speed_mph.round(4).tolist(), grade_pct.round(4).tolist())
            yield from ([link, *second] for second in seconds)


def _stretches(pieces: Iterable[Seconds]) -> Iterator[_Stretch]:
    """The seconds that count and have a speed, cut at every gap."""
    columns = []
    for piece in pieces:
        speed_kmh = piece.series["speed_kmh"]
        grade_pct = or_zero(piece.series.get("grade_pct", np.zeros(len(piece))))
        counts = ~np.isnan(speed_kmh + piece.quantities[SECONDS])
        columns.append(np.array([piece.time_s, speed_kmh, grade_pct])[:, counts])
    whole = np.concatenate(columns, axis=1)
    for unbroken in np.split(whole, np.flatnonzero(np.diff(whole[0]) != 1) + 1, axis=1):
        for start in range(0, unbroken.shape[1], LONGEST_SCHEDULE_S):
            _, speed_kmh, grade_pct = unbroken[:, start : start + LONGEST_SCHEDULE_S]
            yield _Stretch(np.maximum(speed_kmh, 0) / KMH_PER_MPH, grade_pct)


def _extent(run: RunSummary) -> tuple[float, int]:
    """The miles driven, and the seconds that they took."""
    sums = run.totals.sums
    return (sums.total(DISTANCE) or 0) / KMH_PER_MPH, sums.seconds(DISTANCE)


def _link(link: int, description: str, miles: float, seconds: int) -> list[object]:
    speed_mph = miles * SECONDS_PER_HOUR / seconds
    return [link, None, None, None, round(miles, 6), 1, round(speed_mph, 4), description, 0]


def _id(export: Export, code: str) -> int:
    if not (code.isascii() and code.isdecimal()):
        raise export.error(f"{code!r} is no MOVES id", "Give a whole number")
    return int(code)
