import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import f_oneway

from plumeline.fleet.sums_array import SumsArray
from plumeline.schema.sums import Sums
from plumeline.science.statistics import Estimate
from plumeline.vehicles import factors
from tests.support.fleets import bins, document, run, sums, vehicles


def test_the_vehicle_is_the_unit_and_its_runs_are_a_ratio_of_sums():
    twice = [run("a", sums(km=1, nox=10)), run("a", sums(km=99, nox=190), name="b")]
    (row,) = document([*twice, run("b", sums(km=1, nox=4))]).fleet
    assert (row.vehicles, row.g_per_km.mean) == (2, 3)


def test_each_figure_counts_only_the_vehicles_that_have_it():
    (row,) = document([run("a", sums(nox=2)), run("b", sums(km=None, nox=4))]).fleet
    assert (row.vehicles, row.g_per_kg.n, row.g_per_km) == (2, 2, Estimate(2, None, None, 1))
    assert row.g_per_kwh.mean is None
    assert "work" in row.not_computed["g_per_kwh"]


def test_particles_stand_apart_and_engine_out_nox_enters_nothing():
    found = document([run("a", sums(pn=1e12, nox_engine_out=9, nox=1))])
    assert [row.pollutant for row in found.fleet] == ["nox"]
    assert found.fleet_detail.particles[0].per_km.mean == 1e12


def test_spellings_make_one_group_and_no_step_crosses_families():
    names = ["国四", "China 4", "China V", "China III", "Euro VI"]
    found = document([run(n, sums(nox=n + 1), standard=name) for n, name in enumerate(names)])
    groups = [(row.standard, row.vehicles) for row in found.fleet]
    assert groups == [("China III", 1), ("China IV", 2), ("China V", 1), ("Euro VI", 1)]
    steps = found.fleet_detail.comparisons[0].steps
    assert [(step.after, step.change_pct) for step in steps] == [
        ("China IV", -62.5),
        ("China V", 100),
    ]


def test_a_number_falls_into_the_class_above_an_edge():
    runs = [run(kw, sums(nox=1), rated_power_kw=kw) for kw in (200, 130, 36, 37, 129, None)]
    found = document(runs, group_by=["rated_power_kw"], classes={"rated_power_kw": [37, 130]})
    labels = [(row.attributes["rated_power_kw"], row.vehicles) for row in found.fleet_detail.groups]
    assert labels == [("below 37", 1), ("37 to below 130", 2), ("130 and above", 2), (None, 1)]


def test_each_vehicle_is_held_against_its_own_limit():
    runs = [run(x, sums(work_kwh=1, nox=6), limits_g_kwh={"nox": x}) for x in (2, 6)]
    assert document(runs).fleet[0].to_limit.mean == 2


def test_mode_weighted_takes_the_machines_that_have_every_mode():
    modes = {"idling": sums(pm=3.9), "moving": sums(pm=4.8), "working": sums(pm=4.1)}
    parts = [("a", "1", ["idling"]), ("a", "2", ["moving", "working"]), ("b", "1", ["idling"])]
    runs = [
        run(source, sums(pm=1), {"mode": {k: modes[k] for k in keys}}, name, category="excavator")
        for source, name, keys in parts
    ]
    weighted = document(runs).fleet[0].mode_weighted.g_per_kg
    assert (weighted.mean, weighted.n) == (pytest.approx(4.195), 1)  # Peng et al. (2016): 4.2


def test_road_weighted():
    roads = {"road": {"urban": sums(nox=10), "motorway": sums(nox=2)}}
    truck = run("a", sums(nox=1), roads, road_weights={"urban": 0.25, "motorway": 0.75})
    assert document([truck]).fleet[0].road_weighted.g_per_km.mean == 4


TWO = [
    run("long", sums(1010, 10, nox=1), bins(b1=(1000, 0.01), b14=(10, 0.10))),
    run("short", sums(20, 0.3, nox=1), bins(b1=(10, 0.03), b14=(10, 0.20))),
]


def on_cycle(shares, runs=TWO, **keys):
    driving = {"type": "shares", "by_bin": shares, "mean_speed_kmh": 36}
    return document(runs, cycles={"c": {"driving": driving, **keys}}).fleet[0].cycles["c"]


def test_a_bin_is_the_mean_of_vehicle_means_and_an_empty_one_has_no_rate():
    rows = {row.bin: row for row in document(TWO, min_bin_vehicles=2).fleet_detail.bins}
    assert len(rows) == 22
    assert rows["1"].g_per_s["nox"].mean == pytest.approx(0.02)
    assert (rows["38"].seconds, rows["38"].g_per_s["nox"].mean) == (0, None)
    assert [name for name, row in rows.items() if not row.short] == ["1"]


