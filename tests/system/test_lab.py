"""Lab sheets through Kafka, the processor, Redis and the API."""

import subprocess

import pytest

from plumeline.campaign.load import load_campaign
from plumeline.campaign.records import file_marks, uploads_of
from plumeline.clients.api_client import route
from plumeline.clients.connections import api_settings
from plumeline.present.words import iso
from plumeline_edge.delivery.sending import Route, send
from tests.support.compare import assert_same
from tests.support.deployment import tool
from tests.support.folding import T0
from tests.support.lab import STEADY, document_of, pair, period, tunnel, write_campaign

SAMPLES = {"F1": period(), "C1": period(flow_l_min=None)} | pair(1)
SHEET = {
    "F1": {"PM": 510, "OC": 206, "EC": 150, "pyrene": "<0.02", "Levoglucosan": 2},
    "C1": {"benzene": (100, "ppb")},
    "in1": {"PM": 40, "OC": 16},
    "out1": {"PM": 100, "OC": 31},
    "blank": {"PM": 10, "OC": 6},
}


def campaign(folder, name, samples=SAMPLES, sheet=SHEET, **keys):
    log = STEADY | {"pm_mg_m3": 40}
    return write_campaign(
        folder, samples, sheet, log, name=name, tunnels={"wzs": tunnel(folder)}, **keys
    )


def assert_as_analyzed(stack, name, path):
    expected = document_of(path)
    assert expected.samples[1].species["oc"].mg_per_kg > 0
    assert_same(stack.document(name), expected)


def test_a_sheet_that_comes_after_a_restart_and_then_its_correction(stack, tmp_path):
    name = "lab-late"
    stack.run("replay", campaign(tmp_path, name, samples={}, lab=[]), "--wait")
    assert stack.document(name)["samples"] == []
    stack.kill("processor")
    stack.kill("aggregator")

    path = campaign(tmp_path, name)
    assert "levoglucosan" in stack.run("lab", path, "--wait").stderr
    assert_as_analyzed(stack, name, path)

    path = campaign(tmp_path, name, sheet=SHEET | {"F1": {"PM": 510, "OC": 106}})
    stack.run("lab", path, tmp_path / "lab.csv", "--wait")
    assert_as_analyzed(stack, name, path)

    def get(*parts, **params):
        return stack.get(route("campaigns", name, *parts), params=params)

    assert get("samples", "F1").json()["species"]["oc"]["mg_per_kg"] == pytest.approx(500)
    assert get("samples", "F9").status_code == 404
    assert [s["sample"] for s in get("samples", source="wzs").json()["items"]] == ["in1", "out1"]
    assert get("lab").json()["sheets"] == ["lab/lab.csv"]
    assert get("species", group="pah").json()["total"] == 16
    scrape = stack.get("/metrics").text
    assert f'plumeline_lab_samples{{campaign="{name}",state="analysed"}} 4.0' in scrape
    assert (
        f'plumeline_pm_profile_ratio{{campaign="{name}",group="wzs",species="oc"}} 0.25' in scrape
    )
    subprocess.run([tool("promtool"), "check", "metrics"], input=scrape, text=True, check=True)


def test_a_sheet_that_comes_before_its_run(stack, tmp_path):
    name = "lab-early"
    path = campaign(tmp_path, name)
    stack.run("lab", path, "--wait")
    early = stack.document(name)["samples"][1]
    assert (early["coverage"], early["species"]["oc"]["mg_per_kg"]) == (0, None)
    send_logs_alone(stack, path)
    assert_as_analyzed(stack, name, path)
    mistyped = stack.run("lab", path, "--withdraw", tmp_path / "lab.cvs", status=2)
    assert "no sheet" in mistyped.stderr


def test_filters_marked_in_the_field(stack, tmp_path):
    name = "lab-marked"
    path = campaign(tmp_path, name, samples={})
    stack.run("replay", path)
    for source, sample, seconds, *how in (
        ("truck", "F1", 600, "--flow-l-min", 10, "--dilution", 10),
        ("wzs/inlet", "in1", 3600, "--volume-m3", 1),
        ("wzs/outlet", "out1", 3600, "--volume-m3", 1, "--wait"),
    ):
        stack.run("mark", path, source, "filter", sample, "--at", iso(T0), "--for", seconds, *how)
    stack.run("lab", path, "--wait")
    samples = {sample["sample"]: sample["species"] for sample in stack.document(name)["samples"]}
    assert samples["F1"]["oc"]["mg_per_kg"] == pytest.approx(1000)
    assert samples["out1"]["oc"]["mg_per_vehicle_km"] == pytest.approx(18)


def send_logs_alone(stack, path):
    loaded = load_campaign(path)
    uploads = [record for each in uploads_of(loaded) for record in each.records()]
    way = Route(path.parent / "state", stack.kafka, api_settings(stack.url))
    send([*file_marks(loaded), *uploads], way)
