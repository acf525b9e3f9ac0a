"""A simulated week of finished runs: what each program still holds at the end of each day."""

from dataclasses import replace

from plumeline.clients import redis_client
from plumeline.clients.history import History
from plumeline.codec import encode_records
from plumeline.schema import topics
from plumeline_cli.console import say
from tests.benchmarks import workload
from tests.benchmarks.client import Api
from tests.benchmarks.measuring import OURS, Meter, figure, new_stack, print_table, scaled, verdict
from tests.support.folding import T0
from tests.support.waiting import wait_for

DAY_S = 86_400
SHIFT_S = 4 * 3600
SHIFTS = 2
RETENTION_S = 3
"""Redis expires windows by its own clock, so their retention is shortened as the week is."""
MOST_GROWTH = 0.1
"""From the second day to the seventh."""


def week(scale: float = 1, vehicles: int = 45):
    """Memory over seven days on which each vehicle drives two shifts of four hours."""
    vehicles, rows = scaled(vehicles, scale), []
    with new_stack() as stack, redis_client.connect(stack.redis) as redis:
        aggregator = stack.supervisor.stop("aggregator")
        command = [*aggregator.command, f"--window-days={RETENTION_S / DAY_S}"]
        stack.supervisor.start(replace(aggregator, command=command))
        stack.supervisor.wait_until_ready()
        api, history, meter = Api(stack), History(stack.kafka), Meter(stack.supervisor, OURS)
        for day in range(7):
            say(f"Day {day + 1}")
            for shift in range(SHIFTS):
                start_s = T0 + day * DAY_S + shift * (SHIFT_S + 3600)
                stack.send(topics.FRAMES, _messages(vehicles, start_s))
                api.wait_until(history.ends())
            wait_for(lambda: not redis.keys("*:windows:*"), "the windows to expire")
            now_mb = meter.sample()
            rows.append(
                {
                    "Day": day + 1,
                    "Runs": api.get("campaigns")["items"][0]["runs"],
                    "Processor, MB": now_mb["processor"],
                    "Aggregator, MB": now_mb["aggregator"],
                    "Redis, MB": now_mb["redis"],
                    "Checkpoints, kB": _stored_kb(redis, "*:checkpoint"),
                    "Finished runs, kB": _stored_kb(redis, "*:finished"),
                    "Frame index, kB": _stored_kb(redis, "*:frames:*"),
                    "Summaries, kB": _stored_kb(redis, "*:items"),
                }
            )
        runs = api.get("campaigns", "week", "runs", limit=10_000)["items"]
    assert [run["seconds"] for run in runs] == [SHIFT_S] * (7 * SHIFTS * vehicles)
    second, last, notes = rows[1], rows[-1], []
    for name in map(str.capitalize, OURS):
        before_mb, after_mb = second[f"{name}, MB"], last[f"{name}, MB"]
        growth = after_mb / before_mb - 1
        per_run_kb = 1000 * (after_mb - before_mb) / (last["Runs"] - second["Runs"])
        notes.append(
            f"{name}: {growth:+.0%}, or {figure(per_run_kb)} kB a run; "
            f"{verdict(growth < MOST_GROWTH)}."
        )
    title = f"A week of {vehicles} vehicles"
    print_table(title, rows, f"Flat is under +10 % from day 2 to day 7. {' '.join(notes)}")


def _messages(vehicles, start_s):
    for vehicle in range(vehicles):
        rows = workload.rows_of(vehicle, SHIFT_S, start_s)
        for record in workload.records_of("week", vehicle, rows, delay_s=workload.DELAYS_S):
            yield record.key, encode_records([record])


def _stored_kb(redis, pattern):
    return sum(redis.memory_usage(key, samples=0) for key in redis.keys(pattern)) / 1000