def test_a_cycle_weights_the_bins_by_its_own_time():
    found = on_cycle({"1": 0.5, "14": 0.5}).g_per_km  # 5.5 and 11.5 g/km, vehicle by vehicle
    assert (found.mean, found.ci95) == pytest.approx((8.5, 3 * 12.706205))


def test_a_bin_with_no_data_is_reported_and_filled_only_on_request():
    shares = {"1": 0.5, "14": 0.4, "17": 0.1}
    lacking, filled = on_cycle(shares), on_cycle(shares, fill="nearest")
    assert (lacking.g_per_km.mean, lacking.missing_bins) == (None, ["17"])
    assert lacking.reason.startswith("10 % of the cycle")
    assert (filled.missing_share, filled.filled_from) == (0.1, {"17": "14"})
    assert filled.g_per_km.mean == pytest.approx(8.5)
    assert on_cycle({"1": 0.9, "38": 0.1}, fill="nearest").g_per_km.mean is None


@pytest.mark.parametrize("empty", ["17", "38", "0"])
def test_up_to_one_percent_is_filled_by_default_with_a_note(empty):
    shares = {"1": 0.5, "14": 0.49, empty: 0.01}
    filled = on_cycle(shares)
    assert filled.g_per_km.mean == pytest.approx(8.37 if empty == "0" else 8.5)
    assert [(each.code, each.level) for each in filled.flags] == [("bins_filled", "note")]
    assert on_cycle(shares, fill="none").g_per_km.mean is None
    assert on_cycle({"1": 0.5, "14": 0.489, empty: 0.011}).g_per_km.mean is None


def test_each_bin_has_its_anova_between_standards():
    rates = {"Euro III": [0.1, 0.12, 0.15], "Euro IV": [0.05, 0.09, 0.06]}
    runs = [
        run(f"{standard}{rate}", sums(nox=1), bins(b14=(100, rate)), standard=standard)
        for standard, own in rates.items()
        for rate in own
    ]
    (found,) = document(runs).fleet_detail.bin_comparisons
    assert (found.bin, found.anova_p) == ("14", pytest.approx(f_oneway(*rates.values()).pvalue))


def test_the_pooled_cycle_is_the_driving_of_the_whole_category():
    other = run("new", sums(970, 9.7, nox=1), bins(b14=(970, 0.05)), standard="China V")
    bus = run("bus", sums(500, 1, nox=1), bins(b11=(500, 1)), category="bus")
    (row,) = [row for row in document([*TWO, other, bus]).fleet if row.vehicles == 2]
    expected = (1010 * 0.02 + 990 * 0.15) / 20
    assert row.cycles["pooled"].g_per_km.mean == pytest.approx(expected)


def test_bins_of_unequal_fixed_mass_are_not_pooled():
    groups = {"moves": bins(b1=(10, 1))["wu2012"]}
    load = {"a": 1.5, "b": 0, "c": 0.004, "mass_t": 20, "fixed_mass_t": 10}
    runs = [run("a", sums(nox=1), groups), run("b", sums(nox=1), groups, road_load=load)]
    idle = [row for row in document(runs).fleet_detail.bins if row.bin == "1"]
    assert [(row.fixed_mass_t, row.vehicles) for row in idle] == [(10, 1), (17.1, 1)]
    assert "fixed_mass_t" in on_cycle({"1": 1}, runs, scheme="moves").reason


def test_how_many_more_vehicles_the_target_needs():
    buses = vehicles([3.18, 3.06, 5.49, 10.72, 6.20, 5.98])
    (short,) = document(buses).fleet_detail.shortfalls
    assert short.more_vehicles == 19  # 2.064 × 2.788 / √25 is 19.9 % of 5.772; 24 give 20.4 %
    assert not document(buses, target_ci95_pct=51).fleet_detail.shortfalls
    assert document(buses[:1]).fleet_detail.shortfalls[0].more_vehicles is None


NAMES = ["nox", "fuel_kg", "nox_per_m3", "fuel_kg_per_m3"]
PARTS = st.builds(
    lambda seconds, part: {"seconds": float(seconds), **part},
    st.integers(1, 50),
    st.dictionaries(st.sampled_from(NAMES), st.integers(-3, 30).map(float)),
)


@given(st.lists(st.lists(PARTS, max_size=4).map(Sums), min_size=1, max_size=4))
def test_arrays_give_the_factors_that_runs_have(each):
    found = SumsArray.of((len(each),), enumerate(each)).factor("nox", "fuel_kg")
    np.testing.assert_allclose(found, np.array([factors.per_kg(s, "nox") for s in each], float))
