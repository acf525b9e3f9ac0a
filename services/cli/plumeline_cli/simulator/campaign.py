"""Writes the simulated campaign as the files that a user would bring."""

import zlib
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import tomli_w

from plumeline.campaign.document import Document
from plumeline.campaign.load import CAMPAIGN_FILE
from plumeline_cli.simulator import (
    activity,
    bench,
    cold_starts,
    comparisons,
    compliance,
    fleet,
    lab,
    tunnels,
)
from plumeline_cli.simulator.simulation import Simulation, Truth
from plumeline_cli.simulator.vehicles import DELAYS_S, write_log

NAME = "demo-simulated"
LIVE_NAME = "demo-simulated-live"
START_S = 1_777_856_400  # 2026-05-04T09:00:00+08:00
LIVE_S = 3600
_HEADING = "# Simulated by plumeline demo"


PARTS: tuple[Callable[[Simulation], None], ...] = (
    fleet.add,
    cold_starts.add,
    compliance.add,
    tunnels.add,
    lab.add,
    activity.add,
    bench.add,
    comparisons.add,
)


def write_campaign(folder: Path, seed: int) -> list[Truth]:
    """The same files for the same seed."""
    simulation = _begin(folder, NAME, START_S, seed)
    for part in PARTS:
        simulation.rng = np.random.default_rng([seed, zlib.crc32(part.__module__.encode())])
        part(simulation)
    _finish(simulation, seed)
    of_vehicles = [
        Truth(f"{v.name}, NOx g/kg", v.g_per_kg("nox"), partial(_nox_g_per_kg, v.name), 0.02)
        for v in simulation.vehicles
    ]
    return of_vehicles + simulation.truths


def write_live_campaign(folder: Path, seed: int, now_s: int) -> None:
    """A few vehicles that set off now, and a tunnel, to be played in real time."""
    simulation = _begin(folder, LIVE_NAME, now_s, seed)
    for group in {group.kind: group for group in fleet.GROUPS}.values():
        vehicle = fleet.simulate_vehicle(simulation.rng, group, f"{group.kind}-live", now_s, LIVE_S)
        vehicle.table["reference_work_kwh"] = round(0.08 * group.rated_power_kw, 1)
        simulation.vehicles.append(vehicle)
    tunnels.add_live(simulation, LIVE_S)
    _finish(simulation, seed)


def is_simulated(folder: Path) -> bool:
    path = folder / CAMPAIGN_FILE
    return path.is_file() and path.read_bytes().startswith(_HEADING.encode())


def _begin(folder: Path, name: str, start_s: int, seed: int) -> Simulation:
    folder.mkdir(parents=True, exist_ok=True)
    table = {"name": name, "timezone": "Asia/Shanghai"}
    return Simulation(folder, np.random.default_rng(seed), start_s, table)


def _finish(simulation: Simulation, seed: int) -> None:
    tables = simulation.table.setdefault("vehicles", {})
    for vehicle in simulation.vehicles:
        log = f"{vehicle.name}.csv"
        rng = np.random.default_rng([seed, zlib.crc32(log.encode())])
        write_log(vehicle, rng, simulation.folder / log)
        tables[vehicle.name] = {"logs": [log], "delay_s": DELAYS_S} | vehicle.table
    heading = f"{_HEADING} with seed {seed}; nothing here was measured.\n"
    text = heading + tomli_w.dumps(simulation.table)
    (simulation.folder / CAMPAIGN_FILE).write_text(text, encoding="utf-8")


def _nox_g_per_kg(source: str, document: Document) -> float | None:
    return next(run for run in document.runs if run.source == source).pollutants["nox"].g_per_kg
