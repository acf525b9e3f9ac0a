"""A column of stamps as whole seconds: dates, times of day, epoch and elapsed numbers."""

import re
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Literal
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl

from plumeline.errors import InputError, at_line
from plumeline.readers.tables import units
from plumeline.readers.tables.numbers import NumberReader, ambiguous_number
from plumeline.readers.time import dates
from plumeline.readers.time.dates import DAY_S, DateReader
from plumeline.schema.reading import DateOrder, Reading
from plumeline.schema.rows import FIRST_DATE_S, LAST_DATE_S
from plumeline.science.arrays import Floats, Ints

NO_ZONE = (
    "the stamps have no zone, and are taken as UTC. "
    "Set timezone (--timezone for a bare log) if they are local time"
)

_FIRST_EPOCH_S = 3e8
"""1979. A smaller number counts elapsed seconds."""
_QUARTER_HOUR_S = 900
_LOGGING_STEPS_S = (120, 300, 600, 900, 1200, 1800, 3600)


@dataclass(frozen=True)
class StampForm:
    kind: Literal["date", "time of day", "epoch", "excel", "elapsed"]
    unit_s: float = 1.0
    is_utc: bool = False
    """The header says so."""
    order: DateOrder | None = None
    """What the header or the instrument suggests. The dates themselves count for more."""

    @property
    def is_dated(self) -> bool:
        return self.kind in ("date", "epoch", "excel")

    @property
    def is_number(self) -> bool:
        return self.kind in ("epoch", "excel", "elapsed")


def find_form(cells: pl.Series, header: str, unit: str) -> StampForm | None:
    """How most of these first cells tell the time; None if they do not."""
    cells = cells.drop_nulls()
    said = f"{header} {unit}".replace("_", " ").lower()
    is_utc = bool(re.search(r"\b(utc|gmt)\b(?! ?[-+]\d)", said))
    half = max(len(cells) / 2, 1)
    if dates.looks_dated(cells).sum() >= half:
        return StampForm("date", is_utc=is_utc, order=dates.order_in(said))
    if np.isfinite(dates.time_of_day_s(cells)).sum() >= half:
        return StampForm("time of day", is_utc=is_utc)
    numbers = cells.str.replace(",", ".").cast(pl.Float64, strict=False).to_numpy()
    numbers = numbers[np.isfinite(numbers)]
    return _number_form(numbers, unit, is_utc) if len(numbers) >= half else None


def _number_form(numbers: Floats, unit: str, is_utc: bool) -> StampForm:
    typical = float(np.median(numbers))
    stated = units.usual_conversion(unit, "s")
    for unit_s in (stated.factor,) if stated else (1, 1e-3, 1e-6, 1e-9):
        if _FIRST_EPOCH_S < typical * unit_s < LAST_DATE_S:
            return StampForm("epoch", unit_s)
    # Days of this century are also seconds of a day, so it is the step that tells them apart.
    steps = np.diff(np.unique(numbers))
    step_s = min(float(np.median(steps)), 1) * DAY_S if len(steps) else DAY_S
    like_days = 36_526 < typical < 73_051 and (step_s < 61 or round(step_s) in _LOGGING_STEPS_S)
    if unit.lower() == "excel" or (like_days and not stated):
        return StampForm("excel", DAY_S, is_utc)
    return StampForm("elapsed", stated.factor if stated else 1)


