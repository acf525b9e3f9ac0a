"""Engine power, acceleration, road grade and vehicle specific power (VSP)."""

import numpy as np

from plumeline.science.arrays import Floats, Ints, or_zero, shifted
from plumeline.science.constants import GRAVITY_M_S2

GRADE_REACH_S = 15
GRADE_REACH_M = 100
GRADE_MINIMUM_BASE_M = 25


def engine_power_kw(engine_rpm: Floats, torque_nm: Floats) -> Floats:
    """P = 2π · rpm · torque / 60,000; negative while the engine is driven. 40 CFR 1065.650(d)."""
    return 2 * np.pi * engine_rpm * torque_nm / 60_000


def acceleration_m_s2(time_s: Ints, speed_m_s: Floats) -> Floats:
    """a = v[t] − v[t−1], at 1 Hz. After a gap it is 0, as in the MOVES link generator."""
    return or_zero(speed_m_s - shifted(time_s, speed_m_s, -1))


def climbing_m_s2(grade_pct: Floats) -> Floats:
    """The pull of gravity along the road: g·sin θ, with θ = atan(grade / 100)."""
    return GRAVITY_M_S2 * grade_pct / np.sqrt(100**2 + grade_pct**2)


def vsp_kw_t(
    speed_m_s: Floats,
    demand_m_s2: Floats,
    *,
    a: float | Floats,
    b: float | Floats,
    c: float | Floats,
    mass_t: float | Floats,
    fixed_mass_t: float | Floats,
) -> Floats:
    """Vehicle specific power: the tractive power for each tonne.

        VSP = (A·v + B·v² + C·v³ + M·v·(acceleration + g·sin θ)) / f

    `demand_m_s2` is the sum in the inner brackets. `a`, `b` and `c` are the road load's rolling,
    rotating and drag terms, in kW·s/m, kW·s²/m² and kW·s³/m³. M is `mass_t` and f is
    `fixed_mass_t`. It holds in still air.

    With f = M this is Wu et al. (2012), Eq. 1, doi:10.5194/acp-12-9365-2012. With another f it is
    the scaled tractive power that MOVES uses for heavy vehicles.
    """
    return speed_m_s * (a + speed_m_s * (b + speed_m_s * c) + mass_t * demand_m_s2) / fixed_mass_t


def grade_from_altitude_pct(time_s: Ints, speed_m_s: Floats, altitude_m: Floats) -> Floats:
    """The slope from the mean point of the road behind to that of the road ahead.

    Each side reaches 100 m, but at most 15 s and never across a gap. Where the two means are
    under 25 m apart, the altitude's noise would swamp the slope, and there is no grade.
    """
    grade = np.full(len(time_s), np.nan)
    valid = ~np.isnan(speed_m_s + altitude_m)
    time_s = time_s[valid]
    if not len(time_s):
        return grade
    # Whole millimetres add up exactly, so the result is the same wherever the series begins.
    distance_mm = np.cumsum(np.rint(1000 * np.maximum(speed_m_s[valid], 0)).astype(np.int64))
    altitude_mm = np.rint(1000 * altitude_m[valid]).astype(np.int64)
    here = np.arange(len(time_s))
    stretch = time_s - here  # the same for all seconds between two gaps
    first = np.maximum(distance_mm.searchsorted(distance_mm - 1000 * GRADE_REACH_M), 0)
    first = np.maximum.reduce([first, here - GRADE_REACH_S, stretch.searchsorted(stretch)])
    stop = distance_mm.searchsorted(distance_mm + 1000 * GRADE_REACH_M, "right")
    stop = np.minimum.reduce(
        [stop, here + GRADE_REACH_S + 1, stretch.searchsorted(stretch, "right")]
    )

    def ahead_less_behind(values: Ints) -> Floats:
        total = np.concatenate([[0], np.cumsum(values)])
        ahead = (total[stop] - total[here] - values * (stop - here)) / (stop - here)
        behind = (total[here + 1] - total[first] - values * (here + 1 - first)) / (here + 1 - first)
        return np.asarray(ahead - behind)

    base_mm = ahead_less_behind(distance_mm)
    base_mm[base_mm < 1000 * GRADE_MINIMUM_BASE_M] = np.nan
    grade[valid] = 100 * ahead_less_behind(altitude_mm) / base_mm
    return grade
