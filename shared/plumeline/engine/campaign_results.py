"""A campaign's current results: all that its document is made from."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from itertools import chain
from typing import Any, TypeVar

from plumeline.engine.teams import combined
from plumeline.schema.marks import Period, periods_of
from plumeline.schema.records import Removal, removal_name
from plumeline.schema.results import (
    CampaignResult,
    CurrentAttachment,
    RunSummary,
    SourceState,
    WindowBlock,
)
from plumeline.schema.windows import Window

T = TypeVar("T")


@dataclass
class CampaignResults:
    """Filled by `analyze` from the engine, and by the aggregator from Redis."""

    name: str
    all_summaries: dict[tuple[str, str], RunSummary] = field(default_factory=dict)
    all_sources: dict[str, SourceState] = field(default_factory=dict)
    """These two include the sources that were removed."""
    unreadable: dict[tuple[str, str], str] = field(default_factory=dict)
    """By source and run, why a stored result could not be read. Only a summary has a run."""
    _attachments: dict[str, CurrentAttachment] = field(default_factory=dict)
    _windows: dict[tuple[str, str, int], dict[str, WindowBlock]] = field(default_factory=dict)
    _computed: dict[object, Any] = field(default_factory=dict)

    @property
    def summaries(self) -> dict[tuple[str, str], RunSummary]:
        """By source and run, withdrawn and failed runs included."""
        return self.computed(_summaries)

    @property
    def sources(self) -> dict[str, SourceState]:
        return self.computed(_sources)

    @property
    def attachments(self) -> dict[str, CurrentAttachment]:
        """By name, with those of several teams combined."""
        return self.computed(CampaignResults._combined)

    @property
    def removals(self) -> dict[str | None, Removal]:
        """By source; under None if the whole campaign was removed."""
        return self.computed(CampaignResults._removals)

    def failures(self) -> dict[tuple[str, str], str]:
        """By source and run, why a run that should count does not."""
        failed = {
            k: run.failure for k, run in self.summaries.items() if run.failure and not run.void
        }
        return failed | {k: why for k, why in self.unreadable.items() if k[0] not in self.removals}

    def computed(self, function: Callable[["CampaignResults"], T]) -> T:
        """`function(self)`, run once for as long as no result is added."""
        value: T | None = self._computed.get(function)
        if value is None:
            value = self._computed[function] = function(self)
        return value

    def add(self, result: CampaignResult) -> None:
        """Take a result in place of the one with its key."""
        self._computed.clear()
        match result:
            case WindowBlock():
                revision = result.source, result.run, result.revision
                self._windows.setdefault(revision, {})[result.name] = result
            case RunSummary():
                self.unreadable.pop((result.source, result.run), None)
                replaced = self.all_summaries.get((result.source, result.run))
                if replaced is not None and replaced.revision != result.revision:
                    self._windows.pop((result.source, result.run, replaced.revision), None)
                self.all_summaries[result.source, result.run] = result
            case SourceState():
                self.unreadable.pop((result.source, ""), None)
                self.all_sources[result.source] = result
            case CurrentAttachment():
                self.unreadable.pop((result.name, ""), None)
                self._attachments[result.key] = result

    def add_unreadable(self, source: str, run: str, cause: str) -> None:
        """A run's latest summary cannot be read, so no earlier one may pass for it."""
        self._computed.clear()
        self.all_summaries.pop((source, run), None)
        self.unreadable[source, run] = cause

    def successor(self) -> "CampaignResults":
        """A copy that takes new results while this is still read. Use `set_windows` on it."""
        self._computed.clear()  # what is kept there refers back to this, and would keep it alive
        tables = self.all_summaries, self.all_sources, self.unreadable, self._attachments
        copies: list[Any] = [dict(each) for each in (*tables, self._windows)]
        return CampaignResults(self.name, *copies)

    def set_windows(self, run: RunSummary, blocks: Iterable[WindowBlock]) -> None:
        self._windows[run.source, run.run, run.revision] = {each.name: each for each in blocks}

    def extend_windows(self, run: RunSummary, blocks: Iterable[WindowBlock]) -> None:
        revision = run.source, run.run, run.revision
        self._windows[revision] = self._windows[revision] | {each.name: each for each in blocks}

    def runs(self) -> list[RunSummary]:
        """The runs that count, of vehicles and stations alike, by source and then by time."""
        return list(self.computed(_runs_in_order))

    def windows(self, run: RunSummary) -> list[Window]:
        """In order of time. The aggregator loads only stations' windows; it pages vehicles'."""
        return run.windows_in(self._windows.get((run.source, run.run, run.revision), {}).values())

    def periods(self, source: str) -> list[Period]:
        state = self.sources.get(source)
        return periods_of(chain.from_iterable(state.marks.values())) if state else []

    def attachments_as_sent(self) -> list[CurrentAttachment]:
        """Each team's own, not combined."""
        return list(self._attachments.values())

    def attachments_of(self, kind: type[T]) -> dict[str, T]:
        """The attachments that hold one kind of content, by name."""
        contents = ((name, self.attachments[name].content) for name in sorted(self.attachments))
        return {name: content for name, content in contents if isinstance(content, kind)}

    def _combined(self) -> dict[str, CurrentAttachment]:
        return combined(self._attachments.values(), set(filter(None, self.removals)))

    def _removals(self) -> dict[str | None, Removal]:
        return {
            each.content.source: each.content
            for each in self._attachments.values()
            if isinstance(each.content, Removal) and each.name == removal_name(each.content.source)
        }


def _summaries(results: CampaignResults) -> dict[tuple[str, str], RunSummary]:
    every, removed = results.all_summaries, results.removals
    return {key: run for key, run in every.items() if key[0] not in removed} if removed else every


def _sources(results: CampaignResults) -> dict[str, SourceState]:
    every, removed = results.all_sources, results.removals
    return {name: each for name, each in every.items() if name not in removed} if removed else every


def _runs_in_order(results: CampaignResults) -> list[RunSummary]:
    counted = (run for run in results.summaries.values() if not (run.void or run.failure))
    return sorted(counted, key=lambda run: (run.source, run.start_s, run.log or "", run.run))
