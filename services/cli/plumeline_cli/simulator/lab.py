"""Simulated filters of vehicles and tunnels, and the sheet that a lab would send of them."""

import csv
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator

from plumeline.campaign.document import Document
from plumeline_cli.simulator.logs import write_table
from plumeline_cli.simulator.simulation import Simulation, Truth
from plumeline_cli.simulator.tunnel_air import MG_PER_VEHICLE_KM
from plumeline_cli.simulator.vehicles import Vehicle

# Shares of PM: near the trucks of Cui et al. (2017) for traces, and their excavators for carbon.
SHARES = {
    "OC": 0.33,
    "EC": 0.36,
    "SO4 2-": 0.033,
    "NO3-": 0.011,
    "Fe": 0.0028,
    "Ca": 0.0021,
    "Zn": 0.0011,
    "Pb": 1e-4,
}
OC_MORE = {"startup": 0.12, "idling": 0.08, "moving": -0.07, "motorway": -0.06}
"""The share of PM that is OC in place of EC."""
ORGANIC_SHARES = {
    "Phenanthrene": 2.1e-4,
    "Fluoranthene": 2.6e-4,
    "Pyrene": 8.8e-4,
    "BaA": 1e-5,
    "Chrysene": 2e-5,
    "BaP": 4e-6,
    "DahA": 1e-8,
    "IcdP": 7e-6,
    "BghiP": 4e-5,
    "eicosane": 4e-3,
    "docosane": 2.5e-3,
    "trisnorhopane": 6e-5,
    "norhopane": 2.4e-4,
    "hopane": 3e-4,
}
BLANK_UG = {"PM": 4.0, "OC": 6.0, "Ca": 0.05}

ROADS_S = {"urban": (0, 530), "rural": (550, 980), "motorway": (1000, 1790)}
MODES_S = {"startup": (0, 60), "idling": (300, 600), "moving": (600, 1200), "working": (1200, 1790)}
FILTERED = {
    **{f"truck-{number:02}": ROADS_S for number in (1, 2, 3)},
    **{f"excavator-{number:02}": MODES_S for number in (1, 2, 3, 5, 6, 7)},
}
"""Each vehicle's filters, as seconds of its run."""

_FLOW_L_MIN, _DILUTION = 40, 4
_TUNNEL_HOURS = 3
_TUNNEL_STARTS_H = -33, -27, -21, -15  # midnight to evening, so that the fleet's mix varies
_OC_IN_REST = 113 / (415 - 164)  # of the PM that is not EC: Cui et al. (2016), diesel
_LIMIT_NG = 0.5
_NOISE = 0.01

FILTER_HEADER = "sample", "species", "value", "unit", "part"
Row = tuple[str, str, str, str, str]
Period = tuple[int, int]


def add(simulation: Simulation) -> None:
    rng, samples = simulation.rng, simulation.table.setdefault("samples", {})
    vehicles = {vehicle.name: vehicle for vehicle in simulation.vehicles}
    rows: list[Row] = [*filter_rows(rng, "field blank", dict.fromkeys(("PM", *SHARES), 0.0))]
    filters = [(source, *each) for source, own in FILTERED.items() for each in own.items()]
    for number, (source, where, period_s) in enumerate(filters, 1):
        name = f"F{number}"
        samples[name], pm_ug = drawn_filter(vehicles[source], period_s)
        rows += _vehicle_filter(rng, name, pm_ug, OC_MORE.get(where, 0))
    for tunnel in simulation.table.get("tunnels", {}):
        rows += _tunnel_filters(simulation, tunnel)
    write_sheet(simulation, "filters.csv", FILTER_HEADER, rows)

    truck = vehicles[filters[0][0]]
    pm = mg_per_kg(truck, "pm", filters[0][2])
    for key, share in ("oc", SHARES["OC"]), ("pyrene", ORGANIC_SHARES["Pyrene"]):
        what = f"{truck.name}, sample F1, {key} mg/kg"
        simulation.truths.append(Truth(what, pm * share, partial(of_sample, "F1", key), 0.04))
    if "tunnels" in simulation.table:
        what, value = "tunnel filters, diesel EC mg/vehicle-km", MG_PER_VEHICLE_KM["diesel"]["bc"]
        simulation.truths.append(Truth(what, value, _diesel_ec, 0.12))


def drawn_filter(vehicle: Vehicle, period_s: Period) -> tuple[dict[str, Any], float]:
    """Its table in the campaign file, and the µg of PM on it."""
    table = taken_from(vehicle, period_s) | {"flow_l_min": _FLOW_L_MIN, "dilution": _DILUTION}
    drawn_l = _FLOW_L_MIN * (period_s[1] - period_s[0]) / 60
    return table, exhaust_mg_m3(vehicle, "pm", period_s) * drawn_l / _DILUTION


def _vehicle_filter(rng: Generator, name: str, pm_ug: float, oc_more: float) -> Iterator[Row]:
    shares = {key: share * rng.lognormal(0, 0.05) for key, share in SHARES.items()}
    shares["OC"] = SHARES["OC"] + oc_more
    shares["EC"] -= 1.6 * oc_more
    yield from filter_rows(rng, name, {"PM": pm_ug} | {k: pm_ug * x for k, x in shares.items()})
    yield from _organic_rows(rng, name, pm_ug * shares["OC"] / SHARES["OC"], scatter=0.2)


