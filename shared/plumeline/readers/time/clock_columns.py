"""Which columns of a log tell the time."""

import re
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta

import numpy as np
import polars as pl

from plumeline.errors import InputError, at_line
from plumeline.readers.columns.mapping import Mapping
from plumeline.readers.columns.vocabulary import time_unit
from plumeline.readers.tables.cells import Cells, Scan
from plumeline.readers.tables.headers import snake, split_brackets
from plumeline.readers.tables.instrument import Instrument
from plumeline.readers.time.crowding import FEWEST_STILL_ROWS, OTHER_CLOCK, Streaks
from plumeline.readers.time.dates import EXCEL_1970_DAYS
from plumeline.readers.time.stamps import StampForm, StampReader, find_form
from plumeline.schema.reading import Column, DateOrder, Reading
from plumeline.science.arrays import Floats

_MOST_CANDIDATES = 8
_SPEAKS_OF_TIME = re.compile(r"time|zeit|clock|stamp|时间|时刻")
_SPEAKS_OF_AN_END = re.compile(r"(^|_)(end|ending|stop|ende|endtime|enddate|stoptime)(_|$)|结束")
_FINEST = {"seconds": r"\d:\d\d?:\d|\d{6}|[秒초]", "hours": r"\d:\d|\d{6}|[秒초]"}
_GPS_ROLLOVER = timedelta(weeks=1024)
_FIRST_GPS_ROLLOVER = datetime(1980, 1, 6, tzinfo=UTC) + _GPS_ROLLOVER


class NoClockError(InputError):
    """No column tells the time. `step_s` stands in for one."""


def _as_it_is(column: pl.Series) -> pl.Series:
    return column


def _date_and_time(date: pl.Series, time: pl.Series) -> pl.Series:
    """A spreadsheet adds midnight to a date, or shows it as a number of days."""
    days = date.str.extract(r"^(\d{5})(?:[.,]0+)?$").cast(pl.Int32, strict=False) - EXCEL_1970_DAYS
    date = days.cast(pl.Date).cast(pl.String).fill_null(date)
    return date.str.replace(r"[T ]0?0:00(:00(\.0+)?)?$", "") + " " + time


@dataclass(frozen=True)
class Stamps:
    """The columns that hold a log's time, and the form in which they write it."""

    indices: tuple[int, ...]
    form: StampForm
    combine: Callable[..., pl.Series]
    reason: str = ""
    """Why these columns were chosen."""
    start: datetime | None = None
    """When an elapsed clock began, as another column shows."""

    def described(self, headers: Sequence[str]) -> str:
        names = " + ".join(headers[index] for index in self.indices)
        return f"{names}: {self.form}" if self.indices else str(self.form)

    def of(self, rows: Cells) -> pl.Series:
        if not self.indices:
            return pl.zeros(len(rows.lines), eager=True)
        return self.combine(*(rows.columns[index] for index in self.indices))


