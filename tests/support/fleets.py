"""Campaigns whose sums are stated outright, and one of steady logs whose factors are known."""

import numpy as np

from plumeline.campaign.document import build_document
from plumeline.engine.campaign_results import CampaignResults
from plumeline.schema.breakdowns import Breakdown
from plumeline.schema.convert import convert
from plumeline.schema.fleet import FleetPlan, FleetSettings
from plumeline.schema.inventory import Activity, ActivityRow
from plumeline.schema.results import CurrentAttachment, RunSummary
from plumeline.schema.sums import Sums, Totals
from tests.support.folding import T0, vehicle
from tests.support.logs import write_campaign, write_csv


def sums(seconds=100, km=1, kg=1, **grams):
    """With 1 km and 1 kg of fuel, a pollutant's grams are its g/km and its g/kg."""
    part = {"seconds": seconds, "distance_km": km, "fuel_kg": kg, **grams}
    return Sums([{name: float(value) for name, value in part.items() if value is not None}])


def bins(**by_bin):
    """From `b12=(seconds, NOx g/s)`, in Wu's scheme."""
    each = {name[1:]: sums(s, None, None, nox=s * rate) for name, (s, rate) in by_bin.items()}
    return {"wu2012": each}


def breakdown(by_label):
    labels, parts = zip(*((k, p) for k, each in by_label.items() for p in each.parts), strict=True)
    names = tuple(dict.fromkeys(name for part in parts for name in part))
    values = [[part.get(name, np.nan) for name in names] for part in parts]
    return Breakdown(labels, names, np.array(values, "<f8").tobytes())


def run(source, total, groups=None, name="a", **settings):
    return RunSummary(
        campaign="test",
        source=str(source),
        run=f"{source}-{name}",
        revision=1,
        version=1,
        settings=vehicle(**settings),
        start_s=T0,
        end_s=T0 + total.seconds(),
        ended=True,
        totals=Totals(total, {name: breakdown(each) for name, each in (groups or {}).items()}),
    )


def vehicles(values, pollutant="nox", **settings):
    """One for each factor."""
    return [run(f"{settings}{n}", sums(**{pollutant: v}), **settings) for n, v in enumerate(values)]


def with_interval(mean, ci95, **settings):
    """Two vehicles with this mean and half-width: Student's t is 12.706205 for them."""
    return vehicles([mean - ci95 / 12.706205, mean + ci95 / 12.706205], **settings)


def used(population=1000.0, km=1000.0, **keys):
    """By default a million vehicle-km, so that tonnes equal g/km."""
    of = {"year": 2026, "region": "06037", "category": "HDDT3", "standard": "unknown"}
    return ActivityRow(**of | {"fuel": "diesel"} | keys, population=population, km_per_year=km)


def results_of(runs, activity=(), cycles=None, exports=None, **fleet):
    results = CampaignResults("test")
    plan = convert({"cycles": cycles or {}, "exports": exports or {}}, FleetPlan, "test")
    plan.settings = convert(fleet, FleetSettings, "test")
    for name, content in ("fleet", plan), ("activity", Activity(list(activity))):
        results.add(CurrentAttachment(campaign="test", name=name, content=content, version=0))
    for each in runs:
        results.add(each)
    return results


def document(runs, activity=(), **plan):
    return build_document(results_of(runs, activity, **plan))


ACTIVITY = (
    "year,region,category,standard,fuel,population,km_per_year\n"
    "2025,06037,HDDT3,China IV,diesel,2000,50000\n"
    "2026,06037,HDDT3,国四,diesel,1000,50000\n"
    "2026,06037,bus,China V,cng,10,40000\n"
)


def steady_campaign(folder, name, g_per_km=(4, 5, 9), **tables):
    """Trucks at 36 km/h for 120 s, from 10:00 on a Monday in Shanghai."""
    trucks = {}
    for number, factor in enumerate(g_per_km, 1):
        columns = {"speed_kmh": 36, "co2_g_s": 8, "nox_g_s": factor / 100}
        log = {"time": range(T0, T0 + 120)} | {key: [v] * 120 for key, v in columns.items()}
        write_csv(folder / f"truck-{number}.csv", log)
        trucks[f"truck-{number}"] = {"standard": "China IV", "logs": [f"truck-{number}.csv"]}
    (folder / "activity.csv").write_text(ACTIVITY, encoding="utf-8")
    tables = {"timezone": "Asia/Shanghai", "activity": "activity.csv", "vehicles": trucks} | tables
    return write_campaign(folder, name, **tables)
