"""The vehicle is the unit of every fleet figure: its runs are pooled before any mean is taken."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

from plumeline.settings.vehicle import VehicleSettings
from plumeline.wire.results import RunSummary
from plumeline.wire.sums import Totals

VehicleRun: TypeAlias = tuple[RunSummary, VehicleSettings]


@dataclass(frozen=True)
class Vehicle:
    source: str
    settings: VehicleSettings
    """Those of its latest run."""
    runs: tuple[RunSummary, ...]

    @cached_property
    def totals(self) -> Totals:
        """Its runs added up, so that its factors are ratios of sums over all of them."""
        return Totals.of([run.totals for run in self.runs])

    def only(self, *dimensions: str) -> Totals:
        """Its totals for a caller that reads these groups alone, which are quicker to add up."""
        return Totals.of([run.totals for run in self.runs], dimensions)


def pooled(runs: Iterable[VehicleRun]) -> list[Vehicle]:
    """One vehicle for each source. Pass the runs of one group, in the order of `vehicle_runs`."""
    by_source: dict[str, list[VehicleRun]] = {}
    for run, settings in runs:
        by_source.setdefault(run.source, []).append((run, settings))
    return [
        Vehicle(source, own[-1][1], tuple(run for run, _ in own))
        for source, own in by_source.items()
    ]
