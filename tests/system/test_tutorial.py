"""The tutorial, followed to the letter, gives the figures that its inputs lead to."""

import json

import numpy as np
import polars as pl
import pytest

from tests.support.compare import assert_same
from tests.support.manual import ROOT, follow


def by_hand(log, delay_s):
    """NOx in g/km and g/kg from a simulated log, with the simulation's exhaust and fuel."""
    rows = pl.read_csv(log, skip_lines=1, infer_schema_length=None)
    seconds = np.arange(len(rows))
    ppm = np.interp(seconds + delay_s, seconds, rows["nox_ppm"])
    nox_g = np.sum(ppm / 1e6 * rows["exhaust_kg_h"].to_numpy() / 3.6 * 46.01 / 29.01)
    g_per_km = nox_g / (rows["speed_kmh"].sum() / 3600) if "speed_kmh" in rows else None
    return g_per_km, nox_g / (rows["fuel_l_h"].sum() / 3600 * 0.848)


def test_the_tutorial_works_as_written(stack, tmp_path):
    follow(ROOT / "docs/tutorial.md", tmp_path, stack.env)
    document = stack.document("tutorial")
    amended = {run["source"]: run for run in document["runs"]}["truck-01"]
    assert (amended["revision"], amended["settings"]["delay_s"]["nox"]) == (2, 2)
    assert document["samples"][0]["oc_to_ec"] == pytest.approx(355 / 390)

    first_g_per_km, _ = by_hand(tmp_path / "simulated/truck-01.csv", delay_s=2)
    second_g_per_km, _ = by_hand(tmp_path / "simulated/truck-02.csv", delay_s=1.5)
    _, excavator_g_per_kg = by_hand(tmp_path / "simulated/excavator-01.csv", delay_s=1.5)
    expected_t = {
        "HDDT3": 6000 * 60_000 * (first_g_per_km + second_g_per_km) / 2 / 1e6,
        "excavator": 800 * 9000 * excavator_g_per_kg / 1e6,
        "bus": 500 * 50_000 * 8.6 / 1e6,
    }
    by_category = document["inventory_detail"]["totals"]["category"]
    nox_t = {t["category"]: t["tonnes"] for t in by_category if t["pollutant"] == "nox"}
    # The product takes fuel from the carbon balance, and leaves out the last seconds of a log.
    assert nox_t == pytest.approx(expected_t, rel=0.005)
    assert [row["not_estimated"] for row in document["inventory"]] == [None] * 12

    # The archive was made before the last gap was closed.
    archived = json.loads(stack.run("analyze", tmp_path / "archive", "--json").stdout)
    assert sum(row["tonnes"] is None for row in archived["inventory"]) == 1
    for part in document.keys() - {"inventory", "inventory_detail"}:
        assert_same(archived[part], document[part])
