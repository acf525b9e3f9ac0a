"""A kind of source that the product has never heard of needs one module and one line."""

import sys
from pathlib import Path

import pytest

from plumeline_cli.stack import services
from tests.support.logs import write_campaign, write_csv
from tests.support.servers import services_on


def test_a_roadside_site_goes_from_its_log_through_kafka_to_the_api(
    own_servers, tmp_path, monkeypatch
):
    log = {"time": range(1_777_860_000, 1_777_860_120), "co2_ppm": [450] * 120}
    write_csv(tmp_path / "site.csv", log | {"nox_ppb": [200] * 120})
    site = {"logs": ["site.csv"], "background_co2_ppm": 410}
    path = write_campaign(tmp_path, "plumes", roadside={"kerb": site})
    assert "'roadside' is not known" in own_servers.run("replay", path, status=2).stderr

    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parents[2]))
    monkeypatch.setattr(services, "PLUMELINE", (sys.executable, "-m", "tests.support.roadside"))
    with services_on(own_servers) as stack:
        stack.run("replay", path, "--wait")
        (source,) = stack.get("/api/v1/campaigns/plumes/sources").json()["items"]
        run = stack.get(f"/api/v1/campaigns/plumes/runs/{source['run']}").json()
        assert stack.document("plumes")["runs"] == []

    # 0.2 ppm of NOx, at 46.0055 g/mol, for 40 ppm of carbon, which is 86.6 % of the fuel.
    g_per_kg = 1000 * (0.2 * 46.0055) / (40 * 12.0107 / 0.866)
    assert (source["source"], source["state"]) == ("kerb", "ended")
    assert source["g_per_kg"] == {"nox": pytest.approx(g_per_kg)}
    assert run == {"seconds": 120, "site": {"kind": "roadside", "background_co2_ppm": 410}}
