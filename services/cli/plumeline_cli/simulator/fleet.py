"""The simulated vehicles, with factors of the size that the papers report."""

from collections.abc import Iterator
from typing import NamedTuple

from numpy.random import Generator

from plumeline_cli.simulator import duty
from plumeline_cli.simulator.simulation import Simulation
from plumeline_cli.simulator.vehicles import Vehicle, run_engine

SPREAD = 0.15
"""Between the vehicles of a group, as the deviation of a factor's logarithm."""
RUN_S = 1800
EXCAVATORS = ((162, 400), (110, 1100), (40, 200), (128, 700))
"""The rated kW and the fuel's ppm of sulfur in each group, from those of Cui et al. (2017)."""


class Group(NamedTuple):
    kind: str
    category: str
    standard: str
    vehicles: int
    rated_power_kw: int
    mass_t: int
    g_per_kg: tuple[float, float, float, float]
    """NOx, CO, HC and PM."""
    fuel: str = "diesel"


# Trucks' and buses' NOx is near that of Wu et al. (2012); machines follow Peng et al. (2016).
GROUPS = (
    Group("truck", "HDDT3", "China III", 5, 247, 20, (32, 9, 1.1, 0.55)),
    Group("truck", "HDDT3", "China IV", 5, 247, 20, (27, 6, 0.5, 0.20)),
    Group("truck", "HDDT3", "China V", 5, 276, 22, (15, 4, 0.3, 0.11)),
    Group("bus", "bus", "China III", 4, 213, 17, (46, 14, 1.0, 0.60)),
    Group("bus", "bus", "China IV", 4, 213, 17, (43, 9, 0.4, 0.25)),
    Group("excavator", "excavator", "Stage 0", 4, 185, 30, (31, 26, 8.6, 5.3)),
    Group("excavator", "excavator", "Stage II", 4, 147, 30, (28, 15, 1.7, 4.2)),
    Group("loader", "loader", "Stage II", 4, 162, 17, (51, 20, 4.1, 2.9)),
)
GAS_BUSES = Group("bus", "bus", "China IV", 4, 147, 17, (18, 30, 4, 0.02), "cng")


def simulate_vehicle(
    rng: Generator, group: Group, name: str, start_s: int, seconds: int
) -> Vehicle:
    mass_t = round(group.mass_t * rng.uniform(0.85, 1.15), 1)
    legs = {"truck": duty.TRUCK_LEGS, "bus": duty.BUS_LEGS}.get(group.kind)
    if legs is None:
        asked = duty.shift(rng, seconds)
    else:
        asked = duty.drive(rng, seconds, legs, mass_t, group.rated_power_kw)
    if group.kind == "truck":
        asked.labels["road"] = duty.truck_roads(seconds)
    table = {
        "category": group.category,
        "standard": group.standard,
        "fuel": group.fuel,
        "rated_power_kw": group.rated_power_kw,
        "attributes": {"simulated": True, "weight_t": mass_t},
    }
    factors = {
        pollutant: factor * rng.lognormal(0, SPREAD)
        for pollutant, factor in zip(("nox", "co", "hc", "pm"), group.g_per_kg, strict=True)
    }
    return run_engine(rng, name, table, start_s, asked, factors)


def add(simulation: Simulation) -> None:
    vehicles = simulation.vehicles
    for group in *GROUPS, GAS_BUSES:
        for own, attributes in _members(group):
            number = 1 + sum(vehicle.name.startswith(group.kind) for vehicle in vehicles)
            name, start_s = f"{group.kind}-{number:02}", simulation.start_s + 600 * len(vehicles)
            vehicles.append(simulate_vehicle(simulation.rng, own, name, start_s, RUN_S))
            vehicles[-1].table["attributes"] |= attributes


def _members(group: Group) -> Iterator[tuple[Group, dict[str, object]]]:
    """The group as it holds for each vehicle, and that vehicle's further attributes."""
    for index in range(group.vehicles):
        if group.kind == "excavator":
            power_kw, sulfur_ppm = EXCAVATORS[index]
            nox, co, hc, pm = group.g_per_kg
            own = group._replace(
                rated_power_kw=power_kw,
                mass_t=round(power_kw / 5.5),
                g_per_kg=(nox, co, hc, pm * (0.7 + sulfur_ppm / 2000)),
            )
            yield own, {"sulfur_ppm": sulfur_ppm, "size": "small" if power_kw < 120 else "large"}
        elif group.kind == "truck":
            yield group, {"aftertreatment": "none" if group.standard == "China III" else "SCR"}
        else:
            yield group, {}
