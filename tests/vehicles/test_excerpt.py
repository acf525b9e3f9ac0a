"""A part of a run has the rates that the whole run gives it."""

import numpy as np
import pytest

from plumeline.engine.watermark import seconds_of
from plumeline.vehicles.excerpt import excerpt
from plumeline.vehicles.method import VehicleMethod
from tests.support.folding import Stream, rows_of, upload_of, vehicle


def test_rates_are_the_whole_runs_though_a_sensor_is_found_stuck_outside_the_span():
    t = np.arange(4000)
    # The sensor is stuck from 500 s to 3,000 s, and only the load around 1,500 s shows it.
    load = np.where(np.abs(t - 1500) < 100, np.sin(t / 8), 0) + t % 3 / 1000
    nox_ppm = np.where((t >= 500) & (t < 3000), 1650, 20 + t % 5)
    rows = rows_of(
        speed_kmh=0, exhaust_kg_h=500 + 200 * load, fuel_l_h=18 + 8 * load, nox_ppm=nox_ppm
    )
    settings = vehicle(delay_s={"nox": 4})
    (run,) = Stream().send(*upload_of([rows], settings)).publish().runs()
    pieces = seconds_of([rows], VehicleMethod(settings, []), run.post_test)
    whole = np.concatenate([piece.quantities["nox"] for piece in pieces])
    assert np.isnan(whole[500:2990]).all()

    def read(from_s, to_s):
        return rows[rows.index_of(from_s) : rows.index_of(to_s)]

    for start in range(0, 4000, 400):
        span_s = run.start_s + start, run.start_s + start + 400
        readings, rates = excerpt(run, settings, [], read, span_s)
        assert readings.channels["nox_ppm"].tolist() == nox_ppm[start : start + 400].tolist()
        assert rates.get("nox") == pytest.approx(whole[start : start + 400], nan_ok=True)
