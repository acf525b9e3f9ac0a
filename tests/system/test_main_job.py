"""Logs through the edge, Kafka, the processor and the aggregator give what `analyze` gives."""

import json

import numpy as np
import pytest
from prometheus_client.parser import text_string_to_metric_families

from plumeline.campaign.analysis import analyze_campaign
from plumeline.campaign.load import load_campaign
from plumeline.vehicles.results import window_results
from plumeline_cli.simulator import campaign as simulator
from tests.support.compare import assert_same
from tests.support.logs import document_of, write_campaign, write_csv
from tests.support.recordings import check_recordings, recordings_campaign
from tests.support.waiting import wait_for


def metric(stack, name, **labels):
    families = text_string_to_metric_families(stack.get("/metrics").raise_for_status().text)
    samples = (sample for family in families for sample in family.samples)
    return sum(s.value for s in samples if s.name == name and labels.items() <= s.labels.items())


def write_trip(path, seconds, spike_ppm=0):
    t = np.arange(seconds)
    columns = {
        "time": 1_777_860_000 + t,
        "speed_kmh": 40 + 30 * np.sin(t / 40),
        "exhaust_kg_h": 500 + 200 * np.sin(t / 9),
        "co2_pct": 7 + np.cos(t / 11),
        "nox_ppm": 400 + 100 * np.sin(t / 7) + spike_ppm * (t == 77),
    }
    write_csv(path, columns)


def test_real_recordings_reach_the_api_and_prometheus(stack, tmp_path):
    path = recordings_campaign(tmp_path, "recordings")
    stack.run("replay", path, "--wait")
    document = stack.document("recordings")
    check_recordings(document)
    assert_same(document, json.loads(stack.run("analyze", path, "--json").stdout))

    cars = {"campaign": "recordings", "category": "car"}
    nox_g = metric(stack, "plumeline_emitted_grams", pollutant="nox", **cars)
    assert nox_g == pytest.approx(3.299 + 10.576, rel=0.002)
    driven_m = metric(stack, "plumeline_distance_meters", **cars)
    assert driven_m == pytest.approx(6186 + 90_553, rel=1e-4)
    off_s = sum(r["modes"]["off"]["seconds"] for r in document["runs"] if r["category"] == "car")
    assert metric(stack, "plumeline_bin_seconds", scheme="moves", **cars) == 1000 + 6428 - off_s
    assert metric(stack, "plumeline_sources", campaign="recordings", state="ended") == 3
    assert "horiba" in stack.run("status", "recordings").stdout


def test_replaying_again_faster_grown_and_corrected(stack, tmp_path):
    table = {"logs": ["trip.csv"], "delay_s": {"co2": 3.3, "nox": 1.6}}
    path = write_campaign(tmp_path, "replays", vehicles={"truck": table})

    def replay(*flags, revision=1, state="first"):
        stack.run("replay", path, "--wait", *flags, env={"PLUMELINE_STATE": str(tmp_path / state)})
        results = analyze_campaign(load_campaign(path))
        (run,) = results.runs()
        document = stack.document("replays")
        assert_same(document, document_of(path), ignore={"revision"} if revision > 1 else ())
        assert document["runs"][0]["revision"] == revision
        windows = stack.get(f"/api/v1/campaigns/replays/runs/{run.run}/windows").json()["items"]
        assert_same(windows, window_results(run, results.windows(run)), ignore={"revision"})

    write_trip(tmp_path / "trip.csv", 1000)
    replay()
    replay(state="another")
    replay("--speed", 700)
    write_trip(tmp_path / "trip.csv", 1500)
    replay()
    write_trip(tmp_path / "trip.csv", 1500, spike_ppm=2000)
    replay(revision=2)
    write_trip(tmp_path / "trip.csv", 300)
    replay("--replace", revision=3)


def test_a_mark_set_through_the_api_recomputes_a_finished_run(stack, tmp_path):
    write_trip(tmp_path / "trip.csv", 600)
    table = {"logs": ["trip.csv"]}
    stack.run("replay", write_campaign(tmp_path, "marked", vehicles={"truck": table}), "--wait")
    mark = {"kind": "exclusion", "start_s": 1_777_860_100, "end_s": 1_777_860_200}
    stack.post("/api/v1/campaigns/marked/sources/truck/marks", json=mark).raise_for_status()
    wait_for(lambda: stack.document("marked")["runs"][0]["revision"] == 2, "the new revision")

    table["marks"] = [{"kind": "exclusion", "start": mark["start_s"], "end": mark["end_s"]}]
    expected = document_of(write_campaign(tmp_path, "marked", vehicles={"truck": table}))
    assert expected.runs[0].seconds == 500
    assert_same(stack.document("marked"), expected, ignore={"revision"})


def test_the_demo_gives_the_analysis_of_its_files(stack, tmp_path):
    done = stack.run("demo", "--attach", "--exit", "--json", "--data", tmp_path)
    assert "simulated data" in done.stderr
    assert_same(json.loads(done.stdout), document_of(tmp_path / "campaign"))
    assert metric(stack, "plumeline_runs", campaign=simulator.NAME) > 10


def test_the_api_pages_filters_and_describes_itself(stack, tmp_path):
    write_trip(tmp_path / "trip.csv", 300)
    vehicles = {f"车 {n}": {"logs": ["trip.csv"], "standard": f"China {n}"} for n in (3, 4, 5)}
    stack.run("replay", write_campaign(tmp_path, "paged", vehicles=vehicles), "--wait")

    def names(path, **query):
        page = stack.get(f"/api/v1/campaigns/paged/{path}", params=query).json()
        return page["total"], [item["source"] for item in page["items"]]

    assert names("runs", offset=1, limit=1) == (3, ["车 4"])
    assert names("runs", standard="China V") == (1, ["车 5"])
    assert names("sources", search="china iii") == (1, ["车 3"])
    assert names("sources", order="name", reverse=True, limit=2) == (3, ["车 5", "车 4"])
    run = stack.document("paged")["runs"][0]["run"]
    assert names(f"runs/{run}/windows", from_s=1_777_860_061, to_s=1_777_860_180)[0] == 2
    assert stack.get("/api/v1/campaigns/absent").status_code == 404
    assert stack.get("/api/v1/campaigns/paged/runs?limit=0").status_code == 422

    openapi = stack.get("/openapi.json").json()
    answer = openapi["paths"]["/api/v1/campaigns/{campaign}"]["get"]["responses"]["200"]
    name = answer["content"]["application/json"]["schema"]["$ref"].rpartition("/")[2]
    assert list(openapi["components"]["schemas"][name]["properties"]) == list(
        stack.document("paged")
    )
