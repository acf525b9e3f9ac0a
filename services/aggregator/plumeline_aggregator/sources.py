"""Who is live, late or faulty. This is the one view of results that reads the wall clock."""

from typing import Literal, TypeAlias

from msgspec import Struct, structs

from plumeline.engine.campaign_results import CampaignResults
from plumeline.engine.failures import failure_of
from plumeline.kinds import KINDS
from plumeline.schema.flags import needs_attention
from plumeline.schema.results import RunSummary, SourceState
from plumeline.schema.sums import ByPollutant

State: TypeAlias = Literal["late", "draining", "live", "ended"]
STATES: tuple[State, ...] = ("late", "draining", "live", "ended")

LATE_S = 90
"""An agent with an open run is late after this long without a word."""
BACKLOG_S = 60


class SourceStatus(Struct, kw_only=True):
    """One agent: a vehicle, or a station of a tunnel."""

    campaign: str
    source: str
    station: str | None
    state: State
    category: str | None = None
    standard: str | None = None
    run: str | None = None
    """Its latest, from which the faults and factors are taken."""
    runs: int
    heard_s: float
    """When its last record reached Kafka, in epoch seconds."""
    last_reading_s: int | None = None
    """None for a log in elapsed seconds."""
    backlog_s: int
    faults: list[str]
    g_per_km: ByPollutant = {}
    g_per_kg: ByPollutant = {}

    @property
    def name(self) -> str:
        return f"{self.source}/{self.station}" if self.station else self.source


def as_of(statuses: list[SourceStatus], now_s: float) -> list[SourceStatus]:
    """The same, with those that have been silent for too long as late."""
    return [structs.replace(s, state="late") if is_late(s, now_s) else s for s in statuses]


def is_late(status: SourceStatus, now_s: float) -> bool:
    return status.state != "ended" and now_s - status.heard_s > LATE_S


def source_statuses(results: CampaignResults) -> list[SourceStatus]:
    """Each agent as it was when last heard, by name."""
    runs: dict[tuple[str, str | None], list[RunSummary]] = {
        (source.source, beat.station): []
        for source in results.sources.values()
        for beat in source.heartbeats
    }
    for run in results.runs():
        runs.setdefault((run.source, run.settings.agent), []).append(run)
    failed: dict[tuple[str, str | None], list[str]] = {}
    for (source, name), cause in results.failures().items():
        summary = results.summaries.get((source, name))
        agent = source, summary.settings.agent if summary else None
        runs.setdefault(agent, [])
        failed.setdefault(agent, []).append(f"run {name} has failed, and does not count: {cause}")
    statuses = [
        _status(results.sources[name], station, each, failed.get((name, station), []))
        for (name, station), each in runs.items()
        if name in results.sources
    ]
    return sorted(statuses, key=lambda status: status.name)


def _status(
    source: SourceState, station: str | None, runs: list[RunSummary], failures: list[str]
) -> SourceStatus:
    run = max(runs, key=lambda run: run.version, default=None)
    if run is not None and run.ended:  # an open run need not be the latest, if a clock was set back
        run = max(runs, key=lambda run: run.end_s)
    beat = next((beat for beat in source.heartbeats if beat.station == station), None)
    heard_s = source.heard_s
    if station is not None and (run is None or run.dated):
        # A tunnel's agents share one key, so the others' records must not count for this one.
        heard_s = min(heard_s, max(run.end_s if run else 0, beat.at_s if beat else 0))
    # An agent that has no readings to give is at work all the same, and has most need to be seen.
    is_open = (run is not None and not run.ended) or (beat is not None and bool(beat.faults))
    backlog_s = beat.backlog_s if beat and is_open else 0
    status = SourceStatus(
        campaign=source.campaign,
        source=source.source,
        station=station,
        state="ended" if not is_open else "draining" if backlog_s > BACKLOG_S else "live",
        runs=len(runs),
        heard_s=heard_s,
        backlog_s=backlog_s,
        faults=list(beat.faults) if beat else [],
    )
    if run is not None:
        try:
            _describe(status, run)
        except Exception as error:  # noqa: BLE001 (one source's failure must hide no other)
            failures = [*failures, f"its factors could not be computed: {failure_of(error)}"]
        if beat and not run.ended and heard_s - beat.at_s <= LATE_S:
            # An agent at work runs the same checks on its latest readings, and sees a fault clear.
            status.faults = list(beat.faults)
    status.faults = failures + status.faults
    return status


def _describe(status: SourceStatus, run: RunSummary) -> None:
    status.run, status.last_reading_s = run.run, run.end_s if run.dated else None
    kind = KINDS.of(run.settings)
    headline = kind.headline(run.settings, run.totals.sums)
    status.category, status.standard = headline.category, headline.standard
    status.g_per_km, status.g_per_kg = headline.g_per_km, headline.g_per_kg
    found = [flag.message for flag in kind.flags(run.totals) if needs_attention(flag)]
    status.faults = list(dict.fromkeys(status.faults + found))
