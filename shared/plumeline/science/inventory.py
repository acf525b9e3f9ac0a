"""Tonnes a year, and the uncertainty of their sum."""

from collections.abc import Hashable, Iterable

from plumeline.science.statistics import in_quadrature

GRAMS_PER_TONNE = 1e6


def tonnes_per_year(g_per_unit: float, units_per_vehicle: float, population: float) -> float:
    """A class's emissions: factor × yearly activity of one vehicle × population / 10⁶.

    The unit is a km, or a kg of fuel. Cui et al. (2016), Eq. 3,
    doi:10.1016/j.scitotenv.2016.01.077, which omits the conversion to tonnes.
    """
    return g_per_unit * units_per_vehicle * population / GRAMS_PER_TONNE


def total_ci95(terms: Iterable[tuple[Hashable, float]]) -> float:
    """The half-width of a sum's 95 % interval, from each term's origin and half-width.

        U = √(Σ over origins of (Σ of that origin's half-widths)²)

    Terms of one origin, such as one factor, err together. Origins are taken as independent, as the
    fleets are in Wu et al. (2012), doi:10.5194/acp-12-9365-2012.
    """
    by_origin: dict[Hashable, float] = {}
    for origin, half_width in terms:
        by_origin[origin] = by_origin.get(origin, 0) + half_width
    return in_quadrature(by_origin.values())
