"""An engine on a bench: two cycles with each of two fuels, as in Zhou et al. (2019).

The transient tests are periods of the engine's log. The steady ones have only their modes.
"""

from functools import partial
from typing import Any, NamedTuple

import numpy as np

from plumeline_cli.simulator import lab
from plumeline_cli.simulator.duty import Duty, wander
from plumeline_cli.simulator.simulation import Simulation, Truth
from plumeline_cli.simulator.vehicles import EXHAUST_KG_M3, Vehicle, run_engine


class Test(NamedTuple):
    cycle: str
    detergent: bool
    pm_mg_per_kg: float
    hc_mg_per_kg: float


TESTS = {
    "T1": Test("steady", True, 37, 410),
    "T2": Test("steady", False, 52, 440),
    "T3": Test("transient", True, 69, 1500),
    "T4": Test("transient", False, 110, 2100),
}
"""The factors are of the size of the paper's."""
VOCS = {
    "propene": (0.14, 42.08),
    "acetone": (0.06, 58.08),
    "benzene": (0.04, 78.11),
    "toluene": (0.015, 92.14),
    "n-decane": (0.01, 142.28),
}
"""Each one's share of the HC, and its molar mass."""
MODES = (
    {"weight": 0.15, "power_kw": 0, "exhaust_kg_h": 130, "fuel_kg_h": 1.3},
    {"weight": 0.50, "power_kw": 90, "exhaust_kg_h": 620, "fuel_kg_h": 19},
    {"weight": 0.35, "power_kw": 180, "exhaust_kg_h": 1050, "fuel_kg_h": 37},
)

_CLASS = {"category": "engine", "standard": "China V", "fuel": "diesel"}
_TRANSIENT_S = 900
_DILUTION = 8
_SAMPLED_KG = 1.5


class _Taken(NamedTuple):
    filter: dict[str, Any]
    pm_ug: float
    canister: dict[str, Any]
    hc_mg_m3: float
    """In the raw exhaust."""


def add(simulation: Simulation) -> None:
    rng, table = simulation.rng, simulation.table
    engine = _engine(simulation)
    simulation.vehicles.append(engine)
    table["steady_cycles"] = {"steady": {"modes": list(MODES)}}
    periods_s = iter([(0, _TRANSIENT_S), (_TRANSIENT_S, 2 * _TRANSIENT_S)])
    filters: list[lab.Row] = []
    canisters: list[tuple[str, ...]] = []
    for name, test in TESTS.items():
        taken = _steady(test) if test.cycle == "steady" else _during(engine, test, next(periods_s))
        samples = {f"{name}-filter": taken.filter, f"{name}-canister": taken.canister}
        table.setdefault("samples", {}).update(samples)
        table.setdefault("fleet", {}).setdefault("benches", {})[name] = _CLASS | {
            "samples": list(samples),
            "attributes": {"cycle": test.cycle, "detergent": test.detergent},
        }
        filters += lab.filter_rows(rng, f"{name}-filter", {"PM": taken.pm_ug})
        hc_ug_m3 = 1000 * taken.hc_mg_m3 / _DILUTION
        ppb = (hc_ug_m3 * share * 24.055 / g_mol for share, g_mol in VOCS.values())
        canisters.append((f"{name}-canister", *(f"{lab.read(rng, each):.4g}" for each in ppb)))
        for sample, key, value in (
            (f"{name}-filter", "pm", test.pm_mg_per_kg),
            (f"{name}-canister", "benzene", test.hc_mg_per_kg * VOCS["benzene"][0]),
        ):
            estimate = partial(lab.of_sample, sample, key)
            simulation.truths.append(Truth(f"{sample}, {key} mg/kg", value, estimate, 0.04))
    lab.write_sheet(simulation, "bench-filters.csv", lab.FILTER_HEADER, filters)
    header = "sample", *(f"{voc} (ppb)" for voc in VOCS)
    lab.write_sheet(simulation, "canisters.csv", header, canisters)


def _engine(simulation: Simulation) -> Vehicle:
    rng, seconds = simulation.rng, 2 * _TRANSIENT_S
    load = np.clip(0.35 + 0.3 * wander(rng, seconds, 12), 0, 1)
    asked = Duty(load, 1200 + 600 * load + 120 * wander(rng, seconds, 20))
    table = _CLASS | {"rated_power_kw": 206, "attributes": {"simulated": True}}
    g_per_kg = {"nox": 8.0, "co": 2.0, "hc": 1.0, "pm": 0.1}
    return run_engine(rng, "engine-01", table, simulation.start_s + 86_400, asked, g_per_kg)


def _during(engine: Vehicle, test: Test, period_s: lab.Period) -> _Taken:
    """Gives the engine this test's factors in the period, and samples it."""
    for key, wanted in ("pm", test.pm_mg_per_kg), ("hc", test.hc_mg_per_kg):
        engine.g_s[key][slice(*period_s)] *= wanted / lab.mg_per_kg(engine, key, period_s)
    return _Taken(
        *lab.drawn_filter(engine, period_s),
        lab.taken_from(engine, period_s) | {"dilution": _DILUTION},
        lab.exhaust_mg_m3(engine, "hc", period_s),
    )


def _steady(test: Test) -> _Taken:
    fuel_kg_h, exhaust_kg_h = (
        sum(mode["weight"] * mode[key] for mode in MODES) for key in ("fuel_kg_h", "exhaust_kg_h")
    )
    fuel_share = fuel_kg_h / exhaust_kg_h
    table = {"steady_cycle": "steady", "dilution": _DILUTION}
    return _Taken(
        table | {"sampled_kg": _SAMPLED_KG},
        1000 * test.pm_mg_per_kg * fuel_share * _SAMPLED_KG / _DILUTION,
        table,
        test.hc_mg_per_kg * fuel_share * EXHAUST_KG_M3,
    )
