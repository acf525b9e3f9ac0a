"""Fuel by carbon balance: the carbon in the exhaust is that of the fuel that was burnt."""

from plumeline.science.constants import (
    CARBON_G_MOL,
    CO2_G_MOL,
    CO_G_MOL,
    HYDROGEN_G_MOL,
    OXYGEN_G_MOL,
)
from plumeline.science.gases import Number

CARBON_IN_CO2 = CARBON_G_MOL / CO2_G_MOL
CARBON_IN_CO = CARBON_G_MOL / CO_G_MOL
CARBON_IN_PM = 0.725
"""OC 39.2 % and EC 33.3 % of excavators' PM: Cui et al. (2017), Table 3."""


def carbon_fraction(hydrogen_to_carbon: float, oxygen_to_carbon: float = 0.0) -> float:
    """Carbon's share of a fuel's mass, from its molar ratios α = H/C and β = O/C.

        w_C = M_C / (M_C + α·M_H + β·M_O)

    40 CFR 1065.655(d), for a fuel whose sulfur and nitrogen are negligible.
    """
    rest_g = hydrogen_to_carbon * HYDROGEN_G_MOL + oxygen_to_carbon * OXYGEN_G_MOL
    return CARBON_G_MOL / (CARBON_G_MOL + rest_g)


def hc_molar_mass_g_mol(fuel_carbon_fraction: float) -> float:
    """Grams of HC for each mole of its carbon, M_C / w_C. HC is taken to be unburnt fuel."""
    return CARBON_G_MOL / fuel_carbon_fraction


def fuel_burnt(
    co2: Number, co: Number, hc: Number, fuel_carbon_fraction: float, pm: Number | float = 0.0
) -> Number:
    """The fuel whose carbon is in the exhaust, in the unit of the arguments.

        fuel = (0.273·CO2 + 0.429·CO + w_C·HC + 0.725·PM) / w_C

    The arguments are all masses, all mass rates or all mass concentrations, above background. It
    holds where the fuel is the only source of carbon.

    Peng et al. (2016), Eq. 2, and Wu et al. (2012), Eq. 4, doi:10.5194/acp-12-9365-2012. The PM
    term is that of Cui et al. (2017), Eqs. 1 to 3. The fractions of CO2 and CO are computed from
    molar masses; Peng prints 0.272 for the first.
    """
    carbon = CARBON_IN_CO2 * co2 + CARBON_IN_CO * co + fuel_carbon_fraction * hc + CARBON_IN_PM * pm
    return carbon / fuel_carbon_fraction
