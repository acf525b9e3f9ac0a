import statistics

import pytest

from plumeline.fleet.high_emitters import high_emitters
from plumeline.vehicles.runs import vehicle_runs
from tests.support.folding import Stream, rows_of, upload_of, vehicle


def send(stream, source, g_kg, seconds=600, run="run", keys=None, **channels):
    """A run that burns 5 g/s at 90 kW."""
    steady = {"fuel_kg_h": 18, "power_kw": 90, "speed_kmh": 50, "nox_g_s": g_kg * 0.005}
    settings = vehicle(**{"standard": "China V"} | (keys or {}))
    stream.send(*upload_of([rows_of(range(seconds), **steady | channels)], settings, source, run))


def test_vehicles_are_ranked_in_their_group_with_their_share_of_its_mass():
    stream = Stream()
    send(stream, "a", 8)
    send(stream, "b", 10, keys={"standard": "国五"})
    send(stream, "c", 20, run="first")
    send(stream, "c", 50, seconds=1200, run="second")
    send(stream, "older", 90, keys={"standard": "China III"})
    rows = stream.document().high_emitters
    assert [(r.source, r.rank, r.high) for r in rows] == [
        ("c", 1, True),
        ("b", 2, False),
        ("a", 3, False),
    ]
    worst = rows[0]
    assert (worst.unit, worst.factor, worst.peer_median) == (
        "g_per_kg",
        *map(pytest.approx, (40, 9)),
    )
    assert worst.mass_share == pytest.approx(120 / 138)
    assert worst.activity_share == pytest.approx(3 / 5)
    assert worst.evidence == [
        "4.4 times the median of the other 2 in its group",
        "4.0 times the limit, over all its driving",
    ]


def test_the_evidence_names_the_cause():
    stream = Stream()
    keys = {"rated_power_kw": 300, "reference_work_kwh": 3}
    send(stream, "good", 5, keys=keys, exhaust_temp_c=300, nox_engine_out_g_s=0.25)
    send(stream, "dead", 48, keys=keys, exhaust_temp_c=300, nox_engine_out_g_s=0.25)
    send(stream, "cold", 40, keys=keys, exhaust_temp_c=150, nox_engine_out_g_s=0.25)
    evidence = {row.source: row.evidence for row in stream.document().high_emitters}
    assert evidence["good"] == []
    assert evidence["dead"][-2:] == [
        "over the pass mark in work windows",
        "the SCR converts 4% of the NOx even when it is hot",
    ]
    assert evidence["cold"][-1] == "the exhaust is below 170 °C for 100% of the time"


def test_a_short_run_is_ranked_but_not_accused_and_units_are_not_mixed():
    stream = Stream()
    send(stream, "brief", 50, seconds=100)
    send(stream, "no-fuel", 5, fuel_kg_h=float("nan"))
    rows = stream.document().high_emitters
    assert [(r.source, r.unit, r.high) for r in rows] == [
        ("brief", "g_per_kwh", False),
        ("no-fuel", "g_per_kwh", False),
    ]


@pytest.mark.parametrize("count", [13, 14])
def test_the_document_lists_the_first_ten_and_the_median_is_that_of_the_others(count):
    stream = Stream()
    for number in range(count):
        send(stream, f"truck-{number}", 100 + number**1.5, seconds=5)
    assert len(stream.document().high_emitters) == 10
    rows = high_emitters(vehicle_runs(stream.results), listed=None)
    assert len(rows) == count
    for row in rows:
        others = [other.factor for other in rows if other is not row]
        assert row.peer_median == pytest.approx(statistics.median(others))
