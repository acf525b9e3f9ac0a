"""The work as a bare numpy script: the pace for the engine, and the sums for all to agree with.

It takes no formula from the product. It knows no gap, no missing value, no window and no flag.
"""

import math

import numpy as np

from plumeline.schema.categories import category_named
from plumeline.schema.sums import DISTANCE, SECONDS
from tests.benchmarks.workload import GASES

_EXHAUST_MOL_S_PER_KG_H = 1000 / 3600 / (1.2943 * 8.314462618 * 273.15 / 101.325)
_GRAMS = {  # for each unit of the channel, in a mole of exhaust
    "co2": 44.0095e-2,
    "co": 28.0101e-6,
    "nox": 46.0055e-6,
    "hc": 12.0107e-6 / 0.866,
}
_M_S_PER_MPH = 0.44704
_IDLE, _BRAKING = 1, 0
_BIN_NUMBERS = 41
_SCHEMES = {  # the lower edges of speed in km/h and of VSP, and the bins between them
    "moves": (
        np.round(np.array([1, 25, 50]) * 3.6 * _M_S_PER_MPH, 9),
        (0, 3, 6, 9, 12, 18, 24, 30),
        np.array(
            [
                [_IDLE] * 9,
                [11, 12, 13, 14, 15, 16, 16, 16, 16],
                [21, 22, 23, 24, 25, 27, 28, 29, 30],
                [33, 33, 33, 35, 35, 37, 38, 39, 40],
            ]
        ),
    ),
    "wu2012": (
        (1.6, 40, 80),
        (-4, -2, 0, 2, 4, 6, 8),
        np.array([[_IDLE] * 8, range(11, 19), range(21, 29), [35] * 5 + [36, 37, 38]]),
    ),
}


def bare_sums(channels, category, delays_s=None):
    """Kilometres, and for each scheme a table with a column for each bin: seconds, then grams."""
    speed_kmh = channels["speed_kmh"]
    exhaust_mol = channels["exhaust_kg_h"] * _EXHAUST_MOL_S_PER_KG_H
    grams = [
        _aligned(channels[name], delays_s[gas] if delays_s else 0) * _GRAMS[gas] * exhaust_mol
        for gas, name in GASES.items()
    ]
    speed = speed_kmh / 3.6
    acceleration = np.diff(speed, prepend=speed[0])
    slowing = acceleration < -_M_S_PER_MPH
    braking = acceleration <= -2 * _M_S_PER_MPH
    braking[2:] |= slowing[2:] & slowing[1:-1] & slowing[:-2]
    tables = {}
    for scheme, (speed_edges, vsp_edges, table) in _SCHEMES.items():
        load = getattr(category_named(category), scheme)
        force = load.a + speed * (load.b + speed * load.c) + load.mass_t * acceleration
        vsp = speed * force / (load.fixed_mass_t or load.mass_t)
        row = np.searchsorted(speed_edges, speed_kmh, "right")
        bins = table[row, np.searchsorted(vsp_edges, vsp, "right")]
        bins[braking & (row > 0)] = _BRAKING
        tables[scheme] = np.array(
            [np.bincount(bins, each, _BIN_NUMBERS) for each in (None, *grams)]
        )
    return speed_kmh.sum() / 3600, tables


def empty_table():
    return np.zeros((1 + len(GASES), _BIN_NUMBERS))


def sums_in(run):
    """The same from the rates of a run in the result document, if no second lacks a gas."""
    tables = {scheme: empty_table() for scheme in _SCHEMES}
    for scheme, table in tables.items():
        for number, each in run["bins"][scheme].items():
            rates = [1, *(each["g_per_s"].get(gas) or 0 for gas in GASES)]
            table[:, int(number)] = each["seconds"] * np.array(rates)
    return run["distance_km"], tables


def sums_of(totals):
    """The same from the engine's totals."""
    tables = {scheme: empty_table() for scheme in _SCHEMES}
    for scheme, table in tables.items():
        for number, sums in totals.by(scheme).items():
            table[:, int(number)] = [sums.total(name) or 0 for name in (SECONDS, *GASES)]
    return totals.sums.total(DISTANCE), tables


def assert_agree(found, expected, what):
    """Every sum that was found, to 1e-9."""
    (distance_km, tables), (expected_km, expected_tables) = found, expected
    np.testing.assert_allclose(distance_km, expected_km, rtol=1e-9, err_msg=what)
    assert tables, what
    for scheme, table in tables.items():
        np.testing.assert_allclose(table, expected_tables[scheme], 1e-9, 1e-9, err_msg=what)


def _aligned(values, delay_s):
    """The last seconds, for which the analyser never reported, add nothing."""
    if not delay_s:
        return values
    whole, reach = math.floor(delay_s), math.ceil(delay_s)
    count, fraction = len(values) - reach, delay_s - whole
    result = np.zeros(len(values))
    result[:count] = values[whole : whole + count]
    if fraction:
        result[:count] += fraction * (values[reach:] - result[:count])
    return result
