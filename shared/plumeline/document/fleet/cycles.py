"""A group's g/km on a cycle, with what the cycle needs and the data lack."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from plumeline.document.fleet.bins import Binned
from plumeline.document.fleet.model import CycleFactor
from plumeline.science import bins, power
from plumeline.science.arrays import Floats
from plumeline.science.constants import KMH_PER_M_S, SECONDS_PER_HOUR
from plumeline.science.cycles import nearest_bin, normalised_g_per_km
from plumeline.science.statistics import Estimate
from plumeline.settings.categories import RoadLoad
from plumeline.wire.fleet import Cycle, Shares, Trace


class Driving(NamedTuple):
    time_shares: Floats
    """For each bin of a scheme."""
    mean_speed_kmh: float


def driving_of(cycle: Cycle, group: Binned, peers: Sequence[Binned]) -> Driving:
    """`peers` are all vehicles of the group's categories, whose driving is the pooled cycle."""
    scheme = bins.SCHEMES[cycle.scheme]
    match cycle.driving:
        case Shares(by_bin, mean_speed_kmh):
            return Driving(
                np.array([by_bin.get(name, 0.0) for name in scheme.names]), mean_speed_kmh
            )
        case Trace() as trace:
            return _driven(trace, scheme, group.road_load)
    alike = [peer for peer in peers if peer.fixed_mass_t == group.fixed_mass_t]
    seconds = np.sum([peer.seconds for peer in alike], axis=0)
    hours = float(seconds.sum()) / SECONDS_PER_HOUR
    return Driving(seconds / seconds.sum(), sum(peer.distance_km for peer in alike) / hours)


def cycle_factor(cycle: Cycle, driving: Driving, rates_g_s: Floats) -> CycleFactor:
    scheme, shares = bins.SCHEMES[cycle.scheme], driving.time_shares.copy()
    vehicles = np.count_nonzero(~np.isnan(rates_g_s), axis=0)
    missing = np.flatnonzero((shares > 0) & (vehicles == 0)).tolist()
    missing_share = float(shares[missing].sum())
    known = [bin_id for bin_id, count in zip(scheme.ids, vehicles, strict=True) if count]
    filled_from = {}
    for position in missing if cycle.fill == "nearest" else ():
        if (nearest := nearest_bin(scheme, scheme.ids[position], known)) is not None:
            filled_from[scheme.names[position]] = str(nearest)
            shares[scheme.ids.index(nearest)] += shares[position]
            shares[position] = 0
    g_per_km, reason = Estimate(), None
    if lacking := float(shares[vehicles == 0].sum()):
        fix = "none of that speed has any" if cycle.fill == "nearest" else "no fill is set"
        reason = f"{100 * lacking:.3g} % of the cycle's time is in bins with no data, and {fix}"
    elif round(driving.mean_speed_kmh, 9) <= 0:
        reason = "the cycle covers no distance"
    else:
        g_per_km = normalised_g_per_km(rates_g_s, shares, driving.mean_speed_kmh)
    return CycleFactor(
        g_per_km=g_per_km,
        mean_speed_kmh=driving.mean_speed_kmh,
        missing_share=missing_share,
        missing_bins=[scheme.names[position] for position in missing],
        filled_from=filled_from,
        single_vehicle_share=float(shares[vehicles == 1].sum()),
        reason=reason,
    )


def _driven(trace: Trace, scheme: bins.BinScheme, load: RoadLoad) -> Driving:
    time_s, speed_kmh = np.array(trace.time_s), np.array(trace.speed_kmh)
    speed_m_s = speed_kmh / KMH_PER_M_S
    climbing = power.climbing_m_s2(np.array(trace.grade_pct))
    demand = power.acceleration_m_s2(time_s, speed_m_s) + climbing
    vsp = power.vsp_kw_t(speed_m_s, demand, **load.terms)
    positions = scheme.classify(speed_kmh, vsp, bins.braking(time_s, demand))
    seconds = np.bincount(positions, minlength=len(scheme.ids))
    return Driving(seconds / len(time_s), float(speed_kmh.mean()))
