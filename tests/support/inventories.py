"""Inventories from tables that are written out in a test, with runs whose sums are stated."""

from plumeline.campaign.load import load_campaign
from plumeline.inventory.editions import freeze, frozen_json
from plumeline.inventory.inputs import inventory_records
from plumeline.inventory.method import Inventory
from plumeline.schema.results import CurrentAttachment
from tests.support.fleets import results_of, run, sums, used, vehicles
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


def write_example_files(folder):
    """Made-up factors, under the names that the manual's examples use."""
    functions = "Fuel,Segment,EuroStandard,Pollutant,MinSpeed,MaxSpeed,Alpha,Beta,Gamma,Delta,"
    functions += "Epsilon,Zita,Hta,ReductionFactor\n{},III,NOx,10,90,0,0,5,50,0,0,1,0\n"
    by_standard = "FUEL,STANDARD,POLLUTANT"
    files = {
        "factors.csv": f"{FACTORS}\nbus,,cng,NOx,5,g/km,,\n",
        "trucks.csv": functions.format("D,Articulated 34 - 40 t"),
        "buses.csv": functions.format("CNG,Urban CNG Buses"),
        "guideline/base.csv": f"VEH,TYPE,{by_standard},EF\nPV,Bus,D,V,NOx,9\n",
        "guideline/speed.csv": f"{by_standard},S20,S20_30,S30_40,S40_80,S80\nD,V,NOx,1,1,1,1,1\n",
        "guideline/sulphur.csv": f"{by_standard},S800,S500,S350,S150,S50,S10\nD,V,CO,1,1,1,1,1,1\n",
        "guideline/temperature.csv": "VEH,TYPE,FUEL,POLLUTANT,T10,T25\nPV,Bus,D,NOx,1,1\n",
    }
    frozen = freeze(Inventory(results_of(vehicles([5]), [used()])).edition(), "v1", 0, {})
    for name, text in (
        files | {"published/yantai-2025.json": frozen_json(frozen).decode()}
    ).items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")
