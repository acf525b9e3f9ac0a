"""One tunnel, with the state of each of its stations."""

from zoneinfo import ZoneInfo

from plumeline.engine.campaign_results import CampaignResults
from plumeline.present import runs, words
from plumeline.present.blocks import (
    Cell,
    Number,
    Prose,
    Table,
    section,
)
from plumeline.present.words import Clock
from plumeline.tunnels import views
from plumeline.tunnels.results import tunnel_results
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

    name, clock = result.tunnel, views.clock_of(result, zone)
    detail = get_source(service, results, name)
    key, pollutants = pollutant_choice(address, views.pollutants_of(result))
    over_time = (
        [
            views.air(result, key, clock, detail.periods),
            views.traffic(result, clock),
            views.factor_figure(result, key, clock),
        ]
        if result.intervals
        else []
    )
    amendments = [(each.run, change) for each in result.stations for change in each.amendments]
    return Page(
        name,
        [
            section("", views.stats(result, key)),
            section("Over time", *over_time),
        ],
        later=[
            section("", runs.marks(detail.periods, clock, detail.now_s)),
            section(
                "By class",
                views.class_fit(result, key),
                views.factor_table("All pollutants", result),
                *(views.pool_table(pool) for pool in pools if name in pool.tunnels),
            ),
            section(
                "Stations, flags and revisions",
                _stations(detail, clock),
                views.flags(result),
                runs.revisions(amendments, zone),
            ),
        ],
        subtitle=views.described(result),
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
