import numpy as np
import pytest

from plumeline.schema.marks import Mark
from tests.support.folding import T0, rows_of, run_of
from tests.support.reference import paper_check, reference_table


def diagnostics(rows, marks=(), **keys):
    return run_of(rows, marks, **keys).compliance.diagnostics


def test_time_below_170_leaves_out_a_stopped_engine_and_a_silent_sensor():
    rows = rows_of(
        exhaust_temp_c=np.repeat([20, 169.9, 170, 300, np.nan], [50, 29, 21, 50, 50]),
        engine_rpm=np.repeat([0, 900], [50, 150]),
        power_kw=36,
        nox_g_s=np.repeat([0, 0.1, 0.05, 0.01, 1], [50, 29, 21, 50, 50]),
    )
    found = diagnostics(rows)
    assert found.below_170c.time_share == 0.29
    assert found.below_170c.nox_share == pytest.approx(2.9 / (2.9 + 1.05 + 0.5))
    bands = {(b.from_c, b.below_c): b.nox_g_per_kwh for b in found.by_exhaust_temp}
    assert bands[150, 170] == pytest.approx(10)
    assert bands[170, 200] == pytest.approx(5)
    assert bands[None, 150] is bands[400, None] is None


@pytest.mark.parametrize(
    ("cold_s", "hot_slip", "finding"),
    [(60, 0.1, "active"), (400, 0.1, "cold"), (400, 0.95, "inactive")],
)
def test_scr_conversion_tells_a_cold_catalyst_from_a_dead_one(cold_s, hot_slip, finding):
    is_cold = np.arange(600) < cold_s
    tailpipe = np.where(is_cold, 0.2, 0.2 * hot_slip)
    tailpipe[-50:] = np.nan
    rows = rows_of(
        exhaust_temp_c=np.where(is_cold, 150, 320), nox_engine_out_g_s=0.2, nox_g_s=tailpipe
    )
    scr = diagnostics(rows).scr
    assert scr.conversion == pytest.approx((550 - cold_s) * (1 - hot_slip) / 550)
    assert (scr.hot_conversion, scr.finding) == (pytest.approx(1 - hot_slip), finding)


@pytest.mark.parametrize("flow", [400, np.nan])
def test_the_no2_share_is_in_moles_and_by_mode(flow):
    rows = rows_of(no_ppm=np.repeat([71, 94], 30), nox_ppm=100, co2_pct=8, exhaust_kg_h=flow)
    marks = [
        Mark(kind="mode", value="idling", start_s=T0),
        Mark(kind="mode", value="working", start_s=T0 + 30),
    ]
    found = diagnostics(rows, marks)
    assert found.no2_share == pytest.approx(0.175)
    assert found.no2_share_by_mode == pytest.approx({"idling": 0.29, "working": 0.06})


def test_the_engine_map_and_the_control_zone():
    # Speeds A and C are 1200 and 1800 rpm; a quarter of full load is 31.4 kW at A, 40 kW at C.
    rpm = [0, 650, 1199, 1200, 1200, 1800, 1800, 1801, 1500]
    power_kw = [0, -5, 100, 32, 31, 40, 39, 100, 170]
    engine = {"low_speed_rpm": 900, "high_speed_rpm": 2100, "max_torque_nm": 1000}
    rows = rows_of(engine_rpm=rpm, power_kw=power_kw, nox_g_s=np.arange(9))
    found = diagnostics(rows, rated_power_kw=160, compliance=engine)
    assert {(c.from_rpm, c.from_load_pct): c.seconds for c in found.engine_map} == {
        (600, 0): 1,
        (1000, 60): 1,
        (1200, 10): 1,
        (1200, 20): 1,
        (1400, 90): 1,
        (1800, 20): 2,
        (1800, 60): 1,
    }
    zone = found.control_zone
    assert (zone.from_rpm, zone.to_rpm, zone.time_share) == (1200, 1800, 3 / 8)
    assert zone.nox_share == pytest.approx((3 + 5 + 8) / 36)


def test_each_diagnostic_says_what_it_lacks():
    reasons = run_of(rows_of(nox_g_s=[1, 2])).compliance.not_computed
    assert reasons["by_exhaust_temp"] == "it needs exhaust_temp_c"
    assert {"scr", "no2_share", "engine_map", "control_zone", "limits"} < reasons.keys()


@pytest.mark.parametrize(("check", "bus"), [("B16", 0), ("B17", 1)])
def test_the_buses_of_wu_2012_table_5_against_their_limit(check, bus):
    (nox_g_km, co_g_kwh, co_g_km), printed = paper_check(check)
    row = reference_table("papers/wu-2012/table5_obd_buses.csv")[bus]
    kmh = float(row["mean_speed_km_per_h"])
    rows = rows_of(
        range(60), speed_kmh=kmh, power_kw=kmh * co_g_km / co_g_kwh, nox_g_s=nox_g_km * kmh / 3600
    )
    run = run_of(rows, category="bus", standard="Euro IV")
    assert run.pollutants["nox"].g_per_kwh == printed
    assert run.compliance.to_limit["nox"] * 3.5 == printed


@pytest.mark.parametrize("check", ["C65", "C66"])
def test_pm_over_its_limit_through_the_bsfc_matches_peng_2016(check):
    (pm_g_kg,), printed = paper_check(check)
    rows = rows_of(range(60), fuel_kg_h=3.6, pm_g_s=pm_g_kg / 1000)
    run = run_of(rows, bsfc_kg_kwh=0.19, limits_g_kwh={"pm": 1.1 * 0.19})  # as the paper rounds it
    assert run.compliance.to_limit["pm"] == printed
