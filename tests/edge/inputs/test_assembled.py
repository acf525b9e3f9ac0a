"""An agent that follows merged logs, or trips, holds at rest what `analyze` would read."""

import numpy as np
import pytest

from plumeline.schema.records import RunStart
from tests.support.compare import assert_same, plain
from tests.support.field import append, spooled
from tests.support.folding import T0
from tests.support.logs import document_of
from tests.support.several_files import speeds_kmh

SPEEDS = speeds_kmh(2000)
GAS, OBD, GPS = "time,co2_pct,nox_ppm\n", "time,speed_kmh,exhaust_kg_h\n", "time,gps_speed_kmh\n"


def gas(start, stop):
    return "".join(f"{T0 + s},{8 + s % 7 / 10},{500 + s % 5}\n" for s in range(start, stop))


def obd(start, stop, step=1):
    return "".join(f"{T0 + s},{SPEEDS[s]},{200 + s % 11}\n" for s in range(start, stop, step))


def gps(start, stop, ahead_s):
    return "".join(f"{T0 + s + ahead_s},{SPEEDS[s]}\n" for s in range(start, stop))


def runs(field):
    return plain(field.document())["runs"]


def starts(field):
    return [each for each in spooled(field.state) if isinstance(each, RunStart)]


def assert_as_analysed(field, ignore=("revision",)):
    assert_same(runs(field), document_of(field.folder).runs, ignore)


@pytest.mark.parametrize("step", [1, 5])
def test_growing_logs_are_sent_once_as_far_as_both_have_come(field, step):
    field.describe(logs=["gas.csv", "obd.csv"], merge=True)
    append(field.folder / "gas.csv", GAS + gas(0, 100))
    append(field.folder / "obd.csv", OBD + obd(0, 60, step))
    field.start()
    assert field.rows().end_s == T0 + 60 - step
    append(field.folder / "obd.csv", obd(60, 200, step))
    append(field.folder / "gas.csv", gas(100, 150)[:-3])
    field.step(passing_s=1)
    field.start()
    append(field.folder / "gas.csv", gas(100, 150)[-3:] + gas(150, 200))
    field.rest()
    field.start()
    field.rest()
    assert sorted(field.rows().time_s - T0) == list(range(200))
    assert_as_analysed(field, ignore=())


def test_a_run_keeps_its_id_when_a_log_that_is_listed_first_joins_it(field):
    field.describe(
        logs=["gas.csv", "obd.csv", {"path": "gps.csv", "clock_offset_s": "auto"}], merge=True
    )
    append(field.folder / "obd.csv", OBD + obd(10, 300))
    field.start()
    field.rest()
    (before,) = runs(field)
    append(field.folder / "gas.csv", GAS + gas(0, 300))
    append(field.folder / "gps.csv", GPS + gps(0, 310, ahead_s=18))
    field.rest()
    assert [(run["run"], run["seconds"]) for run in runs(field)] == [(before["run"], 310)]
    assert_as_analysed(field, ignore=("revision", "run", "log"))


def test_switching_merge_on_leaves_no_old_run_counted(field):
    field.describe(logs=["gas.csv", "obd.csv"])
    append(field.folder / "gas.csv", GAS + gas(5, 100))
    append(field.folder / "obd.csv", OBD + obd(0, 100))
    field.start()
    field.rest()
    assert len(runs(field)) == 2
    field.describe(logs=["gas.csv", "obd.csv"], merge=True)
    field.start()
    field.rest()
    assert_as_analysed(field)


def test_new_recordings_under_the_old_names_are_a_further_run(field):
    field.describe(logs=["gas.csv", "obd.csv"], merge=True)
    field.start()
    for first in 0, 1000:
        (field.folder / "gas.csv").write_text(GAS + gas(first, first + 100))
        (field.folder / "obd.csv").write_text(OBD + obd(first, first + 100))
        field.rest()
    assert [run["seconds"] for run in runs(field)] == [100, 100]


def test_a_log_that_is_rotated_away_takes_nothing_from_its_run(field):
    field.describe(logs=["gas.csv", "obd.csv"], merge=True)
    append(field.folder / "gas.csv", GAS + gas(0, 100))
    append(field.folder / "obd.csv", OBD + obd(0, 100))
    field.start()
    field.rest()
    (field.folder / "gas.csv").write_text(GAS + gas(100, 200))
    append(field.folder / "obd.csv", obd(100, 200))
    field.rest()
    assert [run["seconds"] for run in runs(field)] == [200]
    assert np.count_nonzero(field.rows().get("nox_ppm") > 0) == 200


def test_a_trip_ends_when_the_next_begins(field):
    field.describe(logs=["obd.csv"], run_column="trip")
    append(
        field.folder / "obd.csv", OBD.replace("\n", ",trip\n") + obd(0, 50).replace("\n", ",a\n")
    )
    field.start()
    append(field.folder / "obd.csv", obd(50, 80).replace("\n", ",b\n"))
    field.step(passing_s=1)
    assert [(run["seconds"], run["provisional"]) for run in runs(field)] == [
        (50, False),
        (29, True),
    ]
    field.rest()
    assert len(starts(field)) == 2
    assert_as_analysed(field, ignore=())


def test_a_log_that_cannot_be_read_is_a_fault_until_it_can(field):
    field.describe(logs=["gas.csv", "obd.csv"], merge=True)
    append(field.folder / "gas.csv", GAS)
    append(field.folder / "obd.csv", OBD + obd(0, 100))
    field.start()
    assert "gas.csv" in field.faults()
    append(field.folder / "gas.csv", gas(0, 100))
    field.rest()
    assert "gas.csv" not in field.faults()
    assert_as_analysed(field)


@pytest.mark.parametrize("cuts", [(False, True), (True, False)])
def test_a_merged_log_counts_once_when_run_column_is_set_or_taken_away(field, cuts):
    trips = obd(0, 50).replace("\n", ",a\n") + obd(50, 80).replace("\n", ",b\n")
    append(field.folder / "obd.csv", OBD.replace("\n", ",trip\n") + trips)
    append(field.folder / "gas.csv", GAS + gas(0, 80))
    for is_cut in cuts:
        keys = {"run_column": "trip"} if is_cut else {}
        field.describe(logs=["obd.csv", "gas.csv"], merge=True, **keys)
        field.start()
        field.rest()
        assert [run["seconds"] for run in runs(field)] == ([50, 30] if is_cut else [80])
