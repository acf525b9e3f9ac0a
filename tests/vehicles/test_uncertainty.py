"""The instruments' uncertainty, worked by hand."""

import math

import pytest

from tests.support.folding import rows_of, run_of

TRUCK = {"speed_kmh": [36] * 10, "exhaust_kg_h": 600, "co2_pct": 8, "nox_ppm": 50, "power_kw": 100}


def test_relative_terms_add_in_quadrature_and_zero_drift_adds_to_them():
    stated = {"exhaust_pct": 10, "analyser_pct": 2, "distance_pct": 1, "zero_ppm": {"nox": 5}}
    run = run_of(rows_of(**TRUCK), uncertainty=stated)
    nox, co2 = (run.pollutants[key].uncertainty_pct for key in ("nox", "co2"))
    zero_pct = 100 * 5 / 50
    assert nox.g_per_km == pytest.approx(math.sqrt(100 + 4 + 1) + zero_pct)
    assert nox.g_per_kwh == nox.g_per_h == pytest.approx(math.sqrt(100 + 4) + zero_pct)
    assert nox.g_per_kg == pytest.approx(math.sqrt(4 + 4) + zero_pct)  # the flow cancels
    assert (co2.g_per_kg, run.uncertainty.unverified) == (0, [])


def test_the_flow_stays_in_g_per_kg_from_a_fuel_meter():
    rows = rows_of(exhaust_kg_h=[600] * 10, nox_ppm=300, fuel_l_h=20)
    nox = run_of(rows, uncertainty={"fuel_pct": 3}).pollutants["nox"].uncertainty_pct
    assert nox.g_per_kg == pytest.approx(math.sqrt(7.5**2 + 5**2 + 3**2) + 1)
    assert nox.g_per_km is None


def test_a_run_says_which_terms_are_unverified_defaults():
    run = run_of(rows_of(**TRUCK), uncertainty={"analyser_pct": 2})
    assert run.uncertainty.unverified == ["exhaust_pct", "distance_pct", "zero_ppm.nox"]
