"""A nation's activity through Kafka: 3,000 regions × 60 classes × 3 roads in one year.

Run `python -m tests.benchmarks.inventory [REGIONS]`. The table is simulated. Every row has its
own population, distance and mean speed. Each class has five pollutants, of which NOx comes from a
speed function. The time runs from starting `plumeline activity` until the API gives the totals.
It fails beyond 30 s, or if the command, the processor and the aggregator together need 2 GB.
"""

import os
import re
import sys
import time
from itertools import product
from pathlib import Path

import httpx
import numpy as np
import polars as pl
import pytest

from tests.benchmarks.measuring import Meter, new_stack, plumeline, scratch, together
from tests.support.logs import write_campaign

REGIONS = int(sys.argv[1]) if sys.argv[1:] else 3000
CATEGORIES = ("HDDT1", "HDDT2", "HDDT3", "bus", "car")
STANDARDS = ("Euro I", "Euro II", "Euro III", "Euro IV", "Euro V", "Euro VI")
CLASSES = list(product(CATEGORIES, STANDARDS, ("diesel", "petrol")))
ROADS = {"urban": 25, "rural": 55, "motorway": 80}
G_PER_KM = {"CO2": 700, "CO": 2, "PM": 0.1, "NH3": 0.01}


def write_tables(folder):
    """The campaign file, and the true tonnes by pollutant."""
    keys = pl.DataFrame(CLASSES, ["category", "standard", "fuel"], orient="row")
    roads = pl.DataFrame({"road": list(ROADS), "mean_speed_kmh": list(ROADS.values())})
    regions = pl.DataFrame({"year": 2026, "region": [f"{n:05}" for n in range(REGIONS)]})
    table = regions.join(keys, how="cross").join(roads, how="cross")
    random, size = np.random.default_rng(1), len(table)
    table = table.with_columns(
        population=random.integers(1, 5000, size),
        km_per_year=random.integers(1000, 30_000, size),
        mean_speed_kmh=(pl.col("mean_speed_kmh") + random.uniform(-8, 8, size)).round(1),
        activity_ci95_pct=10,
    )
    table.write_csv(folder / "activity.csv")
    factors = pl.DataFrame({"pollutant": list(G_PER_KM), "value": [*map(float, G_PER_KM.values())]})
    factors = keys.join(factors, how="cross").with_columns(unit=pl.lit("g/km"))
    factors.write_csv(folder / "factors.csv")
    header = "Segment,EuroStandard,Fuel,Pollutant,MinSpeed,MaxSpeed,Alpha,Beta,Gamma,Delta,"
    lines = (f"{','.join(each)},NOx,10,90,0,0,2,100,0,0,1,0\n" for each in CLASSES)
    (folder / "emep.csv").write_text(f"{header}Epsilon,Zita,Hta,ReductionFactor\n{''.join(lines)}")
    path = write_campaign(
        folder,
        "nation",
        activity="activity.csv",
        factors="factors.csv",
        emep={"table": "emep.csv", "segments": {each: each for each in CATEGORIES}},
        inventory={"supplied_ci95_pct": 30},
    )
    million_km = table["population"] * table["km_per_year"] / 1e6
    truth = {name.lower(): factor * million_km.sum() for name, factor in G_PER_KM.items()}
    return path, truth | {"nox": (million_km * (2 + 100 / table["mean_speed_kmh"])).sum()}


def peak_mb(stack, name):
    """The kernel's record, since a peak may fall between any two samples."""
    status = Path(f"/proc/{stack.supervisor.process(name).pid}/status").read_text()
    return int(re.search(r"VmHWM:\s*(\d+)", status)[1]) * 1024 / 1e6


def main():
    with scratch() as folder, new_stack() as stack:
        path, truth = write_tables(folder)
        os.environ.update(stack.env)
        meter, began = Meter(stack.supervisor, ("processor", "aggregator")), time.perf_counter()
        command, _ = plumeline("activity", path, "--wait")
        url = f"{stack.url}/api/v1/campaigns/nation/inventory/totals"
        found = httpx.get(url, timeout=600, trust_env=False).json()["items"]
        taken_s = time.perf_counter() - began
        costs = {n: c._replace(peak_mb=peak_mb(stack, n)) for n, c in meter.costs().items()}
    costs["the command"] = command
    print(f"{found[0]['rows']:,} rows of activity and {len(found)} pollutants: {taken_s:.1f} s")
    for name, cost in costs.items():
        print(f"{name}: {cost.cpu_s:.1f} s of CPU, at most {cost.peak_mb:.0f} MB")
    assert {total["pollutant"]: total["tonnes"] for total in found} == pytest.approx(
        truth, rel=1e-9
    )
    assert together(costs.values()).peak_mb < 2000
    assert taken_s < 30


if __name__ == "__main__":
    main()
