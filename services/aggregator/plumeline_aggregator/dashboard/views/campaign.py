"""The views of a whole campaign: fleet, chemistry and inventory."""

from plumeline.clients.api_client import route
from plumeline.engine.campaign_results import CampaignResults
from plumeline.exports.formats import FORMATS
from plumeline.fleet import views as fleet_views
from plumeline.fleet.method import Fleet
from plumeline.fleet.results import BinRow, ParticleRow
from plumeline.inventory import views as inventory_views
from plumeline.inventory.method import Inventory
from plumeline.lab import views as lab_views
from plumeline.lab.method import lab_results
from plumeline.present import words
from plumeline.present.blocks import Empty, Link, section
from plumeline.science.pollutants import PARTICLES
from plumeline.vehicles.runs import vehicle_runs
from plumeline.vehicles.views import SCHEME_NAMES
from plumeline_aggregator.dashboard.page import Address, Page, choice, empty_page, pollutant_choice
from plumeline_aggregator.dashboard.views.overview import high_emitter_notes

MOST_EMITTERS = 100


def fleet_page(results: CampaignResults, address: Address) -> Page:
    figures = results.computed(Fleet)
    rows = figures.rows()
    if not rows:
        advice = "Fleet factors are means over vehicles. Start a vehicle's agent, or send its logs."
        return empty_page(
            "Fleet", Empty("No vehicle has a factor yet", advice, "plumeline replay CAMPAIGN")
        )
    key, pollutants = pollutant_choice(address, fleet_views.pollutants_of(rows))
    limits = results.computed(fleet_views.class_limits)
    unit = (
        address.unit
        if address.unit in fleet_views.FACTOR_UNITS
        else fleet_views.usual_unit(rows, limits, key)
    )
    return Page(
        "Fleet",
        [
            section(
                "",
                fleet_views.factor_figure(rows, limits, key, unit),
                fleet_views.shortfalls(figures.shortfalls(), key),
                fleet_views.factor_table(rows, key),
            ),
            section(
                "Rates by bin", *fleet_views.bin_rates(results.computed(_bins), key, address.scheme)
            ),
            section(
                "Further results",
                high_emitter_notes(results, address, MOST_EMITTERS),
                fleet_views.published(figures.published(), [key]),
                fleet_views.particle_table(results.computed(_particles)),
            ),
        ],
        subtitle="Factors by class and emission standard"
        + " · provisional, since runs are open" * any(row.provisional for row in rows),
        choices=[
            pollutants,
            choice(address, "unit", {u: words.UNITS[u] for u in fleet_views.FACTOR_UNITS}, unit),
            choice(address, "scheme", SCHEME_NAMES, address.scheme),
        ],
        downloads=_downloads(address, "driving"),
    )


def chemistry_page(results: CampaignResults, address: Address) -> Page:
    samples, lab = results.computed(lab_results)
    if not samples:
        advice = "Mark when each filter or canister was drawn, then send the laboratory's sheet."
        empty = Empty("This campaign has no samples", advice, "plumeline lab CAMPAIGN SHEET")
        return empty_page("Chemistry", empty)
    analysed = sum(bool(sample.sheets) for sample in samples)
    return Page(
        "Chemistry",
        [*lab_views.sections(samples, lab), section("Flags", lab_views.flags(samples, lab))],
        subtitle=f"{words.counted(len(samples), 'sample')}, of which {analysed:,} have lab results",
        downloads=_downloads(address),
    )


def inventory_page(results: CampaignResults, address: Address) -> Page:
    rows = results.computed(Inventory).rows
    if not rows:
        advice = "An inventory needs each class's population, and its distance or fuel in a year."
        empty = Empty("There is no activity table", advice, "plumeline activity CAMPAIGN TABLE")
        return empty_page("Inventory", empty)
    keys = inventory_views.pollutants_of(rows)
    key, pollutants = pollutant_choice(address, keys)
    estimated = (
        inventory_views.stats(rows, key),
        inventory_views.tonnes_figure(rows, key),
        inventory_views.tonnes_table(rows, key),
    )
    return Page(
        "Inventory",
        [section("", *(estimated if keys else ()), inventory_views.not_estimated(rows, [key]))],
        subtitle="Measured factors × activity × population",
        choices=[pollutants],
        downloads=_downloads(address, "inventory"),
    )


def _bins(results: CampaignResults) -> list[BinRow]:
    return results.computed(Fleet).bins()


def _particles(results: CampaignResults) -> list[ParticleRow]:
    """They come with all of the fleet's detail, which is costly, so only if any were counted."""
    runs = vehicle_runs(results)
    is_counted = any(run.totals.sums.has(PARTICLES) for run, _ in runs)
    return results.computed(Fleet).detail.particles if is_counted else []


def _downloads(address: Address, holds: str = "tables") -> list[Link]:
    """The tables, and the formats that hold what the view shows."""
    whole = route("campaigns", address.campaign)[1:]
    exports = [
        Link(each.title, f"{whole}/exports/{name}")
        for name, each in FORMATS.items()
        if each.holds in ("tables", holds)
    ]
    return [*exports, Link("Result document (JSON)", whole)]
