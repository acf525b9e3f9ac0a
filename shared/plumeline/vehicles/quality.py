"""Signs of an instrument fault. They flag seconds and remove nothing."""

import numpy as np

from plumeline.engine.batch import Batch
from plumeline.schema.marks import Period
from plumeline.schema.rows import Rows
from plumeline.science.arrays import Bools, lasting, rounded, shifted
from plumeline.science.pollutants import POLLUTANTS
from plumeline.vehicles.readings import Flags
from plumeline.vehicles.running import RUNNING_FLOW_KG_H

FROZEN_S = 60
NEGATIVE_S = 30
GPS_LOST_S = 10
LEAK_S = 20
LEAK_SHARE = 0.05  # in LEAK_S, as in Peng et al. (2016)
FIRING_RPM = 400
LOW_SAMPLE_FLOW_L_MIN = 0.5

_FLOWS = ("exhaust_kg_h", "exhaust_m3_h")
_ANALYSED = (*(pollutant.concentration_channel for pollutant in POLLUTANTS.values()), *_FLOWS)


def check(rows: Rows, batch: Batch) -> Flags:
    """Flags on the readings as they came. A lasting sign counts from when it is long enough."""
    time_s, flags = rows.time_s, Flags()
    follows = np.append(False, np.diff(time_s) == 1)
    for name in _ANALYSED:
        if (values := rows.channels.get(name)) is not None:
            unchanged = follows & (values != 0)
            unchanged[1:] &= values[1:] == values[:-1]
            flags[f"frozen:{name}"] = lasting(time_s, unchanged, FROZEN_S)
            flags[f"negative:{name}"] = lasting(time_s, values < 0, NEGATIVE_S)

    flags["low_flow"] = _low_flow(rows)

    has_fix = ~np.isnan(rows.get("latitude"))
    if (since_s := batch.since_first_s("fix", time_s, has_fix)) is not None:
        flags["gps_lost"] = lasting(time_s, ~has_fix & (since_s > 0), GPS_LOST_S)

    for period in batch.periods:
        if period.kind == "leak":
            flags["leak"] = (flags.get("leak", False) > 0) | _leaking(rows, period)
    return flags


def _low_flow(rows: Rows) -> Bools:
    low = np.zeros(len(rows), bool)
    if (sample_l_min := rows.channels.get("sample_flow_l_min")) is not None:
        low |= rounded(sample_l_min) < LOW_SAMPLE_FLOW_L_MIN
    if (rpm := rows.channels.get("engine_rpm")) is not None:
        for name in rows.channels.keys() & _FLOWS:
            low |= (rounded(rows.channels[name]) < RUNNING_FLOW_KG_H) & (rpm > FIRING_RPM)
    return low


def _leaking(rows: Rows, period: Period) -> Bools:
    """Where the sealed sample line has lost too much of its vacuum over the last 20 s."""
    vacuum_kpa = np.where(period.covers(rows.time_s), rows.get("sample_vacuum_kpa"), np.nan)
    before_kpa = shifted(rows.time_s, vacuum_kpa, -LEAK_S)
    return rounded(np.abs(vacuum_kpa) - (1 - LEAK_SHARE) * np.abs(before_kpa)) < 0
