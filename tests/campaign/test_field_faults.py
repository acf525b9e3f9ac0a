"""Faults that tools of this kind have shipped, each from a file to its result."""

from datetime import UTC, datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from plumeline.errors import InputError
from tests.support.compare import assert_same
from tests.support.logs import analysed, per_second, write_csv


@pytest.fixture
def run_of(tmp_path):
    def analyse(columns, **keys):
        return analysed(write_csv(tmp_path / "log.csv", columns), **keys)

    return analyse


@pytest.mark.parametrize(("name", "per_mph"), [("mph", 1), ("kmh", 1.609344), ("m_s", 0.44704)])
def test_braking_at_exactly_2_mph_per_second_in_any_unit(tmp_path, name, per_mph):
    mph = np.array([30, 28, 26, 2.9, 0.5])
    log = write_csv(
        tmp_path / "log.csv", {"time": [0, 1, 2, 10, 11], f"speed_{name}": mph * per_mph}
    )
    modes = per_second(log)["moves"]
    assert (modes[1], modes[2], modes[4]) == ("0", "0", "1")


def test_a_gap_adds_no_distance(tmp_path):
    log = write_csv(tmp_path / "log.csv", {"time": [0, 1, 1, 2, 602], "speed_m_s": [10] * 5})
    run = analysed(log)
    assert (run.seconds, run.distance_km) == (4, pytest.approx(0.040))
    assert [(flag.code, flag.seconds) for flag in run.flags] == [("gap", 599)]
    assert list(per_second(log)["acceleration_m_s2"]) == [0] * 4


@pytest.mark.parametrize("hertz", [1, 10])
@pytest.mark.parametrize("delay_s", [3.9, -2])
def test_a_delay_moves_a_pulse_exactly_and_keeps_its_mass(tmp_path, hertz, delay_s):
    time_s = np.arange(40 * hertz) / hertz
    log = write_csv(tmp_path / "log.csv", {"time": time_s, "nox_g_s": 2.0 * (time_s // 1 == 20)})
    table = per_second(log, delay_s={"nox": delay_s})
    grams = np.nan_to_num(table["nox_g_s"].to_numpy())
    assert grams.sum() == pytest.approx(2)
    assert np.average(table["time_s"], weights=grams) == pytest.approx(20 - delay_s)


def test_one_trip_in_other_units(run_of):
    base = run_of(
        {"time": [0, 1], "co2_pct": [8, 9], "nox_ppm": [1632, 20], "exhaust_kg_h": [360, 720]}
    )
    other = run_of(
        {
            "time": [0, 1],
            "CO2 (ppm)": [80_000, 90_000],
            "NOx (vol%)": [0.1632, 0.002],
            "Exhaust flow (g/s)": [100, 200],
        }
    )
    assert_same(other.pollutants, base.pollutants)
    with pytest.raises(InputError, match="1,632"):
        run_of({"time": [0, 1], "nox_ppm": ["1,632", 20], "exhaust_kg_h": [360, 720]})


def test_sentinels_are_missing_and_negative_noise_is_kept(run_of):
    flow = [3600, -999, 1e10, 3600, 3600, 3600]
    run = run_of({"time": range(6), "exhaust_kg_h": flow, "nox_ppm": [100, 100, 100, -0.5, 0, 0]})
    assert run.pollutants["nox"].mass_g == pytest.approx(99.5 * 0.001586, rel=5e-4)
    assert [(f.code, f.channel, f.seconds) for f in run.flags] == [
        ("impossible_value", "exhaust_kg_h", 2),
        ("low_coverage", "nox", None),
    ]


def test_a_stale_value_is_not_held(run_of):
    running = {"engine_rpm": 900, "speed_kmh": 36, "exhaust_kg_h": 360, "co2_pct": 8, "nox_ppm": 99}
    stopped = running | {"engine_rpm": 0, "speed_kmh": 255, "exhaust_kg_h": ""}
    short = run_of({"time": range(10)} | {name: [v] * 10 for name, v in running.items()})
    long = run_of(
        {"time": range(70)} | {n: [v] * 10 + [stopped[n]] * 60 for n, v in running.items()}
    )
    assert (long.fuel_kg, long.distance_km) == pytest.approx((short.fuel_kg, 0.1))
    assert long.pollutants["nox"].mass_g == pytest.approx(short.pollutants["nox"].mass_g)


def test_coverage_is_the_same_for_gaps_and_blanks(run_of):
    kept = [t for t in range(3600) if not 5 <= t % 20 < 14]
    gaps = run_of({"time": kept, "nox_g_s": [1] * len(kept)})
    blanks = run_of(
        {"time": range(3600), "nox_g_s": ["" if 5 <= t % 20 < 14 else 1 for t in range(3600)]}
    )
    assert gaps.pollutants["nox"].coverage == blanks.pollutants["nox"].coverage == 0.55


def test_time_zones_and_a_clock_change(run_of):
    moments = [datetime(2026, 3, 29, 0, 59, tzinfo=UTC) + timedelta(seconds=t) for t in range(120)]

    def run(zone, pattern, **keys):
        stamps = [moment.astimezone(zone).strftime(pattern) for moment in moments]
        return run_of({"time": stamps, "speed_kmh": range(120)}, **keys)

    in_utc = run(UTC, "%Y-%m-%dT%H:%M:%SZ")
    assert (in_utc.start, in_utc.seconds, in_utc.flags) == ("2026-03-29T00:59:00Z", 120, [])
    assert_same(run(timezone(timedelta(hours=8)), "%Y-%m-%dT%H:%M:%S+08:00"), in_utc)
    assert_same(
        run(ZoneInfo("Europe/Berlin"), "%Y-%m-%d %H:%M:%S", timezone="Europe/Berlin"), in_utc
    )


def test_idle_mass_is_in_g_per_km(run_of):
    run = run_of(
        {"time": range(100), "speed_m_s": [0] * 50 + [20] * 50, "nox_g_s": [0.02] * 50 + [0.1] * 50}
    )
    assert run.pollutants["nox"].g_per_km == pytest.approx(1 + 5)
    assert [each.time_share for each in run.modes.values()] == [0.5, 0.5]


def test_one_bad_row_does_not_cost_the_rest(run_of):
    run = run_of({"time": [0, 1, "#REF!", 3, 4], "speed_kmh": [36, 36, 36, "fault", 36]})
    assert run.distance_km == pytest.approx(0.03)
    assert {"bad_row", "unreadable_value"} <= {flag.code for flag in run.flags}
