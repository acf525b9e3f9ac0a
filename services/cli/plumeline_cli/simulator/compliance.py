"""Euro VI trucks on an in-service test: three are sound, one SCR runs cold and one is dead."""

from functools import partial
from typing import NamedTuple

import numpy as np

from plumeline.campaign.document import Document
from plumeline.vehicles.diagnostics import Diagnostics
from plumeline_cli.simulator import duty
from plumeline_cli.simulator.simulation import Simulation, Truth
from plumeline_cli.simulator.vehicles import Vehicle, run_engine

TRIP_S = 7200
LEGS = ((0.34, 43), (0.23, 58), (0.43, 84))
"""As long in town as the rule allows, so that some urban windows outlast the percentile cut."""
RATED_POWER_KW = 276
ENGINE_OUT_G_KG = {"nox": 30, "co": 2.0, "hc": 0.15, "pm": 0.02}


class Scr(NamedTuple):
    best_conversion: float
    coldest_c: float
    """The engine heats the exhaust to keep it above this."""
    heat_loss_k: float


SOUND = Scr(0.965, 245, 0)
TRUCKS = {
    "scr-sound-1": SOUND,
    "scr-sound-2": SOUND,
    "scr-sound-3": SOUND,
    "scr-cold": Scr(0.965, 0, 75),
    "scr-dead": SOUND._replace(best_conversion=0.05),
}


def add(simulation: Simulation) -> None:
    trucks = {name: _truck(simulation, name, scr) for name, scr in TRUCKS.items()}
    simulation.vehicles += trucks.values()
    cold, dead = trucks["scr-cold"], trucks["scr-dead"]
    simulation.truths += [
        Truth(
            "scr-cold, share of time below 170 °C",
            float(np.mean(cold.exhaust_temp_c < 170)),
            partial(_time_below_170, cold.name),
            0.01,
        ),
        Truth(
            "scr-dead, SCR conversion",
            1 - dead.g_per_kg("nox") / ENGINE_OUT_G_KG["nox"],
            partial(_conversion, dead.name),
            0.1,
        ),
    ]


def _truck(simulation: Simulation, name: str, scr: Scr) -> Vehicle:
    rng = simulation.rng
    mass_t = round(38 * rng.uniform(0.97, 1.03), 1)
    table = {
        "category": "HDDT3",
        "standard": "Euro VI-D",
        "fuel": "diesel",
        "rated_power_kw": RATED_POWER_KW,
        "reference_work_kwh": 22.0,
        "attributes": {"simulated": True, "weight_t": mass_t},
        "compliance": {
            "reference_co2_kg": 16.2,
            "max_torque_nm": 1700,
            "low_speed_rpm": 1000,
            "high_speed_rpm": 2000,
        },
    }
    asked = duty.drive(rng, TRIP_S, LEGS, mass_t, RATED_POWER_KW)
    truck = run_engine(rng, name, table, simulation.start_s, asked, ENGINE_OUT_G_KG)
    temp_c = np.maximum(truck.exhaust_temp_c - scr.heat_loss_k, scr.coldest_c)
    conversion = scr.best_conversion * np.clip((temp_c - 170) / 60, 0, 1)
    truck.exhaust_temp_c = temp_c
    truck.extra_columns["nox_engine_out_ppm"] = truck.concentration("nox", truck.g_s["nox"])
    # The test must start cold.
    truck.extra_columns["coolant_temp_c"] = 86 - 66 * np.exp(-np.arange(TRIP_S) / 120)
    for key in "nox", "no2":
        truck.g_s[key] = truck.g_s[key] * (1 - conversion)
    return truck


def _diagnostics(source: str, document: Document) -> Diagnostics:
    return next(run for run in document.runs if run.source == source).compliance.diagnostics


def _time_below_170(source: str, document: Document) -> float | None:
    cold = _diagnostics(source, document).below_170c
    return None if cold is None else cold.time_share


def _conversion(source: str, document: Document) -> float | None:
    scr = _diagnostics(source, document).scr
    return None if scr is None else scr.conversion
