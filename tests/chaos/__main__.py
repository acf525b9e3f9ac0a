"""`make chaos`: a seeded series of faults, with a report of what was survived."""

import argparse
import random
import shutil
import statistics
import tempfile
import time
from collections import Counter, defaultdict
from pathlib import Path

from plumeline.present.blocks import Table
from plumeline_cli.console import out, say, show
from tests.chaos.faults import draw_rounds
from tests.chaos.trial import running_trial


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.chaos", description=__doc__)
    parser.add_argument("--faults", type=int, default=200)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--careless", action="store_true", help="switch repeat detection off")
    options = parser.parse_args()

    rounds = draw_rounds(random.Random(options.seed), options.faults)
    folder, began = Path(tempfile.mkdtemp(prefix="plumeline-chaos-")), time.monotonic()
    say(f"Starting the cluster in {folder}, which is kept if a check fails")
    recoveries_s = defaultdict(list)
    with running_trial(folder, options.seed, len(rounds), careless=options.careless) as trial:
        for number, names in enumerate(rounds, 1):
            say(f"Round {number} of {len(rounds)}: {' and '.join(names)}")
            recovery_s = trial.play(names)
            say(f"  recovered in {recovery_s:.1f} s")
            for name in names:
                recoveries_s[name].append(recovery_s)
        document = trial.finish()
        deaths = Counter(trial.cluster.supervisor.deaths)
    if not deaths:
        shutil.rmtree(folder)

    every = [seconds for each in recoveries_s.values() for seconds in each]
    rows = [
        (name, len(each), round(statistics.median(each), 1), round(max(each), 1))
        for name, each in [*sorted(recoveries_s.items()), ("all", every)]
    ]
    show([Table("Time to recover", ("fault", "survived", "median s", "longest s"), rows)])
    out.print(f"Stopped by themselves, and were restarted: {dict(deaths) or 'none'}")
    out.print(
        f"After {len(every)} faults in {(time.monotonic() - began) / 60:.0f} min, every number of "
        f"{len(document['runs'])} runs, {len(document['tunnels'])} tunnels and "
        f"{len(document['samples'])} samples equals that of `analyze`."
    )


main()
