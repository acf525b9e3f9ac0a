"""One overall factor from those of a machine's modes, or of types of road."""

from collections.abc import Mapping


def time_weighted(
    factors: Mapping[str, float | None], weights: Mapping[str, float]
) -> float | None:
    """EF = Σ weight × factor, over modes or types of road.

    The weights are shares of time that add up to 1, so idling, which burns little fuel, counts for
    more than in a ratio of sums. None if one that has weight has no factor.

    Peng et al. (2016), Table 4; Cui et al. (2017), Eqs. 4 and 5.
    """
    total = 0.0
    for name, weight in weights.items():
        if weight == 0:
            continue
        factor = factors.get(name)
        if factor is None:
            return None
        total += weight * factor
    return total
