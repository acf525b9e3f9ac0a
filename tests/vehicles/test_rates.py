"""Masses, fuel and work, against the regulations' u-values and worked examples."""

import numpy as np
import pytest

from tests.support.folding import rows_of, run_of

HOUR = np.ones(3600)


def flag_codes(run):
    return {flag.code for flag in run.flags}


# Regulation (EU) 2017/1151, Annex IIIA, Appendix 4, §11: g/s for 1 ppm at 1 kg/s.
U_VALUES = {
    "diesel": {"nox": 0.001586, "co": 0.000966, "co2": 0.001517},
    "petrol": {"nox": 0.001587, "co": 0.000966, "co2": 0.001518},
    "cng": {"nox": 0.001621, "co": 0.000987, "co2": 0.001551, "hc": 0.000565},
    "lpg": {"nox": 0.001602, "co": 0.000976, "co2": 0.001533, "hc": 0.000510},
}


@pytest.mark.parametrize("fuel", U_VALUES)
def test_mass_rates_match_the_u_values(fuel):
    rows = rows_of(exhaust_kg_h=[3600], nox_ppm=1, co_ppm=1, hc_ppm=1, co2_pct=1e-4)
    run = run_of(rows, fuel=fuel)
    for gas, u in U_VALUES[fuel].items():
        assert run.pollutants[gas].mass_g == pytest.approx(u, rel=3e-3 if gas == "hc" else 1e-3)


def test_hc_of_a_users_own_fuel_matches_the_u_value_of_b7():
    b7 = {"name": "b7", "carbon_fraction": 0.858}  # C1 H1.86 O0.007
    run = run_of(rows_of(exhaust_kg_h=[3600], hc_ppm=1), fuel=b7)
    assert run.pollutants["hc"].mass_g == pytest.approx(0.000482, rel=2e-3)


def test_volume_flow_and_work_match_1065_650_e():
    # 1.530 mol/s is 123.46 m³/h at 0 °C. The text rounds to 0.514 g/s first, and gets 40.57.
    rows = rows_of(exhaust_m3_h=[123.456], co_ppm=12_000, engine_rpm=3584.5, torque_nm=121.50)
    co = run_of(rows, reference_temp_c=0).pollutants["co"]
    assert (co.mass_g, co.g_per_kwh) == pytest.approx((0.514, 40.59), rel=1e-3)


def test_flow_from_air_and_fuel_matches_chinese_remote_monitoring():
    rows = rows_of(intake_air_kg_h=[600], fuel_l_h=20, nox_ppm=500)
    run = run_of(rows, fuel={"carbon_fraction": 0.866, "density_kg_l": 0.84})
    assert run.pollutants["nox"].mass_g == pytest.approx(0.135953, rel=1e-3)
    assert run.fuel_kg == pytest.approx(20 * 0.84 / 3600)
    assert {"flow_from_air", "fuel_metered"} <= flag_codes(run)


@pytest.mark.parametrize("flow", [{"intake_air_kg_h": 582.4}, {"fuel_kg_h": 20}])
def test_air_or_fuel_flow_with_co2_gives_the_exhaust_flow(flow):
    # At λ = 2, 20 kg/h of CH1.86 burn in 582.4 kg/h of air to 602.4 kg/h with 6.94 % CO2.
    run = run_of(rows_of(co2_pct=6.94 * HOUR, nox_ppm=500, **flow))
    assert run.pollutants["nox"].mass_g == pytest.approx(0.001586 * 500 * 602.4, rel=2e-3)
    assert run.fuel_to_metered is None  # it would be compared with itself


def test_flow_from_fuel_matches_1065_655_f():
    rows = rows_of(fuel_kg_h=[7.559 * 3.6], co2_pct=100 * 0.09987 / 1.10764, co_ppm=1)
    co_g = run_of(rows, fuel={"carbon_fraction": 0.869}).pollutants["co"].mass_g
    assert co_g / (1e-6 * 28.0101) == pytest.approx(6.066, abs=0.001)  # mol/s


def test_particles_are_counted_and_pm_is_weighed():
    run = run_of(rows_of(exhaust_m3_h=360 * HOUR, pm_mg_m3=5, pn_cm3=2e6, speed_kmh=60))
    assert run.pollutants["pm"].mass_g == pytest.approx(1.8)
    assert (run.particles.count, run.particles.per_km) == pytest.approx((7.2e14, 1.2e13))
    assert "pn" not in run.pollutants


def test_two_nitrogen_oxides_give_the_third():
    run = run_of(rows_of(exhaust_kg_h=[3600], no_ppm=90, no2_ppm=10))
    assert run.pollutants["nox"].mass_g == pytest.approx(100 * 0.001586, rel=5e-4)
    assert run.pollutants["no"].mass_g == pytest.approx(90 * 0.001586 * 30.006 / 46.006, rel=5e-4)


