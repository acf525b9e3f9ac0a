"""The less usual pollutants, the carbon in hydrocarbons, and torque in percent."""

import math

import polars as pl
import pytest

import plumeline

MOL_S = 0.1 / 1.2943 * 1000 / 22.414
"""In 360 kg/h of diesel exhaust: 1.2943 kg/m³ and 22.414 L/mol, both at 0 °C."""


def run_of(vehicle=None, **columns):
    table = pl.DataFrame({"time": range(10)}).with_columns(
        pl.lit(value).alias(name) for name, value in columns.items()
    )
    return plumeline.analyze(table, **vehicle or {}).document["runs"][0]


@pytest.mark.parametrize(
    ("key", "g_mol"),
    [("nh3", 17.031), ("n2o", 44.013), ("ch4", 16.043), ("so2", 64.064), ("nmhc", 13.87)],
)
def test_a_gas_weighs_its_moles_or_its_logged_rate(key, g_mol):
    run = run_of(exhaust_kg_h=360, **{f"{key}_ppm": 50})
    assert run["pollutants"][key]["mass_g"] == pytest.approx(10 * MOL_S * 50e-6 * g_mol, rel=1e-3)
    assert run_of(**{f"{key} (mg/s)": 2})["pollutants"][key]["mass_g"] == pytest.approx(0.02)


def test_black_carbon_is_a_mass_in_a_volume():
    run = run_of({"reference_temp_c": 0}, exhaust_m3_h=360, bc_mg_m3=5)
    assert run["pollutants"]["bc"]["mass_g"] == pytest.approx(0.005)


@pytest.mark.parametrize(
    "hydrocarbons",
    [
        {"hc_ppm": 4000},
        {"ch4_ppm": 4000},
        {"ch4_ppm": 3000, "nmhc_ppm": 1000},
        {"hc_ppm": 4000, "ch4_ppm": 3000, "nmhc_ppm": 1000},
    ],
)
def test_the_carbon_of_hydrocarbons_counts_once(hydrocarbons):
    run = run_of(exhaust_kg_h=360, co2_pct=8, **hydrocarbons)
    assert run["fuel_kg"] == pytest.approx(10 * MOL_S * 0.084 * 12.011 / 866, rel=1e-3)


def test_lng_burns_as_cng_does():
    cng, lng = (run_of({"fuel": fuel}, exhaust_kg_h=360, co2_pct=8) for fuel in ("cng", "LNG"))
    assert lng["fuel_kg"] == cng["fuel_kg"] > 0


def test_torque_in_percent_less_friction_gives_work():
    run = run_of(engine_rpm=1200, torque_pct=50, friction_torque_pct=10, reference_torque_nm=2000)
    assert run["work_kwh"] == pytest.approx(800 * 1200 * math.pi / 30 / 1000 * 10 / 3600)
