"""What the fleet figures of 10,000 vehicles cost, and what a scrape of their metrics does.

Run `python -m tests.benchmarks.scrape [VEHICLES]`. It fails if a scrape takes 200 ms, or
reads much more from Redis than the text that it returns.
"""

import gc
import statistics
import sys
import time

import httpx
from msgspec import structs

from plumeline import codec
from plumeline.clients import redis_client
from plumeline.inventory.activity import activity_records
from plumeline.inventory.method import Inventory
from plumeline.schema import topics
from plumeline.schema.inventory import Activity
from tests.benchmarks import workload
from tests.benchmarks.fleet import CAMPAIGN, Fleet
from tests.benchmarks.measuring import new_stack
from tests.support.fleets import results_of, used
from tests.support.folding import Stream, rows_of, upload_of
from tests.support.waiting import wait_for

VEHICLES = int(sys.argv[1]) if sys.argv[1:] else 10_000
SCRAPES = 100


def activity():
    """Five years and twenty regions, for each class."""
    settings = map(workload.settings_of, range(VEHICLES))
    classes = sorted({(each.category, each.standard, each.fuel.name) for each in settings})
    return [
        used(year=year, region=str(region), category=category, standard=standard, fuel=fuel)
        for year in range(2022, 2027)
        for region in range(20)
        for category, standard, fuel in classes
    ]


def figures():
    """From runs of an hour, each with its own copy of its sums, as in the aggregator."""
    upload = upload_of([rows_of(**workload.drive(0))], workload.settings_of(0))
    (summary,) = Stream().send(*upload).publish().runs()
    encoded = codec.encode_result(summary)
    runs = [
        structs.replace(
            codec.decode_result(encoded), source=str(n), settings=workload.settings_of(n)
        )
        for n in range(VEHICLES)
    ]
    inventory = Inventory(results_of(runs, activity()))
    gc.collect()
    for what, compute in (
        ("fleet factors", inventory.fleet.rows),
        ("then the inventory", lambda: inventory.rows),
        ("then the bins of both schemes", inventory.fleet.bins),
    ):
        began = time.process_time()
        rows = compute()
        print(f"{what}: {len(rows)} rows in {time.process_time() - began:.2f} s of CPU")
    assert sum(row.vehicles for row in inventory.fleet.rows() if row.pollutant == "nox") == VEHICLES


def scrapes():
    with new_stack() as stack, httpx.Client(base_url=stack.url, trust_env=False) as client:
        sheets = activity_records(CAMPAIGN, Activity(activity()))
        stack.send(topics.FRAMES, [(CAMPAIGN, codec.encode_records(sheets))])
        fleet = Fleet(stack, VEHICLES, 10, gateway=True)

        def scrape():
            began = time.perf_counter()
            text = client.get("/metrics").raise_for_status().text
            return time.perf_counter() - began, text

        def counted():
            lines = scrape()[1].splitlines()
            of_nox = (
                x for x in lines if x.startswith("plumeline_fleet_vehicles{") and '"nox"' in x
            )
            return sum(float(line.split()[-1]) for line in of_nox) == VEHICLES

        with fleet.driving(30) as sending:
            busy = []
            while not sending.done():
                busy.append(scrape()[0])
                time.sleep(0.2)
        fleet.wait_for_results()
        wait_for(counted, "every vehicle in the metrics", timeout_s=120)

        redis = redis_client.connect(stack.redis)
        before = redis.info("stats")["total_net_output_bytes"]
        quiet, texts = zip(*(scrape() for _ in range(SCRAPES)), strict=True)
        read = (redis.info("stats")["total_net_output_bytes"] - before) / SCRAPES
        held = redis.info("memory")["used_memory_dataset"]
    for when, times in ("while all vehicles send", busy), ("at rest", quiet):
        median_ms, most_ms = 1000 * statistics.median(times), 1000 * max(times)
        print(f"{len(times)} scrapes {when}: median {median_ms:.1f} ms, longest {most_ms:.0f} ms")
    size = len(texts[-1])
    print(
        f"each has {size / 1e3:.0f} kB, and reads {read / 1e3:.0f} kB of Redis' {held / 1e6:.0f} MB"
    )
    assert "plumeline_inventory_grams" in texts[-1]
    assert read < 2 * size
    assert max(quiet) < 0.2
    assert statistics.median(busy) < 0.2


if __name__ == "__main__":
    figures()
    scrapes()
