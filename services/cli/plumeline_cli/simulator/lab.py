"""Simulated filters and canisters, and the sheets that a lab would send of them."""

import csv
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.random import Generator

from plumeline.campaign.document import Document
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
PAH_SHARES = {
    "Phenanthrene": 2.1e-4,
    "Fluoranthene": 2.6e-4,
    "Pyrene": 8.8e-4,
    "BaA": 1e-5,
    "Chrysene": 2e-5,
    "BaP": 4e-6,
    "DahA": 1e-8,
    "IcdP": 7e-6,
    "BghiP": 4e-5,
}
VOCS = {
    "propene": (0.14, 42.08),
    "acetone": (0.06, 58.08),
    "benzene": (0.04, 78.11),
    "toluene": (0.015, 92.14),
    "n-decane": (0.01, 142.28),
}
"""Each one's share of the HC, and its molar mass."""
BLANK_UG = {"PM": 4.0, "OC": 6.0, "Ca": 0.05}
FILTERED = ("truck-01", "truck-02", "truck-03", "excavator-01", "excavator-02")
CANISTERS = ("truck-01", "truck-02")

_PERIOD_S = 120, 1680
_TUNNEL_HOURS = 3
_TUNNEL_STARTS_H = -33, -27, -21, -15  # midnight to evening, so that the fleet's mix varies
_OC_IN_REST = 113 / (415 - 164)  # of the PM that is not EC: Cui et al. (2016), diesel
_LIMIT_NG = 2.0
_NOISE = 0.01

Row = tuple[str, str, str, str, str]


def add(simulation: Simulation) -> None:
    rng, samples = simulation.rng, simulation.table.setdefault("samples", {})
    vehicles = {vehicle.name: vehicle for vehicle in simulation.vehicles}
    rows: list[Row] = [*_filter_rows(rng, "field blank", dict.fromkeys(("PM", *SHARES), 0.0))]
    for number, source in enumerate(FILTERED, 1):
        rows += _vehicle_filter(rng, f"F{number}", vehicles[source], samples)
    for tunnel in simulation.table.get("tunnels", {}):
        rows += _tunnel_filters(simulation, tunnel)
    _write(simulation.folder / "filters.csv", ("sample", "species", "value", "unit", "part"), rows)
    canisters = {
        f"C{n}": _canister(rng, f"C{n}", vehicles[v], samples) for n, v in enumerate(CANISTERS, 1)
    }
    by_species = ([voc, "ppb", *(each[voc] for each in canisters.values())] for voc in VOCS)
    _write(simulation.folder / "canisters.csv", ("compound", "unit", *canisters), by_species)
    simulation.table["lab"] = ["filters.csv", "canisters.csv"]

    truck = vehicles[FILTERED[0]]
    pm, hc = (_mg_per_kg(truck, pollutant) for pollutant in ("pm", "hc"))
    for sample, key, value in (
        ("F1", "oc", pm * SHARES["OC"]),
        ("F1", "pyrene", pm * PAH_SHARES["Pyrene"]),
        ("C1", "benzene", hc * VOCS["benzene"][0]),
    ):
        what = f"{truck.name}, sample {sample}, {key} mg/kg"
        simulation.truths.append(Truth(what, value, partial(_of_sample, sample, key), 0.04))
    if "tunnels" in simulation.table:
        what, value = "tunnel filters, diesel EC mg/vehicle-km", MG_PER_VEHICLE_KM["diesel"]["bc"]
        simulation.truths.append(Truth(what, value, _diesel_ec, 0.12))


