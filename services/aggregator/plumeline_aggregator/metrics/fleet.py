"""Fleet factors with their intervals, and the inventory."""

from collections.abc import Iterator
from itertools import islice

from plumeline.engine.campaign_results import CampaignResults
from plumeline.inventory.method import Inventory
from plumeline.inventory.totals import totals
from plumeline.schema.fleet import CLASS_KEYS
from plumeline.science.inventory import GRAMS_PER_TONNE
from plumeline.science.pollutants import POLLUTANTS
from plumeline_aggregator.metrics.emissions import GROUP
from plumeline_aggregator.metrics.gauge import Gauge, Sample

MAX_SERIES = 5000
"""Of a campaign's fleet, and as many of its inventory. The routes have all the rest."""
SPECIES = ("pm_filter", "pm25_filter", "oc", "ec")
"""Those from filters that have series, besides the pollutants from analysers."""

_POLLUTANT = (*GROUP, "pollutant")
_FACTOR = (*_POLLUTANT, "basis", "unit")
_TOTAL = ("campaign", "year", "pollutant")

FACTOR = Gauge("plumeline_fleet_factor", "Mean over vehicles; the label gives the unit.", _FACTOR)
CI95 = Gauge("plumeline_fleet_factor_ci95", "Half-width of that mean's 95 % interval.", _FACTOR)
VEHICLES = Gauge("plumeline_fleet_vehicles", "Vehicles in which it was measured.", _POLLUTANT)
TO_LIMIT = Gauge("plumeline_fleet_limit_ratio", "Mean of g/kWh over the limit.", _POLLUTANT)
NEEDED = Gauge(
    "plumeline_fleet_vehicles_needed", "Further vehicles for the target interval.", _POLLUTANT
)
TOTAL = Gauge("plumeline_inventory_grams", "Emitted in a year, as far as it is estimated.", _TOTAL)
TOTAL_CI95 = Gauge("plumeline_inventory_ci95_grams", "Half-width of its 95 % interval.", _TOTAL)
UNKNOWN = Gauge("plumeline_inventory_rows_not_estimated", "Activity rows with no factor.", _TOTAL)
OF_CLASS = Gauge(
    "plumeline_inventory_class_grams", "Emitted by one class in a year.", (*_TOTAL, *CLASS_KEYS)
)


def samples(results: CampaignResults) -> Iterator[Sample]:
    inventory, campaign = results.computed(Inventory), results.name
    for part in _fleet(inventory, campaign), _inventory(inventory, campaign):
        yield from islice((sample for sample in part if sample.value is not None), MAX_SERIES)


def _fleet(inventory: Inventory, campaign: str) -> Iterator[Sample]:
    needed = {
        (each.category, each.standard, each.fuel, each.pollutant): each.more_vehicles
        for each in inventory.fleet.shortfalls()
    }
    for row in inventory.fleet.rows():
        if row.pollutant not in POLLUTANTS and row.pollutant not in SPECIES:
            continue
        labels = row.category, row.standard, row.fuel, row.pollutant
        yield VEHICLES(row.vehicles, campaign, *labels)
        yield NEEDED(needed.get(labels, 0), campaign, *labels)
        yield TO_LIMIT(row.to_limit.mean, campaign, *labels)
        for measure, factor in row.factors().items():
            yield FACTOR(factor.mean, campaign, *labels, *measure)
            yield CI95(factor.ci95, campaign, *labels, *measure)


def _inventory(inventory: Inventory, campaign: str) -> Iterator[Sample]:
    """The latest years come first, so that they are the last to be cut."""
    online = {row.pollutant for row in inventory.rows if row.sample_of == "intervals"}
    shown = {*POLLUTANTS, *SPECIES, *online}
    rows = [row for row in inventory.rows if row.pollutant in shown]
    for total in reversed(totals(rows)):
        labels = campaign, total.year, total.pollutant
        yield TOTAL(_grams(total.tonnes), *labels)
        yield TOTAL_CI95(_grams(total.ci95_tonnes), *labels)
        yield UNKNOWN(total.rows_not_estimated, *labels)
    for total in reversed(totals(rows, ("year", *CLASS_KEYS))):
        of_class = total.category, total.standard, total.fuel
        yield OF_CLASS(_grams(total.tonnes), campaign, total.year, total.pollutant, *of_class)


def _grams(tonnes: float | None) -> float | None:
    return None if tonnes is None else tonnes * GRAMS_PER_TONNE
