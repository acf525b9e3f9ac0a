"""What the US tests hold a result against: the standards with their multipliers and margins.

The rules round in decimal, with ties going to even (40 CFR 1065.20(e)), so these do too.
"""

from collections.abc import Iterator, Mapping
from decimal import ROUND_HALF_EVEN, Decimal
from typing import NamedTuple

from plumeline.schema.in_use import HC_AND_NOX, EngineClass
from plumeline.schema.standards import recognise
from plumeline.schema.vehicles import VehicleSettings
from plumeline.science.constants import KW_PER_HP, M_PER_FT
from plumeline.vehicles.limits import Limit

KM_PER_MILE = 5.28 * M_PER_FT

# Not-to-exceed, in g/hp·h. 40 CFR 86.007-11(a)(1), (a)(4) and (h), and 86.1912(a).
USUAL_MODEL_YEAR = 2012
_SIGNIFICANT_FIGURES = {"nox": 2, "hc": 2, "nmhc": 2, HC_AND_NOX: 2, "co": 3, "pm": 1}
_MARGINS = {"nox": 0.15, "hc": 0.01, "nmhc": 0.01, "co": 0.25, "pm": 0.006}
_MARGINS_BEFORE_2010 = {
    "nox": 0.45,
    "hc": 0.02,
    "nmhc": 0.02,
    HC_AND_NOX: 0.47,
    "co": 0.5,
    "pm": 0.006,
}
_NOX_BY_MILES = ((110_000, 0.10), (185_000, 0.15))
_NOX_AT_MORE_MILES = 0.20

# Two bins. 40 CFR 1036.104(a)(3), 1036.420(a) and 1036.150(y).
MILD_C = 25
FTP_NOX_MG_HP_H = 35
_BIN2_G_HP_H = {"co": 9 + 0.25, "hc": 0.120 + 0.010, "pm": 0.0075 + 0.006}
_NOX_ALLOWANCE_MG_HP_H = {"light": 0, "medium": 15, "heavy": 15}
_CLASS_OF_CATEGORY: dict[str, EngineClass] = {"car": "light", "HDDT1": "light", "HDDT2": "medium"}


class NteLimit(NamedTuple):
    """In g/kWh."""

    standard: float
    threshold: float
    """The standard with its margins. An event passes at or below it."""
    ceiling: float | None
    """Every event must be below it."""


def nte_limits(vehicle: VehicleSettings, limits: Mapping[str, Limit]) -> dict[str, NteLimit]:
    """For each pollutant with a limit on its mass. Only an EPA standard has digits to round to."""
    rule, year = vehicle.compliance.nte, _model_year(vehicle)
    g_hp_h = {key: round(each.g_per_kwh * KW_PER_HP, 9) for key, each in limits.items()}
    has_high_nox = round(g_hp_h.get("nox", g_hp_h.get(HC_AND_NOX, 0)), 2) >= 1.50
    result = {}
    for key, limit in g_hp_h.items():
        if key == "pn":
            continue
        is_strict = key == "co" or (has_high_nox and key in ("nox", "hc", "nmhc", HC_AND_NOX))
        multiplier = rule.multiplier or (1.25 if is_strict else 1.5)
        margin = (_MARGINS_BEFORE_2010 if year < 2010 else _MARGINS).get(key, 0)
        margin += _in_use_adjustment(vehicle, key, limit)
        if key in rule.allowance_g_kwh:
            margin = rule.allowance_g_kwh[key] * KW_PER_HP
        is_as_written = rule.multiplier is None and key not in rule.allowance_g_kwh
        if is_as_written and _epa_year(vehicle) and key in _SIGNIFICANT_FIGURES:
            standard, threshold = _rounded_limits(limit, multiplier, margin, key)
        else:
            standard = limits[key].g_per_kwh * KW_PER_HP * multiplier
            threshold = standard + margin
        ceiling = None
        if year < 2010:  # §86.1912(g)(2)
            ceiling = max(2 * threshold, 2.0 if key == "nox" and round(limit, 2) <= 0.50 else 0)
        result[key] = NteLimit(
            standard / KW_PER_HP, threshold / KW_PER_HP, ceiling and ceiling / KW_PER_HP
        )
    return result


