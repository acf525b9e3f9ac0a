"""The simulated tunnels, as the logs of their stations and their tables in the campaign file."""

from functools import partial
from typing import Any

from plumeline.campaign.document import Document
from plumeline_cli.simulator.logs import write_log
from plumeline_cli.simulator.simulation import Simulation, Truth
from plumeline_cli.simulator.tunnel_air import MG_PER_VEHICLE_KM, Bore, simulate_passage

BORES = {"wzs": Bore(1150, 52, 1080, 0.15), "kxl": Bore(1023, 48, 1086, 0.04)}
"""Lengths and traffic are near those of the two tunnels of Cui et al. (2016)."""
DAYS = 3
OUTLET_CLOCK_AHEAD_S = 120


def add(simulation: Simulation) -> None:
    """The days up to the start of the vehicles' tests, a weekend among them."""
    seconds = DAYS * 86_400
    for name, bore in BORES.items():
        _add(simulation, name, bore, simulation.start_s - seconds, seconds, step_s=60)
    for key in "pm25", "nox":
        what, value = f"tunnels, diesel {key} mg/vehicle-km", MG_PER_VEHICLE_KM["diesel"][key]
        simulation.truths.append(Truth(what, value, partial(_pooled, "diesel", key), 0.05))


def add_live(simulation: Simulation, seconds: int) -> None:
    """A short and busy one, so that its first intervals close within minutes."""
    table = _add(simulation, "short", Bore(200, 52, 3000, 0.15), simulation.start_s, seconds, 1)
    table["interval_s"] = 300


def _add(
    simulation: Simulation, name: str, bore: Bore, start_s: int, seconds: int, step_s: int
) -> dict[str, Any]:
    passage = simulate_passage(simulation.rng, bore, start_s, seconds, step_s)
    table: dict[str, Any] = {
        "length_m": bore.length_m,
        "area_m2": bore.area_m2,
        "travel_time_s": round(passage.travel_time_s),
    }
    ahead_s = OUTLET_CLOCK_AHEAD_S if step_s > 1 else 0
    for station, time_s, columns in (
        ("inlet", passage.time_s, passage.inlet),
        ("outlet", passage.time_s + ahead_s, passage.outlet),
        ("traffic", passage.time_s, passage.counts),
    ):
        log = f"{name}-{station}.csv"
        write_log(simulation.folder / log, time_s.tolist(), columns)
        table[station] = {"logs": [log]}
    table["outlet"]["clock_offset_s"] = ahead_s
    simulation.table.setdefault("tunnels", {})[name] = table
    return table


def _pooled(vehicle_class: str, key: str, document: Document) -> float | None:
    return document.tunnel_pools[0].by_class[vehicle_class][key].mg_per_vehicle_km
