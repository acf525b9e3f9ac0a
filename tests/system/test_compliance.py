"""In-use results through Kafka, the processor, Redis and the API."""

import subprocess

from plumeline.clients.api_client import route
from plumeline.clients.connections import api_settings
from plumeline.schema.records import Frame, RunEnd, RunStart
from plumeline_edge.delivery.sending import Route, send
from tests.support.compare import assert_same
from tests.support.deployment import tool
from tests.support.folding import Stream, vehicle
from tests.support.in_use import EVERY_METHOD, random_trip

CAMPAIGN = "in-use"


def upload(source, rows):
    rows.channels["nox_engine_out_g_s"] = rows.get("nox_g_s") * 10
    address = {"campaign": CAMPAIGN, "source": source, "run": f"{source}-run"}
    start = RunStart(**address, settings=vehicle(**EVERY_METHOD))
    address["upload"] = start.upload
    frames = [Frame(**address, rows=piece) for piece in rows.chunks(137)]
    return start, frames, Frame(**address, rows=rows), RunEnd(**address, end_s=rows.end_s)


def test_the_stream_equals_the_file_across_a_crash_in_mid_window(stack, tmp_path):
    way = Route(tmp_path, stack.kafka, api_settings(stack.url))
    rows, dirty = random_trip(1), random_trip(2)
    dirty.channels["nox_g_s"] *= 8
    start, frames, whole, end = upload("truck", rows)
    other_start, _, other_whole, other_end = upload("dirty", dirty)

    def get(*path, **params):
        response = stack.get(route("campaigns", CAMPAIGN, *path), params=params)
        assert response.status_code == 200
        return response.json()

    for part in [start, *frames[:10]], frames[10:17]:
        send(part, way)
    live = get("runs", "truck-run", "compliance")
    assert live["work_windows"]["count"] > 0
    assert live["work_windows"]["verdict"] == "incomplete"
    assert live["trip"]["missing"]

    stack.kill("processor")
    send([*frames[17:], end, other_start, other_whole, other_end], way)
    file = Stream(CAMPAIGN).send(start, whole, end, other_start, other_whole, other_end).document()
    document = get()
    assert_same(document["runs"], file.runs)
    assert_same(document["high_emitters"], file.high_emitters)

    truck = file.runs[1].compliance
    assert truck.work_windows.count > live["work_windows"]["count"]
    assert_same(get("compliance", source="truck")["items"][0]["compliance"], truck)
    assert get("compliance", verdict="incomplete")["total"] == 0
    ranked = get("high-emitters", pollutant="nox")["items"]
    assert [row["source"] for row in ranked] == ["dirty", "truck"]
    assert get("high-emitters", high=True)["total"] == 0  # one peer is too few to judge by
    (bins,) = (d for d in get("shift-days", source="truck")["items"] if d["method"] == "two_bins")
    assert bins["counts"]["bin2_windows"] == truck.two_bins.bin2_windows
    assert bins["verdict"] == "incomplete"
    limits = stack.get(route("limits"), params={"standard": "国四"}).json()["items"]
    assert [(row["cycle"], row["g_kwh"]["nox"]) for row in limits] == [("ESC", 3.5), ("ETC", 3.5)]

    scrape = stack.get("/metrics").text
    subprocess.run([tool("promtool"), "check", "metrics"], input=scrape, text=True, check=True)
    series = dict(line.rsplit(" ", 1) for line in scrape.splitlines() if CAMPAIGN in line)
    labels = f'campaign="{CAMPAIGN}",method="work_windows",pollutant="nox",source="truck"'
    factor = float(series[f"plumeline_conformity_factor{{{labels}}}"])
    assert_same(factor, truck.work_windows.cf_p90["nox"])
    conversion = f'plumeline_scr_conversion_ratio{{campaign="{CAMPAIGN}",source="truck"}}'
    assert_same(float(series[conversion]), 0.9)
