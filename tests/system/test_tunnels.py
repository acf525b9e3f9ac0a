"""A tunnel through real Kafka, the processor and the aggregator."""

import numpy as np
import pytest
from msgspec import structs
from prometheus_client.parser import text_string_to_metric_families

from plumeline.campaign.analysis import analyze_campaign
from plumeline.campaign.document import build_document
from plumeline.campaign.records import campaign_records, uploads_of
from plumeline.clients.connections import api_settings
from plumeline.codec import encode_records
from plumeline.schema import topics
from plumeline.schema.records import Frame
from plumeline_edge.delivery.sending import Route, send
from tests.support.compare import assert_same
from tests.support.folding import T0, Stream
from tests.support.tunnels import HOUR, counts, every, interleaved, marked, sent, write_study
from tests.support.waiting import wait_for

NAME = "late-tunnel"
OUTLET = 1


def gauges(stack, name):
    return [
        sample
        for family in text_string_to_metric_families(stack.get("/metrics").text)
        for sample in family.samples
        if sample.name == name and sample.labels["campaign"] == NAME
    ]


def test_a_station_six_hours_late_ends_with_the_result_of_analyze(stack, tmp_path):
    campaign = write_study(tmp_path, NAME)
    streams = [list(each.records(30)) for each in uploads_of(campaign)]
    records = campaign_records(campaign) + interleaved(streams, OUTLET, np.random.default_rng(0))
    route = Route(tmp_path / "state", stack.kafka, api_settings(stack.url))
    path = f"/api/v1/campaigns/{NAME}/tunnels"

    outlet_run = streams[OUTLET][0].run
    cut = next(
        index
        for index, record in enumerate(records)
        if isinstance(record, Frame)
        and record.run == outlet_run
        and record.rows.end_s > T0 + 4 * HOUR
    )
    send(records[:cut], route)
    intervals = stack.get(f"{path}/wzs/intervals").raise_for_status().json()["items"]
    waiting = [each for each in intervals if each["start_s"] >= T0 + 4 * HOUR]
    assert len(waiting) >= 12
    assert all(each["provisional"] and not each["in_fits"] for each in waiting)
    assert not any(each["provisional"] for each in intervals if each["end_s"] <= T0 + 3 * HOUR)

    stack.kill("processor")
    send(records[cut:], route)
    expected = build_document(analyze_campaign(campaign))
    assert_same(stack.document(NAME), expected)

    (tunnel,) = expected.tunnels
    assert_same(stack.get(f"{path}/wzs").json(), tunnel)
    assert_same(stack.get(path).json()["items"][0]["by_class"], tunnel.by_class)
    assert stack.get(f"{path}/wzs/intervals", params={"flag": "fans"}).json()["total"] == 1
    hour = {"from_s": T0, "to_s": T0 + HOUR}
    assert stack.get(f"{path}/wzs/intervals", params=hour).json()["total"] == 2
    assert stack.get(f"{path}/other").status_code == 404
    factors = {
        (each.labels["vehicle_class"], each.labels["pollutant"], each.labels["unit"]): each.value
        for each in gauges(stack, "plumeline_tunnel_emission_factor")
    }
    diesel = tunnel.by_class["diesel"]["pm25"].mg_per_vehicle_km
    assert factors["diesel", "pm25", "mg_per_vehicle_km"] == pytest.approx(diesel)
    states = {s.labels["state"]: s.value for s in gauges(stack, "plumeline_tunnel_intervals")}
    assert states == {"final": len(tunnel.intervals), "provisional": 0}


def test_a_live_tunnel_whose_new_windows_alone_are_read_has_the_whole_ones_results(stack):
    """A mark in the past has the stations computed again, and every window read."""
    rng = np.random.default_rng(2)
    air = {"inlet": 50, "outlet": 150}
    rows = {r: every(30, wind_m_s=3, pm25_ug_m3=rng.normal(c, 5, 40)) for r, c in air.items()}
    rows["traffic"] = counts(30, diesel=rng.poisson(10, 40))
    runs = [sent(role, list(own.chunks(7)), interval_s=60) for role, own in rows.items()]
    turns, stream = [list(turn) for turn in zip(*runs, strict=True)], Stream("stepwise")
    turns[4].append(marked("exclusion", 60, 90))
    for turn in turns:
        records = [structs.replace(record, campaign="stepwise") for record in turn]
        stack.send(topics.FRAMES, [(r.key, encode_records([r])) for r in records])
        if found := stream.send(*records).document().tunnels:
            expected = pytest.approx([each.outlet_ug_m3["pm25"] for each in found[0].intervals])
            wait_for(lambda expected=expected: _outlet_ug_m3(stack) == expected, "the intervals")


def _outlet_ug_m3(stack):
    tunnels = (stack.document("stepwise") or {}).get("tunnels", [])
    return [each["outlet_ug_m3"].get("pm25") for tunnel in tunnels for each in tunnel["intervals"]]
