"""One tunnel, with the state of each of its stations."""

from zoneinfo import ZoneInfo

from plumeline.engine.campaign_results import CampaignResults
from plumeline.present import runs, words
from plumeline.present.blocks import (
    Badge,
    Cell,
    Note,
    Notes,
    Number,
    Prose,
    Table,
    flag_note,
    section,
    sentence,
    worst_first,
)
from plumeline.present.words import Clock
from plumeline.tunnels import views as tunnel_views
from plumeline.tunnels.results import TunnelResult, tunnel_results
from plumeline_aggregator.api.sources import SourceDetail, get_source
from plumeline_aggregator.dashboard.page import (
    Address,
    Page,
    pollutant_choice,
    source_choice,
)
from plumeline_aggregator.dashboard.views.agents import (
    faults_text,
    mark_form,
    no_readings,
    state_badge,
)
from plumeline_aggregator.service import Service
from plumeline_aggregator.sources import STATES

MARK_KINDS = ("note", "fans", "congestion", "exclusion")


def page(service: Service, results: CampaignResults, address: Address, zone: ZoneInfo) -> Page:
    tunnels, pools = results.computed(tunnel_results)
    result = next((each for each in tunnels if address.source in ("", each.tunnel)), None)
    if result is None:
        return no_readings(results, address, "TUNNEL/inlet")

    name, clock = result.tunnel, tunnel_views.clock_of(result, zone)
    detail = get_source(service, results, name)
    key, pollutants = pollutant_choice(address, tunnel_views.pollutants_of(result))
    over_time = (
        [
            tunnel_views.air(result, key, clock, detail.periods),
            tunnel_views.traffic(result, clock),
            tunnel_views.factors(result, key, clock),
        ]
        if result.intervals
        else []
    )
    amendments = [(each.run, change) for each in result.stations for change in each.amendments]
    return Page(
        name,
        [
            section("", tunnel_views.totals(result, key)),
            section("Over time", *over_time),
        ],
        later=[
            section("", runs.marks(detail.periods, clock, detail.now_s)),
            section(
                "By class",
                tunnel_views.class_fit(result, key),
                tunnel_views.class_table("All pollutants", result),
                *(tunnel_views.pool_table(pool) for pool in pools if name in pool.tunnels),
            ),
            section(
                "Stations, flags and revisions",
                _stations(detail, clock),
                _flags(result),
                runs.revisions(amendments, zone),
            ),
        ],
        subtitle=tunnel_views.described(result),
        badge=state_badge(min(detail.agents, key=lambda agent: STATES.index(agent.state))),
        choices=[source_choice(address, [each.tunnel for each in tunnels], name), pollutants],
        mark_form=mark_form(address, name, MARK_KINDS) if clock.zone else None,
    )


def _stations(detail: SourceDetail, clock: Clock) -> Table:
    rows: list[list[Cell]] = [
        [
            each.station,
            state_badge(each),
            words.UNKNOWN if each.last_reading_s is None else clock.text(each.last_reading_s),
            Number(f"{words.duration(detail.now_s - each.heard_s)} ago"),
            Prose(faults_text(each)),
        ]
        for each in detail.agents
    ]
    return Table("Stations", ["Station", "State", "Last reading", "Last heard", "Faults"], rows)


def _flags(result: TunnelResult) -> Notes:
    notes = [flag_note(flag) for flag in worst_first(result.flags)]
    notes += [flag_note(flag, each.station) for each in result.stations for flag in each.flags]
    reasons = dict.fromkeys(result.not_computed.values())
    return Notes(
        "Flags", notes + [Note(Badge("not computed", "note"), sentence(r)) for r in reasons]
    )
