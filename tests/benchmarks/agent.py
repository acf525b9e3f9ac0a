"""The memory and CPU of `plumeline edge` with 30 channels, through a simulated week with no broker.

    python -m tests.benchmarks.agent [SECONDS]

A simulated instrument sends a line a second over TCP for SECONDS, then a week's lines flat out,
then a line a second again. Then Kafka comes back, and the backlog drains.
"""

import subprocess
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

import numpy as np
import psutil

from plumeline.schema.channels import VEHICLE_CHANNELS
from plumeline_edge.delivery.outbox import writer_of
from plumeline_edge.delivery.spool import Spool
from tests.support.field import TcpInstrument
from tests.support.folding import T0
from tests.support.logs import write_campaign
from tests.support.servers import local_servers
from tests.support.waiting import wait_for

DAY_S = 86_400
CHANNELS = list(VEHICLE_CHANNELS.values())[:30]


class Simulator:
    def __init__(self, instrument):
        self.sent_s = 0
        self._instrument = instrument
        shares = np.random.default_rng(1).uniform(0.3, 0.4, (997, len(CHANNELS)))
        values = shares * [channel.maximum for channel in CHANNELS]
        self._rows = [",".join(f"{value:.5g}" for value in row) for row in values]

    def send(self, count):
        seconds = range(self.sent_s, self.sent_s + count)
        self._instrument.send("".join(f"{T0 + s},{self._rows[s % 997]}\n" for s in seconds))
        self.sent_s += count

    def live(self, seconds):
        for _ in range(seconds):
            self.send(1)
            time.sleep(1)


def show(what, agent, more=""):
    print(f"{what:<28}{agent.memory_info().rss / 1e6:6.0f} MB  {more}", flush=True)


def measure_live(what, agent, simulator, seconds):
    simulator.live(2)
    began, used = time.monotonic(), sum(agent.cpu_times()[:2])
    simulator.live(seconds)
    share = (sum(agent.cpu_times()[:2]) - used) / (time.monotonic() - began)
    show(what, agent, f"{share:.1%} of a core")


def main(folder, seconds):
    with local_servers(folder) as servers, closing(TcpInstrument()) as instrument:
        fields = ["time", *(channel.name for channel in CHANNELS)]
        truck = {"inputs": [{"tcp": instrument.address, "fields": fields}]}
        campaign = write_campaign(folder, "benchmark", vehicles={"truck": truck})
        spawned = servers.spawn("edge", campaign, "truck", stderr=subprocess.DEVNULL)
        with Spool(folder / "state") as spool, spawned as process:
            agent, simulator = psutil.Process(process.pid), Simulator(instrument)

            def backlog_s():
                return spool.unsent_s([writer_of("benchmark", "truck")])

            simulator.send(400)
            measure_live("live, with Kafka", agent, simulator, seconds)
            with servers.stopped("kafka-1"):
                for day in range(1, 8):
                    for _ in range(24):
                        simulator.send(3600)
                        wait_for(lambda: backlog_s() > simulator.sent_s - 8000, "the spool")
                    show(f"{day} days of backlog", agent)
                wait_for(lambda: backlog_s() >= 7 * DAY_S, "the whole week")
                measure_live("live, with a week's backlog", agent, simulator, seconds)
                print(f"the spool holds {spool.path.stat().st_size / 1e6:.0f} MB")
            began = time.monotonic()
            wait_for(lambda: backlog_s() == 0, "the backlog to drain", timeout_s=300)
            show("drained", agent, f"in {time.monotonic() - began:.0f} s")
            if (status := Path(f"/proc/{agent.pid}/status")).exists():
                peak_kb = int(status.read_text().split("VmHWM:")[1].split()[0])
                print(f"the peak was {peak_kb * 1024 / 1e6:.0f} MB")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch), int(sys.argv[1]) if sys.argv[1:] else 20)