def _vehicle_filter(
    rng: Generator, name: str, vehicle: Vehicle, samples: dict[str, Any]
) -> list[Row]:
    flow_l_min, dilution = (10, 64) if vehicle.name.startswith("excavator") else (20, 8)
    samples[name] = _taken_from(vehicle) | {"flow_l_min": flow_l_min, "dilution": dilution}
    drawn_l = flow_l_min * (_PERIOD_S[1] - _PERIOD_S[0]) / 60
    pm_ug = _exhaust_mg_m3(vehicle, "pm") * drawn_l / dilution
    shares = {key: share * rng.lognormal(0, 0.05) for key, share in SHARES.items()}
    shares["OC"] = SHARES["OC"]
    rows = [*_filter_rows(rng, name, {"PM": pm_ug} | {k: pm_ug * x for k, x in shares.items()})]
    for pah, share in PAH_SHARES.items():  # extracted from half of the filter
        ng = _read(rng, 1000 * pm_ug * share / 2)
        rows.append((name, pah, f"{ng:.4g}" if ng >= _LIMIT_NG else f"<{_LIMIT_NG:g}", "ng", "1/2"))
    return [*rows, (name, "chrysene-d12", f"{rng.uniform(75, 115):.1f}", "%", "")]


def _canister(
    rng: Generator, name: str, vehicle: Vehicle, samples: dict[str, Any]
) -> dict[str, str]:
    samples[name] = _taken_from(vehicle) | {"dilution": 8}
    hc_ug_m3 = 1000 * _exhaust_mg_m3(vehicle, "hc") / 8
    ppb = {voc: hc_ug_m3 * share * 24.055 / g_mol for voc, (share, g_mol) in VOCS.items()}
    return {voc: f"{_read(rng, value):.4g}" for voc, value in ppb.items()}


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
            yield from _filter_rows(simulation.rng, name, masses_ug | {"Ca": 0.1 * rest})


def _filter_rows(rng: Generator, name: str, masses_ug: dict[str, float]) -> Iterator[Row]:
    """PM as three weighings before and three after; every filter carries the blank."""
    tare_ug = rng.uniform(140_000, 150_000)
    for stage, ug in ("tare", tare_ug), ("gross", tare_ug + masses_ug["PM"] + BLANK_UG["PM"]):
        for _ in range(3):
            yield name, stage, f"{rng.normal(ug, 1.5) / 1000:.3f}", "mg", ""
    for key, ug in masses_ug.items():
        if key != "PM":
            found_ug = _read(rng, ug + BLANK_UG.get(key, 0))
            yield name, key, f"{found_ug:.4g}" if found_ug else "ND", "ug", ""


def _taken_from(vehicle: Vehicle) -> dict[str, Any]:
    start_s, end_s = (vehicle.start_s + second for second in _PERIOD_S)
    return _period(vehicle.name, start_s, end_s) | {"sampling": "proportional"}


def _period(source: str, start_s: int, end_s: int) -> dict[str, Any]:
    start, end = (datetime.fromtimestamp(second, UTC) for second in (start_s, end_s))
    return {"source": source, "start": start, "end": end}


def _exhaust_mg_m3(vehicle: Vehicle, pollutant: str) -> float:
    """As a sampler finds it whose flow follows that of the exhaust."""
    mg_m3, period = vehicle.concentration("pm", vehicle.g_s[pollutant]), slice(*_PERIOD_S)
    return float(np.average(mg_m3[period], weights=vehicle.exhaust_kg_h[period]))


def _mg_per_kg(vehicle: Vehicle, pollutant: str) -> float:
    period = slice(*_PERIOD_S)
    return 1e6 * float(vehicle.g_s[pollutant][period].sum() / vehicle.fuel_g_s[period].sum())


def _read(rng: Generator, amount: float) -> float:
    return amount * rng.normal(1, _NOISE)


def _write(path: Path, header: Iterable[str], rows: Iterable[Iterable[str]]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        title = ["Simulated by plumeline demo; not a measurement"]
        csv.writer(file).writerows([title, header, *rows])


def _of_sample(name: str, key: str, document: Document) -> float | None:
    return next(each for each in document.samples if each.sample == name).species[key].mg_per_kg


def _diesel_ec(document: Document) -> float | None:
    rows = {(r.tunnel, r.vehicle_class, r.species): r for r in document.lab.tunnels}
    return rows["all", "diesel", "ec"].mg_per_vehicle_km
