"""Reads a text log while it is being written, with the parsers that read a finished one."""

import numpy as np

from plumeline.errors import InputError
from plumeline.readers.columns.vocabulary import recognise
from plumeline.readers.formats import LineParser, message_parser
from plumeline.readers.layout import Layout, NoRowsError, find_layout
from plumeline.readers.logs import reducer_for
from plumeline.readers.samples import Parser
from plumeline.readers.tables.cells import count_lines
from plumeline.readers.tables.grid import HEAD_LINES, head_lines
from plumeline.readers.tables.headers import split_brackets, squash
from plumeline.readers.tables.long import new_name_error
from plumeline.readers.tables.text import LineDecoder
from plumeline.readers.time.crowding import OTHER_CLOCK
from plumeline.readers.time.gathering import without
from plumeline.readers.time.seconds import Reducer
from plumeline.schema.reading import LogKind, Reading
from plumeline.schema.rows import Rows

_FIRST_ROWS = 3
"""A table's layout is judged from at least this many rows."""


def port_reducer(layout: Layout) -> Reducer:
    """For lines that arrive on a port, one a second unless `step_s` says otherwise."""
    if layout.kind == "traffic":
        return reducer_for(layout)
    marks_ends = layout.reading.stamps_mark == "end"
    return Reducer(layout.kind, layout.reading.step_s or 1, marks_ends=marks_ends)


class TableParser:
    """Parses a table's lines as they come, and keeps count of their numbers."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self._parser = Parser(layout)
        self._timeline = layout.timeline(layout.place)
        self._torque = layout.percent_torque()
        self._line = 1

    @property
    def warnings(self) -> list[str]:
        held = [f"{self.layout.place}: the clock has stood still. {OTHER_CLOCK}."]
        return [*self._parser.warnings, *self._timeline.warnings, *held * self.has_held_stamps]

    def parse(self, lines: bytes) -> Rows:
        line, self._line = self._line, self._line + count_lines(lines)
        rows = self._parser.split(lines, line)
        for header, at in self.layout.long.new_names(rows) if self.layout.long else ():
            if self._is_wanted(header):
                raise new_name_error(self.layout.place, header, at)
        entries = self._parser.read(rows)
        self._torque.complete(entries.channels)
        return self._timeline.push(entries)[0]

    def _is_wanted(self, header: str) -> bool:
        names = {squash(header), squash(split_brackets(header)[0])}
        is_ignored = not names.isdisjoint(map(squash, self.layout.reading.ignore))
        return bool(recognise(header, self.layout.kind)) and not is_ignored

    @property
    def has_held_stamps(self) -> bool:
        return self._timeline.crowding.is_held

    def finish(self) -> Rows:
        return self._timeline.finish()[0]

    def doubt(self) -> InputError | None:
        """What makes a whole column look wrong so far, such as its unit."""
        try:
            self._parser.check()
            self._timeline.crowding.check(HEAD_LINES)
        except InputError as error:
            return error
        return None


class IncrementalLog:
    """Turns bytes, cut anywhere, into samples. The first lines wait until the format is clear."""

    def __init__(self, place: object, reading: Reading, kind: LogKind) -> None:
        self.place = place
        self._reading = reading
        self._kind = kind
        self._lines = LineDecoder(place, reading.encoding)
        self._head = b""
        self._format: LineParser | None = None
        self._problem: InputError | None = None

    @property
    def layout(self) -> Layout | None:
        return self._format.layout if isinstance(self._format, TableParser) else None

    @property
    def warnings(self) -> list[str]:
        of_text = [f"{self.place}: {self._lines.doubt}."] if self._lines.doubt else []
        return of_text + (self._format.warnings if self._format else [])

    def doubt(self) -> InputError | None:
        """What looks wrong, though more lines may still put it right."""
        return self._format.doubt() if isinstance(self._format, TableParser) else self._problem

    @property
    def has_held_stamps(self) -> bool:
        return isinstance(self._format, TableParser) and self._format.has_held_stamps

    def reducer(self) -> Reducer:
        layout = self.layout
        return reducer_for(layout) if layout else Reducer(self._kind, self._reading.step_s)

    def push(self, data: bytes) -> Rows:
        return self._parse(self._lines.push(data), is_last=False)

    def finish(self) -> Rows:
        """The last line counts now, even if it has no end."""
        samples = self._parse(self._lines.finish(), is_last=True)
        return Rows.join([samples, self._format.finish()]) if self._format else samples

    def _parse(self, lines: bytes, *, is_last: bool) -> Rows:
        if self._format is None and (lines or is_last):
            self._head += lines
            self._recognise(is_whole=is_last or count_lines(self._head) > HEAD_LINES)
            if self._format is not None:
                lines, self._head, self._problem = self._head, b"", None
        if self._format is None or not lines:
            return Rows.join([])
        samples = self._format.parse(lines)
        return samples if self.layout else without(samples, self._reading.ignore)

    def _recognise(self, *, is_whole: bool) -> None:
        self._format = message_parser(self.place, self._reading, self._kind, self._head)
        if self._format is not None:
            return
        try:
            layout = find_layout(self.place, head_lines([self._head]), self._reading, self._kind)
        except InputError as error:
            if is_whole:
                raise
            self._problem = None if isinstance(error, NoRowsError) else error
            return
        if is_whole or (len(layout.first_rows.lines) >= _FIRST_ROWS and layout.is_settled):
            self._format = TableParser(layout)


class IncrementalRows:
    """Turns an incremental log's samples into rows, and holds them while a column looks wrong."""

    def __init__(self, log: IncrementalLog) -> None:
        self.problem: InputError | None = None
        self._log = log
        self._reducer: Reducer | None = None
        self._held: list[Rows] = []
        self._last_s: int | None = None
        self.is_in_order = True
        """False once the finished file may be read otherwise: sorted, or by another clock."""

    def push(self, samples: Rows) -> Rows:
        if len(samples):
            before_s = samples.start_s if self._last_s is None else self._last_s
            self.is_in_order &= bool((np.diff(samples.time_s, prepend=before_s) >= 0).all())
            self.is_in_order &= not self._log.has_held_stamps
            self._last_s = int(samples.time_s[-1])
            self._reducer = self._reducer or self._log.reducer()
            self._held.append(self._reducer.push(samples))
        return self._released()

    def finish(self) -> Rows:
        if self._reducer:
            self._held.append(self._reducer.finish())
        return self._released()

    def _released(self) -> Rows:
        self.problem = self._log.doubt()
        if self.problem:
            return Rows.join([])
        if self._reducer and self._reducer.late:
            fix = (
                "They are put in order when the log ends. If its clock was set, begin a new log, "
                "or set clock_restarts = true"
            )
            self.problem = InputError(self._log.place, "its stamps have gone back", fix)
        held, self._held = self._held, []
        return Rows.join(list(filter(len, held)))
