"""VSP, operating bins, modes and road types."""

import numpy as np
import pytest

from plumeline.schema.categories import CATEGORIES
from plumeline.schema.marks import Mark
from plumeline.science import bins, power
from plumeline.vehicles.results import window_results
from tests.support.folding import T0, Stream, rows_of, run_of, upload_of, vehicle
from tests.support.reference import paper_check, reference_table


def seconds_by_bin(run, scheme):
    return {name: each.seconds for name, each in run.bins[scheme].items() if each.seconds}


def test_wu_bins_match_table_4():
    scheme = bins.SCHEMES["wu2012"]
    table = reference_table("papers/wu-2012/table4_operating_bins.csv")
    assert scheme.names == tuple(row["bin"] for row in table)
    for row in table[2:]:
        low = float(row["speed_from_km_per_h"]), float(row["vsp_from_kw_per_t"] or -99)
        high = float(row["speed_to_km_per_h"] or 200), float(row["vsp_to_kw_per_t"] or 99)
        speed, vsp = np.array([low, np.subtract(high, 1e-6)]).T
        found = scheme.classify(speed, vsp, np.zeros(2, bool))
        assert [scheme.names[position] for position in found] == [row["bin"]] * 2


def test_wu_road_loads_match_table_3():
    for row in reference_table("papers/wu-2012/table3_vsp_coefficients.csv"):
        load = CATEGORIES[row["category"].lower()].wu2012
        assert [load.a, load.b, load.c] == [float(value) for value in list(row.values())[3:]]


def test_vsp_with_grade():
    # 20 m/s up 5 %: 0.0875·20 + 0.000331·8000 + 9.81·20·0.04994 = 14.2 kW/t for Wu, and
    # (1.53819·20 + 0.00403054·8000 + 22.9745·9.798) / 17.1 = 16.8 kW/t for MOVES.
    run = run_of(rows_of(speed_kmh=[72, 72], grade_pct=5))
    assert (seconds_by_bin(run, "wu2012"), seconds_by_bin(run, "moves")) == ({"28": 2}, {"27": 2})
    level = run_of(rows_of(speed_kmh=[72, 72]))  # 4.4 and 3.7 kW/t
    assert (seconds_by_bin(level, "wu2012"), seconds_by_bin(level, "moves")) == (
        {"26": 2},
        {"23": 2},
    )


def test_each_term_of_vsp():
    demand = 0.5 + power.climbing_m_s2(np.array([75.0]))  # a 3-4-5 slope, whose sine is 0.6
    vsp = power.vsp_kw_t(np.array([10.0]), demand, a=2, b=0.3, c=0.004, mass_t=20, fixed_mass_t=16)
    assert vsp == pytest.approx((20 + 30 + 4 + 20 * 10 * (0.5 + 9.81 * 0.6)) / 16)


def test_grade_from_noisy_altitude():
    time_s = np.arange(600)
    altitude = 0.03 * 15 * time_s + np.random.default_rng(1).normal(0, 1, 600)
    grade = power.grade_from_altitude_pct(time_s, np.full(600, 15.0), altitude)
    assert np.mean(grade) == pytest.approx(3, abs=0.05)
    assert np.std(grade) < 1  # from second to second it would be 9
    assert np.isnan(power.grade_from_altitude_pct(time_s, np.zeros(600), altitude)).all()


def test_three_seconds_of_mild_slowing_are_braking():
    mph = np.array([40, 38.5, 37, 35.5, 34])
    assert seconds_by_bin(run_of(rows_of(speed_kmh=mph * 1.609344)), "moves")["0"] == 2


def test_mean_rates_by_bin_and_a_bin_with_no_data():
    moves = run_of(rows_of(speed_kmh=[0, 0, 0], nox_g_s=[0.01, 0.03, np.nan])).bins["moves"]
    assert (len(moves), moves["1"].seconds, moves["1"].g_per_s) == (23, 3, {"nox": 0.02})
    assert (moves["40"].seconds, moves["40"].g_per_s) == (0, {"nox": None})


def machine_rows(g_per_kg):
    """Ten minutes in each mode, at a fuel rate that differs among them."""
    modes = np.repeat(["idling", "moving", "working"], 600)
    fuel_g_s = np.repeat([1.0, 4.0, 6.0], 600)
    rates = {
        f"{p}_g_s": fuel_g_s * np.repeat(by_mode, 600) / 1000 for p, by_mode in g_per_kg.items()
    }
    labels = {f"mode={mode}": np.where(modes == mode, 1, np.nan) for mode in set(modes)}
    return rows_of(fuel_kg_h=3.6 * fuel_g_s, **rates, **labels)


