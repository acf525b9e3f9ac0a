"""Inventories from tables that are written out in a test, with runs whose sums are stated."""

from plumeline.campaign.load import load_campaign
from plumeline.inventory.inputs import inventory_records
from plumeline.inventory.method import Inventory
from plumeline.schema.results import CurrentAttachment
from tests.support.fleets import results_of, run, sums
from tests.support.logs import write_campaign

ACTIVITY = "year,region,category,standard,fuel,population,km_per_year"
FACTORS = "category,standard,fuel,pollutant,value,unit,ci95,source"
MILLION_KM = "1000,1000"
"""Population and km a year, with which tonnes equal g/km."""


def results_with(folder, activity, factors=None, runs=(), warn=lambda _: None, **tables):
    """`factors` is a table's text, or what the campaign file's key holds."""
    (folder / "activity.csv").write_text(activity, encoding="utf-8")
    if isinstance(factors, str):
        (folder / "factors.csv").write_text(factors, encoding="utf-8")
        factors = "factors.csv"
    tables |= {"factors": factors} if factors else {}
    results = results_of(runs, exports=tables.pop("exports", None))
    campaign = load_campaign(write_campaign(folder, "test", activity="activity.csv", **tables))
    for record in inventory_records(campaign, warn):
        results.add(attached(record))
    return results


def attached(record):
    return CurrentAttachment(campaign="test", name=record.name, content=record.content, version=1)


def inventory_with(*arguments, **keys):
    return Inventory(results_with(*arguments, **keys))


def nox(entries):
    return [each for each in entries if each.pollutant == "nox"]


def on_curve(source, g_per_km, speeds_kmh=range(12, 90, 5), **settings):
    """A vehicle that drove ten minutes at each mean speed; `g_per_km` is a function of it."""
    parts = {str(v // 5 * 5): (v / 6, g_per_km(v) * v / 6) for v in speeds_kmh}
    by_speed = {label: sums(600, km, None, nox=grams) for label, (km, grams) in parts.items()}
    km, grams = map(sum, zip(*parts.values(), strict=True))
    total = sums(600 * len(parts), km, None, nox=grams)
    return run(source, total, {"mean_speed": by_speed}, **settings)
