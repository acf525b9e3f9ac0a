"""Converts values from a unit as people write it.

pint defines the units, but is slow to load. So the usual spellings are looked up in
a table, in which case and punctuation do not count, and a test holds its factors to pint's. Only
other text loads pint.
"""

import math
import re
import unicodedata
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from plumeline.science.arrays import Floats
from plumeline.science.constants import KMH_PER_M_S, M_S_PER_MPH, ZERO_CELSIUS_K


@dataclass(frozen=True)
class Conversion:
    """Turns values in one unit into another: `values * factor + offset`."""

    factor: float = 1.0
    offset: float = 0.0
    from_angle: bool = False
    """The values are angles in degrees, and their tangent is wanted."""

    def __call__(self, values: Floats) -> Floats:
        if self.from_angle:
            values = np.tan(np.radians(values))
        return (
            values if (self.factor, self.offset) == (1, 0) else values * self.factor + self.offset
        )


SAME = Conversion()

KMH_PER_KNOT = 1.852
_POUND_KG = 0.45359237
_FOOT_M = 0.3048
_US_GALLON_L = 3.785411784
_POUND_FOOT_NM = _POUND_KG * 9.80665 * _FOOT_M

# For each kind of quantity: the spellings of a unit, of which messages use the first, and its
# size in the kind's first unit.
_KINDS: dict[str, dict[str, float]] = {
    "time": {
        "s sec secs second seconds 秒": 1,
        "ms msec millis milliseconds": 1e-3,
        "us": 1e-6,
        "ns": 1e-9,
        "min mins minutes": 60,
        "h hr hours": 3600,
    },
    "speed": {
        "km/h kph kmph km/hr km/hour 公里/小时 千米/小时": 1,
        "m/s mps m/sec meters/second metres/second 米/秒": KMH_PER_M_S,
        "mph mi/h": M_S_PER_MPH * KMH_PER_M_S,
        "knots knot kn kt kts": KMH_PER_KNOT,
        "ft/s": _FOOT_M * KMH_PER_M_S,
    },
    "length": {"m metres meters masl 米": 1, "km": 1000, "ft feet": _FOOT_M},
    "ratio": {
        "ppm ppmv umol/mol ppmvol ppmC ppmC1": 1,
        "% percent pct vol% %vol volpct %v/v %RH": 1e4,
        "ppb ppbv nmol/mol ppbC": 1e-3,
        "pptv pmol/mol": 1e-6,
        "mmol/mol": 1e3,
        "fraction frac ratio mol/mol m/m": 1e6,
        "ppmC3": 3,
        "ppmC6": 6,
    },
    "humidity": {"g/kg": 1, "kg/kg": 1000},
    "angle": {"degree degrees deg ° degN degE °N °E d.degLat d.degLon": 1},
    "rotation": {"rpm 1/min r/min rev/min revs/min U/min 转/分": 1, "rad/s": 30 / math.pi},
    "torque": {"Nm": 1, "kNm": 1000, "lbf.ft lb.ft ft.lb ft.lbf": _POUND_FOOT_NM},
    "power": {"kW": 1, "W": 1e-3, "hp bhp": 0.55 * _POUND_FOOT_NM, "PS": 0.73549875},
    "mass": {"ug mcg ugC 微克": 1, "mg": 1e3, "g": 1e6, "ng": 1e-3, "pg": 1e-6},
    "mass flow": {
        "kg/h kg/hr kgph": 1,
        "g/s g/sec gm/s grams/sec": 3.6,
        "kg/s": 3600,
        "kg/min": 60,
        "g/min": 0.06,
        "g/h g/hr": 1e-3,
        "mg/s": 3.6e-3,
        "ug/s": 3.6e-6,
        "lb/h lb/hr": _POUND_KG,
        "lb/min": 60 * _POUND_KG,
    },
    "volume flow": {
        "L/h L/hr lph": 1,
        "L/min lpm": 60,
        "L/s": 3600,
        "mL/s": 3.6,
        "mL/min cc/min": 0.06,
        "m3/h m3/hr": 1000,
        "m3/min": 6e4,
        "m3/s": 3.6e6,
        "gal/h gal/hr gph": _US_GALLON_L,
        "gal/min": 60 * _US_GALLON_L,
        "gal/s": 3600 * _US_GALLON_L,
        "cfm ft3/min": 6e4 * _FOOT_M**3,
    },
    "pressure": {
        "kPa": 1,
        "hPa mbar mb": 0.1,
        "Pa": 1e-3,
        "bar": 100,
        "atm": 101.325,
        "mmHg": 0.133322387415,
        "torr": 101.325 / 760,
        "inHg": 25.4 * 0.133322387415,
        "psi psia": 6.894757293168,
    },
    "mass concentration": {"ug/m3 ugC/m3 微克/立方米": 1, "mg/m3": 1e3, "ng/m3": 1e-3, "g/m3": 1e6},
    "number concentration": {
        "1/cm3 cm3 #/cm3 #/cc 1/cc p/cm3 pt/cc 个/cm3": 1,
        "1/m3 #/m3 m3": 1e-6,
    },
    "number rate": {"1/s #/s per_s": 1},
    "temperature": {"degC C °C celsius": 1, "K kelvin degK": 1, "degF F °F fahrenheit": 5 / 9},
}
_ZEROS = {"K": -ZERO_CELSIUS_K, "degF": -32 * 5 / 9}
_NOT_FOR_PINT = ("ratio", "humidity", "angle", "rotation", "number rate")
"""pint takes g/kg for a mixing ratio, and 1 Hz for one radian a second."""


