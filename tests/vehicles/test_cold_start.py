"""A cold start whose excess is known."""

import numpy as np
import pytest

from tests.support.folding import rows_of, run_of

T = np.arange(1200)
COOLANT_C = np.minimum(20 + T / 6, 90)  # 70 °C after 300 s
EXCESS_G_S = np.where(T < 300, 0.05, 0)


def test_the_excess_is_over_the_same_driving_when_warm():
    """It idles for most of the cold start and seldom afterwards, so a mean rate would not do."""
    speed_kmh = np.where((T < 240) | (T > 1150), 0, 25.0)
    nox_g_s = np.where(speed_kmh > 0, 0.1, 0.01) + EXCESS_G_S
    start = run_of(
        rows_of(speed_kmh=speed_kmh, nox_g_s=nox_g_s, coolant_temp_c=COOLANT_C)
    ).cold_start
    assert (start.seconds, start.excess_g["nox"]) == (300, pytest.approx(15))


def test_a_machine_is_compared_mode_by_mode_and_may_have_only_an_exhaust_temperature():
    rpm = np.where((T < 240) | (T > 1150), 800, 1800)
    nox_g_s = np.where(rpm > 1000, 0.1, 0.01) + EXCESS_G_S
    exhaust_c = np.where(T > 1150, 150, np.minimum(50 + T / 2, 400))  # later idling is no start
    rows = rows_of(engine_rpm=rpm, nox_g_s=nox_g_s, exhaust_temp_c=exhaust_c)
    start = run_of(rows, category="excavator").cold_start
    assert (start.seconds, start.excess_g["nox"]) == (300, pytest.approx(15))


def test_a_machines_start_up_is_held_against_warm_idling():
    rpm = np.where(T < 400, 800, 1800)
    nox_g_s = np.where(rpm > 1000, 0.1, 0.01) + EXCESS_G_S
    rows = rows_of(engine_rpm=rpm, nox_g_s=nox_g_s, coolant_temp_c=COOLANT_C)
    start = run_of(rows, category="excavator", soak_h=12).cold_start
    assert start.excess_g["nox"] == pytest.approx(15)


def test_a_warm_start_has_none():
    rows = rows_of(nox_g_s=[0.1] * 10, coolant_temp_c=[80, np.nan] * 5, exhaust_temp_c=120)
    assert run_of(rows).cold_start is None


@pytest.mark.parametrize(
    "channels", [{"coolant_temp_c": 40}, {"nox_g_s": np.where(T < 200, np.nan, 0.1)}]
)
def test_the_excess_is_null_if_it_was_never_warm_or_its_sensor_was_off(channels):
    rows = rows_of(T, **{"nox_g_s": 0.1, "coolant_temp_c": COOLANT_C} | channels)
    assert run_of(rows).cold_start.excess_g == {"nox": None}
