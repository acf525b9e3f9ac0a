"""Who is live, late, draining or faulty, with what needs attention first."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from plumeline.engine.campaign_results import CampaignResults
from plumeline.fleet import views as fleet_views
from plumeline.fleet.high_emitters import RankedVehicle, high_emitters
from plumeline.present import words
from plumeline.present.blocks import (
    Badge,
    Cell,
    Heading,
    Link,
    Note,
    Notes,
    Number,
    Prose,
    Stat,
    Stats,
    Table,
    Tone,
    section,
)
from plumeline.tunnels import views as tunnel_views
from plumeline.tunnels.results import tunnel_results
from plumeline.vehicles.runs import vehicle_runs
from plumeline_aggregator.api.routing import Paging
from plumeline_aggregator.api.sources import Order, SourcePage, list_sources
from plumeline_aggregator.dashboard.page import (
    Address,
    Page,
    SourceList,
    ViewName,
    pollutant_choice,
)
from plumeline_aggregator.dashboard.views.agents import TONES, faults_text, state_badge
from plumeline_aggregator.sources import SourceStatus, source_statuses

ROWS = 50
MOST_NOTES = 5
MOST_RANKED = 1000
"""Ranking more vehicles would slow this view, so their high emitters are left to the fleet's."""


def page(results: CampaignResults, address: Address) -> Page:
    key, pollutants = pollutant_choice(address, results.computed(_pollutants))
    listed = list_sources(
        results,
        Paging((address.page - 1) * ROWS, ROWS),
        search=address.search,
        state=None if address.state == "faulty" else address.state,
        faulty=True if address.state == "faulty" else None,
        order=address.order,
        pollutant=key,
        reverse=address.reverse,
    )
    is_small = len(results.sources) <= MOST_RANKED
    tunnels = results.computed(tunnel_results).tunnels
    return Page(
        "Overview",
        [
            section(
                "",
                _counts(listed, address),
                _open_faults(results.computed(source_statuses), address),
                high_emitter_notes(results, address, MOST_NOTES) if is_small else None,
            )
        ],
        subtitle=f"{words.counted(sum(listed.states.values()), 'source')} in {address.campaign}",
        choices=[pollutants],
        sources=_source_list(listed, address, key),
        later=[
            section("", tunnel_views.headline(tunnels[:ROWS], partial(_link_to, address, "tunnel")))
        ],
    )


def high_emitter_notes(results: CampaignResults, address: Address, most: int) -> Notes:
    high = results.computed(_high_emitters)
    notes = fleet_views.high_emitter_notes(high[:most], partial(_link_to, address, "vehicle"))
    more = f"The first {most} of {len(high):,}; the API's high-emitters route lists them all."
    return replace(notes, caption=more * (len(high) > most), wide=False)


def _pollutants(results: CampaignResults) -> list[str]:
    return words.by_interest(
        k for status in results.computed(source_statuses) for k in status.g_per_kg
    )


def _high_emitters(results: CampaignResults) -> list[RankedVehicle]:
    return [row for row in high_emitters(vehicle_runs(results), listed=0) if row.high]


def _counts(listed: SourcePage, address: Address) -> Stats:
    def stat(state: str, count: int, tone: Tone) -> Stat:
        chosen = state == address.state
        href = address.link(state=None if chosen else state, page=1)
        return Stat(state.capitalize(), f"{count:,}", tone=tone, href=href, chosen=chosen)

    *active, ended = (stat(state, listed.states[state], tone) for state, tone in TONES.items())
    return Stats([*active, stat("faulty", listed.faulty, "fault"), ended])


def _open_faults(statuses: Sequence[SourceStatus], address: Address) -> Notes:
    faulty = [status for status in statuses if status.faults and status.state != "ended"]
    notes = [
        Note(Badge("fault", "fault"), faults_text(each), _link(each, address))
        for each in faulty[:MOST_NOTES]
    ]
    more = f"And {len(faulty) - MOST_NOTES:,} more: choose Faulty above."
    return Notes("Open faults", notes, more * (len(faulty) > MOST_NOTES), wide=False)


def _source_list(listed: SourcePage, address: Address, key: str) -> SourceList:
    def heading(text: str, order: Order, *, rises: bool) -> Heading:
        is_used = order == address.order
        href = address.link(order=order, reverse=is_used and not address.reverse, page=1)
        if not is_used:
            return Heading(text, href, None)
        return Heading(text, href, "ascending" if rises != address.reverse else "descending")

    columns: list[str | Heading] = [
        heading("Source", "name", rises=True),
        heading("State", "attention", rises=False),
        heading(f"{words.label(key)} g/kg", "g_per_kg", rises=False),
        heading(f"{words.label(key)} g/km", "g_per_km", rises=False),
        heading("Last heard", "heard", rises=True),
        heading("Backlog", "backlog", rises=False),
        "Class",
        "Faults",
    ]
    rows: list[list[Cell]] = [
        [
            _link(each, address),
            state_badge(each),
            each.g_per_kg.get(key),
            each.g_per_km.get(key),
            Number(f"{words.duration(listed.now_s - each.heard_s)} ago"),
            Number(words.duration(each.backlog_s)) if each.backlog_s else None,
            _class(each),
            Prose(faults_text(each)),
        ]
        for each in listed.items
    ]
    last = listed.offset + len(rows)
    return SourceList(
        Table("Sources", columns, rows),
        f"{listed.offset + 1:,} to {last:,} of {listed.total:,}. Factors are of the latest run.",
        previous=address.link(page=address.page - 1) if address.page > 1 else None,
        next=address.link(page=address.page + 1) if last < listed.total else None,
    )


def _class(status: SourceStatus) -> str:
    if status.station:
        return "tunnel station"
    return f"{status.category} · {status.standard}" if status.run else "no readings that count"


def _link_to(address: Address, view: ViewName, source: str) -> Link:
    return Link(source, address.elsewhere(view, source).link())


def _link(status: SourceStatus, address: Address) -> Link:
    there = address.elsewhere("tunnel" if status.station else "vehicle", status.source)
    return Link(status.name, there.link())
