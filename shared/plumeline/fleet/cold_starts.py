"""A group's cold starts: their length, and what one emits beyond the same driving when warm."""

from collections.abc import Iterable, Iterator
from statistics import fmean

from plumeline.fleet.doubts import codes
from plumeline.fleet.group import Group
from plumeline.fleet.means import MOST_POINTS
from plumeline.fleet.results import ColdStartRow
from plumeline.science.statistics import Estimate, estimate
from plumeline.vehicles.cold_start import cold_start_of


def cold_starts(group: Group) -> Iterator[ColdStartRow]:
    """A row for each pollutant, over the starts that have its excess.

    A vehicle enters with the mean of its starts. Each is held against its own run when warm.
    """
    starts = {
        vehicle.source: [cold for run in vehicle.runs if (cold := cold_start_of(run.totals))]
        for vehicle in group.members.vehicles
    }
    for key in group.gases:
        known = {
            source: found
            for source, own in starts.items()
            if (found := [cold for cold in own if cold.excess_g.get(key) is not None])
        }
        if not known:
            continue
        excess_g = {s: fmean(c.excess_g[key] or 0 for c in own) for s, own in known.items()}
        yield ColdStartRow(
            **group.labels,
            pollutant=key,
            starts=sum(map(len, known.values())),
            seconds=_over_vehicles([c.seconds for c in own] for own in known.values()),
            mass_g=_over_vehicles([c.mass_g[key] or 0 for c in own] for own in known.values()),
            excess_g=estimate(list(excess_g.values())),
            each_vehicle=excess_g if len(known) <= MOST_POINTS else {},
            provisional=group.provisional,
            flags=codes(group.doubts(key)),
        )


def _over_vehicles(of_each_start: Iterable[Iterable[float]]) -> Estimate:
    return estimate([fmean(own) for own in of_each_start])
