"""The fold over one key's records: a source's, or a campaign's own attachments."""

from collections.abc import Callable, Iterable, Sequence
from itertools import chain
from typing import NamedTuple, TypeAlias

from msgspec import Struct

from plumeline.engine.accumulator import Accumulator, take_snapshots
from plumeline.engine.kind import Kinds
from plumeline.engine.run import Run, RunState
from plumeline.engine.upload import Upload
from plumeline.errors import InputError
from plumeline.schema.marks import Mark, clipped, periods_of
from plumeline.schema.records import (
    Amendment,
    Attachment,
    Frame,
    Heartbeat,
    Marks,
    Record,
    RunEnd,
    RunStart,
)
from plumeline.schema.results import CampaignResult, CurrentAttachment, SourceState


class FoldState(Struct, rename={"evicted": "shelved", "unsent_attachments": "unsent_sheets"}):
    key: str
    runs: dict[str, RunState] = {}
    evicted: dict[str, tuple[int, int]] = {}
    """The finished runs that are not in memory, with the times at which a mark bears on each."""
    marks: dict[str, tuple[Mark, ...]] = {}
    heartbeats: dict[str, Heartbeat] = {}
    nonces: set[str] = set()
    unsent_attachments: dict[str, CurrentAttachment] = {}
    heard: tuple[int, float] | None = None
    """The offset and timestamp of the last record, until that has been published."""


Reload: TypeAlias = Callable[[str], RunState]
"""Gives back a run that `Fold.evict` has handed over."""


class StaleRun(NamedTuple):
    """An upload whose frames the fold needs again. None of them lies before `first_offset`."""

    key: str
    run: str
    upload: str
    first_offset: int


class Fold:
    """Apply records in order; give `recompute` what `stale` asks for; then take the `results`."""

    def __init__(self, state: FoldState, kinds: Kinds, reload: Reload | None = None) -> None:
        self.state = state
        self._kinds = kinds
        self._reload = reload
        self._periods = periods_of(chain.from_iterable(state.marks.values()))
        self._runs = {
            name: Run(run, self._kinds, self._periods) for name, run in state.runs.items()
        }

    def apply(self, record: Record, offset: int, timestamp_s: float = 0) -> None:
        """Raises InputError for a record that cannot be used, which then has changed nothing."""
        match record:
            case Frame():
                self._run(record).add(record, offset)
            case RunEnd():
                self._run(record).end(record, offset)
            case Heartbeat():
                self.state.heartbeats[record.station or ""] = record
            case _:
                nonce = record.upload if isinstance(record, RunStart) else record.nonce
                if nonce not in self.state.nonces:
                    self._apply_once(record, offset)
                    self.state.nonces.add(nonce)
        if not isinstance(record, Attachment):
            self.state.heard = (offset, timestamp_s)

    def stale(self) -> list[StaleRun]:
        uploads = [run.state.upload for run in self._runs.values() if run.is_stale]
        return [
            StaleRun(self.state.key, u.start.run, u.start.upload, u.first_offset) for u in uploads
        ]

    def recompute(self, stale: StaleRun, frames: Iterable[Frame]) -> None:
        self._runs[stale.run].recompute(frames)

    def evict(self) -> dict[str, RunState]:
        """Hand over the finished runs, if there is a way to reload them."""
        finished = [name for name, run in self._runs.items() if self._reload and run.is_finished]
        self.state.evicted |= {name: self._runs.pop(name).span_for_marks_s for name in finished}
        return {name: self.state.runs.pop(name) for name in finished}

    def results(self) -> list[CampaignResult]:
        """What has changed since the last call, but for stale runs."""
        return self.results_of([self])[0]

    @staticmethod
    def results_of(folds: Sequence["Fold"]) -> list[list[CampaignResult]]:
        """The `results` of each. Many folds at once take far less time than one after another."""
        snapshots = {run: run.snapshot() for fold in folds for run in fold._runs.values()}
        take_snapshots([snapshot for snapshot in snapshots.values() if snapshot is not None])
        return [
            [
                *fold._source_results(),
                *(r for run in fold._runs.values() for r in run.results(snapshots[run])),
            ]
            for fold in folds
        ]

    def _source_results(self) -> list[CampaignResult]:
        state = self.state
        results: list[CampaignResult] = list(state.unsent_attachments.values())
        state.unsent_attachments = {}
        if state.heard is not None:
            campaign, _, source = state.key.partition("/")
            results.append(
                SourceState(
                    campaign=campaign,
                    source=source,
                    version=state.heard[0],
                    heard_s=state.heard[1],
                    marks=dict(state.marks),
                    heartbeats=tuple(state.heartbeats.values()),
                )
            )
            state.heard = None
        return results

    def _apply_once(self, record: RunStart | Marks | Amendment | Attachment, offset: int) -> None:
        match record:
            case RunStart() if record.run in self._runs or record.run in self.state.evicted:
                self._run(record).restart(record, offset)
            case RunStart():
                run = RunState(
                    Upload(record, offset),
                    record.settings,
                    offset,
                    Accumulator(start_offset=offset),
                )
                self._keep(record.run, run)
            case Marks():
                self._set_marks({record.name: record.marks}, offset)
            case Amendment():
                self._run(record).amend(record, offset)
                self._set_marks(record.marks, offset)
            case Attachment():
                self.state.unsent_attachments[record.name] = CurrentAttachment(
                    campaign=record.campaign,
                    name=record.name,
                    content=record.content,
                    version=offset,
                )

    def _set_marks(self, sets: dict[str, tuple[Mark, ...]], offset: int) -> None:
        marks = {name: each for name, each in (self.state.marks | sets).items() if each}
        if marks != self.state.marks:
            periods = periods_of(chain.from_iterable(marks.values()))
            for name, span_s in list(self.state.evicted.items()):
                if clipped(periods, *span_s) != clipped(self._periods, *span_s):
                    self._bring_back(name)
            self.state.marks, self._periods = marks, periods
            for run in self._runs.values():
                run.set_periods(self._periods, offset)

    def _keep(self, name: str, run: RunState) -> None:
        self.state.runs[name] = run
        self._runs[name] = Run(run, self._kinds, self._periods)

    def _bring_back(self, name: str) -> None:
        assert self._reload is not None
        self._keep(name, self._reload(name))
        del self.state.evicted[name]

    def _run(self, record: RunStart | Frame | RunEnd | Amendment) -> Run:
        if record.run in self.state.evicted:
            self._bring_back(record.run)
        if record.run not in self._runs:
            raise InputError(
                record.key,
                f"a record names run {record.run}, which has not begun",
                "Check the run's id, or send its start first",
            )
        return self._runs[record.run]
