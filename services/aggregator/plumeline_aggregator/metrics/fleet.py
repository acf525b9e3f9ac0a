"""Fleet factors with their intervals."""

from collections.abc import Iterator

from plumeline.engine.campaign_results import CampaignResults
from plumeline.fleet.method import Fleet
from plumeline.science.pollutants import POLLUTANTS
from plumeline_aggregator.metrics.emissions import GROUP
from plumeline_aggregator.metrics.gauge import Gauge, Sample, first_series

SPECIES = ("pm_filter", "pm25_filter", "oc", "ec")
"""Those from filters that have series, besides the pollutants from analysers."""

_POLLUTANT = (*GROUP, "pollutant")
_FACTOR = (*_POLLUTANT, "basis", "unit")

FACTOR = Gauge("plumeline_fleet_factor", "Mean over vehicles; the label gives the unit.", _FACTOR)
CI95 = Gauge("plumeline_fleet_factor_ci95", "Half-width of that mean's 95 % interval.", _FACTOR)
VEHICLES = Gauge("plumeline_fleet_vehicles", "Vehicles in which it was measured.", _POLLUTANT)
TO_LIMIT = Gauge("plumeline_fleet_limit_ratio", "Mean of g/kWh over the limit.", _POLLUTANT)
NEEDED = Gauge(
    "plumeline_fleet_vehicles_needed", "Further vehicles for the target interval.", _POLLUTANT
)


def samples(results: CampaignResults) -> Iterator[Sample]:
    yield from first_series(_fleet(results.computed(Fleet), results.name))


def _fleet(fleet: Fleet, campaign: str) -> Iterator[Sample]:
    needed = {
        (each.category, each.standard, each.fuel, each.pollutant): each.more_vehicles
        for each in fleet.shortfalls()
    }
    for row in fleet.rows():
        if row.pollutant not in POLLUTANTS and row.pollutant not in SPECIES:
            continue
        labels = row.category, row.standard, row.fuel, row.pollutant
        yield VEHICLES(row.vehicles, campaign, *labels)
        yield NEEDED(needed.get(labels, 0), campaign, *labels)
        yield TO_LIMIT(row.to_limit.mean, campaign, *labels)
        for measure, factor in row.factors().items():
            yield FACTOR(factor.mean, campaign, *labels, *measure)
            yield CI95(factor.ci95, campaign, *labels, *measure)