def nte_assumptions(vehicle: VehicleSettings) -> Iterator[str]:
    year = _model_year(vehicle)
    if vehicle.model_year is None:
        yield f"model_year is taken as {year}" + " or later" * (year == USUAL_MODEL_YEAR)
    if year < USUAL_MODEL_YEAR and vehicle.compliance.mileage_km is None:
        yield "compliance.mileage_km is taken as over 185,000 miles, which gives the widest margin"
    if not _epa_year(vehicle):
        yield f"the US multipliers and margins are applied to the limits of {vehicle.standard}"


def bin_limits(vehicle: VehicleSettings, mean_air_c: float | None) -> dict[str, float]:
    """`bin1_nox` in g/h and the others in g/hp·h. NOx may be higher in air below 25 °C."""
    chill_k = 0 if mean_air_c is None else max(MILD_C - mean_air_c, 0)
    scale = (vehicle.compliance.nox_fel_mg_hp_h or FTP_NOX_MG_HP_H) / FTP_NOX_MG_HP_H
    idle_g_h = to_decimals(10.0 * scale, 1) + to_decimals(0.25 * chill_k, 1) + 0.4
    loaded_mg = to_decimals(58 * scale, 0) + to_decimals(2.2 * chill_k, 0) + 5
    loaded_mg += _NOX_ALLOWANCE_MG_HP_H[_engine_class(vehicle)]
    limits = {"bin1_nox": idle_g_h, "bin2_nox": loaded_mg / 1000}
    limits |= {f"bin2_{key}": limit for key, limit in _BIN2_G_HP_H.items()}
    return {key: round(limit, 9) for key, limit in limits.items()}


def bin_assumptions(vehicle: VehicleSettings) -> Iterator[str]:
    if vehicle.compliance.engine_class is None:
        yield f"compliance.engine_class is taken as {_engine_class(vehicle)}, from the category"


def to_decimals(value: float, decimals: int) -> float:
    return float(_decimal(value).quantize(Decimal(10) ** -decimals, ROUND_HALF_EVEN))


def _decimal(value: float) -> Decimal:
    """Without the error of binary arithmetic, which would decide a tie."""
    return Decimal(f"{value:.9g}")


def _rounded_limits(
    limit: float, multiplier: float, margin: float, key: str
) -> tuple[float, float]:
    """The standard to the limit's significant figures, and the threshold to its decimals."""
    figures = _SIGNIFICANT_FIGURES[key]
    # A family's limit that was converted to g/kWh and typed to four digits is still that limit.
    product = float(f"{limit:.3g}") * multiplier
    decimals = figures - 1 - _decimal(product).adjusted()
    standard = to_decimals(product, decimals)
    return standard, to_decimals(standard + margin, decimals)


def _in_use_adjustment(vehicle: VehicleSettings, key: str, limit_g_hp_h: float) -> float:
    """§86.007-11(h)."""
    if _model_year(vehicle) >= USUAL_MODEL_YEAR:
        return 0
    if key == "nox" and round(limit_g_hp_h, 2) <= 1.30:
        km = vehicle.compliance.mileage_km
        steps = (add for top, add in _NOX_BY_MILES if km is not None and km / KM_PER_MILE < top + 1)
        return next(steps, _NOX_AT_MORE_MILES)
    return 0.01 if key == "pm" else 0


def _epa_year(vehicle: VehicleSettings) -> int | None:
    standard = recognise(vehicle.standard)
    return standard.level if standard and standard.family == "EPA" else None


def _model_year(vehicle: VehicleSettings) -> int:
    return vehicle.model_year or (2007 if _epa_year(vehicle) == 2007 else USUAL_MODEL_YEAR)


def _engine_class(vehicle: VehicleSettings) -> EngineClass:
    return vehicle.compliance.engine_class or _CLASS_OF_CATEGORY.get(vehicle.category, "heavy")
