"""Fleet, inventory, metrics and exports through real Kafka and Redis."""

import hashlib
import json
from itertools import chain

import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.support.compare import assert_same
from tests.support.fleets import ACTIVITY, steady_campaign
from tests.support.logs import document_of
from tests.support.waiting import wait_for

PARTS = "fleet", "fleet_detail", "inventory", "inventory_detail"


def metrics(stack, campaign):
    families = text_string_to_metric_families(stack.get("/metrics").text)
    return {
        (name, *sorted(item for item in labels.items() if item[0] != "campaign")): value
        for name, labels, value, *_ in chain.from_iterable(f.samples for f in families)
        if labels.get("campaign") == campaign and name.split("_")[1] in ("fleet", "inventory")
    }


def nox_tonnes(stack, campaign):
    key = "plumeline_inventory_grams", ("pollutant", "nox"), ("year", "2026")
    return round(metrics(stack, campaign).get(key, 0) / 1e6, 6)


def assert_as_analysed(stack, campaign, path):
    served, fresh = stack.document(campaign), document_of(path)
    for part in PARTS:
        assert_same(served[part], getattr(fresh, part))


def test_revised_and_voided_runs_give_what_a_fresh_analysis_does(stack, tmp_path):
    stack.run("replay", path := steady_campaign(tmp_path, "fleet-a", (4, 5, 9)), "--wait")
    assert_as_analysed(stack, "fleet-a", path)
    wait_for(lambda: nox_tonnes(stack, "fleet-a") == 300, "the inventory's metric")
    sha256 = stack.run("freeze", "fleet-a", "v1").stdout.strip()

    stack.run("replay", steady_campaign(tmp_path, "fleet-a", (4, 7, 9)), "--wait")
    stack.run("amend", "fleet-a", "truck-3", "--void", "--reason", "a leak")
    stack.run("replay", fresh := steady_campaign(tmp_path, "fleet-b", (4, 7)), "--wait")
    assert_as_analysed(stack, "fleet-a", fresh)
    for name in "fleet-a", "fleet-b":
        wait_for(lambda name=name: nox_tonnes(stack, name) == 275, "the revised metric")
    assert metrics(stack, "fleet-a") == pytest.approx(metrics(stack, "fleet-b"), rel=1e-9)

    assert "taken" in stack.run("freeze", "fleet-a", "v1", status=2).stderr
    found = json.loads(stack.run("inventory", "fleet-a", "--since", "v1", "--json").stdout)
    assert found["totals"][-1]["change_tonnes"] == pytest.approx(-25)
    assert [run["change"] for run in found["runs"]] == ["revised", "removed"]

    (tmp_path / "new.csv").write_text(ACTIVITY.replace(",1000,", ",3000,"), encoding="utf-8")
    stack.run("activity", "fleet-a", tmp_path / "new.csv", "--wait")
    stack.wipe_redis()
    wait_for(lambda: stack.document("fleet-a"), "the rebuilt document")
    wait_for(lambda: nox_tonnes(stack, "fleet-a") == 825, "the metric after a wipe")
    published = stack.get("/api/v1/campaigns/fleet-a/frozen/v1").content
    assert hashlib.sha256(published).hexdigest() == sha256
    stack.run("export", "fleet-a", "--format", "ff10", "--frozen", "v1", "--out", tmp_path)
    text = (tmp_path / "fleet-a-ff10.csv").read_text()
    assert sha256 in text
    assert '"NOX",330.693' in text  # 300 t


@pytest.fixture(scope="module")
def served(stack, tmp_path_factory):
    path = steady_campaign(tmp_path_factory.mktemp("fleet"), "fleet-routes")
    stack.run("replay", path, "--wait")
    return path