class ClockChoice:
    """Chooses among a table's clocks: one that runs, steadily, is named a time, and has dates."""

    def __init__(
        self,
        place: object,
        mapping: Mapping,
        reading: Reading,
        columns: Collection[int],
        *,
        is_paced: bool,
    ) -> None:
        """Among `columns`. `is_paced` is whether rows come one at a time, few to a stamp."""
        self._place = place
        self._mapping = mapping
        self._free = [index for index in mapping.free if index in columns]
        self._headers = mapping.grid.headers
        self._rows = mapping.first_rows
        self._reading = reading
        self._is_paced = is_paced

    def choose(
        self, instrument: Instrument | None, scan: Scan | None, finest: str | None
    ) -> Stamps:
        """`finest` is what stamps must reach down to, if anything: seconds or hours."""
        found = self._candidates(instrument)
        running = [each for each in found if self._runs(each, finest)]
        if (
            not running
            and self._reading.step_s
            and self._is_paced
            and self._are_still(found, finest)
        ):
            reason = f"no column is a clock that runs, and step_s is {self._reading.step_s}"
            return Stamps((), StampForm("none"), _as_it_is, reason)
        if not found:
            raise NoClockError(
                at_line(self._place, self._mapping.grid.header_line),
                f"none of these columns is the time: {self._mapping.grid.listed}",
                'Call it "time", or set columns.time = { from = "…" }. If there is none, set '
                "step_s (--step-s for a bare log) to the seconds from one row to the next",
            )
        best, *rivals = self._independent(running or found)
        if finest and self._is_coarse(best, finest):
            raise NoClockError(
                at_line(self._place, self._rows.lines[0]),
                f"the stamps, such as {self._text(best)[0]!r}, have no {finest}, "
                "so many rows share each",
                "Use the logger's own file: a spreadsheet saves only as much of a time as it "
                "shows. Or set step_s (--step-s for a bare log), and the rows are counted",
            )
        if not best.reason:
            best = replace(best, reason=self._reason(best, rivals, self._independent(found)))
        if running and rivals and self._is_paced:
            best = self._steadiest(best, rivals, scan)
        self._warn_of_doubts(best, rivals, instrument)
        return best

    def _candidates(self, instrument: Instrument | None) -> list[Stamps]:
        """The likeliest first."""
        mapping, order = self._mapping, instrument.date_order if instrument else None
        time, date = mapping.named("time"), mapping.named("date")
        if time is None and instrument and (own := instrument.stamp):
            indices = [index for index in map(mapping.find, own.headers) if index is not None]
            if len(indices) == len(own.headers):
                if not (found := self._tried(indices, own.text, order)):
                    raise self._not_a_time(indices[0])
                return [replace(found[0], reason="it is this instrument's clock")]
        named = [i for i in self._free if self._is_named(i)][: 2 * _MOST_CANDIDATES]
        others = [i for i in self._free if self._may_be_clock(i) and i not in named]
        columns = [*named, *others[:_MOST_CANDIDATES]]
        times, dates = (columns if index is None else [index] for index in (time, date))
        singles = [each for index in times for each in self._tried([index], _as_it_is, order)]
        if time is None:
            singles = [s for s in singles if s.indices[0] in named or self._passes_for_clock(s)]
        if not singles and (stated := named if time is None else [time]):
            raise self._not_a_time(stated[0])
        clocks = [each.indices[0] for each in singles if each.form.kind == "time of day"]
        pairs = [
            s for c in clocks[:2] for d in dates for s in self._tried([d, c], _date_and_time, order)
        ]
        found = sorted(pairs + singles, key=self._rank, reverse=True)
        return (
            found if time is None else [replace(s, reason="columns.time names it") for s in found]
        )

    def _tried(
        self, indices: Sequence[int], combine: Callable[..., pl.Series], order: DateOrder | None
    ) -> list[Stamps]:
        grid, last = self._mapping.grid, indices[-1]
        said = " ".join(f"{grid.headers[index]} {grid.units[index]}" for index in indices)
        unit = self._reading.columns.get("time", Column()).unit or time_unit(grid.headers[last])
        unit = unit or split_brackets(grid.headers[last])[1] or grid.units[last]
        form = find_form(combine(*(self._rows.columns[index] for index in indices)), said, unit)
        return (
            [Stamps(tuple(indices), replace(form, order=form.order or order), combine)]
            if form
            else []
        )

    def _is_named(self, index: int) -> bool:
        return time_unit(self._headers[index]) is not None

    def _may_be_clock(self, index: int) -> bool:
        """A data frame's index is saved as a first column with no name."""
        header = self._headers[index].lower()
        if (
            _SPEAKS_OF_TIME.search(header)
            or header in ("dt", "dt (s)")
            or (index, header) == (0, "")
        ):
            return True
        cells = self._rows.columns[index].drop_nulls()
        return bool(len(cells) and re.search(r"\d:\d\d|\d[-/]\d\d?[-/]\d", cells[0]))

    def _passes_for_clock(self, stamps: Stamps) -> bool:
        """Under a name that is not known. Stamps must change, and plain numbers rise throughout."""
        text, header = self._text(stamps), self._headers[stamps.indices[0]]
        if stamps.form.is_dated or not stamps.form.is_number:
            return text.n_unique() > 2 or not header or bool(_SPEAKS_OF_TIME.search(header.lower()))
        if self._reading.step_s or not header:
            return False
        return stamps.form.kind == "delta" or bool((np.diff(self._seconds(stamps)) > 0).all())

    def _rank(self, stamps: Stamps) -> tuple[bool, ...]:
        last = stamps.indices[-1]
        is_end = bool(_SPEAKS_OF_AN_END.search(snake(self._headers[last])))
        return stamps.form.kind != "delta", self._is_named(last), stamps.form.is_dated, not is_end

    def _text(self, stamps: Stamps) -> pl.Series:
        return stamps.of(self._rows).drop_nulls()

    def _seconds(self, stamps: Stamps) -> Floats:
        """The first stamps, in UTC if they state an offset. NaN if they are in doubt as yet."""
        reader, cells = StampReader(self._place, stamps.form, self._reading), stamps.of(self._rows)
        reader.learn(cells)
        with suppress(InputError):
            stamps_s, offset_s = reader.read(cells, self._rows.lines)
            return stamps_s if offset_s is None else stamps_s - offset_s
        return np.full(len(cells), np.nan)

    def _runs(self, stamps: Stamps, finest: str | None) -> bool:
        moves = self._text(stamps).n_unique() > min(2, len(self._rows.lines) - 1)
        is_coarse = finest is not None and self._is_coarse(stamps, finest)
        return stamps.form.kind == "delta" or (moves and not is_coarse)

    def _is_coarse(self, stamps: Stamps, finest: str) -> bool:
        """Whether stamps repeat because they stop short of the seconds, or of the hours."""
        text = self._text(stamps)
        is_fine = stamps.form.is_number or text.str.contains(_FINEST[finest]).any()
        return not is_fine and text.n_unique() * 3 <= len(text)

    def _are_still(self, found: Sequence[Stamps], finest: str | None) -> bool:
        is_long_enough = len(self._rows.lines) >= FEWEST_STILL_ROWS
        return all(
            (is_long_enough and self._text(each).n_unique() == 1)
            or (finest and self._is_coarse(each, finest))
            for each in found
        )

    @staticmethod
    def _independent(found: Sequence[Stamps]) -> list[Stamps]:
        """Less those that share a column with a likelier one."""
        kept: list[Stamps] = []
        for each in found:
            if all({*each.indices}.isdisjoint(other.indices) for other in kept):
                kept.append(each)
        return kept

    def _name(self, stamps: Stamps) -> str:
        return repr(" + ".join(self._headers[index] for index in stamps.indices))

    def _reason(self, best: Stamps, rivals: Sequence[Stamps], found: Sequence[Stamps]) -> str:
        if rivals:
            has_more = best.form.is_dated and not any(each.form.is_dated for each in rivals)
            merit = "it has dates" if has_more else "it is the first that is named a time"
            return f"{merit}; {', '.join(map(self._name, rivals))} would also do"
        if still := [each for each in found if {*each.indices}.isdisjoint(best.indices)]:
            return f"it runs from row to row, unlike {', '.join(map(self._name, still))}"
        return "it is the only clock"

    def _steadiest(self, best: Stamps, rivals: Sequence[Stamps], scan: Scan | None) -> Stamps:
        """The best, unless it stands still or is empty for a while, and a rival never is."""
        if (line := self._stops_at(best, scan)) is None:
            return best
        for rival in rivals:
            start = self._start(rival, best) if rival.form.kind == "elapsed" else None
            agrees = start or rival.form.kind != "elapsed" or not best.form.is_dated
            if agrees and self._stops_at(rival, scan) is None:
                reason = f"{self._name(best)} stands still or is empty from line {line}"
                self._mapping.warn(
                    f"the time is taken from {self._name(rival)}, since {reason}",
                    'Set columns.time = { from = "…" } to choose',
                )
                return replace(rival, reason=reason, start=start)
        return best

    def _stops_at(self, stamps: Stamps, scan: Scan | None) -> int | None:
        """An empty cell counts as the stamp before it."""
        if stamps.form.kind == "delta":
            return None
        streaks, index, last = Streaks(), stamps.indices[-1], ""
        for rows in scan(self._mapping.grid, [index]) if scan else [self._rows]:
            cells = pl.concat([pl.Series([last]), rows.columns[index]]).forward_fill()
            streaks.add((cells[1:] != cells[:-1]).to_numpy(), rows.lines)
            last = cells[-1]
        return streaks.longest_line if streaks.is_held else None

    def _start(self, elapsed: Stamps, dated: Stamps) -> datetime | None:
        """When an elapsed clock began, if it keeps pace with the dated one while that runs."""
        dated_s = self._seconds(dated)
        ticks = np.flatnonzero(np.diff(dated_s) > 0) + 1
        if not dated.form.is_dated or not len(ticks):
            return None
        starts_s = (dated_s - self._seconds(elapsed))[ticks]
        if not np.ptp(starts_s) <= 1 + np.ptp(dated_s[ticks]) / 20:
            return None
        reader = StampReader(self._place, dated.form, self._reading)
        has_zone = reader.read(dated.of(self._rows), self._rows.lines)[1] is not None
        is_utc = has_zone or dated.form.is_utc or dated.form.kind == "epoch"
        start = datetime.fromtimestamp(starts_s[0], UTC)
        return start if is_utc else start.replace(tzinfo=None)

    def _warn_of_doubts(
        self, stamps: Stamps, rivals: Sequence[Stamps], instrument: Instrument | None
    ) -> None:
        warn, name, last = self._mapping.warn, self._name(stamps), stamps.indices[-1]
        is_stated = self._mapping.named("time") is not None or (instrument and instrument.stamp)
        if stamps.form.guess:
            warn(f"{name} is taken as {stamps.form.guess}", stamps.form.other_guess)
        if not (is_stated or self._is_named(last)) and (rivals or not stamps.form.is_dated):
            warn(f"the time is taken from {name}", 'Set columns.time = { from = "…" } to choose')
        if stamps.form.is_dated and "gps" in name.lower() and (day := self._rolled_over(stamps)):
            warn(
                f"{name} may be 1024 weeks behind, as after a GPS week rollover: the log would "
                f"then be of {day}",
                "If so, choose another clock, or list it in ignore and set step_s and start",
            )
        if self._reading.stamps_mark == "start" and (sign := self._sign_of_ends(stamps)):
            warn(
                f"{sign}, so each stamp may end its interval, but it is taken to begin it",
                'If it ends it, set stamps_mark = "end"',
            )

    def _rolled_over(self, stamps: Stamps) -> str | None:
        if np.isnan(first_s := np.fmin.reduce(self._seconds(stamps))):
            return None
        first = datetime.fromtimestamp(first_s, UTC)
        may_be = _FIRST_GPS_ROLLOVER <= first <= datetime.now(UTC) - _GPS_ROLLOVER + timedelta(1)
        return f"{first + _GPS_ROLLOVER:%Y-%m-%d}" if may_be else None

    def _sign_of_ends(self, stamps: Stamps) -> str | None:
        """What suggests that stamps end their intervals, where those are long enough to matter."""
        preamble = self._mapping.grid.preamble
        if _SPEAKS_OF_AN_END.search(snake(self._name(stamps))):
            sign = f"the clock is called {self._name(stamps)}"
        elif "TOA5" in "".join(preamble[:5]) and re.search(r"\b(Avg|Tot|WVc)\b", preamble[-1]):
            sign = "these are a Campbell logger's averages"
        elif stamps.form.kind == "date" and self._text(stamps).str.contains(r"[ T]24:00").any():
            sign = "a day ends with 24:00"
        else:
            return None
        steps_s = np.abs(np.diff(self._seconds(stamps)))
        return None if len(steps_s) and np.median(steps_s) <= 1 else sign

    def _not_a_time(self, index: int) -> InputError:
        cell = (self._rows.columns[index][0] or "")[:40]
        return InputError(
            at_line(self._place, self._rows.lines[0]),
            f"{self._headers[index]} is {cell!r}, which is not a time",
            f"Write times like 2026-05-04 09:10:00, or as epoch or elapsed seconds. {OTHER_CLOCK}",
        )