@pytest.mark.parametrize(
    ("first", "machine", "stage"),
    [
        (1, "Excavator", "Stage 0"),
        (5, "Excavator", "Stage 2"),
        (9, "Bulldozer", "Stage 0"),
        (13, "Bulldozer", "Stage 2"),
        (17, "Loader", "Stage 0"),
        (21, "Loader", "Stage 2"),
    ],
)
def test_peng_2016_table_4_follows_from_table_2(first, machine, stage):
    table = reference_table("papers/peng-2016/table2_mode_ef.csv")
    rows = [row for row in table if (row["type"], row["emission_standard"]) == (machine, stage)]
    pollutants = ("co", "nox", "hc", "pm")
    by_mode = {p: [float(row[f"{p}_mean_g_per_kg"]) for row in rows] for p in pollutants}
    run = run_of(machine_rows(by_mode), category=machine)
    for number, pollutant in enumerate(pollutants, first):
        assert run.mode_weighted.g_per_kg[pollutant] == paper_check(f"C{number}")[1]
    assert (run.distance_km, run.bins, run.roads) == (None, {"moves": {}, "wu2012": {}}, {})


def test_marks_overrule_the_column_and_a_missing_mode_gives_no_weighted_factor():
    marks = [Mark(kind="mode", value="Working", start_s=T0 + 600)]
    run = run_of(machine_rows({"nox": [10, 20, 30]}), marks, category="loader")
    assert {mode: each.seconds for mode, each in run.modes.items()} == {
        "idling": 600,
        "working": 1200,
    }
    assert run.modes["working"].g_per_kg["nox"] == pytest.approx((4 * 20 + 6 * 30) / 10)
    assert (run.mode_weighted.g_per_kg, run.mode_weighted.lacking) == ({"nox": None}, ["moving"])


def test_unmarked_seconds_do_not_dilute_a_marked_mode():
    marks = [Mark(kind="mode", value="idling", start_s=T0), Mark(kind="mode", end_s=T0 + 2)]
    run = run_of(rows_of(engine_rpm=800, nox_g_s=[1, 1, 9]), marks, category="excavator")
    assert {mode: each.mass_g["nox"] for mode, each in run.modes.items()} == {
        "idling": 2,
        "unmarked": 9,
    }


def test_startup_needs_a_soak_and_is_compared_with_warm_idling():
    rpm = np.repeat([0, 800, 800, 1800], [10, 60, 100, 30])
    rows = rows_of(
        engine_rpm=rpm, fuel_kg_h=3.6, co_g_s=np.repeat([0, 0.09, 0.03, 0.01], [10, 60, 100, 30])
    )
    cold = run_of(rows, category="excavator", soak_h=8)
    found = {mode: (each.seconds, each.inferred) for mode, each in cold.modes.items()}
    assert found == {
        "off": (10, True),
        "startup": (60, False),
        "idling": (100, True),
        "active": (30, True),
    }
    assert cold.startup_to_idling["co"] == pytest.approx(3)
    assert "startup" not in run_of(rows, category="excavator", soak_h=2).modes


def test_roads_are_inferred_from_speed_and_weighted():
    rows = rows_of(speed_kmh=[0, 50, 50.1, 75, 75.1], fuel_kg_h=3600 / 4, nox_g_s=[1, 1, 2, 2, 4])
    run = run_of(rows, road_weights={"urban": 0.5, "rural": 0.25, "motorway": 0.25})
    assert {road: each.seconds for road, each in run.roads.items()} == {
        "urban": 2,
        "rural": 2,
        "motorway": 1,
    }
    assert all(each.inferred for each in run.roads.values())
    assert run.road_weighted.g_per_kg["nox"] == pytest.approx(0.5 * 4 + 0.25 * 8 + 0.25 * 16)


def test_windows_are_aligned_to_the_clock():
    rows = rows_of(np.arange(45, 135), speed_kmh=36, nox_g_s=0.1, fuel_kg_h=18, power_kw=72)
    results = Stream().send(*upload_of([rows], vehicle())).publish()
    (run,) = results.runs()
    windows = window_results(run, results.windows(run))
    assert [(w.start, w.seconds, w.coverage["nox"]) for w in windows] == [
        ("2026-05-04T02:00:00Z", 15, 0.25),
        ("2026-05-04T02:01:00Z", 60, 1),
        ("2026-05-04T02:02:00Z", 15, 0.25),
    ]
    for w in windows:
        factors = [each["nox"] for each in (w.g_per_km, w.g_per_kg, w.g_per_kwh, w.g_per_h)]
        assert factors == pytest.approx([10, 20, 5, 360])
