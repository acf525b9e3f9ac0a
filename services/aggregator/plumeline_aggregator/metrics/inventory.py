"""The inventory: totals with their intervals, and each class."""

from collections.abc import Iterator

from plumeline.engine.campaign_results import CampaignResults
from plumeline.inventory.method import Inventory
from plumeline.inventory.totals import totals
from plumeline.schema.fleet import CLASS_KEYS
from plumeline.science.inventory import GRAMS_PER_TONNE
from plumeline.science.pollutants import POLLUTANTS
from plumeline_aggregator.metrics.fleet import SPECIES
from plumeline_aggregator.metrics.gauge import Gauge, Sample, first_series

_TOTAL = ("campaign", "year", "pollutant")
TOTAL = Gauge("plumeline_inventory_grams", "Emitted in a year, as far as it is estimated.", _TOTAL)
TOTAL_CI95 = Gauge("plumeline_inventory_ci95_grams", "Half-width of its 95 % interval.", _TOTAL)
UNKNOWN = Gauge("plumeline_inventory_rows_not_estimated", "Activity rows with no factor.", _TOTAL)
LOW = Gauge("plumeline_inventory_low_grams", "Low end of an interval that allows for skew.", _TOTAL)
HIGH = Gauge("plumeline_inventory_high_grams", "High end of that interval.", _TOTAL)
FLAGGED = Gauge(
    "plumeline_inventory_flagged_sources",
    "Sources with a fault or warning behind a total.",
    (*_TOTAL, "code", "level"),
)
OF_CLASS = Gauge(
    "plumeline_inventory_class_grams", "Emitted by one class in a year.", (*_TOTAL, *CLASS_KEYS)
)


def samples(results: CampaignResults) -> Iterator[Sample]:
    yield from first_series(_inventory(results.computed(Inventory), results.name))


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
        yield LOW(_grams(total.low_tonnes), *labels)
        yield HIGH(_grams(total.high_tonnes), *labels)
        sources: dict[tuple[str, str], set[str]] = {}
        for doubt in total.flags:
            sources.setdefault((doubt.code, doubt.level), set()).update(doubt.sources)
        for (code, level), names in sources.items():
            if level != "note":
                yield FLAGGED(len(names), *labels, code, level)
    for total in reversed(totals(rows, ("year", *CLASS_KEYS))):
        of_class = total.category, total.standard, total.fuel
        yield OF_CLASS(_grams(total.tonnes), campaign, total.year, total.pollutant, *of_class)


def _grams(tonnes: float | None) -> float | None:
    return None if tonnes is None else tonnes * GRAMS_PER_TONNE
