"""The simulated trucks and machines begin their tests cold, after a night's soak."""

from functools import partial

import numpy as np

from plumeline.campaign.document import Document
from plumeline_cli.simulator.simulation import Simulation, Truth

COLD_S = 280
"""Until the coolant reaches 70 °C."""
MORE_AT_FIRST = {"co": 1.0, "hc": 2.0, "pm": 1.0, "nox": -0.3, "no2": -0.3}
"""As a share of the warm rate. Peng et al. (2016) too found less NOx at start-up."""


def add(simulation: Simulation) -> None:
    excess_hc_g = []
    for vehicle in simulation.vehicles:
        if (category := vehicle.table["category"]) == "bus":
            continue
        progress = np.arange(len(vehicle.fuel_g_s)) / COLD_S
        vehicle.extra_columns["coolant_temp_c"] = 86 - 66 * (16 / 66) ** progress
        excess_g_s = {
            key: vehicle.g_s[key] * more * np.clip(1 - progress, 0, 1)
            for key, more in MORE_AT_FIRST.items()
        }
        for key, more_g_s in excess_g_s.items():
            vehicle.g_s[key] = vehicle.g_s[key] + more_g_s
        if category != "HDDT3":
            vehicle.table["soak_h"] = 12
        if category == "loader":
            excess_hc_g.append(excess_g_s["hc"].sum())
    simulation.truths += [
        Truth("loaders, cold start s", COLD_S, partial(_of_loaders, "seconds"), 0.01),
        Truth(
            "loaders, cold start excess HC g",
            float(np.mean(excess_hc_g)),
            partial(_of_loaders, "excess_g"),
            0.1,
        ),
    ]


def _of_loaders(figure: str, document: Document) -> float | None:
    rows = {(row.category, row.pollutant): row for row in document.fleet_detail.cold_starts}
    mean: float | None = getattr(rows["loader", "hc"], figure).mean
    return mean
