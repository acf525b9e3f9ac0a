"""One run of one vehicle: the latest, unless the reader chooses another."""

from zoneinfo import ZoneInfo

import numpy as np

from plumeline.engine.campaign_results import CampaignResults
from plumeline.fleet.method import plan_of
from plumeline.present import words
from plumeline.present.blocks import (
    Badge,
    Figure,
    Note,
    Notes,
    Section,
    flag_note,
    section,
    sentence,
    worst_first,
)
from plumeline.present.runs import amendment_entries, marks, revisions
from plumeline.present.words import UNITS, Clock, iso
from plumeline.schema.marks import Period
from plumeline.schema.results import RunSummary
from plumeline.vehicles import series_views, views
from plumeline.vehicles.in_use import views as in_use_views
from plumeline.vehicles.results import RunResult, run_result
from plumeline.vehicles.runs import vehicle_runs
from plumeline_aggregator.api.sources import SourceDetail, get_source
from plumeline_aggregator.dashboard.page import (
    Address,
    Page,
    choice,
    pollutant_choice,
    source_choice,
)
from plumeline_aggregator.dashboard.views.agents import mark_form, no_readings, state_badge
from plumeline_aggregator.service import Service

MARK_KINDS = ("note", "mode", "road", "sample", "zero", "span", "leak", "exclusion")
MOST_LISTED = 200


def page(service: Service, results: CampaignResults, address: Address, zone: ZoneInfo) -> Page:
    every = vehicle_runs(results)
    source = address.source or next((summary.source for summary, _ in every), "")
    own = {
        summary.run: (summary, settings) for summary, settings in every if summary.source == source
    }
    if not own:
        return no_readings(results, address, "VEHICLE")

    summary, settings = own.get(address.run) or list(own.values())[-1]
    result = run_result(summary, settings, [each for each, _ in own.values()])
    detail, clock = get_source(service, results, source), Clock.at(result.start, zone)
    key, pollutants = pollutant_choice(address, views.pollutants_of(result))
    unit = address.unit or views.usual_unit(result, key)
    windows = service.mirror.windows(summary)
    route = series_views.route(windows, key, unit, clock)
    plan = plan_of(results).settings

    names = list(dict.fromkeys(each.source for each, _ in every))
    runs = {name: _run_name(each, zone) for name, (each, _) in own.items()}
    status = detail.agents[0]
    heard = f"heard {words.duration(detail.now_s - status.heard_s)} ago"
    return Page(
        source,
        [
            section("", _faults(result, detail), views.stats(result)),
            section(
                "Over time",
                _latest(detail, summary.run, key, clock),
                series_views.windows(windows, key, unit, clock, detail.periods),
            ),
        ],
        later=[
            section("", marks(_of_run(detail, summary), clock, detail.now_s)),
            section(
                "The whole run",
                views.factor_table(result, wide=False),
                route,
            ),
            views.modes(result, key, unit),
            views.bins(result, key, address.scheme, plan),
            in_use_views.conformity(result.compliance, clock),
            in_use_views.engine(result.compliance.diagnostics),
            _record(results, result, zone, has_route=route is not None),
        ],
        subtitle=f"{views.described(result, zone)} · {heard}",
        badge=state_badge(status),
        choices=[
            source_choice(address, names if len(names) <= MOST_LISTED else [], source),
            choice(address, "run", runs, summary.run),
            pollutants,
            choice(address, "unit", _unit_names(key), unit),
            choice(
                address,
                "scheme",
                views.SCHEME_NAMES if any(result.bins.values()) else {},
                address.scheme,
            ),
        ],
        mark_form=mark_form(address, source, MARK_KINDS) if summary.dated else None,
    )


def _unit_names(key: str) -> dict[str, str]:
    return {unit: words.unit_of(key, text).removesuffix(" fuel") for unit, text in UNITS.items()}


def _run_name(summary: RunSummary, zone: ZoneInfo) -> str:
    began = words.moment(iso(summary.start_s), zone) if summary.dated else summary.run
    return f"{began} · {summary.log}" if summary.log else began


def _faults(result: RunResult, detail: SourceDetail) -> Notes:
    """The run's faults, and those that only its agent reports."""
    flags = [flag for flag in result.flags if flag.level == "fault"]
    status, flagged = detail.agents[0], {flag.message for flag in flags}
    reported = [text for text in status.faults if text not in flagged and status.run == result.run]
    notes = [Note(Badge("fault", "fault"), sentence(text)) for text in reported]
    return Notes("", [*notes, *map(flag_note, flags)])


def _latest(detail: SourceDetail, run_id: str, key: str, clock: Clock) -> Figure | None:
    if (recent := detail.recent.get(run_id)) is None:
        return None
    amounts = {name: np.array(values, np.float64) for name, values in recent.series.items()}
    time_s = np.array(recent.time_s, np.float64)
    return series_views.seconds("The latest seconds", time_s, amounts, [key], clock, detail.periods)


def _of_run(detail: SourceDetail, summary: RunSummary) -> list[Period]:
    """The latest run also shows marks that were set after its last reading."""
    is_latest = summary.run == detail.agents[0].run
    return [
        period
        for period in detail.periods
        if period.end_s > summary.start_s and (is_latest or period.start_s < summary.end_s)
    ]


def _record(
    results: CampaignResults, result: RunResult, zone: ZoneInfo, *, has_route: bool
) -> Section:
    amendments = [
        (each.run, amendment)
        for (source, _), each in results.summaries.items()
        if source == result.source
        for amendment in amendment_entries(each)
    ]
    notes = [flag_note(flag) for flag in worst_first(result.flags) if flag.level != "fault"]
    notes += [
        Note(Badge("not computed", "note"), sentence(why), name.replace("_", " "))
        for name, why in (result.not_computed | result.compliance.not_computed).items()
        if name in ("pollutants", "bins", "work_windows", "by_exhaust_temp", "engine_map")
    ]
    if not has_route:
        why = "It needs latitude and longitude, and a vehicle that has moved."
        notes.append(Note(Badge("not computed", "note"), why, "route"))
    origin = f"Run {result.run}, revision {result.revision}, by plumeline {result.software}."
    return section(
        "Flags and revisions",
        Notes("", notes or [Note(Badge("clean", "good"), "There is nothing to note.")], origin),
        revisions(amendments, zone),
    )
