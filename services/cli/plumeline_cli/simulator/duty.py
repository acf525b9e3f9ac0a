"""What a simulated engine is asked to do: a drive, or a shift of a machine."""

from dataclasses import dataclass, field

import numpy as np
from numpy.random import Generator

from plumeline.science.arrays import Floats

TRUCK_LEGS = ((0.30, 45), (0.25, 68), (0.45, 85))
"""Shares of time and cruising speeds in km/h, on each of the `ROADS`."""
ROADS = ("urban", "rural", "motorway")
BUS_LEGS = ((0.85, 30), (0.15, 48))

_LOADS = {"idling": 0.0, "moving": 0.35, "working": 0.55}


@dataclass(frozen=True)
class Duty:
    load: Floats
    """Power as a share of the rated power."""
    rpm: Floats
    speed_kmh: Floats | None = None
    labels: dict[str, list[str]] = field(default_factory=dict)
    """Each second's `mode` or `road`, as the operator notes it."""


def wander(rng: Generator, seconds: int, over_s: int) -> Floats:
    """Noise of unit size that changes over about `over_s` seconds."""
    knots = np.arange(0, seconds + over_s, over_s)
    return np.interp(np.arange(seconds), knots, rng.standard_normal(len(knots)))


def drive(
    rng: Generator,
    seconds: int,
    legs: tuple[tuple[float, int], ...],
    mass_t: float,
    rated_power_kw: float,
) -> Duty:
    wanted_m_s = np.concatenate([_leg(rng, round(share * seconds) + 1, top) for share, top in legs])
    speed, power = np.zeros(seconds), np.zeros(seconds)
    for t in range(1, seconds):
        v = speed[t - 1]
        resistance_kw_t = 0.075 * v + 0.0038 * v**3 / mass_t
        most = (0.85 * rated_power_kw / mass_t - resistance_kw_t) / max(v, 3.0)
        change = min(max(0.3 * (wanted_m_s[t] - v), -1.3), 0.9, most)
        speed[t] = v + change if v + change > 0.2 else 0
        power[t] = mass_t * (resistance_kw_t + speed[t] * change)
    load = np.clip(power / rated_power_kw, 0, 1)
    rpm = np.where(speed > 0, 950 + 18 * speed + 450 * load, 650) + 8 * wander(rng, seconds, 3)
    return Duty(load, rpm, speed_kmh=3.6 * speed)


def truck_roads(seconds: int) -> list[str]:
    ends_s = np.cumsum([share * seconds for share, _ in TRUCK_LEGS])
    return [ROADS[leg] for leg in np.searchsorted(ends_s.round(), range(seconds), side="right")]


def shift(rng: Generator, seconds: int) -> Duty:
    """Idling, moving and working in turn, as in the tests of Peng et al. (2016)."""
    mode = [list(_LOADS)[3 * t // seconds] for t in range(seconds)]
    mean = np.array([_LOADS[each] for each in mode])
    load = np.clip(mean * (1 + 0.35 * wander(rng, seconds, 7)), 0, 1)
    rpm = np.where(mean > 0, 1550 + 400 * load, 900) + 8 * wander(rng, seconds, 3)
    return Duty(load, rpm, labels={"mode": mode})


def _leg(rng: Generator, seconds: int, top_kmh: int) -> Floats:
    wanted = top_kmh * (1 + 0.06 * wander(rng, seconds, 25)) / 3.6
    t = 0
    while top_kmh < 50 and t < seconds:  # stops, in town
        pause = int(rng.integers(25, 55))
        wanted[t : t + pause] = 0
        t += pause + int(rng.integers(40, 90))
    return wanted
