"""A campaign's current results: all that its document is made from."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from itertools import chain
from typing import Any, TypeVar

from plumeline.schema.marks import Period, periods_of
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
    summaries: dict[tuple[str, str], RunSummary] = field(default_factory=dict)
    """By source and run, withdrawn runs included."""
    sources: dict[str, SourceState] = field(default_factory=dict)
    attachments: dict[str, CurrentAttachment] = field(default_factory=dict)
    _windows: dict[tuple[str, str, int], dict[str, WindowBlock]] = field(default_factory=dict)
    _computed: dict[object, Any] = field(default_factory=dict)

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
                replaced = self.summaries.get((result.source, result.run))
                if replaced is not None and replaced.revision != result.revision:
                    self._windows.pop((result.source, result.run, replaced.revision), None)
                self.summaries[result.source, result.run] = result
            case SourceState():
                self.sources[result.source] = result
            case CurrentAttachment():
                self.attachments[result.name] = result

    def successor(self) -> "CampaignResults":
        """A copy that takes new results while this is still read. Use `set_windows` on it."""
        self._computed.clear()  # what is kept there refers back to this, and would keep it alive
        return CampaignResults(
            self.name, {**self.summaries}, {**self.sources}, {**self.attachments}, {**self._windows}
        )

    def set_windows(self, run: RunSummary, blocks: Iterable[WindowBlock]) -> None:
        self._windows[run.source, run.run, run.revision] = {each.name: each for each in blocks}

    def runs(self) -> list[RunSummary]:
        """The runs that count, of vehicles and stations alike, by source and then by time."""
        return list(self.computed(_runs_in_order))

    def windows(self, run: RunSummary) -> list[Window]:
        """In order of time. The aggregator loads only stations' windows; it pages vehicles'."""
        return run.windows_in(self._windows.get((run.source, run.run, run.revision), {}).values())

    def periods(self, source: str) -> list[Period]:
        state = self.sources.get(source)
        return periods_of(chain.from_iterable(state.marks.values())) if state else []

    def attachments_of(self, kind: type[T]) -> dict[str, T]:
        """The attachments that hold one kind of content, by name."""
        contents = ((name, self.attachments[name].content) for name in sorted(self.attachments))
        return {name: content for name, content in contents if isinstance(content, kind)}


def _runs_in_order(results: CampaignResults) -> list[RunSummary]:
    counted = (run for run in results.summaries.values() if not run.void)
    return sorted(counted, key=lambda run: (run.source, run.start_s, run.log or "", run.run))
