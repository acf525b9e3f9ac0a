"""Whether the engine runs: Regulation (EU) 2017/1151, Annex IIIA, Appendix 4, §5.

The best signal that a second has decides: engine speed, else a flow, else CO2 or fuel. A second
may show neither a stopped engine nor a firing one, but never both.
"""

import numpy as np

from plumeline.schema.rows import Rows
from plumeline.science.arrays import Bools, Floats, rounded
from plumeline.science.bins import KMH_PER_MPH

RUNNING_RPM = 50
RUNNING_FLOW_KG_H = 3
# Ours: well above air or noise, and well below any idling engine.
RUNNING_CO2_PCT, RUNNING_CO2_G_S, RUNNING_FUEL_PER_H = 0.5, 0.1, 0.1

EXHAUST_FLOWS = ("exhaust_kg_h", "exhaust_m3_h")
FUEL_RATES = ("fuel_kg_h", "fuel_l_h")


def engine_off(rows: Rows) -> Bools:
    """Where the engine is seen to stand still.

    No fuel shows that only in a vehicle that stands, since a coasting engine burns none either.
    """
    rpm = rows.get("engine_rpm")
    off = rounded(rpm) < RUNNING_RPM
    if (unknown := np.isnan(rpm)).any():
        flow = rounded(_flow(rows))
        off |= unknown & np.where(
            np.isnan(flow), _unfuelled_at_rest(rows), flow < RUNNING_FLOW_KG_H
        )
    return off


def engine_fires(rows: Rows) -> Bools:
    """Where the engine is seen to run."""
    has_signal = ~np.isnan(rows.get("engine_rpm")) | ~np.isnan(_flow(rows))
    burns = (rows.get("co2_pct") >= RUNNING_CO2_PCT) | (rows.get("co2_g_s") >= RUNNING_CO2_G_S)
    return (has_signal | burns) & ~engine_off(rows)


def is_moving(rows: Rows) -> Bools:
    return rounded(rows.first_of("speed_kmh", "gps_speed_kmh") - KMH_PER_MPH) >= 0


def _flow(rows: Rows) -> Floats:
    return rows.first_of(*EXHAUST_FLOWS, "intake_air_kg_h")


def _unfuelled_at_rest(rows: Rows) -> Bools:
    co2_g_s, fuel = rows.get("co2_g_s"), rows.first_of(*FUEL_RATES)
    unfuelled = np.where(np.isnan(co2_g_s), fuel < RUNNING_FUEL_PER_H, co2_g_s < RUNNING_CO2_G_S)
    return unfuelled & (rows.first_of("speed_kmh", "gps_speed_kmh") < KMH_PER_MPH)
