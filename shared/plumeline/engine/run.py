"""One run: its uploads, its corrections, and when it has to be computed again."""

from collections.abc import Iterable, Sequence

import msgspec
import numpy as np
from msgspec import Struct

from plumeline.engine.accumulator import Accumulator, Snapshot
from plumeline.engine.kind import Kinds
from plumeline.engine.recordings import are_apart
from plumeline.engine.upload import Upload, digest_of
from plumeline.errors import InputError
from plumeline.schema.convert import convert, laid_over
from plumeline.schema.marks import Period, clipped
from plumeline.schema.records import Amendment, Frame, RunEnd, RunStart
from plumeline.schema.results import RunSummary, WindowBlock
from plumeline.schema.rows import Rows
from plumeline.schema.source import RunSettings


class RunState(Struct, rename={"accumulator": "tally"}):
    upload: Upload
    settings: RunSettings
    version: int
    accumulator: Accumulator | None
    """None once an ended run is published, and whenever the run must be computed again."""
    incoming: Upload | None = None
    """A later upload that has not yet come as far as the current one."""
    amendments: list[Amendment] = []
    revision: int = 1
    void: bool = False
    changed: bool = False
    replaced_s: tuple[int, int] | None = None


class Run:
    """Takes one run's records. `version` is the offset of the last one that changed it."""

    def __init__(self, state: RunState, kinds: Kinds, periods: Sequence[Period]) -> None:
        self.state = state
        self._kinds = kinds
        self._periods = periods
        self._use(state.settings)

    @property
    def is_stale(self) -> bool:
        """Whether it has nothing to publish until `recompute` has been given its frames again."""
        state = self.state
        return state.changed and state.accumulator is None and not state.void

    @property
    def is_finished(self) -> bool:
        """Whether it has published all that it will, unless a further record bears on it."""
        state = self.state
        is_idle = state.accumulator is None and not state.changed and state.incoming is None
        return is_idle and bool(state.upload.edges_s)

    @property
    def span_for_marks_s(self) -> tuple[int, int]:
        """The times at which a mark bears on it."""
        start_s, end_s = self._span_s()
        return (
            start_s - self._method.timing.marks_shift_s,
            end_s - self._method.timing.marks_shift_s,
        )

    def restart(self, start: RunStart, offset: int) -> None:
        settings = _amended(start, self.state.amendments)
        if self.state.upload.edges_s:
            self.state.incoming = Upload(start, offset)
        else:
            self.state.upload = Upload(start, offset)
            self._use(settings)

    def add(self, frame: Frame, offset: int) -> None:
        state = self.state
        edges_s = state.upload.edges_s
        if frame.upload == state.upload.start.upload:
            end_s, had_ended = edges_s[-1] if edges_s else None, state.upload.ended
            if len(rows := state.upload.admit(frame.rows)):
                fills_a_hole = end_s is not None and rows.start_s < end_s
                self._extend(rows, offset, from_scratch=had_ended or fills_a_hole)
        elif state.incoming is not None and frame.upload == state.incoming.start.upload:
            rows = state.incoming.admit(frame.rows)
            if len(rows) and (rows.end_s >= edges_s[-1] or state.incoming.ended):
                self._take_over(state.incoming, rows[rows.index_of(edges_s[-1]) :], offset)
        elif not edges_s or frame.rows.end_s > edges_s[-1]:
            raise InputError(
                f"{frame.key}, run {frame.run}",
                "a frame brings new rows, but another upload of the run has replaced its own",
                "Stop one of the two senders, and replay the log",
            )

    def end(self, end: RunEnd, offset: int) -> None:
        state = self.state
        for upload in state.upload, state.incoming:
            if upload is None or upload.start.upload != end.upload or upload.closed_s == end.end_s:
                continue
            if upload.edges_s and end.end_s < upload.edges_s[-1]:
                continue  # a repeat from before the run was reopened
            upload.closed_s = end.end_s
            if upload.ended and upload is state.incoming:
                self._take_over(upload, Rows.join([]), offset)
            elif upload.ended:
                self._touch(offset, from_scratch=self._method.needs_post_test)

    def amend(self, amendment: Amendment, offset: int) -> None:
        state = self.state
        amendments = [*state.amendments, amendment]
        if state.incoming is not None:
            _amended(state.incoming.start, amendments)  # refuse now what could not be applied later
        self._use(_amended(state.upload.start, amendments))
        state.amendments = amendments
        state.revision += 1
        if amendment.void is not None:
            state.void = amendment.void
        self._touch(offset, from_scratch=True)

    def set_periods(self, periods: Sequence[Period], offset: int) -> None:
        """Take the source's periods as they now are."""
        state, timing, before = self.state, self._method.timing, self._periods
        self._periods = periods
        self._use(state.settings)
        if not state.upload.edges_s:
            return
        start_s, end_s = self.span_for_marks_s

        def differ(until_s: int, but: tuple[str, ...] = ("note",)) -> bool:
            old, new = (clipped(each, start_s, until_s) for each in (before, periods))
            return [p for p in old if p.kind not in but] != [p for p in new if p.kind not in but]

        if not differ(end_s):
            return
        is_amended = state.version == offset
        if state.upload.ended and not is_amended and differ(end_s, but=("note", "sample")):
            state.revision += 1
        watermark_s = state.accumulator.watermark.time_s if state.accumulator else None
        lookahead_s = timing.lookahead_s - timing.marks_shift_s
        changes_final = watermark_s is not None and differ(watermark_s + lookahead_s)
        self._touch(offset, from_scratch=changes_final or state.upload.ended)

    def recompute(self, frames: Iterable[Frame]) -> None:
        """Compute the run from all of its current upload's frames, in the order they came."""
        state = self.state
        again = Upload(state.upload.start, state.upload.first_offset)
        pieces = []
        for frame in frames:
            try:
                pieces.append(again.admit(frame.rows))
            except InputError:
                continue  # it was rejected when it first came
        if again.edges_s != state.upload.edges_s:
            raise LookupError(f"frames of {again.start.key}, run {again.start.run}, are missing")
        rows = Rows.join(pieces)
        rows = rows[np.argsort(rows.time_s, kind="stable")]
        state.accumulator = Accumulator(start_offset=state.version)
        if state.upload.ended and self._method.needs_post_test:
            state.accumulator.post_test = self._method.post_test(rows)
        state.accumulator.add(rows, self._method)

    def snapshot(self) -> Snapshot | None:
        """What must be computed before `results`, if anything."""
        state = self.state
        if not state.changed or state.accumulator is None:
            return None
        return Snapshot(state.accumulator, self._method, state.upload.ended)

    def results(self, snapshot: Snapshot | None) -> list[WindowBlock | RunSummary]:
        """What has changed since the last call: windows, and then the summary."""
        state, start = self.state, self.state.upload.start
        if not state.changed or self.is_stale:
            return []
        start_s, end_s = self._span_s()
        summary = RunSummary(
            campaign=start.campaign,
            source=start.source,
            run=start.run,
            version=state.version,
            revision=state.revision,
            settings=state.settings,
            amendments=tuple(state.amendments),
            log=start.log,
            columns=start.columns,
            ignored=start.ignored,
            dated=start.dated,
            start_s=start_s,
            end_s=end_s,
            ended=state.upload.ended,
            void=state.void,
            replaced_s=state.replaced_s,
        )
        state.changed = False
        if summary.ended:
            state.accumulator = None
        return [summary] if snapshot is None else snapshot.results(summary)

    def _take_over(self, incoming: Upload, beyond: Rows, offset: int) -> None:
        """Make a later upload the current one; `beyond` are its rows past the current one's end."""
        state, old = self.state, self.state.upload
        same_rows = (incoming.digest - digest_of(beyond)) % 2**64 == old.digest
        continues = (
            old.start.log is not None
            and same_rows
            and incoming.start.settings == old.start.settings
        )
        if old.start.dated and incoming.start.dated and are_apart(old.edges_s, incoming.edges_s):
            state.replaced_s = self._span_s()
        state.upload, state.incoming = incoming, None
        if not continues:
            self._use(_amended(incoming.start, state.amendments))
            state.revision += 1
            self._touch(offset, from_scratch=True)
        elif len(beyond):
            self._extend(beyond, offset, from_scratch=old.ended)
        else:
            if incoming.closed_s is None and old.ended:
                incoming.closed_s = old.closed_s
            described = [(u.start.columns, u.start.ignored, u.ended) for u in (old, incoming)]
            if described[0] != described[1]:
                self._touch(offset, from_scratch=True)

    def _extend(self, rows: Rows, offset: int, *, from_scratch: bool) -> None:
        self._touch(
            offset,
            from_scratch=from_scratch or (self.state.upload.ended and self._method.needs_post_test),
        )
        if self.state.accumulator is not None:
            self.state.accumulator.add(rows, self._method)

    def _touch(self, offset: int, *, from_scratch: bool) -> None:
        """Note that there is news to publish, and whether the sums so far no longer hold."""
        state = self.state
        state.version = offset
        state.changed = bool(state.upload.edges_s)
        if state.void or (from_scratch and state.changed):
            state.accumulator = None

    def _use(self, settings: RunSettings) -> None:
        self.state.settings = settings
        self._method = self._kinds.method_for(settings, self._periods)

    def _span_s(self) -> tuple[int, int]:
        edges_s = self.state.upload.edges_s
        return edges_s[0] + self._method.timing.shift_s, edges_s[-1] + self._method.timing.shift_s


def _amended(start: RunStart, amendments: Sequence[Amendment]) -> RunSettings:
    table = msgspec.to_builtins(start.settings)
    for amendment in amendments:
        table = laid_over(table, amendment.changes)
    return convert(table, type(start.settings), f"{start.key}, run {start.run}, as amended")
