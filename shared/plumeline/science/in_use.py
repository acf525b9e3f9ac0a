"""Which seconds an in-use test counts: ambient limits, warm-up and working events."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from plumeline.science.arrays import Bools, Floats, Ints, rounded
from plumeline.science.constants import (
    M_PER_FT,
    SECONDS_PER_HOUR,
    STANDARD_PRESSURE_KPA,
    ZERO_CELSIUS_K,
)
from plumeline.science.spans import Spans, stretches

STEADY_S = 300
STEADY_BAND_K = 4  # ±2 K

# Regulation (EU) 2017/655, Appendix 4.
D0_S, D1_S, D2_S, D3_S = 120, 120, 600, 240
WORKING_POWER_SHARE = 0.10
TAKE_OFF_K = 523


def outside_eu_ambient(temp_c: Floats, pressure_kpa: Floats, least_kpa: float = 82.5) -> Bools:
    """Where the air is outside the limits of Regulation (EU) 582/2011, Annex II, §4.2.

        p < 82.5 kPa, T < 266 K, or T > 311 − 0.4514·(101.3 − p) K

    A missing pressure is taken as 101.3 kPa, and a missing temperature is within the limits.
    """
    temp_k = temp_c + ZERO_CELSIUS_K
    hottest_k = 311 - 0.4514 * (101.3 - np.nan_to_num(pressure_kpa, nan=101.3))
    too_hot = rounded(temp_k - hottest_k) > 0
    return (rounded(pressure_kpa) < least_kpa) | (rounded(temp_k) < 266) | too_hot


def pressure_altitude_m(pressure_kpa: Floats) -> Floats:
    """The altitude at which the standard atmosphere has this pressure. Weather moves it by 200 m.

    h = 44,330.8 · (1 − (p / 101.325)^0.190263)
    """
    return 44_330.8 * (1 - (np.abs(pressure_kpa) / STANDARD_PRESSURE_KPA) ** 0.190263)


def above_us_altitude(altitude_m: Floats) -> Bools:
    """Over 5,500 ft: 40 CFR 86.007-11(a)(4)(ii) and 1036.530(c)(3)(v)."""
    return rounded(altitude_m / M_PER_FT) > 5500


def nte_hottest_c(altitude_m: Floats) -> Floats:
    """100 − 0.00254 × altitude in ft, in °F. 40 CFR 86.007-11(a)(4)(ii)(B)."""
    return (100 - 0.00254 * altitude_m / M_PER_FT - 32) / 1.8


def parts_by_first_acceleration(speed_kmh: Floats, speeds_kmh: tuple[float, float]) -> Ints:
    """0 for urban, 1 for rural and 2 for motorway. A part begins when its speed is first exceeded.

    Unverified: the copies of Regulation (EU) 582/2011 that were read omit Annex II, §4.5.
    """
    fastest_kmh = np.fmax.accumulate(rounded(speed_kmh))
    return (fastest_kmh > speeds_kmh[0]).astype(np.int64) + (fastest_kmh > speeds_kmh[1])


def us_hottest_c(altitude_m: Floats) -> Floats:
    """The hottest air that counts: 37.78 − 0.0014 × altitude in ft. 40 CFR 1036.530(c)(3)(iv)."""
    return 37.78 - 0.0014 * altitude_m / M_PER_FT


def outside_us_ambient(temp_c: Floats, altitude_m: Floats) -> Bools:
    """Where the air is below 5 °C or above `us_hottest_c`, or the altitude is over 5,500 ft.

    40 CFR 1036.530(c)(3)(iv) and (v). A missing altitude is taken as sea level.
    """
    too_hot = rounded(temp_c - us_hottest_c(np.nan_to_num(altitude_m))) > 0
    return (rounded(temp_c) < 5) | too_hot | above_us_altitude(altitude_m)


def us_load_pct(co2_g: Floats, duration_s: Floats, fcl_g_hp_h: float, power_hp: float) -> Floats:
    """A window's normalised CO2 mass, which sorts it into one of the two bins.

        load = 100 · m_CO2 / (e_CO2 · P_max · t), rounded to 0.01 %

    e_CO2, `fcl_g_hp_h`, is the engine family's certified level of CO2, and P_max its rated power.
    40 CFR 1036.530(e).
    """
    at_full_load_g = fcl_g_hp_h * power_hp * duration_s / SECONDS_PER_HOUR
    return np.round(rounded(100 * co2_g / at_full_load_g), 2)


def warmed_up_s(running_s: Ints, coolant_c: Floats, warm_c: float, at_latest_s: int) -> int:
    """Seconds after the engine's start at which the coolant is first warm, or has been steady.

    `running_s` is each reading's time since that start. The result is `at_latest_s` at most.

    Regulation (EU) 582/2011, Annex II, Appendix 1, §2.6.1. Steady is taken as five minutes of
    readings, with none missing, that fit in a band of 4 K.
    """
    early = (running_s >= 0) & (running_s < at_latest_s)
    coolant = np.full(at_latest_s + 1, np.nan)
    coolant[running_s[early]] = coolant_c[early]
    ready = rounded(coolant) >= warm_c
    if at_latest_s >= STEADY_S:
        band_k = np.ptp(sliding_window_view(coolant, STEADY_S + 1), axis=1)
        ready[STEADY_S:] |= rounded(band_k) <= STEADY_BAND_K
    ready[-1] = True
    return int(ready.argmax())


def working_events(time_s: Ints, active: Bools, exhaust_c: Floats) -> Bools:
    """Which seconds of a non-road machine count as working.

    `active` holds the seconds that do before the four steps: at 10 % of maximum power or more, and
    not left out for another reason. The seconds of a gap are not working. A gap is shortened to
    just over D2, which no step can tell from a longer one.

    Regulation (EU) 2017/655, Appendix 4, §3, in its text of 2018.
    """
    at = np.cumsum(np.minimum(np.diff(time_s, prepend=time_s[0]), D2_S + 2))
    size = int(at[-1]) + 1
    working, hot = np.zeros(size, bool), np.zeros(size, bool)
    working[at] = active
    hot[at] = rounded(exhaust_c + ZERO_CELSIUS_K) >= TAKE_OFF_K

    # 1. Short pauses are work.
    pauses = stretches(~working)
    working |= pauses[pauses.lengths < D0_S].cover(size)

    # 2. Short work between two long pauses is not.
    pauses = stretches(~working)
    between = Spans(pauses.ends[:-1], pauses.starts[1:])
    is_long = pauses.lengths > D1_S
    working &= ~between[(between.lengths < D0_S) & is_long[:-1] & is_long[1:]].cover(size)

    # 3. Nor is the take-off after a very long pause, until the exhaust is hot.
    pauses = stretches(~working)
    resumed = pauses.ends[pauses.lengths > D2_S]
    hot_at = np.append(np.flatnonzero(hot), size)
    warmed = np.minimum(hot_at[hot_at.searchsorted(resumed)], resumed + D3_S)
    working &= ~Spans(resumed, warmed).cover(size)

    # 4. The first part of a pause that follows work is work.
    pauses = stretches(~working)
    pauses = pauses[pauses.starts > 0]
    working |= Spans(pauses.starts, np.minimum(pauses.ends, pauses.starts + D1_S)).cover(size)
    return working.take(at)
