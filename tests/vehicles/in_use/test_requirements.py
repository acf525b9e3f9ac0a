import msgspec
import pytest

from plumeline.schema.vehicles import VehicleSettings
from plumeline.vehicles.in_use.method import switched_on
from plumeline.vehicles.in_use.requirements import IN_USE_TESTS, asked_for


@pytest.mark.parametrize(
    ("keys", "asked", "on"),
    [
        ({"rated_power_kw": 300}, [], []),
        ({"reference_work_kwh": 30}, ["work_windows"], []),
        ({"reference_work_kwh": 30, "rated_power_kw": 300}, ["work_windows"], ["work_windows"]),
        ({"compliance": {"reference_co2_kg": 20}, "rated_power_kw": 300}, ["co2_windows"], []),
        ({"compliance": {"max_torque_nm": 2000}, "rated_power_kw": 300}, ["nte"], []),
        (
            {"compliance": {"co2_fcl_g_hp_h": 430}, "rated_power_kw": 300},
            ["two_bins"],
            ["two_bins"],
        ),
    ],
)
def test_one_key_asks_for_a_test_and_all_of_them_switch_it_on(keys, asked, on):
    settings = msgspec.convert(keys, VehicleSettings)
    assert asked_for(settings) == asked
    assert switched_on(settings) == on


@pytest.mark.parametrize("name", IN_USE_TESTS)
def test_a_trace_keeps_every_signal_that_a_test_needs(name):
    test = IN_USE_TESTS[name]
    assert {*test.signals, *test.working_event_signals} <= {*test.channels}
