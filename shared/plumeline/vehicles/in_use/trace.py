"""What is kept of each second for the in-use tests: only what those switched on will read."""

from collections.abc import Collection

import numpy as np

from plumeline.engine.method import Seconds
from plumeline.schema.rows import Rows, label_channel
from plumeline.science import humidity
from plumeline.science.arrays import Floats, first_valid, rounded
from plumeline.science.pollutants import POLLUTANTS
from plumeline.vehicles import modes, readings
from plumeline.vehicles.in_use.faults import fault_channels
from plumeline.vehicles.in_use.requirements import (
    CATALYST,
    ENGINE_OFF,
    ESTIMATED,
    GPS_FIX,
    IN_USE_TESTS,
    MARKED,
    OVER_RANGE,
    ROAD,
    ROAD_STATED,
    UNCORRECTED,
    WATER,
)
from plumeline.vehicles.modes import ROADS
from plumeline.vehicles.post_test import uncorrected_channel
from plumeline.vehicles.running import engine_off
from plumeline.vehicles.shared_settings import SharedSettings

_NOX = ("nox", "nox_ppm", uncorrected_channel("nox"))


def trace_of(seconds: Seconds, settings: SharedSettings, methods: Collection[str]) -> Rows:
    """The channels that the tests in `methods` read, of those that the run has.

    NOx is kept without a correction for humidity, since each test has its own rule for it.
    """
    series = Rows(seconds.time_s, seconds.series)
    stated_road, has_fix = _stated_roads(seconds), ~np.isnan(series.get("latitude"))
    by_speed = modes.road_by_speed(seconds.series["speed_kmh"], settings)
    columns = seconds.series | seconds.quantities
    water, factor = _humidity(seconds, settings)
    columns |= {name: columns[name] / factor for name in _NOX if name in columns} | {
        WATER: water,
        ROAD: first_valid(stated_road, np.where(by_speed < 0, np.nan, by_speed)),
        ROAD_STATED: np.where(np.isnan(stated_road), np.nan, 1.0),
        GPS_FIX: np.select([seconds.flags.get("no_fix", np.False_) > 0, has_fix], [0, 1], np.nan),
        ENGINE_OFF: np.where(engine_off(series), 1.0, np.nan),
        MARKED: np.where(seconds.flags["excluded"], 1.0, np.nan),
        ESTIMATED: np.where(seconds.flags.get("work_estimated", False), 1.0, np.nan),
        CATALYST: series.first_of("scr_outlet_temp_c", "exhaust_temp_c"),
    }
    wanted = dict.fromkeys(name for method in methods for name in IN_USE_TESTS[method].channels)
    kept = {name: columns[name] for name in wanted if name in columns}
    kept |= _analysers(Rows(seconds.time_s, columns), settings) | fault_channels(seconds, settings)
    return Rows(seconds.time_s, {name: v for name, v in kept.items() if not np.isnan(v).all()})


def _analysers(columns: Rows, settings: SharedSettings) -> dict[str, Floats]:
    """What shows that a calibrated analyser has drifted, or has left its range."""
    channels = {}
    for key, pollutant in POLLUTANTS.items() if settings.full_scale else ():
        if full_scale := settings.full_scale.get(pollutant.concentration_channel):
            is_over = rounded(columns.get(pollutant.concentration_channel)) > full_scale
            channels[label_channel(OVER_RANGE, key)] = np.where(is_over, 1.0, np.nan)
    for key in POLLUTANTS:
        if (amounts := columns.channels.get(uncorrected_channel(key))) is not None:
            counts = ~np.isnan(columns.get(key))
            channels[label_channel(UNCORRECTED, key)] = np.where(counts, amounts, np.nan)
    return channels


def _humidity(seconds: Seconds, settings: SharedSettings) -> tuple[Floats, Floats | float]:
    """The channel `WATER`, and the factor by which the run's NOx has been corrected for it."""
    series, flags = Rows(seconds.time_s, seconds.series), readings.Flags()
    water = readings.intake_water(series, settings, flags)
    water = np.where(seconds.flags.get("rate_as_logged:nox", False), np.nan, water)
    measured = np.where(flags.get("humidity_assumed", False), np.nan, water)
    if not settings.nox_humidity_correction:
        return measured, 1.0
    factor = humidity.nox_humidity_factor(water, spark_ignition=settings.fuel.spark_ignition)
    return measured, np.nan_to_num(factor, nan=1)


def _stated_roads(seconds: Seconds) -> Floats:
    """As a mark or a column gives it, where the label is one of the three."""
    road = np.full(len(seconds), np.nan)
    for grouping in seconds.groupings:
        if grouping.dimension == "road":
            for position, label in enumerate(grouping.labels):
                if label in ROADS:
                    road[grouping.index == position] = ROADS.index(label)
    return road