def _organic_rows(rng: Generator, name: str, pm_ug: float, scatter: float) -> Iterator[Row]:
    """Extracted from half of the filter. Pyrene's share has no scatter, so that it is a truth."""
    for key, share in ORGANIC_SHARES.items():
        ng = read(rng, 1000 * pm_ug * share / 2) * rng.lognormal(0, scatter * (key != "Pyrene"))
        yield name, key, f"{ng:.4g}" if ng >= _LIMIT_NG else f"<{_LIMIT_NG:g}", "ng", "1/2"
    yield name, "chrysene-d12", f"{rng.uniform(75, 115):.1f}", "%", ""


def _tunnel_filters(simulation: Simulation, tunnel: str) -> Iterator[Row]:
    """They gather what the stations' monitors saw, black carbon as EC."""
    flow_l_min, table = 100, simulation.table["tunnels"][tunnel]
    for station in "inlet", "outlet":
        log = (simulation.folder / table[station]["logs"][0]).read_text(encoding="utf-8")
        readings = list(csv.DictReader(log.splitlines()[1:]))
        time_s = np.array([datetime.fromisoformat(row["time"]).timestamp() for row in readings])
        time_s -= table[station].get("clock_offset_s", 0)
        for number, hour in enumerate(_TUNNEL_STARTS_H, 1):
            start_s = simulation.start_s + 3600 * hour
            end_s = start_s + 3600 * _TUNNEL_HOURS
            during = [readings[i] for i in np.flatnonzero((time_s >= start_s) & (time_s < end_s))]
            drawn_m3 = flow_l_min * 60 * _TUNNEL_HOURS / 1000
            pm, ec = (
                drawn_m3 * float(np.mean([float(row[column]) for row in during]))
                for column in ("pm25_ug_m3", "bc_ug_m3")
            )
            name = f"{tunnel}-{station.removesuffix('let')}-{number}"
            taken = _period(f"{tunnel}/{station}", start_s, end_s)
            simulation.table["samples"][name] = taken | {"flow_l_min": flow_l_min}
            rest = pm - ec
            masses_ug = {"PM": pm, "OC": _OC_IN_REST * rest, "EC": ec, "SO4 2-": 0.08 * rest}
            yield from filter_rows(simulation.rng, name, masses_ug | {"Ca": 0.1 * rest})
            yield from _organic_rows(simulation.rng, name, 1.3 * rest, scatter=0.03)


def filter_rows(rng: Generator, name: str, masses_ug: dict[str, float]) -> Iterator[Row]:
    """PM as three weighings before and three after; every filter carries the blank."""
    tare_ug = rng.uniform(140_000, 150_000)
    for stage, ug in ("tare", tare_ug), ("gross", tare_ug + masses_ug["PM"] + BLANK_UG["PM"]):
        for _ in range(3):
            yield name, stage, f"{rng.normal(ug, 1.5) / 1000:.3f}", "mg", ""
    for key, ug in masses_ug.items():
        if key != "PM":
            found_ug = read(rng, ug + BLANK_UG.get(key, 0))
            yield name, key, f"{found_ug:.4g}" if found_ug else "ND", "ug", ""


def taken_from(vehicle: Vehicle, period_s: Period) -> dict[str, Any]:
    start_s, end_s = (vehicle.start_s + second for second in period_s)
    return _period(vehicle.name, start_s, end_s) | {"sampling": "proportional"}


def _period(source: str, start_s: int, end_s: int) -> dict[str, Any]:
    start, end = (datetime.fromtimestamp(second, UTC) for second in (start_s, end_s))
    return {"source": source, "start": start, "end": end}


def exhaust_mg_m3(vehicle: Vehicle, pollutant: str, period_s: Period) -> float:
    """As a sampler finds it whose flow follows that of the exhaust."""
    mg_m3, period = vehicle.concentration("pm", vehicle.g_s[pollutant]), slice(*period_s)
    return float(np.average(mg_m3[period], weights=vehicle.exhaust_kg_h[period]))


def mg_per_kg(vehicle: Vehicle, pollutant: str, period_s: Period) -> float:
    period = slice(*period_s)
    return 1e6 * float(vehicle.g_s[pollutant][period].sum() / vehicle.fuel_g_s[period].sum())


def read(rng: Generator, amount: float) -> float:
    return amount * rng.normal(1, _NOISE)


def write_sheet(
    simulation: Simulation, name: str, header: Iterable[str], rows: Iterable[Iterable[str]]
) -> None:
    write_table(simulation.folder / name, header, rows)
    simulation.table.setdefault("lab", []).append(name)


def of_sample(name: str, key: str, document: Document) -> float | None:
    return next(each for each in document.samples if each.sample == name).species[key].mg_per_kg


def _diesel_ec(document: Document) -> float | None:
    rows = {(r.tunnel, r.vehicle_class, r.species): r for r in document.lab.tunnels}
    return rows["all", "diesel", "ec"].mg_per_vehicle_km
