"""Logs of every layout give the same through Kafka as by `analyze`."""

import shutil
import tomllib

import numpy as np
import polars as pl
import pytest

from tests.support.compare import assert_same, plain
from tests.support.logs import document_of, write_campaign, write_csv
from tests.support.reference import reference
from tests.support.several_files import cut_horiba, speeds_kmh, stamps
from tests.support.waiting import wait_for

HORIBA = {"category": "car", "fuel": "petrol", "delay_s": {"co2": 3, "co": 3, "nox": "auto"}}
REPLACED = ("revision", "voided")
"""The stream also shows the runs that others took the place of."""

CASES = {
    "two-instruments-one-vehicle/*.csv": {"merge": True},
    "constant-time-column/log.csv": {},
    "gps-time-held/log.csv": {},
    "can-delta-stamps/relative.asc": {"start": "2026-05-04T09:00:00Z"},
    "wrong-era/labview.csv": {},
    "wrong-era/rollover.nmea": {},
    "no-time-column/log.csv": {"step_s": 1},
    "sparse-polled-columns/log.csv": {},
    "car-scanner-long/log.csv": {},
    "torque-export/trackLog.csv": {},
    "gb17691-names/log.csv": {},
    "can-dialects-refused/busmaster.asc": {},
    "can-dialects-refused/pm24.asc": {},
    "can-dialects-refused/screen.log": {},
    "nh3-n2o-ch4-dropped/log.csv": {},
    "gpx-hang/track.gpx": {},
}
"""Logs among the reference cases, which are read in place, with the keys that each needs."""
CAMPAIGNS = [
    "interval-end-stamps",
    "month-in-chinese",
    "count-subtotals",
    "lab-less-than-column",
    "hours-activity",
]


def assert_as_analysed(stack, name, folder, ignore=()):
    expected = plain(document_of(folder))

    def has_ended():
        runs = (stack.document(name) or {}).get("runs")
        return runs is not None and [(r["seconds"], r["provisional"]) for r in runs] == [
            (run["seconds"], False) for run in expected["runs"]
        ]

    wait_for(has_ended, f"the runs of {name}")
    assert_same(stack.document(name), expected, ignore)
    return expected


def send(stack, command, folder, sources):
    if command == "replay":
        stack.run("replay", folder, "--wait")
    for source in sources if command == "edge" else ():
        stack.run("edge", folder, source, "--exit")


def platform(folder):
    speed = speeds_kmh(600)
    columns = {"time": stamps(np.arange(600) // 3), "VIN": list("ABC") * 200, "speed_kmh": speed}
    write_csv(
        folder / "platform.csv", columns | {"nox_g_s": speed / 900, "trip": np.arange(600) // 240}
    )
    register = {"vehicle": ["A", "B"], "category": ["bus", "HDDT1"], "depot": ["north", "south"]}
    pl.DataFrame(register).write_csv(folder / "register.csv")
    marks = [{"kind": "exclusion", "start": stamps([10])[0], "end": stamps([20])[0]}]
    return {
        "logs": ["platform.csv"],
        "vehicle_column": "VIN",
        "register": "register.csv",
        "marks": marks,
    }


@pytest.mark.parametrize("command", ["replay", "edge"])
def test_three_instruments_that_were_first_sent_apart(stack, tmp_path, command):
    name = f"merged-{command}"
    keys = HORIBA | cut_horiba(reference("data/vehicles/horiba-obs-petrol/pems1.csv"), tmp_path)
    apart = HORIBA | {"logs": ["gas.csv", "flow.parquet", "gps.txt"]}
    for vehicle, runs in (apart, 3), (keys, 1):
        write_campaign(tmp_path, name, timezone="UTC", vehicles={"car": vehicle})
        send(stack, command, tmp_path, ["car"])
        assert len(assert_as_analysed(stack, name, tmp_path, REPLACED)["runs"]) == runs


@pytest.mark.parametrize("command", ["replay", "edge"])
def test_a_set_that_is_then_cut_into_trips(stack, tmp_path, command):
    keys, name = platform(tmp_path), f"set-{command}"
    if command == "edge":  # an agent's vehicle has to be in the register, if there is one
        with (tmp_path / "register.csv").open("a") as register:
            register.write("C,bus,north\n")
    for more, runs in ({}, 3), ({"run_column": "trip"}, 9):
        write_campaign(tmp_path, name, vehicle_sets={"city": keys | more})
        send(stack, command, tmp_path, "ABC")
        assert len(assert_as_analysed(stack, name, tmp_path, REPLACED)["runs"]) == runs


def test_a_replayed_run_keeps_its_id_when_a_log_that_is_listed_first_joins_it(stack, tmp_path):
    write_csv(tmp_path / "obd.csv", {"time": stamps(range(5, 60)), "speed_kmh": [36] * 55})
    write_csv(tmp_path / "gas.csv", {"time": stamps(range(60)), "nox_g_s": [0.1] * 60})
    found = []
    for logs in ["obd.csv"], ["gas.csv", "obd.csv"]:
        write_campaign(tmp_path, "joined", vehicles={"a": {"logs": logs, "merge": True}})
        stack.run("replay", tmp_path, "--wait")
        found += [(run["run"], run["seconds"]) for run in stack.document("joined")["runs"]]
    assert found == [(found[0][0], 55), (found[0][0], 60)]


def test_the_reference_logs(stack, tmp_path):
    vehicles = {
        f"v{index:02}": {"logs": [str(reference("cases") / log)], **keys}
        for index, (log, keys) in enumerate(CASES.items())
    }
    write_campaign(tmp_path, "cases", timezone="UTC", vehicles=vehicles)
    stack.run("replay", tmp_path, "--wait")
    assert len(assert_as_analysed(stack, "cases", tmp_path)["runs"]) == len(CASES)


@pytest.mark.parametrize("case", CAMPAIGNS)
def test_the_reference_campaigns(stack, tmp_path, case):
    folder = shutil.copytree(reference(f"cases/{case}"), tmp_path / case)
    table = tomllib.loads((folder / "campaign.toml").read_text("utf-8"))
    write_campaign(folder, **table | {"name": case})
    stack.run("replay", folder, "--wait")
    assert_as_analysed(stack, case, folder)
