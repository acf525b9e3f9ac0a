"""Tonnes a year, and the uncertainty of their sum."""

import numpy as np

from plumeline.science.arrays import Floats, Ints

GRAMS_PER_TONNE = 1e6


def tonnes_per_year(g_per_unit: float, units_per_vehicle: float, population: float) -> float:
    """A class's emissions: factor × yearly activity of one vehicle × population / 10⁶.

    The unit is a km, or a kg of fuel. Cui et al. (2016), Eq. 3,
    doi:10.1016/j.scitotenv.2016.01.077, which omits the conversion to tonnes.
    """
    return g_per_unit * units_per_vehicle * population / GRAMS_PER_TONNE


def total_ci95(of_origins: Floats, totals: Ints, of_activity: Floats) -> Floats:
    """The half-widths of several totals' 95 % intervals.

        U = √(Σ over origins of u_origin² + u_activity²)

    `of_origins` has, for each origin of a factor in each total, the plain sum of its rows'
    half-widths, since they err together; `totals` says which total that is. Origins are taken as
    independent, as the fleets are in Wu et al. (2012), doi:10.5194/acp-12-9365-2012.
    """
    variance = np.bincount(totals, np.square(of_origins), len(of_activity))
    return np.asarray(np.sqrt(variance + np.square(of_activity)))
