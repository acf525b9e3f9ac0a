"""Simulated vehicles: what they truly emit, and what their analysers make of it.

The chemistry here is written apart from the engine's, so that recovering the truth tests it.
"""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.random import Generator

from plumeline.science.arrays import Floats
from plumeline_cli.simulator import logs
from plumeline_cli.simulator.duty import Duty, wander

DELAYS_S = {"co2": 3.0, "co": 3.0, "nox": 1.5, "no2": 1.5, "hc": 4.0, "pm": 2.0}

_FUELS = {"diesel": (0.866, 29.01), "cng": (0.747, 28.38)}
"""Each one's share of carbon, and the molar mass of its exhaust."""
EXHAUST_KG_M3 = 1.206  # at 20 °C
_MOLAR_MASSES = {"co2": 44.01, "co": 28.01, "nox": 46.01, "no2": 46.01, "hc": 13.87}
_RELATIVE_NOISE = 0.015
_DEPOT = 37.46, 121.44  # Yantai, where Cui et al. (2016) measured


@dataclass
class Vehicle:
    """One true run. Every array has a value for each second from `start_s`."""

    name: str
    table: dict[str, Any]
    """Its table in the campaign file."""
    start_s: int
    duty: Duty
    power_kw: Floats
    fuel_g_s: Floats
    exhaust_kg_h: Floats
    exhaust_temp_c: Floats
    g_s: dict[str, Floats]
    """By pollutant, but for CO2, which takes the carbon that is left."""
    extra_columns: dict[str, Floats] = field(default_factory=dict)

    @property
    def fuel(self) -> str:
        return str(self.table.get("fuel", "diesel"))

    def g_per_kg(self, pollutant: str) -> float:
        return 1000 * float(self.g_s[pollutant].sum() / self.fuel_g_s.sum())

    def concentration(self, pollutant: str, g_s: Floats) -> Floats:
        """In ppm for a gas, in mg/m³ for PM."""
        if pollutant == "pm":
            return 1000 * g_s / (self.exhaust_kg_h / 3600 / EXHAUST_KG_M3)
        _, exhaust_g_mol = _FUELS[self.fuel]
        return 1e6 * (g_s / _MOLAR_MASSES[pollutant]) / (self.exhaust_kg_h / 3.6 / exhaust_g_mol)


def run_engine(
    rng: Generator,
    name: str,
    table: dict[str, Any],
    start_s: int,
    duty: Duty,
    g_per_kg: dict[str, float],
) -> Vehicle:
    """A vehicle whose whole run has exactly these factors."""
    rated_kw, load = table["rated_power_kw"], duty.load
    fuel_g_s = rated_kw * (0.0016 * duty.rpm / 650 + 0.052 * load)
    exhaust_kg_h = rated_kw * duty.rpm * (0.00065 + 0.0021 * load)
    temp_c = np.empty(len(load))
    temp_c[0] = 150
    for t in range(1, len(load)):
        temp_c[t] = temp_c[t - 1] + (140 + 420 * load[t] - temp_c[t - 1]) / 60

    g_s = {}
    for pollutant, factor in g_per_kg.items():
        richer = 1 + 0.3 * load if pollutant in ("nox", "pm") else 1 / (0.4 + load)
        shape = fuel_g_s * richer * np.exp(0.12 * wander(rng, len(load), 9))
        g_s[pollutant] = shape * (factor / 1000 * fuel_g_s.sum() / shape.sum())
    g_s["no2"] = g_s["nox"] * (0.02 + 0.05 * np.exp(-8 * load))
    return Vehicle(name, table, start_s, duty, rated_kw * load, fuel_g_s, exhaust_kg_h, temp_c, g_s)


def write_log(vehicle: Vehicle, rng: Generator, path: Path) -> None:
    duty = vehicle.duty
    time_s = range(vehicle.start_s, vehicle.start_s + len(duty.load))
    logs.write_log(path, time_s, readings(vehicle, rng) | duty.labels)


def readings(vehicle: Vehicle, rng: Generator) -> dict[str, Floats]:
    duty, g_s = vehicle.duty, vehicle.g_s
    seconds = np.arange(len(duty.load))

    def noisy(values: Floats) -> Floats:
        return values * (1 + _RELATIVE_NOISE * rng.standard_normal(len(values)))

    def analysed(pollutant: str, rate_g_s: Floats) -> Floats:
        true = vehicle.concentration(pollutant, rate_g_s)
        return noisy(np.interp(seconds - DELAYS_S[pollutant], seconds, true))

    fuel_carbon, _ = _FUELS[vehicle.fuel]
    meter, kg_per_unit = ("fuel_l_h", 0.848) if vehicle.fuel == "diesel" else ("fuel_kg_h", 1)
    carbon_g_s = fuel_carbon * (vehicle.fuel_g_s - g_s["hc"]) - g_s["co"] * 12.011 / 28.01
    columns = {
        "engine_rpm": duty.rpm,
        "torque_nm": 60_000 * vehicle.power_kw / (2 * np.pi * duty.rpm),
        meter: noisy(vehicle.fuel_g_s * 3.6 / kg_per_unit),
        "exhaust_kg_h": noisy(vehicle.exhaust_kg_h),
        "exhaust_temp_c": vehicle.exhaust_temp_c,
        "coolant_temp_c": 86 - 14 * np.exp(-seconds / 200),
        "co2_pct": analysed("co2", carbon_g_s * 44.01 / 12.011) / 1e4,
        **{f"{gas}_ppm": analysed(gas, g_s[gas]) for gas in ("co", "nox", "no2", "hc")},
        "pm_mg_m3": analysed("pm", g_s["pm"]),
    }
    if duty.speed_kmh is not None:
        heading = rng.uniform(2, 4.5) + 0.8 * wander(rng, len(seconds), 150)
        degrees = duty.speed_kmh / 3.6 / 111_200
        columns["speed_kmh"] = duty.speed_kmh
        columns["latitude"] = _DEPOT[0] + np.cumsum(degrees * np.cos(heading))
        columns["longitude"] = _DEPOT[1] + np.cumsum(degrees * np.sin(heading)) / 0.794
    return columns | vehicle.extra_columns
