"""A group's cold starts, from logs whose excess is known."""

import pytest

import plumeline
from tests.support import lab
from tests.support.logs import write_campaign


def machine(folder, name, cold_s, excess_g_s):
    log = lab.write_log(
        folder / f"{name}.csv",
        900,
        engine_rpm=800,
        coolant_temp_c=lambda second: 30 if second < cold_s else 80,
        nox_g_s=lambda second: 0.01 + excess_g_s * (second < cold_s),
    )
    return {"category": "loader", "logs": [log]}


def test_only_vehicles_that_began_cold_and_became_warm_count(tmp_path):
    starts = {"a": (200, 0.05), "b": (400, 0.075), "warm": (0, 1), "never-warm": (900, 1)}
    machines = {name: machine(tmp_path, name, *start) for name, start in starts.items()}
    analysis = plumeline.analyze(write_campaign(tmp_path, "cold", vehicles=machines))
    (row,) = analysis.table("fleet_cold_starts").to_dicts()
    assert (row["starts"], row["seconds_mean"]) == (2, 300)
    assert (row["mass_g_mean"], row["excess_g_mean"]) == pytest.approx((23, 20))
    means, points = analysis.figure("nox-excess-of-a-cold-start").data
    assert (means.x, points.x, points.text) == ((20,), (10, 30), ("a", "b"))
