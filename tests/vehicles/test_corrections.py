"""MarkList periods, drift, automatic delays and the checks on instruments."""

import numpy as np
import pytest

from plumeline.schema.marks import Mark
from tests.support.folding import T0, Stream, rows_of, run_of, upload_of, vehicle

NOX_U = 0.0015858  # g/s for 1 ppm at 1 kg/s


def period(kind, start, end, value=""):
    return Mark(kind=kind, value=value, start_s=T0 + start, end_s=T0 + end)


def flags(run):
    return {(flag.code, flag.channel): flag.seconds for flag in run.flags}


def test_no_delay_moves_span_gas_into_the_totals():
    rows = rows_of(exhaust_kg_h=3600, nox_ppm=np.repeat([100, 2000, 100], 20), speed_kmh=36)
    run = run_of(rows, [period("span", 20, 40)], delay_s={"nox": 2.5})
    assert run.pollutants["nox"].g_per_h == pytest.approx(100 * NOX_U * 3600, rel=1e-4)
    assert (run.seconds, run.distance_km) == (40, pytest.approx(0.4))
    assert flags(run)["excluded", None] == 20
    assert ("gap", None) not in flags(run)


def test_drift_from_marked_checks_matches_1065_672():
    nox = np.repeat([0.6, 1800.5, 435.5, -5.2, 1695.8], [20, 20, 100, 20, 20])
    nox[[0, 20, 140, 160]] = 900  # the line is still being flushed
    checks = [("zero", 0), ("span", 20), ("zero", 140), ("span", 160)]
    marks = [period(kind, start, start + 20) for kind, start in checks]
    run = run_of(
        rows_of(exhaust_kg_h=3600, nox_ppm=nox), marks, calibration={"nox": {"span": 1800}}
    )
    assert run.pollutants["nox"].mass_g == pytest.approx(100 * 450.2 * NOX_U, rel=2e-4)
    (flag,) = [flag for flag in run.flags if flag.code == "drift_corrected"]
    assert (flag.level, "5.8%" in flag.message) == ("warning", True)


def test_with_no_check_after_the_test_nothing_is_corrected():
    rows = rows_of(exhaust_kg_h=3600, nox_ppm=[100])
    run = run_of(rows, calibration={"nox": {"span": 1800, "pre_span": 1700}})
    assert run.pollutants["nox"].mass_g == pytest.approx(100 * NOX_U, rel=1e-4)
    assert ("drift_unknown", "nox_ppm") in flags(run)


def test_an_automatic_delay_is_found_when_the_run_ends():
    rng, time_s = np.random.default_rng(3), np.arange(900)
    load = np.convolve(rng.random(904), np.hanning(5), "valid")
    late = np.interp(time_s - 4.3, time_s, load)
    rows = rows_of(exhaust_kg_h=500 * load, co2_pct=5 * late, co_ppm=rng.random(900))
    *records, end = upload_of([rows], vehicle(delay_s="auto"))
    stream = Stream().send(*records)
    assert ("corrections_pending", None) in flags(stream.document().runs[0])
    (summary,) = stream.send(end).publish().runs()
    assert summary.post_test.delay_s == {"co2": pytest.approx(4.3, abs=0.15), "co": None}
    stated = run_of(rows, delay_s={"co2": summary.post_test.delay_s["co2"]})
    assert stream.document().runs[0].pollutants == stated.pollutants


def test_doubtful_readings_are_flagged_from_their_first_second_and_count():
    noise = np.random.default_rng(1).random(200)
    rows = rows_of(
        engine_rpm=800,
        exhaust_kg_h=np.where(np.arange(200) < 7, 1, 100) + noise,
        nox_ppm=np.where(np.arange(200) < 40, -1, 100) - noise,
        latitude=np.where(np.arange(200) < 180, 37, np.nan),
    )
    run = run_of(rows)
    assert flags(run) == {
        ("negative", "nox_ppm"): 40,
        ("low_flow", None): 7,
        ("gps_lost", None): 20,
    }
    assert run.pollutants["nox"].coverage == 1
    assert run_of(rows, exclude=["low_flow"]).seconds == 193


@pytest.mark.parametrize(("loss_in_20_s", "leaks"), [(0.05, False), (0.06, True)])
def test_a_leak_above_5_percent_in_20_seconds(loss_in_20_s, leaks):
    vacuum = 50 * (1 - loss_in_20_s) ** (np.arange(30) / 20)
    run = run_of(rows_of(sample_vacuum_kpa=vacuum), [period("leak", 0, 30)])
    assert (("leak", None) in flags(run)) == leaks
