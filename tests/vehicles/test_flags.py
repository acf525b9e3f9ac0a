"""Which of a run's flags go with which of its factors."""

import pytest

from plumeline.schema.flags import Flag
from plumeline.vehicles.flags import bears_on


@pytest.mark.parametrize(
    ("code", "channel", "doubted"),
    [
        ("stuck", "no2_ppm", {"nox", "no", "no2"}),
        ("stuck", "co_ppm", {"co"}),
        ("stuck", "co2_ppm", {"nox", "no", "no2", "co", "co2"}),
        ("stuck", "coolant_temp_c", set()),
        ("gap", None, {"nox", "no", "no2", "co", "co2"}),
        ("delay_unknown", "no2", {"no2"}),
        ("low_coverage", "co2", {"co2"}),
        ("gps_lost", None, set()),
    ],
)
def test_a_flag_bears_on_the_factors_that_rest_on_its_channel(code, channel, doubted):
    flag = Flag(code=code, level="warning", channel=channel, message="")
    assert {key for key in ("nox", "no", "no2", "co", "co2") if bears_on(flag, key)} == doubted