def test_concentration_and_flow_come_before_a_logged_rate():
    rows = rows_of(exhaust_kg_h=[3600, np.nan], nox_ppm=1000, nox_g_s=7)
    assert run_of(rows).pollutants["nox"].mass_g == pytest.approx(1.586 + 7, abs=1e-3)


def test_fuel_by_carbon_balance_is_compared_with_the_meter():
    run = run_of(rows_of(co2_g_s=10 * HOUR, co_g_s=0.2, hc_g_s=0.1, nox_g_s=0.1, fuel_l_h=12))
    fuel_kg = 3.6 * (0.273 * 10 + 0.429 * 0.2 + 0.866 * 0.1) / 0.866
    assert run.fuel_kg == pytest.approx(fuel_kg, rel=5e-4)
    assert run.pollutants["nox"].g_per_kg == pytest.approx(360 / fuel_kg, rel=5e-4)
    assert run.pollutants["nox"].g_per_h == pytest.approx(360)
    assert run.fuel_to_metered == pytest.approx(fuel_kg / (12 * 0.848), rel=5e-4)
    assert "fuel_disagrees" in flag_codes(run)


def test_with_no_flow_there_is_g_per_kg_but_no_mass():
    rows = rows_of(co2_pct=[0.542], co_ppm=40, hc_ppm=10, nox_ppm=50)
    run = run_of(rows, background={"co2_pct": 0.042}, bsfc_kg_kwh=0.2)
    nox = run.pollutants["nox"]
    g_per_kg = 1000 * 0.866 * (46.0055 / 12.0107) * 50 / (5000 + 40 + 10)
    assert (nox.g_per_kg, nox.g_per_kwh) == pytest.approx((g_per_kg, 0.2 * g_per_kg))
    assert (nox.mass_g, nox.coverage, run.work_estimated) == (None, 1, True)
    assert "exhaust flow" in run.not_computed["mass_g"]
    assert "weighted_by_concentration" in flag_codes(run)


def test_with_no_flow_the_carbon_of_pm_counts():
    # At 20 °C, 100 ppm of CO2 hold 49.93 mg of carbon in a m³, and 10 mg of PM hold 7.25.
    pm = run_of(rows_of(co2_pct=[0.01], pm_mg_m3=10)).pollutants["pm"]
    assert pm.g_per_kg == pytest.approx(1000 * 0.866 * 10 / (49.93 + 7.25), rel=1e-4)


def test_motoring_adds_no_work():
    rows = rows_of(engine_rpm=1800.2, torque_nm=[177.23, -177.23], nox_g_s=1)
    assert run_of(rows).work_kwh == pytest.approx(33.41 / 3600, rel=2e-4)


@pytest.mark.parametrize(("dry", "co2_pct"), [(["co2", "nox"], 7.396), (["nox"], 7.396 * 0.9303)])
def test_dry_readings_are_made_wet(dry, co2_pct):
    rows = rows_of(exhaust_kg_h=[3600], co2_pct=co2_pct, nox_ppm=100, humidity_g_kg=8)
    run = run_of(rows, dry=dry, fuel={"carbon_fraction": 0.865, "hydrogen_to_carbon": 1.86})
    assert run.pollutants["nox"].mass_g == pytest.approx(0.1586 * 0.9303, rel=3e-4)
    assert run.pollutants["co2"].mass_g == pytest.approx(73_960 * 0.001517 * 0.9303, rel=3e-4)


def test_a_dry_gas_that_cannot_be_made_wet_is_left_out():
    run = run_of(rows_of(exhaust_kg_h=[3600], nox_ppm=100), dry=["nox"])
    assert run.pollutants == {}
    assert "no_wet_basis" in flag_codes(run)


def test_nox_humidity_correction_matches_1065_670():
    rows = rows_of(exhaust_kg_h=[3600], nox_ppm=700.5, humidity_g_kg=13.991)  # 0.022 mol/mol
    nox = run_of(rows, nox_humidity_correction=True).pollutants["nox"]
    assert nox.mass_g == pytest.approx(736.2 * 0.001586, rel=3e-4)


def test_a_ratio_uses_only_the_seconds_that_have_both_parts():
    nox = run_of(rows_of(nox_g_s=[1, 5, np.nan, 2], speed_kmh=[36, np.nan, 72, 36])).pollutants[
        "nox"
    ]
    assert (nox.mass_g, nox.g_per_km) == pytest.approx((8, 3 / 0.02))
    assert (nox.coverage, nox.coverage_of.g_per_km) == (0.75, 0.5)
