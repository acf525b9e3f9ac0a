"""CPU time of the dashboard's views of 10,000 vehicles: `python -m tests.benchmarks.dashboard`."""

import time
from pathlib import Path
from tempfile import TemporaryDirectory

from msgspec.structs import replace

from plumeline.campaign.analysis import analyze_campaign
from plumeline.campaign.load import load_campaign
from plumeline.engine.campaign_results import CampaignResults
from plumeline.present.html import templates
from plumeline_aggregator.dashboard.page import Address
from plumeline_aggregator.dashboard.views import campaign, overview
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
    return results


def main():
    results, blocks = many_vehicles(), templates().get_template("blocks.html").module
    views = {
        "overview": (overview.page, Address()),
        "overview, searched and sorted": (overview.page, Address(search="7", order="g_per_kg")),
        "fleet": (campaign.fleet_page, Address(view="fleet")),
    }
    for name, (view, address) in views.items():
        results = results.successor()
        for state in "new results", "the same results":
            began_s = time.process_time()
            page = view(results, address)
            blocks.sections([*page.sections, *page.later])
            if page.sources:
                blocks.grid(page.sources.table, "Sources")
            print(f"{name}, {state}: {time.process_time() - began_s:.2f} s")


if __name__ == "__main__":
    main()
