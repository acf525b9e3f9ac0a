"""A simulated city's activity: three years in which the older vehicles are retired."""

import csv
from functools import partial
from statistics import fmean

from plumeline.campaign.document import Document
from plumeline_cli.simulator.fleet import GROUPS
from plumeline_cli.simulator.simulation import Simulation, Truth

YEARS = (2024, 2025, 2026)
REGIONS = {"90001": 1.0, "90002": 0.6}
"""Codes that stand for no place, and the size of each one's fleet."""
_GROWTH = {"China III": 0.7, "China IV": 0.95, "China V": 1.3, "Stage 0": 0.8, "Stage II": 1.1}
_USE = {
    "truck": (6000, 60_000, None),
    "bus": (900, 55_000, None),
    "excavator": (1500, None, 14_000),
    "loader": (1200, None, 11_000),
}
"""The population of each group in the first year, and one vehicle's km or kg of fuel."""


def add(simulation: Simulation) -> None:
    rows: list[tuple[object, ...]] = []
    for age, year in enumerate(YEARS):
        for region, size in REGIONS.items():
            for group in GROUPS:
                first, km, fuel_kg = _USE[group.kind]
                population = round(first * size * _GROWTH[group.standard] ** age)
                of_class = year, region, group.category, group.standard, "diesel"
                rows.append((*of_class, population, km, fuel_kg, "as_driven", 10))
            cars = year, region, "car", "unknown", "petrol", round(400_000 * size * 1.05**age)
            rows.append((*cars, 12_000, None, "tunnel:all/gasoline", 10))
    with (simulation.folder / "activity.csv").open("w", encoding="utf-8", newline="") as file:
        file.write("# Simulated activity; nothing here was counted.\n")
        file.write("year,region,category,standard,fuel,population,km_per_year,fuel_kg_per_year,")
        file.write("factor,activity_ci95_pct\n")
        csv.writer(file, lineterminator="\n").writerows(rows)
    simulation.table |= {
        "activity": "activity.csv",
        "fleet": {"regress_on": ["weight_t"]},
        "exports": {"ff10": {"country": "CN"}, "nfr": {"country": "CN"}},
    }

    loaders = [v.g_per_kg("nox") for v in simulation.vehicles if v.table["category"] == "loader"]
    population, _, fuel_kg = _USE["loader"]
    tonnes = fmean(loaders) * (fuel_kg or 0) * population * sum(REGIONS.values()) / 1e6
    estimate = partial(_nox_tonnes, "loader", YEARS[0])
    simulation.truths.append(Truth(f"loaders in {YEARS[0]}, NOx t", tonnes, estimate, 0.02))


def _nox_tonnes(category: str, year: int, document: Document) -> float | None:
    wanted = category, year, "nox"
    return sum(
        r.tonnes or 0 for r in document.inventory if (r.category, r.year, r.pollutant) == wanted
    )
