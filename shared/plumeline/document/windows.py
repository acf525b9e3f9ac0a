"""The figures of a vehicle's clock-aligned windows."""

from collections.abc import Iterable

from plumeline.document import factors
from plumeline.document.factors import Stretch
from plumeline.document.times import iso
from plumeline.wire.results import RunSummary
from plumeline.wire.windows import Window


class WindowResult(Stretch, kw_only=True):
    source: str
    run: str
    revision: int
    start: str | None
    """None for a log in elapsed seconds."""
    start_s: int
    end_s: int
    coverage: dict[str, float]
    """For each pollutant, the share of the window in which it was measured."""
    latitude: float | None
    longitude: float | None
    flags: dict[str, int]


def window_results(run: RunSummary, windows: Iterable[Window]) -> list[WindowResult]:
    pollutants = factors.measured(run.totals.sums)
    return [
        WindowResult(
            **Stretch.fields_of(window.sums, pollutants),
            source=run.source,
            run=run.run,
            revision=run.revision,
            start=iso(window.start_s) if run.dated else None,
            start_s=window.start_s,
            end_s=window.end_s,
            coverage={
                key: factors.coverage(window.sums, key, window.end_s - window.start_s)
                for key in pollutants
            },
            latitude=window.position[0] if window.position else None,
            longitude=window.position[1] if window.position else None,
            flags=dict(sorted(window.flags.items())),
        )
        for window in windows
    ]
