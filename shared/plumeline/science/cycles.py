"""Emission rates by operating bin, normalised to a driving cycle."""

from collections.abc import Collection

import numpy as np

from plumeline.science.arrays import Floats, or_zero
from plumeline.science.bins import BRAKING, IDLE, BinScheme
from plumeline.science.constants import SECONDS_PER_HOUR
from plumeline.science.statistics import Estimate, estimate


def normalised_g_per_km(rates_g_s: Floats, time_shares: Floats, mean_speed_kmh: float) -> Estimate:
    """The factor that a group of vehicles would have on a driving cycle, with its 95 % interval.

        g/km = 3600 · Σ(bin rate × time share) / mean km/h

    A bin's rate is the mean over vehicles. `rates_g_s` has a row for each vehicle, NaN in the bins
    that it never entered; every bin with a share of the cycle's time must have a rate.

    If each vehicle entered each bin, the interval is that of the vehicles' own normalised factors.
    Otherwise a vehicle's deviation in a bin is scaled up for those that the bin lacks, so that each
    bin adds the variance of its own mean. A bin with one vehicle adds none.

    Wu et al. (2012), Eqs. 2 and 3, doi:10.5194/acp-12-9365-2012. Eq. 3, as extracted from the
    paper, has a further, mistaken, factor of 3600.
    """
    needed = time_shares > 0
    rates = rates_g_s[:, needed]
    rates = rates[~np.isnan(rates).all(axis=1)]
    weights = SECONDS_PER_HOUR * time_shares[needed] / mean_speed_kmh
    n, n_in_bin = len(rates), np.count_nonzero(~np.isnan(rates), axis=0)
    bin_means = np.nansum(rates, axis=0) / n_in_bin
    scale = np.sqrt(n * (n - 1) / (n_in_bin * np.maximum(n_in_bin - 1, 1)))
    return estimate((bin_means + scale * or_zero(rates - bin_means)) @ weights)


def nearest_bin(
    scheme: BinScheme, wanted: int, with_data: Collection[int], *, any_speed: bool = False
) -> int | None:
    """The bin with data that is nearest in VSP, in the same speed class; of two, the lower.

    Braking and idling stand in for each other, since the engine does no work in either. With
    `any_speed`, a speed class that has no data at all borrows from the nearest that has.
    """
    classes = [(BRAKING, IDLE), *(tuple(dict.fromkeys(row)) for row in scheme.table)]
    (alike,) = [bins for bins in classes if wanted in bins]
    if candidates := [each for each in alike if each in with_data]:
        return min(candidates, key=lambda each: abs(alike.index(each) - alike.index(wanted)))
    table = np.array(scheme.table)
    # Braking and idling are nearest to the lowest speed and power.
    row, column = next(iter(np.argwhere(table == wanted)), (0, 0))
    cells = [cell for cell, each in np.ndenumerate(table) if any_speed and each in with_data]
    nearest = min(cells, key=lambda at: (abs(at[0] - row), abs(at[1] - column)), default=None)
    return None if nearest is None else int(table[nearest])
