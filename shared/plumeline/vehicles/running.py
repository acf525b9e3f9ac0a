"""Whether the engine runs: Regulation (EU) 2017/1151, Annex IIIA, Appendix 4, §5."""

import numpy as np

from plumeline.schema.rows import Rows
from plumeline.science.arrays import Bools, rounded

RUNNING_RPM = 50
RUNNING_FLOW_KG_H = 3
RUNNING_CO2_PCT, RUNNING_CO2_G_S = 0.5, 0.1  # ours: well above air, and well below idling


def engine_off(rows: Rows) -> Bools:
    """Where the engine is seen to stand still: by its speed, or with none by the exhaust flow."""
    rpm = rounded(rows.get("engine_rpm"))
    flow = rounded(np.fmax(rows.get("exhaust_kg_h"), rows.get("exhaust_m3_h")))
    return np.where(np.isnan(rpm), flow < RUNNING_FLOW_KG_H, rpm < RUNNING_RPM)


def engine_fires(rows: Rows) -> Bools:
    """Where the engine is seen to run: by its speed, or with none by the flow or the CO2.

    With no rpm, a second that has CO2 but no flow both fires and is off, and one with no
    signal is neither.
    """
    has_signal = ~np.isnan(rows.first_of("engine_rpm", "exhaust_kg_h", "exhaust_m3_h"))
    burns = (rows.get("co2_pct") >= RUNNING_CO2_PCT) | (rows.get("co2_g_s") >= RUNNING_CO2_G_S)
    return (has_signal & ~engine_off(rows)) | (burns & np.isnan(rows.get("engine_rpm")))
