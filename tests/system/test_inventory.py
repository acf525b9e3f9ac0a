"""Supplied factors, scenarios and a table in parts, through real Kafka and Redis."""

import json

import pytest

from plumeline.inventory.activity import PART_ROWS
from tests.support.compare import assert_same
from tests.support.fleets import steady_campaign
from tests.support.inventories import ACTIVITY, FACTORS
from tests.support.logs import document_of
from tests.support.waiting import wait_for

SCENARIOS = f"""{ACTIVITY},scenario
2026,06037,HDDT3,China IV,diesel,1000,1000,
2026,06037,bus,China V,cng,1000,1000,
2026,06037,HDDT3,China IV,diesel,1000,1000,electric buses
2026,06037,bus,China V,electric,1000,1000,electric buses
"""


def test_a_national_inventory_outlasts_redis_and_reaches_routes_and_exports(stack, tmp_path):
    def items(route, **query):
        response = stack.get(f"/api/v1/campaigns/national/inventory/{route}", params=query)
        return response.json().get("items", [])

    def nox_tonnes(**query):
        return [round(total["tonnes"], 6) for total in items("totals", pollutant="nox", **query)]

    path = steady_campaign(tmp_path, "national", (4, 5, 9), factors="factors.csv")
    (tmp_path / "activity.csv").write_text(SCENARIOS)
    (tmp_path / "factors.csv").write_text(
        f"{FACTORS}\nbus,,cng,NOx,3,g/km,1,\nHDDT3,,,NOx,4,g/km,,"
    )
    stack.run("replay", path, "--wait")
    served, fresh = stack.document("national"), document_of(path)
    for part in "inventory", "inventory_detail":
        assert_same(served[part], getattr(fresh, part))
    (change,) = items("scenarios", pollutant="nox", scenario="electric buses")
    assert change["change_tonnes"] == pytest.approx(-3)
    assert items("measured-changes")[0]["change_pct"] == pytest.approx(50)
    assert items("priorities", pollutant="nox")[0]["category"] == "HDDT3"
    assert [items("repairs"), items("speed-curves")] == [[], []]
    assert "Scenarios against" in stack.run("inventory", "national").stdout
    stack.run("freeze", "national", "v1")

    rows = (f"2026,{n},bus,China V,cng,1000,1000" for n in range(2 * PART_ROWS + 1))
    (tmp_path / "long.csv").write_text("\n".join([ACTIVITY, *rows]))
    stack.run("activity", "national", tmp_path / "long.csv", "--wait")
    stack.wipe_redis()
    wait_for(lambda: nox_tonnes() == [3 * (2 * PART_ROWS + 1)], "the long table after a wipe")
    assert nox_tonnes(frozen="v1") == [9, 6]
    chosen = "--frozen", "v1", "--scenario", "electric buses"
    stack.run("export", "national", "--format", "csv", *chosen, "--out", tmp_path / "out")
    assert len((tmp_path / "out/inventory.csv").read_text().splitlines()) == 1 + 2 * 2
    assert json.loads((tmp_path / "out/provenance-csv.json").read_text())["frozen_as"] == "v1"