@dataclass(frozen=True)
class _Unit:
    spelling: str
    size: float
    zero: float


def _squashed(text: str) -> str:
    """`µg m⁻³`, `UG/M^3` and `ug_m3` all as `ugm3`."""
    text = unicodedata.normalize("NFKC", text.replace("º", "°")).lower().replace("μ", "u")
    text = re.sub(r"(?<=[a-z])[\^*]*[-−]1(?!\d)|(?<=[ _])per(?=[ _])", "", text)
    return re.sub(r"[\s_/^*.·⋅()\[\]−-]", "", text)


_UNITS = {
    kind: {
        _squashed(spelling): _Unit(names[0], size, _ZEROS.get(names[0], 0.0))
        for spellings, size in units.items()
        for names in [spellings.split()]
        for spelling in names
    }
    for kind, units in _KINDS.items()
}


def is_usual(text: str) -> bool:
    """Whether the text is a usual spelling of any unit."""
    return _kind_of(text) is not None


def _kind_of(unit: str) -> str | None:
    key = _squashed(unit)
    kinds = [kind for kind, units in _UNITS.items() if key in units]
    return kinds[-1 if "/" in unit else 0] if kinds else None  # ms is a time, m/s a speed


def spellings(target: str) -> list[str]:
    """The usual units that convert to the target, the most common first."""
    return [names.split()[0] for names in _KINDS.get(_kind_of(target) or "", {})]


def usual_conversion(text: str, target: str) -> Conversion | None:
    """The conversion to the target from a usual spelling, without asking pint."""
    kind = _kind_of(target) or ""
    units = _UNITS.get(kind, {})
    if (given := units.get(_squashed(text))) is None or (kind == "time" and "/" in text):
        return None
    wanted = units[_squashed(target)]
    return Conversion(given.size / wanted.size, (given.zero - wanted.zero) / wanted.size)


def conversion(text: str, target: str) -> Conversion | None:
    """The conversion of values in the unit `text` to the target; None if there is none."""
    if found := usual_conversion(text, target):
        return found
    kind = _kind_of(target)
    if kind in _NOT_FOR_PINT or (kind and is_usual(text)):
        return None
    return _ask_pint(text, target)


def slope_conversion(text: str) -> Conversion | None:
    """The conversion of a road's grade to percent, which may be given as an angle."""
    if usual_conversion(text, "degree"):
        return Conversion(100, from_angle=True)
    return usual_conversion(text, "percent")


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


def _ask_pint(text: str, target: str) -> Conversion | None:
    text = unicodedata.normalize("NFKC", text).replace("−", "-").strip("[]() ")
    text = re.sub(r"(?<=[^\W\d])(?:\^|\*\*)?(-?\d)", r"**\1", text)
    # pint evaluates its input, so it is given nothing but names with small powers.
    name = r"[^\W\d]{1,30}(\*\*-?\d)?"
    if not re.fullmatch(rf"(1|{name})( ?[ /*] ?{name}){{0,5}}", text):
        return None
    try:
        zero, one = (_registry().Quantity(x, text).to(target).magnitude for x in (0.0, 1.0))
    except Exception:  # noqa: BLE001 (pint's parser raises errors of many unrelated types)
        return None
    return Conversion(one - zero, zero)