def test_routes_filter_page_and_refuse(stack, served):
    def get(path, **query):
        return stack.get(f"/api/v1/campaigns/fleet-routes/{path}", params=query)

    (row,) = get("fleet", standard="国四", pollutant="NOx").json()["items"]
    assert row["g_per_km"]["mean"] == pytest.approx(6)
    assert get("fleet", by="fuel").json()["items"][0]["standard"] is None
    page = get("fleet/bins", scheme="moves", pollutant="nox", offset=20, limit=5).json()
    assert (page["total"], [list(row["g_per_s"]) for row in page["items"]]) == (23, [["nox"]] * 3)
    assert {row["category"] for row in get("inventory", estimated=False).json()["items"]} == {"bus"}
    totals = get("inventory/totals", by="region", pollutant="nox").json()["items"]
    assert {t["year"]: t["tonnes"] for t in totals} == pytest.approx({2025: 600, 2026: 300})
    (row,) = get("fleet", by="fuel", category="hddt3", pollutant="nox").json()["items"]
    assert (row["category"], row["standard"], row["vehicles"]) == ("HDDT3", None, 3)
    spelt = {"category": "hddt3", "standard": "china 4", "fuel": "Diesel"}
    assert [get("runs", **query).json()["total"] for query in (spelt, {"fuel": "cng"})] == [3, 0]
    assert get("high-emitters", pollutant="NOx", **spelt).json()["total"] == 3
    assert get("inventory/changes").json()["items"][0]["change_pct"] == pytest.approx(-50)
    counts = [
        get(f"fleet/{p}").json()["total"] for p in ("comparisons", "regressions", "published")
    ]
    assert counts == [0, 0, 0]
    for path, query in ("by-mode", "mode"), ("by-road", "road"), ("by-speed", "speed_kmh"):
        wanted = {"mode": "Active", "road": "urban", "speed_kmh": 30}[query]
        (row,) = get(f"fleet/{path}", pollutant="nox", by="fuel", **{query: wanted}).json()["items"]
        assert row["g_per_km"]["mean"] == pytest.approx(6)
    others = "paired-tests", "ratios", "bin-comparisons", "cycle-shares"
    assert [get(f"fleet/{path}").json()["total"] for path in others] == [0, 0, 0, 1]
    assert get("fleet/shortfalls").json()["items"][0]["pollutant"] == "nox"
    refused = [
        get("fleet", by="colour"),
        get("fleet/regressions", on="fuel"),
        get("inventory/totals", by="month"),
        get("exports/nfr", year=1999),
        get("fleet/regressions", standard="China IV"),
        get("inventory", frozen="none"),
        get("exports/nfr", frozen="none"),
        get("exports/pdf"),
    ]
    assert [each.status_code for each in refused] == [400] * 5 + [404] * 3
    assert "/api/v1/campaigns/{campaign}/fleet/bins" in stack.get("/openapi.json").json()["paths"]


def test_a_misspelt_parameter_is_refused_and_every_error_is_one_text(stack, served):
    def refusal(query):
        response = stack.get(f"/api/v1/campaigns/fleet-routes/inventory?{query}")
        return response.status_code, response.json()["detail"]

    cause = "frozn: this route has no such parameter. If you meant 'frozen', write that."
    assert refusal("frozn=v1") == (400, cause)
    assert refusal("limit=0") == (422, "limit: Input should be greater than or equal to 1")
    formats = stack.get("/api/v1/exports").json()["items"]
    assert {each["format"]: each["suffix"] for each in formats}["nfr"] == ".xlsx"


def test_activity_for_a_name_with_no_sources_is_warned_of(stack, served):
    sent = stack.run("activity", "fleet-rotes", served.parent / "activity.csv", "--wait")
    assert "no source has sent anything to fleet-rotes" in sent.stderr


@pytest.mark.parametrize(
    ("name", "files"),
    [
        ("csv", ["windows.csv", "fleet.csv", "inventory.csv"]),
        ("moves", ["opModeDistribution.csv", "driveScheduleSecondLink.csv"]),
    ],
)
def test_an_export_by_name_is_that_from_the_file(stack, served, tmp_path, name, files):
    for folder, campaign in ("named", "fleet-routes"), ("file", served):
        stack.run("export", campaign, "--format", name, "--out", tmp_path / folder)
    for file in files:
        assert (tmp_path / "named" / file).read_text() == (tmp_path / "file" / file).read_text()
