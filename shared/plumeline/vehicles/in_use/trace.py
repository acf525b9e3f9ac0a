"""What is kept of each second for the in-use tests: only what those switched on will read."""

from collections.abc import Collection

import numpy as np

from plumeline.engine.method import Seconds
from plumeline.schema.rows import Rows
from plumeline.science import humidity
from plumeline.science.arrays import Floats
from plumeline.vehicles import modes, readings
from plumeline.vehicles.in_use.requirements import (
    CATALYST,
    ENGINE_OFF,
    ESTIMATED,
    IN_USE_TESTS,
    MARKED,
    ROAD,
    WATER,
)
from plumeline.vehicles.modes import ROADS
from plumeline.vehicles.running import engine_off
from plumeline.vehicles.shared_settings import SharedSettings


def trace_of(seconds: Seconds, settings: SharedSettings, methods: Collection[str]) -> Rows:
    """The channels that the tests in `methods` read, of those that the run has.

    NOx is kept without a correction for humidity, since each test has its own rule for it.
    """
    series = Rows(seconds.time_s, seconds.series)
    columns = seconds.series | seconds.quantities
    columns |= _without_humidity_correction(seconds, settings) | {
        ROAD: _roads(seconds, settings),
        ENGINE_OFF: np.where(engine_off(series), 1.0, np.nan),
        MARKED: np.where(seconds.flags["excluded"], 1.0, np.nan),
        ESTIMATED: np.where(seconds.flags.get("work_estimated", False), 1.0, np.nan),
        CATALYST: series.first_of("scr_outlet_temp_c", "exhaust_temp_c"),
    }
    wanted = dict.fromkeys(name for method in methods for name in IN_USE_TESTS[method].channels)
    present = (name for name in wanted if name in columns and not np.isnan(columns[name]).all())
    return Rows(seconds.time_s, {name: columns[name] for name in present})


def _without_humidity_correction(seconds: Seconds, settings: SharedSettings) -> dict[str, Floats]:
    series, flags = Rows(seconds.time_s, seconds.series), readings.Flags()
    water = readings.intake_water(series, settings, flags)
    water = np.where(seconds.flags.get("rate_as_logged:nox", False), np.nan, water)
    columns = {WATER: np.where(flags.get("humidity_assumed", False), np.nan, water)}
    if settings.nox_humidity_correction and "nox" in seconds.quantities:
        factor = humidity.nox_humidity_factor(water, spark_ignition=settings.fuel.spark_ignition)
        factor = np.nan_to_num(factor, nan=1)
        columns |= {"nox": seconds.quantities["nox"] / factor}
        columns |= {"nox_ppm": series.get("nox_ppm") / factor}
    return columns


def _roads(seconds: Seconds, settings: SharedSettings) -> Floats:
    """As stated, where the label is one of the three; otherwise by speed."""
    by_speed = modes.road_by_speed(seconds.series["speed_kmh"], settings)
    road = np.where(by_speed < 0, np.nan, by_speed)
    for grouping in seconds.groupings:
        if grouping.dimension == "road":
            for position, label in enumerate(grouping.labels):
                if label in ROADS:
                    road[grouping.index == position] = ROADS.index(label)
    return road
