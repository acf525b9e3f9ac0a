"""Real recordings as campaigns, with the figures that their sources give."""

import os

import numpy as np
import pytest

from tests.support.logs import write_campaign
from tests.support.reference import reference

MOVES_IDS = (0, 1, *range(11, 17), *range(21, 26), *range(27, 31), 33, 35, *range(37, 41))
CHINA_TRUCK = {
    "columns": {"speed": {"from": "Speed", "unit": "m/s"}},
    "road_load": {"a": 0.06627, "b": 0, "c": 0.0001334, "mass_t": 1},
}


def china_logs():
    return sorted(reference("data/vehicles/china-truck-opmodes").glob("data*.csv"))


_RDE_GASES = ("CO2", "CO", "NOx", "NO", "NO2", "THC", "CH4", "NMHC")


def recordings_campaign(folder, name):
    def logs(relative):
        return [os.path.relpath(reference("data/vehicles") / relative, folder)]

    vehicles = {
        "horiba": {
            "category": "car",
            "fuel": "petrol",
            "logs": logs("horiba-obs-petrol/pems1.csv"),
            "delay_s": {"co2": 3, "co": 3, "nox": 1},
        },
        "rde": {
            "category": "car",
            "fuel": "petrol",
            "logs": logs("eu-rde-exchange/Sample_Data_Exchange_File.csv"),
            "ignore": [f"{gas} mass" for gas in _RDE_GASES],
        },
        "china": {"logs": logs("china-truck-opmodes/data*.csv"), **CHINA_TRUCK},
    }
    return write_campaign(folder, name, vehicles=vehicles)


def check_recordings(document):
    """`document` is the JSON of `recordings_campaign`."""
    runs = {run["source"]: run for run in document["runs"]}

    def grams(source):
        return [runs[source]["pollutants"][gas]["mass_g"] for gas in ("co2", "co", "nox")]

    # As the R package pems.utils computes them.
    assert runs["horiba"]["distance_km"] == pytest.approx(6.186, rel=0.002)
    assert grams("horiba") == pytest.approx([1919.2, 15.152, 3.299], rel=0.002)
    # The sums of the file's own mass columns.
    assert not any(channel.endswith("_g_s") for channel in runs["rde"]["columns"])
    assert grams("rde") == pytest.approx([14_104, 5.335, 10.576], rel=0.002)
    # The authors count 1,827 s braking and 4,437 s idle; 79 of the former are idle to MOVES.
    china = [run for run in document["runs"] if run["source"] == "china"]
    assert len(china) == 60
    assert sum(run["distance_km"] for run in china) == pytest.approx(223.33, abs=0.005)
    seconds = np.sum([[run["bins"]["moves"][n]["seconds"] for n in "01"] for run in china], axis=0)
    # They also bin each file's first seconds, whose history is not in the file.
    assert seconds == pytest.approx([1827 - 79, 4437 + 79], abs=25)
