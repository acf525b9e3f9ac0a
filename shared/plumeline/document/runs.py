"""The document's entry for one run of a vehicle."""

from collections.abc import Sequence
from itertools import groupby
from typing import Any

from msgspec import Struct

from plumeline.document import factors, modes, quality
from plumeline.document.compliance.run import Compliance, compliance_of
from plumeline.document.factors import ByPollutant, Particles
from plumeline.document.flags import Flag
from plumeline.document.modes import ModeResult, Weighted
from plumeline.document.results import CampaignResults
from plumeline.document.times import iso
from plumeline.science.bins import SCHEMES
from plumeline.settings.categories import RoadLoad
from plumeline.settings.marks import Mark
from plumeline.settings.vehicle import VehicleSettings
from plumeline.wire.results import RunSummary
from plumeline.wire.sums import DISTANCE, FUEL, METERED_FUEL, WORK, Sums


class PollutantResult(Struct, kw_only=True):
    mass_g: float | None
    g_per_km: float | None
    g_per_kg: float | None
    g_per_kwh: float | None
    g_per_h: float | None
    coverage: float
    """The share of the run's time, gaps included, in which it was measured."""
    coverage_of: dict[str, float]
    """The same for each ratio, which needs both of its parts."""


class BinResult(Struct):
    seconds: int
    g_per_s: ByPollutant
    particles_per_s: float | None


class Correction(Struct, kw_only=True):
    by: str
    at: str
    reason: str
    changes: dict[str, Any]
    marks: dict[str, tuple[Mark, ...]]
    void: bool | None


class RunResult(Struct, kw_only=True):
    source: str
    run: str
    revision: int
    provisional: bool
    """True until the run has ended."""
    log: str | None
    category: str
    standard: str
    fuel: str
    start: str | None
    """None for a log in elapsed seconds."""
    end: str | None
    seconds: int
    distance_km: float | None
    fuel_kg: float | None
    fuel_to_metered: float | None
    """Fuel by carbon balance over fuel as logged, where there are both."""
    work_kwh: float | None
    work_estimated: bool
    pollutants: dict[str, PollutantResult]
    particles: Particles | None
    bins: dict[str, dict[str, BinResult]]
    road_loads: dict[str, RoadLoad]
    """The terms that each bin scheme used; rates under different ones cannot be pooled."""
    modes: dict[str, ModeResult]
    mode_weighted: Weighted | None
    startup_to_idling: ByPollutant | None
    roads: dict[str, ModeResult]
    road_weighted: Weighted | None
    compliance: Compliance
    flags: list[Flag]
    not_computed: dict[str, str]
    """The reason for each figure that is null."""
    columns: dict[str, str]
    ignored_columns: tuple[str, ...]
    settings: VehicleSettings
    amendments: list[Correction]
    software: str


def vehicle_runs(results: CampaignResults) -> list[tuple[RunSummary, VehicleSettings]]:
    """The vehicles' runs that count, by source and then by time. Its callers share the list."""
    return results.computed(_vehicle_runs)


def _vehicle_runs(results: CampaignResults) -> list[tuple[RunSummary, VehicleSettings]]:
    runs = results.runs()
    return [(run, run.settings) for run in runs if isinstance(run.settings, VehicleSettings)]


def run_results(results: CampaignResults) -> list[RunResult]:
    entries = []
    for _, group in groupby(vehicle_runs(results), lambda pair: pair[0].source):
        pairs = list(group)
        siblings = [run for run, _ in pairs]
        entries += [run_result(run, settings, siblings) for run, settings in pairs]
    return entries


def run_result(
    run: RunSummary, settings: VehicleSettings, siblings: Sequence[RunSummary]
) -> RunResult:
    totals, sums = run.totals, run.totals.sums
    pollutants = factors.measured(sums)
    by_mode = modes.mode_results(totals, "mode", pollutants)

    def weighted(dimension: modes.Dimension) -> Weighted | None:
        groups, _ = modes.labelled_sums(totals, dimension)
        return modes.weighted(groups, dimension, settings, pollutants)

    return RunResult(
        source=run.source,
        run=run.run,
        revision=run.revision,
        provisional=not run.ended,
        log=run.log,
        category=settings.category,
        standard=settings.standard,
        fuel=settings.fuel.name,
        start=iso(run.start_s) if run.dated else None,
        end=iso(run.end_s) if run.dated else None,
        seconds=sums.seconds(),
        distance_km=sums.total(DISTANCE),
        fuel_kg=sums.total(FUEL),
        fuel_to_metered=sums.ratio(FUEL, METERED_FUEL),
        work_kwh=sums.total(WORK),
        work_estimated="work_estimated" in totals.flags,
        pollutants={
            key: _pollutant(sums, key, run.end_s - run.start_s)
            for key in factors.weighed(pollutants)
        },
        particles=factors.particles(sums),
        bins={name: _bins(name, totals.by(name), pollutants) for name in SCHEMES},
        road_loads=settings.road_loads,
        modes=by_mode,
        mode_weighted=weighted("mode"),
        startup_to_idling=modes.startup_to_idling(by_mode),
        roads=modes.mode_results(totals, "road", pollutants),
        road_weighted=weighted("road"),
        compliance=compliance_of(run, settings),
        flags=quality.run_flags(run, settings, siblings),
        not_computed=quality.not_computed(run, settings),
        columns=run.columns,
        ignored_columns=run.ignored,
        settings=settings,
        amendments=corrections(run),
        software=run.software,
    )


def corrections(run: RunSummary) -> list[Correction]:
    return [
        Correction(
            by=a.by, at=iso(a.at_s), reason=a.reason, changes=a.changes, marks=a.marks, void=a.void
        )
        for a in run.amendments
    ]


def _pollutant(sums: Sums, key: str, span_s: int) -> PollutantResult:
    return PollutantResult(
        mass_g=sums.total(key),
        g_per_km=factors.per_km(sums, key),
        g_per_kg=factors.per_kg(sums, key),
        g_per_kwh=factors.per_kwh(sums, key),
        g_per_h=factors.per_h(sums, key),
        coverage=factors.coverage(sums, key, span_s),
        coverage_of={
            "g_per_km": sums.seconds(key, DISTANCE) / span_s,
            "g_per_kg": sums.seconds(*factors.paired(sums, key, FUEL)) / span_s,
            "g_per_kwh": sums.seconds(*factors.paired(sums, key, WORK)) / span_s,
        },
    )


def _bins(scheme: str, groups: dict[str, Sums], pollutants: Sequence[str]) -> dict[str, BinResult]:
    """Every bin of the scheme: one with no seconds has null rates, not zero."""
    if not groups:
        return {}
    keys = factors.weighed(pollutants)
    every = {name: groups.get(name) or Sums() for name in SCHEMES[scheme].names}
    return {
        name: BinResult(
            sums.seconds(),
            {key: factors.per_s(sums, key) for key in keys},
            factors.per_s(sums, factors.PARTICLES),
        )
        for name, sums in every.items()
    }
