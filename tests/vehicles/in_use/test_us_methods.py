"""The US methods against slow, direct readings of their rules, and their printed examples."""

import math
from itertools import pairwise

import numpy as np
import pytest

from plumeline.science import in_use
from tests.support.folding import rows_of, run_of
from tests.support.in_use import ENGINE, RATED_KW, nox_share_outside, random_trip, samples_of

FCL, HP = 500, RATED_KW / 0.745699872


def two_bins(rows, fcl=FCL, rated_power_kw=RATED_KW, **keys):
    run = run_of(rows, rated_power_kw=rated_power_kw, compliance={"co2_fcl_g_hp_h": fcl}, **keys)
    return run.compliance.two_bins


def nte(rows, rule=None, **keys):
    table = ENGINE | {"nte": rule or {}}
    limits = {"nox": 0.4, "co": 0.7}
    return run_of(
        rows, rated_power_kw=RATED_KW, limits_g_kwh=limits, compliance=table, **keys
    ).compliance.nte


def good_samples(samples):
    def is_good(s):
        feet = s["altitude_m"] / 0.3048
        in_range = 5 <= s["ambient_temp_c"] <= 37.78 - 0.0014 * feet and feet <= 5500
        measured = s["co2_g_s"] is not None
        return in_range and measured and s["engine_rpm"] >= 50 and not s["regeneration"]

    times = {s["t"] for s in samples if is_good(s)}
    return [s for s in samples if s["t"] in times and {s["t"] - 1, s["t"] + 1} & times]


@pytest.mark.parametrize("seed", range(6))
def test_two_bins_against_the_rule(seed):
    rows = random_trip(seed)
    samples = samples_of(rows)
    good = good_samples(samples)
    bins, invalid = ([], []), 0
    for start in range(len(good) - 299):
        if good[start + 1]["t"] != good[start]["t"] + 1:
            continue
        window = good[start : start + 300]
        if window[-1]["t"] != window[-2]["t"] + 1:
            window = good[start : start + 301]
        if any(b["t"] - a["t"] - 1 >= 600 for a, b in pairwise(window)):
            invalid += 1
            continue
        load = sum(s["co2_g_s"] for s in window) / (FCL * HP * len(window) / 3600)
        bins[round(100 * load, 2) > 6].append(window)
    idle, loaded = ([s for w in each for s in w if s["nox_g_s"] is not None] for each in bins)

    found = two_bins(rows)
    assert (found.bin1_windows, found.bin2_windows, found.invalid) == (*map(len, bins), invalid)
    idle_g_h = pytest.approx(3600 * sum(s["nox_g_s"] for s in idle) / len(idle)) if idle else None
    assert found.bin1_nox_g_per_h == idle_g_h
    per_co2 = sum(s["nox_g_s"] for s in loaded) / sum(s["co2_g_s"] for s in loaded)
    assert found.bin2_g_per_hp_h["nox"] == pytest.approx(FCL * per_co2)
    chill = 25 - sum(s["ambient_temp_c"] for s in good) / len(good)
    assert found.bin1_limit_g_per_h == pytest.approx(10.4 + round(0.25 * chill, 1))
    assert found.bin2_limits_g_per_hp_h["nox"] == pytest.approx((78 + round(2.2 * chill)) / 1000)
    counted = {s["t"] for each in bins for window in each for s in window}
    assert found.nox_share_left_out == pytest.approx(nox_share_outside(samples, counted))


def test_the_printed_load_of_1036_530_e():
    assert in_use.us_load_pct(np.array(3948.0), np.array(300.01), 428.2, 406.5) == 27.22


def test_the_printed_temperature_of_1036_530_c_3():
    assert in_use.us_hottest_c(np.array(2679 * 0.3048)) == pytest.approx(34.0, abs=0.05)
    for temp_c, count in (34.0, 101), (34.1, 0):
        rows = rows_of(range(400), co2_g_s=9, ambient_temp_c=temp_c, altitude_m=2679 * 0.3048)
        assert two_bins(rows).count == count


@pytest.mark.parametrize(("load_pct", "windows"), [(6.004, (1, 0)), (6.006, (0, 1))])
def test_the_load_is_rounded_before_it_is_binned(load_pct, windows):
    co2_g = 3948 * load_pct / 27.2177  # the printed example's engine, at 300 s
    found = two_bins(rows_of(range(300), co2_g_s=co2_g / 300), 428.2, 406.5 * 0.745699872)
    assert (found.bin1_windows, found.bin2_windows) == windows


def test_the_printed_bin_1_rate_of_1036_530_g():
    found = two_bins(rows_of(range(900), co2_g_s=1, nox_g_s=0.000285))
    assert found.bin1_nox_g_per_h == pytest.approx(1.026)
    assert found.exceeded == []


@pytest.mark.parametrize(("gap_s", "invalid"), [(599, 0), (600, 298)])
def test_a_window_bridges_less_than_ten_minutes(gap_s, invalid):
    rows = rows_of([*range(400), *range(400 + gap_s, 800 + gap_s)], co2_g_s=9)
    assert two_bins(rows).invalid == invalid


