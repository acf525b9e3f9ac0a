"""Backlogs from Kafka to results that can be read: ours beside the peers, and two processors."""

import json
import re
import statistics

from plumeline.schema import topics
from plumeline_cli.console import say
from plumeline_cli.stack import services
from tests.benchmarks import workload
from tests.benchmarks.contest import Plumeline
from tests.benchmarks.measuring import (
    BROKER,
    OURS,
    new_stack,
    print_table,
    scaled,
    spread,
    spreads,
    together,
    verdict,
)
from tests.support.waiting import wait_for

SIZES = (workload.DRIVES, 10 * workload.DRIVES)
MOST_RISE_PCT = 15


def backlog(scale: float = 1, repeats: int = 3):
    """Our own services alone on both backlogs, program by program."""
    rows = []
    with new_stack() as stack:
        ours = Plumeline(stack)
        ours.race(scaled(SIZES[0], scale))
        for vehicles in (scaled(size, scale) for size in SIZES):
            rounds = [ours.race(vehicles) for _ in range(repeats)]
            by_program = {name: [costs[name] for costs in rounds] for name in (*OURS, BROKER)}
            for name, costs in ({"all but Kafka": own_costs(rounds)} | by_program).items():
                rows.append({"Vehicles": vehicles, "Program": name} | columns(costs, vehicles))
    print_table("Backlog, by program", rows)


def scaling(scale: float = 1, repeats: int = 7):
    """One processor and two, on the larger backlog. They take turns, since a machine drifts."""
    vehicles, rows = scaled(SIZES[1], scale), []
    with new_stack() as single, new_stack() as double:
        double.supervisor.start(services.processor(double.folder, double.env, "processor-2"))
        both = Plumeline(single), Plumeline(double, ["processor-2"])
        for ours in both:
            _wait_for_shares(ours.servers, ours.consumers)
            ours.race(scaled(SIZES[0], scale))
        turns = []
        for turn in range(repeats):
            say(f"Turn {turn + 1} of {repeats}")
            turns.append([ours.race(vehicles) for ours in both])
        for ours, rounds in zip(both, zip(*turns, strict=True), strict=True):
            shares = _wait_for_shares(ours.servers, ours.consumers)
            each = (spread(costs[name].cpu_s for costs in rounds) for name in ours.consumers)
            rows.append(
                {"Partitions": " + ".join(map(str, shares))}
                | columns(own_costs(rounds), vehicles)
                | {"CPU of each processor, s": "; ".join(each)}
            )
    rises_pct = [100 * (two.cpu_s / one.cpu_s - 1) for one, two in map(own_costs, turns)]
    is_met = statistics.median(rises_pct) < MOST_RISE_PCT and max(shares) - min(shares) <= 1
    print_table(
        f"A second processor, on {vehicles:,} vehicles",
        rows,
        f"CPU per sample rises by {spread(rises_pct)} %.",
        f"Under 15 %, split evenly: {verdict(is_met)}.",
    )


def own_costs(rounds):
    """Each round's cost without the broker's."""
    return [together(cost for name, cost in costs.items() if name != BROKER) for costs in rounds]


def columns(costs, vehicles):
    samples = vehicles * workload.DRIVE_S
    return spreads(costs) | {"CPU per sample, µs": spread(1e6 * c.cpu_s / samples for c in costs)}


def _wait_for_shares(stack, processors):
    """How many partitions each processor has, once each has some and all are shared out."""

    def shares():
        logged = (re.findall(r"assigned partitions (\[.*\])", stack.log(p)) for p in processors)
        counts = [len(json.loads(lists[-1])) if lists else 0 for lists in logged]
        return all(counts) and sum(counts) == topics.PARTITIONS and counts

    return wait_for(shares, "the processors to share the partitions")
