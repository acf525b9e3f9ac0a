"""Each factor against a written value: the SI's definitions and NIST SP 811, appendix B."""

import numpy as np
import pytest

from plumeline.readers.tables import units

# For a target: what 1 of each unit is in it.
WRITTEN = {
    "s": {"s": 1, "ms": 0.001, "us": 1e-6, "ns": 1e-9, "min": 60, "h": 3600},
    "m/s": {"km/h": 0.2777778, "m/s": 1, "mph": 0.44704, "knots": 0.5144444, "ft/s": 0.3048},
    "m": {"m": 1, "km": 1000, "ft": 0.3048},
    "percent": {
        "ppm": 1e-4, "%": 1, "ppb": 1e-7, "pptv": 1e-10, "mmol/mol": 0.1, "fraction": 100,
        "ppmC3": 3e-4, "ppmC6": 6e-4,
    },
    "g/kg": {"g/kg": 1, "kg/kg": 1000},
    "degree": {"degree": 1},
    "rpm": {"rpm": 1, "rad/s": 9.549297},
    "N*m": {"Nm": 1, "kNm": 1000, "lbf.ft": 1.355818},
    "W": {"kW": 1000, "W": 1, "hp": 745.6999, "PS": 735.4988},
    "g": {"ug": 1e-6, "mg": 1e-3, "g": 1, "ng": 1e-9, "pg": 1e-12},
    "g/s": {
        "kg/h": 0.2777778, "g/s": 1, "kg/s": 1000, "kg/min": 16.66667, "g/min": 0.01666667,
        "g/h": 2.777778e-4, "mg/s": 1e-3, "ug/s": 1e-6, "lb/h": 0.1259979, "lb/min": 7.559873,
    },
    "L/s": {
        "L/h": 2.777778e-4, "L/min": 0.01666667, "L/s": 1, "mL/s": 1e-3, "mL/min": 1.666667e-5,
        "m3/h": 0.2777778, "m3/min": 16.66667, "m3/s": 1000, "gal/h": 1.051503e-3,
        "gal/min": 0.0630902, "gal/s": 3.785412, "cfm": 0.4719474,
    },
    "Pa": {
        "kPa": 1000, "hPa": 100, "Pa": 1, "bar": 1e5, "atm": 101_325, "mmHg": 133.3224,
        "torr": 133.3224, "inHg": 3386.389, "psi": 6894.757,
    },
    "mg/m**3": {"ug/m3": 1e-3, "mg/m3": 1, "ng/m3": 1e-6, "g/m3": 1000},
    "1/cm**3": {"1/cm3": 1, "1/m3": 1e-6},
    "1/s": {"1/s": 1},
    "K": {"degC": 274.15, "K": 1, "degF": 255.9278},
}  # fmt: skip


def one(text, target):
    return units.conversion(text, target)(np.ones(1))[0]


@pytest.mark.parametrize("target", WRITTEN)
def test_every_usual_unit_has_its_written_value(target):
    found = {unit: one(unit, target) for unit in units.spellings(target)}
    assert found == pytest.approx(WRITTEN[target], rel=1e-6, abs=0)


def test_no_kind_of_unit_goes_unchecked():
    assert len({tuple(units.spellings(target)) for target in WRITTEN}) == len(units._KINDS)


@pytest.mark.parametrize(
    ("text", "target", "value"),
    [
        ("µg m⁻³", "mg/m**3", 1e-3),
        ("MG/M^3", "mg/m**3", 1),
        ("kg h-1", "kg/h", 1),
        ("km per h", "km/h", 1),
        ("µmol_mol⁻¹", "ppm", 1),
        ("Vol.-%", "ppm", 1e4),
        ("℃", "degC", 1),
        ("N·m", "N*m", 1),
        ("cm/s", "m/s", 0.01),  # these three by pint
        ("dm3 min-1", "L/h", 60),
        ("degR", "degC", -272.5944),
    ],
)
def test_other_spellings(text, target, value):
    assert one(text, target) == pytest.approx(value, rel=1e-6)


@pytest.mark.parametrize(
    ("text", "target"),
    [
        ("g/kg", "ppm"),
        ("Hz", "rpm"),
        ("kg", "km/h"),
        ("m/s", "s"),
        ("", "km/h"),
        ("9**9**9", "m"),
        ("furlong/", "m"),
        ("Nm3/h", "m**3/h"),  # at 0 °C: the source's reference_temp_c must say so
    ],
)
def test_what_does_not_convert(text, target):
    assert units.conversion(text, target) is None


# How pint writes the table's units, where it differs. It has no carbon equivalents.
IN_PINT = {
    "ppb": "1e-9", "pptv": "1e-12", "fraction": "1", "ppmC3": "3 ppm", "ppmC6": "6 ppm",
    "Nm": "N*m", "kNm": "kN*m", "lbf.ft": "lbf*ft", "PS": "metric_horsepower", "cfm": "ft**3/min",
}  # fmt: skip


def test_the_table_is_only_a_shortcut_to_pint():
    registry = units._registry()
    for target in WRITTEN:
        for unit in units.spellings(target):
            text = IN_PINT.get(unit) or unit.replace("m3", "m**3")
            quantity = registry.Quantity(1, text) if target == "K" else registry.Quantity(text)
            assert one(unit, target) == pytest.approx(quantity.m_as(target), rel=1e-9, abs=0), unit
