"""Each second's VSP and operating bins."""

from collections.abc import Mapping

import numpy as np

from plumeline.engine.method import Grouping
from plumeline.schema.categories import RoadLoad
from plumeline.schema.rows import Rows
from plumeline.schema.vehicles import VehicleSettings
from plumeline.science import bins, power
from plumeline.science.arrays import Floats, first_valid, or_zero
from plumeline.science.constants import KMH_PER_M_S
from plumeline.science.pollutants import POLLUTANTS
from plumeline.vehicles.readings import Flags

_TERMS = RoadLoad.__struct_fields__


def road_load_terms(settings: VehicleSettings) -> dict[str, float]:
    """The terms of VSP, under names such as `moves.mass_t`."""
    return {
        f"{scheme}.{term}": value
        for scheme, load in settings.road_loads.items()
        for term, value in load.terms.items()
    }


def driving(
    rows: Rows, speed_kmh: Floats, terms: Mapping[str, float | Floats], flags: Flags
) -> tuple[list[Grouping], dict[str, Floats]]:
    """A grouping for each bin scheme that has `road_load_terms`, and the series that led to it."""
    schemes = {name: scheme for name, scheme in bins.SCHEMES.items() if f"{name}.a" in terms}
    if np.isnan(speed_kmh).all():
        return [], {}
    speed_m_s = speed_kmh / KMH_PER_M_S
    grade_pct = rows.get("grade_pct")
    if schemes and "altitude_m" in rows.channels:
        derived = power.grade_from_altitude_pct(rows.time_s, speed_m_s, rows.get("altitude_m"))
        flags["grade_from_altitude"] = np.isnan(grade_pct) & ~np.isnan(derived)
        grade_pct = first_valid(grade_pct, derived)
    demand = acceleration = power.acceleration_m_s2(rows.time_s, speed_m_s)
    if not np.isnan(grade_pct).all():
        demand = acceleration + power.climbing_m_s2(or_zero(grade_pct))
    is_braking = bins.braking(rows.time_s, demand)

    groupings = []
    series = {
        "grade_pct": grade_pct,
        "acceleration_m_s2": np.where(np.isnan(speed_kmh), np.nan, acceleration),
    }
    for name, scheme in schemes.items():
        vsp = power.vsp_kw_t(speed_m_s, demand, **{t: terms[f"{name}.{t}"] for t in _TERMS})
        index = scheme.classify(speed_kmh, vsp, is_braking)
        groupings.append(Grouping(name, scheme.names, index, only=POLLUTANTS))
        series[f"vsp_{name}_kw_t"] = vsp
    return groupings, series
