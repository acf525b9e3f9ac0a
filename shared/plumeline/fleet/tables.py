"""Tables of the fleet and the inventory."""

from collections.abc import Iterator, Sequence
from typing import Any

import polars as pl

from plumeline.engine.campaign_results import CampaignResults
from plumeline.fleet.high_emitters import RankedVehicle, high_emitters
from plumeline.fleet.method import Fleet
from plumeline.fleet.results import (
    BinRow,
    Comparison,
    CycleFactor,
    FleetRow,
    Labelled,
    ParticleRow,
    PublishedComparison,
    Regression,
    Shortfall,
    Step,
)
from plumeline.present.tables import frame, listed, with_attributes
from plumeline.science.statistics import Estimate
from plumeline.vehicles.runs import vehicle_runs

_POLLUTANT: dict[str, type] = {"pollutant": str}


def tables(results: CampaignResults) -> Iterator[tuple[str, pl.DataFrame]]:
    fleet = results.computed(Fleet)
    rows, detail = fleet.rows(), fleet.detail
    yield "high_emitters", listed(RankedVehicle, high_emitters(vehicle_runs(results)))
    yield "fleet", _factors(rows)
    yield "fleet_groups", _factors(detail.groups)
    yield "fleet_particles", listed(ParticleRow, detail.particles)

    cycles = [(r, r.pollutant, *each) for r in (*rows, *detail.groups) for each in r.cycles.items()]
    yield "fleet_cycles", _within(Labelled, cycles, CycleFactor, _POLLUTANT | {"cycle": str})

    rates = [(row, *each) for row in detail.bins for each in row.g_per_s.items()]
    table = _within(BinRow, rates, Estimate, _POLLUTANT)
    yield "fleet_bins", table.rename({"mean": "g_per_s"})

    steps = [(c, step) for c in detail.comparisons for step in c.steps or (None,)]
    yield "fleet_comparisons", _within(Comparison, steps, Step, {})
    yield "fleet_regressions", listed(Regression, detail.regressions)
    yield "fleet_published", listed(PublishedComparison, detail.published)
    yield "fleet_shortfalls", listed(Shortfall, detail.shortfalls)


def _factors(rows: Sequence[FleetRow]) -> pl.DataFrame:
    """A row for each factor that is known."""
    factors = [
        (row, row.pollutant, row.provisional, *measure, factor)
        for row in rows
        for measure, factor in (row.factors() | {("as_driven", "to_limit"): row.to_limit}).items()
        if factor.n
    ]
    keys = _POLLUTANT | {"provisional": bool, "basis": str, "unit": str}
    return _within(Labelled, factors, Estimate, keys).rename({"n": "vehicles"})


def _within(
    outer: type[Labelled], rows: Sequence[Sequence[Any]], inner: type, keys: dict[str, type]
) -> pl.DataFrame:
    """Each row is a group's struct, the values of `keys`, and a struct from within the first."""
    groups = [row[0] for row in rows]
    left = with_attributes(listed(outer, groups), [group.attributes for group in groups])
    return left.hstack(frame(inner, (row[1:] for row in rows), keys))
