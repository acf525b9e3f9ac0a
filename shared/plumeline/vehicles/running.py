"""Whether the engine runs: Regulation (EU) 2017/1151, Annex IIIA, Appendix 4, §5.

The best signal that a second has decides: engine speed, else a flow, else CO2 or fuel. A second
may show neither a stopped engine nor a firing one, but never both.
"""

import numpy as np

from plumeline.schema.rows import Rows
from plumeline.science.arrays import Bools, rounded
from plumeline.science.bins import KMH_PER_MPH

RUNNING_RPM = 50
RUNNING_FLOW_KG_H = 3
# Ours: well above air or noise, and well below any idling engine.
RUNNING_CO2_PCT, RUNNING_CO2_G_S, RUNNING_FUEL_PER_H = 0.5, 0.1, 0.1

EXHAUST_FLOWS = ("exhaust_kg_h", "exhaust_m3_h")
FUEL_RATES = ("fuel_kg_h", "fuel_l_h")

_FLOWS = (*EXHAUST_FLOWS, "intake_air_kg_h")
_TIE = 5e-10  # what rounds to a threshold, at 1e-9, has reached it


def engine_off(rows: Rows) -> Bools:
    """Where the engine is seen to stand still.

    No fuel shows that only in a vehicle that stands, since a coasting engine burns none either.
    """
    off = np.zeros(len(rows), bool)
    unknown = ~off
    for name, least in ("engine_rpm", RUNNING_RPM), *((n, RUNNING_FLOW_KG_H) for n in _FLOWS):
        if (values := rows.channels.get(name)) is not None:
            off |= unknown & (values < least - _TIE)
            if not (unknown := unknown & np.isnan(values)).any():
                return off
    return off | (unknown & _unfuelled_at_rest(rows))


def engine_fires(rows: Rows) -> Bools:
    """Where the engine is seen to run."""
    has_signal = ~np.isnan(rows.first_of("engine_rpm", *_FLOWS))
    burns = (rows.get("co2_pct") >= RUNNING_CO2_PCT) | (rows.get("co2_g_s") >= RUNNING_CO2_G_S)
    return (has_signal | burns) & ~engine_off(rows)


def is_moving(rows: Rows) -> Bools:
    return rounded(rows.first_of("speed_kmh", "gps_speed_kmh") - KMH_PER_MPH) >= 0


def _unfuelled_at_rest(rows: Rows) -> Bools:
    co2_g_s, fuel = rows.get("co2_g_s"), rows.first_of(*FUEL_RATES)
    unfuelled = np.where(np.isnan(co2_g_s), fuel < RUNNING_FUEL_PER_H, co2_g_s < RUNNING_CO2_G_S)
    return unfuelled & (rows.first_of("speed_kmh", "gps_speed_kmh") < KMH_PER_MPH)
