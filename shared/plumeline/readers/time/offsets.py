"""Finds how far one log's clock is ahead of another's, from a signal that both have."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from plumeline.schema.no_value import Missing, declared_for, is_declared, is_status_code
from plumeline.schema.rows import Rows
from plumeline.science.arrays import Floats

LEAST_SHARED_S = 30
LEAST_CORRELATION = 0.9

_PEAK_S = 10
"""Offsets this near to the best one belong to its peak, and are no rivals."""
_LEAST_CONTRAST = 2
"""A rival must leave this many times as much of the signal unexplained."""
_ROUNDING = 1e-6
_HALF_SPAN_S = 36 * 3600
"""Only so much on either side of a log's middle row is compared."""


class Match(NamedTuple):
    contrast: float
    """How many times better the offset fits than any other. Matches are ordered by it."""
    ahead_s: int
    channel: str
    correlation: float
    fraction_s: float
    """By about how much more the log is ahead, in tenths of a second."""

    def fits_better(self, other: "Match") -> bool:
        return self.correlation > other.correlation + _ROUNDING / 1000


def signals_of(rows: Rows, missing: Missing = ()) -> Rows:
    """The channels that vary, without codes for no value, and with either speed as `speed_kmh`."""
    channels = {}
    for name, values in rows.channels.items():
        if "=" not in name:
            before, after = np.append(np.nan, values[:-1]), np.append(values[1:], np.nan)
            is_code = is_status_code(name, values, values, before, after)
            is_code |= is_declared(values, declared_for(missing, name))
            readings = np.where(is_code, np.nan, values)
            if np.fmax.reduce(readings) > np.fmin.reduce(readings):
                channels[name] = readings
    if "gps_speed_kmh" in channels:
        channels.setdefault("speed_kmh", channels.pop("gps_speed_kmh"))
    middle_s = int(rows.time_s[len(rows) // 2])
    near = slice(rows.index_of(middle_s - _HALF_SPAN_S), rows.index_of(middle_s + _HALF_SPAN_S))
    return Rows(rows.time_s, channels)[near]


def matches(log: Rows, reference: Rows) -> Iterator[Match]:
    """For each of two logs' `signals_of` that settles it, the offset at which they agree."""
    for name in sorted(log.channels.keys() & reference.channels.keys()):
        values, known = _every_second(log, name), _every_second(reference, name)
        r = _correlations(values, known)
        best = int(r.argmax())
        rivals = np.r_[r[: max(best - _PEAK_S, 0)], r[best + _PEAK_S + 1 :]]
        contrast = (1 - rivals.max(initial=0) + _ROUNDING) / (1 - r[best] + _ROUNDING)
        is_peak = 0 < best < len(r) - 1 and r[best - 1] != 0 and r[best + 1] != 0
        if r[best] >= LEAST_CORRELATION and contrast >= _LEAST_CONTRAST and is_peak:
            first = best - len(values) + 1
            fraction_s = _fraction_s(values[max(-first, 0) :], known[max(first, 0) :])
            ahead_s = log.start_s - reference.start_s - first
            yield Match(float(contrast), ahead_s, name, float(r[best]), fraction_s)


def _fraction_s(values: Floats, known: Floats) -> float:
    """A signal that lags by a small a is x(t - a) = x(t) - a x'(t), which least squares solves."""
    count = min(len(values), len(known))
    terms = np.c_[np.ones(count), known[:count], -np.gradient(known[:count])]
    both = ~np.isnan(values[:count] + terms.sum(axis=1))
    _, gain, lag = np.linalg.lstsq(terms[both], values[:count][both])[0]
    return round(float(lag / gain), 1) if abs(lag) < gain else 0.0


def _every_second(rows: Rows, name: str) -> Floats:
    values = np.full(rows.end_s - rows.start_s, np.nan)
    values[rows.time_s - rows.start_s] = rows.channels[name]
    return values


def _correlations(x: Floats, y: Floats) -> Floats:
    """Pearson's r over the seconds that both have, as x's last value slides from y's first on.

    It is 0 where they share too little: under `LEAST_SHARED_S`, or a quarter of the shorter.
    """
    count = len(x) + len(y) - 1
    size = 1 << count.bit_length()

    def powers(values: Floats) -> list[np.ndarray]:
        known = ~np.isnan(values)
        centred = np.where(known, values - values[known].mean(), 0) if known.any() else known * 0.0
        scaled = centred / (np.abs(centred).max() or 1)
        return [np.fft.rfft(each, size) for each in (known * 1.0, scaled, scaled**2)]

    of_x, of_y = powers(x[::-1]), powers(y)

    def sums(x_power: int, y_power: int) -> Floats:
        return np.fft.irfft(of_x[x_power] * of_y[y_power], size)[:count]

    shared, sum_x, sum_y = np.rint(sums(0, 0)), sums(1, 0), sums(0, 1)
    spread_x, spread_y = shared * sums(2, 0) - sum_x**2, shared * sums(0, 2) - sum_y**2
    shorter = min(np.count_nonzero(~np.isnan(each)) for each in (x, y))
    usable = shared >= max(LEAST_SHARED_S, shorter / 4)
    usable &= np.minimum(spread_x, spread_y) > _ROUNDING * shared**2
    r = np.zeros(count)
    covariance = (shared * sums(1, 1) - sum_x * sum_y)[usable]
    r[usable] = np.minimum(covariance / np.sqrt(spread_x[usable] * spread_y[usable]), 1)
    return r
