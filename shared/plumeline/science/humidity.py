"""Water in intake air and in exhaust: dry to wet, and the NOx humidity correction."""

import numpy as np

from plumeline.science.arrays import Floats
from plumeline.science.constants import DRY_AIR_G_MOL, WATER_G_MOL, ZERO_CELSIUS_K


def saturation_pressure_kpa(temp_c: Floats) -> Floats:
    """The vapour pressure over liquid water, not ice, at a temperature or a dew point.

    40 CFR 1065.645(a). The coefficients are second-hand, and reproduce the printed examples.
    """
    tau = (temp_c + ZERO_CELSIUS_K) / 273.16
    exponent = (
        10.79574 * (1 - 1 / tau)
        - 5.028 * np.log10(tau)
        + 1.50475e-4 * (1 - 10 ** (-8.2969 * (tau - 1)))
        + 0.42873e-3 * (10 ** (4.76955 * (1 - 1 / tau)) - 1)
        - 0.2138602
    )
    return np.asarray(10**exponent)


def water_from_relative_humidity(percent: Floats, temp_c: Floats, pressure_kpa: Floats) -> Floats:
    """Moles of water in a mole of air: x = RH · p_sat(T) / p. 40 CFR 1065.645(c)."""
    return percent / 100 * saturation_pressure_kpa(temp_c) / pressure_kpa


def water_from_absolute_humidity(g_per_kg_dry_air: Floats) -> Floats:
    """Moles of water in a mole of air: x = (H / M_water) / (H / M_water + 1000 / M_air)."""
    moles = g_per_kg_dry_air / WATER_G_MOL
    return moles / (moles + 1000 / DRY_AIR_G_MOL)


def absolute_humidity_g_kg(water: Floats) -> Floats:
    """Grams of water for a kilogram of dry air: H = 1000·M_water·x / (M_air·(1 − x)).

    `water` is x, the moles of water in a mole of air.
    """
    return 1000 * WATER_G_MOL * water / (DRY_AIR_G_MOL * (1 - water))


def wet_factor_from_gases(
    dry_co2_and_co_pct: Floats, hydrogen_to_carbon: float, intake_water: Floats
) -> Floats:
    """The dry-to-wet factor of raw exhaust, c_wet = k_w · c_dry, from its CO2 and CO.

        k_w = 1.008 · (1 / (1 + 0.005·α·(CO2 + CO)) − x)

    α is the fuel's molar H/C ratio, and x, `intake_water`, is in mol/mol.

    Regulation (EU) 2017/1151, Annex IIIA, Appendix 4, §8.1. The equation is unverified against the
    legal text; it agrees with `wet_factor_from_flows`.
    """
    return 1.008 * (1 / (1 + 0.005 * hydrogen_to_carbon * dry_co2_and_co_pct) - intake_water)


def wet_factor_from_flows(
    fuel_to_dry_air: Floats, fuel_hydrogen_pct: float, intake_water: Floats
) -> Floats:
    """The dry-to-wet factor of raw exhaust, from the mass flows of fuel and air.

        k_w = 1.008 · (1 − (1.2442·H + 111.19·w_H·r) / (773.4 + 1.2442·H + 55.594·w_H·r))

    r is `fuel_to_dry_air`, w_H the fuel's hydrogen in % of its mass, and H the `intake_water`
    (mol/mol) as g/kg. It holds for a fuel of carbon and hydrogen only. UN Regulation 49, from a
    second-hand source.
    """
    vapour = 1.2442 * absolute_humidity_g_kg(intake_water)
    water = vapour + 111.19 * fuel_hydrogen_pct * fuel_to_dry_air
    return 1.008 * (1 - water / (773.4 + vapour + 55.594 * fuel_hydrogen_pct * fuel_to_dry_air))


def nox_humidity_factor(intake_water: Floats, *, spark_ignition: bool) -> Floats:
    """What NOx is multiplied by to correct it for x, the mol/mol of water in the intake air.

        compression ignition: 9.953·x + 0.832
        spark ignition: 18.840·x + 0.68094

    40 CFR 1065.670(a) and (b). US in-use tests apply it; those of the EU do not.
    """
    return 18.840 * intake_water + 0.68094 if spark_ignition else 9.953 * intake_water + 0.832
