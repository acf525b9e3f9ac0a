"""A log of a vehicle, a station or a traffic counter, opened by its content."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import TypeAlias

import polars as pl
from msgspec import structs

from plumeline.errors import InMemory, InputError, Warn, at_line, unheard
from plumeline.readers.formats import MessageFormat, message_format
from plumeline.readers.layout import Layout, find_layout
from plumeline.readers.samples import Parser
from plumeline.readers.tables import text, workbooks
from plumeline.readers.tables.cells import numbered
from plumeline.readers.tables.dataframes import frame_blocks
from plumeline.readers.tables.grid import head_lines
from plumeline.readers.time.gathering import without
from plumeline.readers.time.ordering import Sorter
from plumeline.readers.time.repeats import Repeats, Stretches, untagged
from plumeline.readers.time.seconds import Reducer
from plumeline.readers.time.steps import LONGEST_FILLED_STEP_S, Pacer
from plumeline.schema.reading import LogKind, Reading
from plumeline.schema.rows import Rows

Reached: TypeAlias = Callable[[float], None]
"""Is told what share of some work is done, from 0 to 1."""


class Log(ABC):
    """An opened log of any format, which gives its rows in order of time."""

    place: object
    dated: bool
    """False for elapsed seconds with no `start`."""
    columns: dict[str, str]
    """The header from which each channel is read."""
    ignored: list[str]
    """The headers that are left out."""
    warnings: list[str]
    """Complete once `chunks()` is spent."""

    @abstractmethod
    def _read_into(self, sorter: Sorter, reached: Reached) -> None:
        """Parses and checks the whole file."""

    @abstractmethod
    def _reducer(self) -> Reducer: ...

    def chunks(self, reached: Reached = lambda _: None) -> Iterator[Rows]:
        """The rows in order of time, in chunks of which none is empty.

        The whole file is parsed and checked before the first chunk comes, so a log that is
        refused has given nothing. That counts as half of the work.
        """
        reducer = self._reducer()
        with Sorter() as sorter:
            self._read_into(sorter, lambda share: reached(share / 2))
            given = 0
            for samples in sorter:
                if len(rows := reducer.push(untagged(samples))):
                    yield rows
                given += len(samples)
                reached((1 + given / sorter.count) / 2)
        if len(last := reducer.finish()):
            yield last
        if isinstance(reducer.pacer, Pacer) and reducer.pacer.unfilled:
            ((step_s, _),) = reducer.pacer.unfilled.most_common(1)
            self.warnings.append(
                f"{self.place}: rows are {step_s} s apart, and each counts for one second only. "
                f"A vehicle's log needs a row at least every {LONGEST_FILLED_STEP_S} s."
            )

    def rows(self) -> Rows:
        """The whole log at once."""
        return Rows.join(list(self.chunks()))


def read_log(path: Path, reading: Reading, kind: LogKind) -> Log:
    """Opens a log. Its rows are read when they are asked for."""
    if form := message_format(text.first_bytes(path), kind):
        return MessageLog(path, form, reading, kind)
    blocks = partial(workbooks.table_blocks, path, reading)
    return TableLog(path, blocks, path.stat().st_size, reading, kind)


def read_frame(name: InMemory, frame: pl.DataFrame, reading: Reading, kind: LogKind) -> Log:
    """Opens a table as if it were a file."""
    reading = structs.replace(reading, decimal=None)  # its numbers are written out with points
    return TableLog(name, lambda _: frame_blocks(frame), int(frame.estimated_size()), reading, kind)


def reducer_for(layout: Layout) -> Reducer:
    return Reducer(
        layout.kind,
        layout.reading.step_s,
        lists_vehicles=layout.lists_vehicles,
        adds_counts=layout.adds_counts,
    )


class TableLog(Log):
    """A log with a header and columns: text, a worksheet, Parquet or a data frame."""

    def __init__(
        self,
        place: object,
        blocks: Callable[[Warn], Iterator[bytes]],
        size: int,
        reading: Reading,
        kind: LogKind,
    ) -> None:
        """`size` is about how many bytes the blocks have, for showing progress."""
        self.layout = layout = find_layout(place, head_lines(blocks(unheard)), reading, kind)
        self.place = place
        self.dated = layout.dated
        self.columns = layout.columns
        self.ignored = layout.ignored
        self.warnings = list(layout.warnings)
        self._blocks = blocks
        self._size = size

    def _reducer(self) -> Reducer:
        return reducer_for(self.layout)

    def _read_into(self, sorter: Sorter, reached: Reached) -> None:
        layout = self.layout
        parser = Parser(layout)
        self._settle_date_order(parser)
        stretches = Stretches(self.place, row_by_row=layout.kind == "traffic")
        repeats, of_text, done = Repeats(self.place), list[str](), 0
        for block, line, rows in parser.split_ahead(self._blocks(of_text.append)):
            sorter.add(stretches.tagged(parser.read(rows), rows.lines))
            if layout.adds_counts:
                repeats.add(block, line, rows.lines)
            done += len(block)
            reached(done / max(done, self._size))
        parser.check()
        self.warnings[:] = [*of_text, *parser.warnings, *repeats.warnings]
        if not sorter.count:
            first = layout.first_rows
            raise InputError(
                at_line(self.place, first.lines[0]),
                f"no row has a usable time; the first is {layout.stamps.of(first)[0]!r}",
                "Dates must lie in the years 1990 to 2099, and fit date_order if it is set",
            )
        if not layout.adds_counts:
            self.warnings += stretches.check(sorter)

    def _settle_date_order(self, parser: Parser) -> None:
        """The first date that shows whether the day comes first may be far down the file."""
        blocks = numbered(self._blocks(unheard))
        while parser.clock.dates.is_in_doubt and (found := next(blocks, None)):
            parser.clock.learn(self.layout.stamps.of(parser.split(*found)))


class MessageLog(Log):
    """A log of CAN or NMEA messages. `columns` is filled in once it has been read."""

    def __init__(self, path: Path, form: MessageFormat, reading: Reading, kind: LogKind) -> None:
        self.place = self._path = path
        self.dated = True
        self.columns, self.ignored, self.warnings = {}, [], []
        self._format = form
        self._kind: LogKind = kind
        self._reading = reading

    def _reducer(self) -> Reducer:
        return Reducer(self._kind, self._reading.step_s)

    def _read_into(self, sorter: Sorter, reached: Reached) -> None:
        self.warnings.clear()
        for samples in self._format.samples(self._path, self._reading, self.warnings):
            kept = without(samples, self._reading.ignore)
            self.columns |= {name: name for name in kept.channels if "=" not in name}
            sorter.add(kept)
