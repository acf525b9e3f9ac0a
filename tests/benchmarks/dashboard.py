"""CPU time of the dashboard's views of 10,000 vehicles: `python -m tests.benchmarks.dashboard`."""

import gc
import time
from pathlib import Path
from tempfile import TemporaryDirectory
from types import SimpleNamespace
from zoneinfo import ZoneInfo

from msgspec.structs import replace

from plumeline.campaign.analysis import analyze_campaign
from plumeline.campaign.load import load_campaign
from plumeline.engine.campaign_results import CampaignResults
from plumeline.fleet.method import Fleet
from plumeline_aggregator.dashboard.page import Address
from plumeline_aggregator.dashboard.routes import view_html
from plumeline_aggregator.dashboard.views.fleet import group_name
from plumeline_aggregator.metrics.pipeline import Status
from plumeline_cli.simulator.campaign import START_S, write_live_campaign

VEHICLES = 10_000


def many_vehicles():
    """Copies of the results of the demo's live vehicles, which drive for an hour."""
    with TemporaryDirectory() as folder:
        write_live_campaign(Path(folder), 1, START_S)
        few = analyze_campaign(load_campaign(Path(folder)))
    runs = [run for run in few.runs() if run.source.endswith("-live")]
    results = CampaignResults(few.name)
    for number in range(VEHICLES):
        run, name = runs[number % len(runs)], f"vehicle-{number:05}"
        results.add(replace(run, source=name))
        results.add(replace(few.sources[run.source], source=name))
    return results, lambda _: few.windows(runs[0])


def service_of(results, windows):
    """What the views read of an aggregator, with no Redis behind it."""
    return SimpleNamespace(
        view=lambda: SimpleNamespace(campaigns={results.name: results}),
        status=lambda: (Status(ready=True), None),
        mirror=SimpleNamespace(windows=windows, recent=lambda _: None),
    )


def main():
    results, windows = many_vehicles()
    group = group_name(results.computed(Fleet).rows()[0].labels())
    views = {
        "overview": Address(),
        "overview, searched and sorted": Address(search="7", order="g_per_kg"),
        "vehicle": Address(view="vehicle"),
        "fleet": Address(view="fleet"),
        "fleet, by mode": Address(view="fleet", by="mode"),
        "fleet, one group": Address(view="fleet", group=group),
    }
    gc.freeze()  # as the aggregator does
    gc.set_threshold(50_000, 5, 5)
    for name, address in views.items():
        results = results.successor()
        for state in "new results", "the same results":
            began_s = time.process_time()
            view_html(service_of(results, windows), address, ZoneInfo("UTC"), None)
            print(f"{name}, {state}: {time.process_time() - began_s:.2f} s")


if __name__ == "__main__":
    main()