class StampReader:
    """Reads one log's stamps, batch after batch in the order of the file."""

    def __init__(self, place: object, form: StampForm, reading: Reading) -> None:
        self.dates = DateReader(place, reading.date_order, form.order)
        self._zone_warnings: list[str] = []
        self._place = place
        self._form = form
        self._numbers = NumberReader(reading.decimal)
        self._start = reading.start
        self._timezone = "UTC" if form.is_utc else reading.timezone
        self._last_of_day_s: float | None = None
        self._counts_from_zero = False
        self._before_s = (-np.inf, -np.inf)
        """The last two wall-clock stamps, in UTC."""

    @property
    def warnings(self) -> list[str]:
        return [*self.dates.warnings, *self._zone_warnings]

    def learn(self, cells: pl.Series) -> None:
        """Takes note of what these stamps show about the way all are written."""
        if self._form.kind == "date":
            self.dates.learn(cells)
        else:
            self._numbers.learn(cells)

    def read(self, cells: pl.Series, lines: Ints) -> Floats:
        """The second of each stamp; NaN where it is unreadable."""
        with np.errstate(invalid="ignore", over="ignore"):
            # A stamp that a spreadsheet keeps in days falls microseconds short of its second.
            time_s = np.floor(self._read(cells, lines) + 5e-4)
        if self._form.is_dated or self._start:
            return np.where((time_s >= FIRST_DATE_S) & (time_s < LAST_DATE_S), time_s, np.nan)
        return np.where(np.abs(time_s) < _FIRST_EPOCH_S, time_s, np.nan)

    def _read(self, cells: pl.Series, lines: Ints) -> Floats:
        if self._form.kind == "date":
            wall_s, offset_s = self.dates.read(cells, lines)
            time_s = wall_s - offset_s
            if (bare := np.isnan(offset_s)).any():
                time_s[bare] = self._in_utc(wall_s[bare])
            return time_s
        if self._form.kind == "time of day":
            return self._from_time_of_day(dates.time_of_day_s(cells))
        numbers = self._numbers.read(cells)
        if numbers.doubtful.any():
            row = int(numbers.doubtful.argmax())
            raise ambiguous_number(at_line(self._place, lines[row]), "the time", cells[row])
        time_s = numbers.values * self._form.unit_s
        if self._form.kind == "excel":
            return self._in_utc(time_s - dates.EXCEL_1970_DAYS * DAY_S)
        return time_s if self._form.kind == "epoch" else self._from_start(time_s)

    def _from_start(self, elapsed_s: Floats) -> Floats:
        if self._start is None:
            return elapsed_s
        zone = self._start.tzinfo or self._zone()
        return elapsed_s + self._start.replace(tzinfo=zone).timestamp()

    def _from_time_of_day(self, time_s: Floats) -> Floats:
        """Counts on through midnight. `start` gives the date, unless the stamps open at 0:00."""
        valid = np.isfinite(time_s)
        if not valid.any():
            return time_s
        if self._last_of_day_s is None:
            self._last_of_day_s = float(time_s[valid][0])
            self._counts_from_zero = self._last_of_day_s < 60
        time_s[valid] = np.unwrap(np.r_[self._last_of_day_s, time_s[valid]], period=DAY_S)[1:]
        self._last_of_day_s = float(time_s[valid][-1])
        if self._start is None or self._counts_from_zero:
            return self._from_start(time_s)
        wall_s = time_s + self._start.replace(tzinfo=UTC).timestamp() // DAY_S * DAY_S
        offset = None if self._timezone else self._start.utcoffset()
        return self._in_utc(wall_s) if offset is None else wall_s - offset.total_seconds()

    def _zone(self) -> ZoneInfo:
        if self._timezone is None:
            self._timezone = "UTC"
            self._zone_warnings.append(f"{self._place}: {NO_ZONE}.")
        try:
            return ZoneInfo(self._timezone)
        except (KeyError, ValueError, OSError) as error:
            fix = "Set timezone to a name such as 'Asia/Shanghai' or 'UTC'"
            raise InputError(self._place, f"{self._timezone!r} is no time zone", fix) from error

    def _in_utc(self, wall_s: Floats) -> Floats:
        """Wall-clock stamps in UTC. One that a clock change skips is unreadable."""
        valid = (wall_s >= FIRST_DATE_S) & (wall_s < LAST_DATE_S)
        if not valid.any():
            return np.full(len(wall_s), np.nan)
        if (zone := self._zone()).key == "UTC":
            return wall_s
        first, second = (wall_s[valid] - each for each in _offsets_s(wall_s[valid], zone))
        chosen = np.r_[self._before_s, np.where(first > second, np.nan, first)]
        for row in np.flatnonzero(first < second):
            # The hour that comes twice: its second pass opens when the stamps go back, or, in
            # a log of whole hours, when one comes again.
            earlier, last = chosen[row : row + 2]
            again = first[row] == last and 3600 <= last - earlier < np.inf
            if first[row] < last - 60 or again:
                chosen[row + 2] = second[row]
        self._before_s = (chosen[-2], chosen[-1])
        time_s = np.full(len(wall_s), np.nan)
        time_s[valid] = chosen[2:]
        return time_s


def _offsets_s(wall_s: Floats, zone: ZoneInfo) -> tuple[Floats, Floats]:
    """The offsets from UTC before and after a clock change; equal where there is none."""
    quarters = wall_s.astype(np.int64) // _QUARTER_HOUR_S
    starts = np.flatnonzero(np.diff(quarters, prepend=-1))
    distinct, which = np.unique(quarters[starts], return_inverse=True)
    zero = datetime(1970, 1, 1, tzinfo=zone)
    moments = [zero + timedelta(seconds=_QUARTER_HOUR_S * each) for each in distinct.tolist()]
    offsets = np.array(
        [
            [(m.replace(fold=fold).utcoffset() or timedelta()).total_seconds() for m in moments]
            for fold in (0, 1)
        ]
    )
    before, after = np.repeat(offsets[:, which], np.diff(starts, append=len(wall_s)), axis=1)
    return before, after
