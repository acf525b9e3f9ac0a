"""Small invented logs with readings that are no measurements, and the right results of each."""

import numpy as np
import pytest

from tests.support.logs import write_campaign, write_csv

T0 = 1_777_885_200  # 2026-05-04T09:00:00Z


def _steps(*parts):
    """From pairs of a value and its seconds."""
    return np.concatenate([np.full(seconds, float(value)) for value, seconds in parts])


def _truck(nox_ppm):
    t = np.arange(600)
    load = np.sin(t / 8)
    columns = {
        "speed_kmh": 54 + 6 * load,
        "exhaust_kg_h": 500 + 200 * load,
        "fuel_l_h": 18 + 8 * load,
    }
    return columns | {"nox_ppm": np.where(t < 400, nox_ppm or 20 + t % 5, 20 + t % 5)}


def _cruise(nox_g_s):
    return {"speed_kmh": 54, "co2_g_s": 11 + np.arange(1800) % 3 / 10, "nox_g_s": nox_g_s}


_PLUMES = np.arange(600) % 60 < 10
_FIX = np.abs(np.arange(60) - 29.5) > 10
LOGS = {
    "stuck": _truck(1650),
    "sound": _truck(None),
    "status": {"speed_kmh": 36, "exhaust_kg_h": 360, "NOx (ppm)": _steps((3076.75, 20), (50, 40))},
    "minus-one-air": {"speed_kmh": 36, "MAF (g/s)": _steps((20, 10), (-1, 10)), "co2_pct": 13},
    "minus-one-gps": {"GPS speed (m/s)": _steps((10, 20), (-1, 20), (10, 20)), "nox_g_s": 0.1},
    "held": {
        "speed_kmh": _steps((36, 10), (255, 40)),
        "engine_rpm": _steps((1200, 10), (0, 40)),
        "fuel_l_h": 18,
    },
    "stopped": {
        "speed_kmh": 0,
        "engine_rpm": _steps((0, 480), (650, 120)),
        "nox_g_s": _steps((0, 480), (0.02, 120)),
    },
    "no-fix": {
        "speed_kmh": 72,
        "nox_g_s": 0.1,
        "latitude": 37.5 * _FIX,
        "longitude": (121 + 0.000226 * np.arange(60)) * _FIX,
        "altitude_m": 45.0 * _FIX,
    },
    "speed-jump": {"speed_kmh": _steps((0, 60), (90, 60), (0, 60)), "nox_g_s": 0.05},
    "altitude-jump": {"speed_kmh": 18, "altitude_m": _steps((100, 90), (400, 90)), "nox_g_s": 0.05},
    "air": {"co2_ppm": 420 + 30.0 * _PLUMES, "nox_ppb": 200.0 * _PLUMES},
    "air-with-background": {"co2_ppm": 420 + 30.0 * _PLUMES, "nox_ppb": 200.0 * _PLUMES},
    "little-speed": {
        "speed_kmh": _steps((np.nan, 480), (36, 120)),
        "nox_g_s": _steps((0.2, 480), (0.02, 120)),
    },
    "a": _cruise(0.014),
    "b": _cruise(0.015),
    "c": _cruise(0.016),
    "parked": {"speed_kmh": _steps((0, 10), (3.6, 5), (0, 105)), "co2_g_s": 1.5, "nox_g_s": 0.005},
}
KEYS = {
    **{source: {"standard": "China VI"} for source in ("stuck", "sound")},
    **{source: {"standard": "China V"} for source in ("a", "b", "c", "parked")},
    "minus-one-air": {"fuel": "petrol"},
    "air-with-background": {"background": {"co2_pct": 0.042}},
}


def write_cases(folder, name):
    for source, columns in LOGS.items():
        seconds = max(map(np.size, columns.values()))
        whole = {key: np.broadcast_to(values, seconds) for key, values in columns.items()}
        write_csv(folder / f"{source}.csv", {"time": T0 + np.arange(seconds)} | whole)
    (folder / "activity.csv").write_text(
        "year,region,category,standard,fuel,population,km_per_year\n"
        "2026,1,HDDT3,China VI,diesel,1000,50000\n2026,1,HDDT3,China V,diesel,1000,50000\n"
    )
    vehicles = {source: {"logs": [f"{source}.csv"]} | KEYS.get(source, {}) for source in LOGS}
    return write_campaign(folder, name, vehicles=vehicles, activity="activity.csv")


def check_cases(document):
    """The result document, as JSON."""
    runs = {run["source"]: run for run in document["runs"]}

    def nox(source, figure):
        return runs[source]["pollutants"]["nox"][figure]

    def codes(source):
        return {flag["code"] for flag in runs[source]["flags"] if flag["level"] != "note"}

    def bins(source):
        return {
            name: b["seconds"] for name, b in runs[source]["bins"]["moves"].items() if b["seconds"]
        }

    # A gram of NOx for each ppm and kg of exhaust is 0.001587: Regulation (EU) 2017/1151.
    assert nox("status", "g_per_km") == pytest.approx(0.001587 * 50 * 360 / 36, rel=1e-3)
    assert runs["minus-one-air"]["pollutants"]["co2"]["g_per_km"] == pytest.approx(421, abs=1)
    assert (
        nox("minus-one-gps", "g_per_km"),
        runs["minus-one-gps"]["distance_km"],
    ) == pytest.approx((10, 0.4))
    assert runs["held"]["fuel_kg"] == pytest.approx(18 * 0.848 * 10 / 3600)
    modes = runs["stopped"]["modes"]
    assert (modes["idling"]["seconds"], modes["off"]["seconds"]) == (120, 480)
    assert modes["idling"]["g_per_h"]["nox"] == pytest.approx(72)
    assert (bins("no-fix"), codes("no-fix")) == ({"23": 60}, {"gps_lost"})
    assert (bins("speed-jump"), codes("speed-jump")) == (
        {"1": 119, "33": 59},
        {"impossible_acceleration"},
    )
    assert (bins("altitude-jump"), codes("altitude-jump")) == ({"12": 180}, {"impossible_grade"})
    (air,) = (flag for flag in runs["air"]["flags"] if flag["level"] == "fault")
    assert "background" in air["message"]
    assert codes("air-with-background") == set()
    assert nox("air-with-background", "g_per_kg") == pytest.approx(
        1000 * 0.2 * 46.0055 / (30 * 12.0107 / 0.866), rel=0.01
    )
    assert nox("little-speed", "coverage_of")["g_per_km"] == pytest.approx(0.2)
    assert codes("little-speed") == {"low_coverage", "biased_coverage"}

    tonnes = {row["standard"]: row for row in document["inventory"] if row["pollutant"] == "nox"}
    # 22 ppm in 500 kg/h at 54 km/h is 0.323 g/km, for 50 million km.
    assert tonnes["China VI"]["tonnes"] == pytest.approx(16.2, rel=0.02)
    assert ("frozen", ["stuck"]) in [(f["code"], f["sources"]) for f in tonnes["China VI"]["flags"]]
    assert not any(
        row["high"] for row in document["high_emitters"] if row["standard"] == "China VI"
    )
    assert tonnes["China V"]["tonnes"] == pytest.approx(50)
    (row,) = (r for r in document["fleet"] if (r["standard"], r["pollutant"]) == ("China V", "nox"))
    assert {each["source"] for each in row["left_out"]} == {"parked"}
