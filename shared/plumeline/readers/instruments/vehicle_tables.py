"""A vehicle's table whose header is in one of the dialects of `columns/dialects.py`."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import polars as pl

from plumeline.readers.columns.dialects import DIALECTS, EPA_IN_USE, Dialect, spelling
from plumeline.readers.columns.vocabulary import QUANTITIES, recognise, time_unit
from plumeline.readers.tables.grid import Grid, find_grid, has_no_values, split_line
from plumeline.readers.tables.headers import readings, split_brackets, squash
from plumeline.readers.tables.instrument import Instrument, Stamp, Status
from plumeline.schema.reading import Column
from plumeline.science.arrays import Bools
from plumeline.science.pollutants import POLLUTANTS

_MESSAGE = re.compile(r"^([A-Za-z]\w*(\.|::))+(?=[A-Za-z])")
"""What decoders put before a signal's name, as in `CAN1.EEC1.EngineSpeed`."""


def describe(place: object, head: Sequence[str]) -> Instrument | None:
    text = "\n".join(line for line in head if not re.match(r'[\s"]*\d', line))
    for dialect in DIALECTS:
        if re.search(dialect.sign, text, re.IGNORECASE):
            grid = find_grid(place, head, partial(_score, dialect))
            # In a long table the names stand in the rows, among numbers.
            is_own = re.search(dialect.sign, "\n".join(grid.headers), re.IGNORECASE)
            if is_own and has_no_values(grid.headers):
                return _instrument(dialect, grid, head)
    return None


def _score(dialect: Dialect, words: Sequence[str]) -> int:
    """The dialect's own names count double, since a row of descriptions may stand above them."""
    own = sum(_own_name(dialect, word) is not None for word in words)
    return 2 * own + sum(time_unit(w) is not None or bool(recognise(w, "vehicle")) for w in words)


def _own_name(dialect: Dialect, header: str) -> tuple[str, str] | None:
    """The header's spelling in the dialect, and the unit that it states."""
    for text in dict.fromkeys((header, _MESSAGE.sub("", header))):
        for name, unit in (*readings(text), (text, "")):
            if spelling(name) in dialect.by_spelling:
                return spelling(name), unit
    return None


def _instrument(dialect: Dialect, grid: Grid, head: Sequence[str]) -> Instrument:
    headers = tuple(_numbered(grid.headers))
    order = {name: rank for rank, name in enumerate(dialect.by_spelling)}
    named = [(own, i) for i, each in enumerate(grid.headers) if (own := _own_name(dialect, each))]
    columns, assumed = [], []
    for (name, in_header), index in sorted(named, key=lambda each: order[each[0][0]]):
        key, usual = dialect.by_spelling[name]
        stated, quantity = in_header or grid.units[index], QUANTITIES["vehicle"][squash(key)]
        if quantity.channel_for(stated or usual):  # any other is reported as in a plain table
            columns.append((key, Column(headers[index], stated or usual)))
            if not (stated or dialect.fixes_units or quantity.usual_unit):
                assumed.append(f"{headers[index]!r} as {usual}")
    warnings = [
        f"{header!r} may be the app's estimate, and work rests on it. "
        f"Unless the engine sent it, set ignore = [{header!r}]."
        for header in dialect.estimates
        if header in headers
    ]
    if assumed:
        warnings.append(
            f"columns with no unit are read in the standard's: {', '.join(assumed)}. "
            'If one is in another, set it as in columns.speed = { unit = "mph" }.'
        )
    return Instrument(
        dialect.name,
        "vehicle",
        columns,
        reads_other_columns=True,
        grid=replace(grid, headers=headers),
        stamp=_packed_stamp(grid, head) if dialect is EPA_IN_USE else None,
        statuses=list(_statuses(dialect, headers)),
        warnings=warnings,
    )


def _numbered(headers: Sequence[str]) -> Iterator[str]:
    """Several control units send the same parameter, so a header may come again."""
    seen: Counter[str] = Counter()
    for header in headers:
        seen[header] += 1
        yield f"{header} #{seen[header]}" if header and seen[header] > 1 else header


def _statuses(dialect: Dialect, headers: Sequence[str]) -> Iterator[Status]:
    for state in dialect.states:
        names = set(map(spelling, state.names.split("|")))
        pollutants = [POLLUTANTS[key] for key in state.pollutants or POLLUTANTS]
        channels = tuple(c for p in pollutants for c in (p.concentration_channel, p.rate_channel))
        for header in headers:
            if spelling(_MESSAGE.sub("", split_brackets(header)[0])) in names:
                yield Status(header, partial(_matches, state.is_bad), channels)


def _matches(pattern: str, cells: pl.Series) -> Bools:
    return cells.str.contains(f"(?i)^({pattern})$").fill_null(False).to_numpy()


def _packed_stamp(grid: Grid, head: Sequence[str]) -> Stamp | None:
    """EPA's `Local_Time` writes 09:30:05 as the number 93005."""
    row = split_line("".join(head[grid.first_line - 1 :][:1]), grid.delimiter)
    first = dict(zip(map(squash, grid.headers), row, strict=False))
    if not re.fullmatch(r"\d{1,6}(\.\d*)?", first.get("localtime", "")):
        return None
    if re.fullmatch(r"\d+[-/]\w+[-/]\d+", first.get("date", "")):
        return Stamp(("Date", "Local_Time"), lambda date, time: date + " " + _unpacked(time))
    return Stamp(("Local_Time",), _unpacked)


def _unpacked(time: pl.Series) -> pl.Series:
    digits = time.str.extract(r"^(\d{1,6})(?:\.\d*)?$").str.zfill(6)
    fraction = time.str.extract(r"(\.\d+)$").fill_null("")
    return digits.str.replace(r"(..)(..)(..)", "$1:$2:$3") + fraction