def test_a_warm_start_voids_the_shift():
    found = two_bins(rows_of(range(900), co2_g_s=1, nox_g_s=0.01, coolant_temp_c=41))
    assert (found.verdict, found.exceeded) == ("void", ["bin1_nox"])


def regeneration_fraction(samples):
    lengths, previous = ([], []), None
    stretches = []
    for sample in samples:
        if sample["regeneration"] != previous:
            stretches.append([previous := sample["regeneration"], 0])
        stretches[-1][1] += 1
    for state, length in stretches[1:-1]:
        lengths[int(state)].append(length)
    if not all(lengths):
        return None
    without, within = (sum(each) / len(each) for each in lengths)
    return within / (without + within)


@pytest.mark.parametrize("seed", range(8))
def test_not_to_exceed_events_against_the_rule(seed):
    rows = random_trip(seed, 6000)
    samples = samples_of(rows)
    candidates = []
    for s in samples:
        is_fast = s["engine_rpm"] > 900 + 0.15 * (2100 - 900)
        is_low = s["altitude_m"] <= 5500 * 0.3048
        if is_low and is_fast and (s["torque_nm"] or 0) >= 0.3 * 1200 and s["kw"] >= 0.3 * RATED_KW:
            if not candidates or candidates[-1][-1]["t"] != s["t"] - 1:
                candidates.append([])
            candidates[-1].append(s)
    fraction, events = regeneration_fraction(samples), []
    for event in candidates:
        active_s = sum(s["regeneration"] for s in event)
        least_s = 0 if not active_s else active_s / fraction if fraction else math.inf
        if len(event) >= max(30, least_s):
            events.append(event)
    hot = [e for e in events if all((s["exhaust_temp_c"] or 999) >= 250 for s in e)]

    for catalyst, counted in (True, hot), (False, events):
        found = nte(rows, {"nox_catalyst": catalyst, "allowance_g_kwh": {"nox": 0.1}})
        assert (found.events, found.seconds) == (len(events), sum(map(len, events)))
        results = []
        heaviest_s = min(600, 10 * min(map(len, counted), default=0))
        for event in counted:
            both = [s for s in event if s["nox_g_s"] is not None]
            if (kw_s := sum(s["kw"] for s in both)) >= sum(s["kw"] for s in event) / 2:
                results.append(
                    (min(len(event), heaviest_s), 3600 * sum(s["nox_g_s"] for s in both) / kw_s)
                )
        nox = found.pollutants["nox"]
        assert nox.events == len(results)
        if results:
            passing_s = sum(length for length, g_kwh in results if g_kwh <= 1.5 * 0.4 + 0.1)
            assert nox.pass_ratio == round(passing_s / sum(n for n, _ in results), 2)
            assert nox.highest_g_per_kwh == pytest.approx(max(g_kwh for _, g_kwh in results))
            assert ("nox" in found.exceeded) == (nox.pass_ratio < 0.9)
        assert found.pollutants["co"].events == len(hot)
        times = {s["t"] for event in counted for s in event}
        assert found.nox_share_left_out == pytest.approx(nox_share_outside(samples, times))
    assert results


@pytest.mark.parametrize("corrected", [False, True])
@pytest.mark.parametrize(("g_kg", "nearest"), [(3.0, 7.14), (9.0, 9.0), (15.0, 10.71)])
def test_each_method_applies_its_own_humidity_rule(g_kg, nearest, corrected):
    """Whatever the run's totals use: none in the EU, in full for two bins, in part for NTE."""

    def factor(humidity):
        return 9.953 * humidity / (humidity + 621.98) + 0.832

    steady = {"engine_rpm": 1500, "torque_nm": 800, "exhaust_kg_h": 700, "co2_pct": 8}
    rows = rows_of(range(600), nox_ppm=100, humidity_g_kg=g_kg, **steady)
    plain = run_of(rows).pollutants
    found = run_of(
        rows,
        rated_power_kw=RATED_KW,
        reference_work_kwh=2,
        nox_humidity_correction=corrected,
        compliance=ENGINE | {"co2_fcl_g_hp_h": FCL},
    ).compliance
    g_kwh, per_co2 = plain["nox"].g_per_kwh, plain["nox"].mass_g / plain["co2"].mass_g
    assert found.work_windows.g_per_kwh_p90["nox"] == pytest.approx(g_kwh)
    in_part = g_kwh * factor(g_kg) / factor(nearest)
    assert found.nte.pollutants["nox"].highest_g_per_kwh == pytest.approx(in_part, rel=1e-4)
    in_full = FCL * per_co2 * factor(g_kg)
    assert found.two_bins.bin2_g_per_hp_h["nox"] == pytest.approx(in_full, rel=1e-4)


@pytest.mark.parametrize(
    ("rpm", "torque_nm", "events"),
    [
        (1080, 900, 0),
        (1081, 900, 1),
        (2000, 359, 0),
        (2000, 360, 1),
        (1200, 477, 0),
        (1200, 478, 1),
    ],
)
def test_the_edges_of_the_zone_in_speed_torque_and_power(rpm, torque_nm, events):
    assert nte(rows_of(range(30), engine_rpm=rpm, torque_nm=torque_nm)).events == events
