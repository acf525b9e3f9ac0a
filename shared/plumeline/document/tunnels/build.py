"""The document's entries for tunnels, and for pools of tunnels that are fitted together."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from msgspec import Struct

from plumeline.document.flags import Flag, counted_flags
from plumeline.document.results import CampaignResults
from plumeline.document.runs import Correction, corrections
from plumeline.document.times import iso
from plumeline.document.tunnels import fits, notes
from plumeline.document.tunnels.agreement import StationRun
from plumeline.document.tunnels.fits import ByClass, FlowTerm
from plumeline.document.tunnels.intervals import IntervalResult, interval_result
from plumeline.document.tunnels.means import FleetFactors, ProfileRow, fleet_factors, profiles
from plumeline.document.tunnels.side_by_side import SideBySideFit
from plumeline.document.tunnels.tunnel import Tunnel, tunnels_of
from plumeline.settings.tunnel import Response, Role, TunnelSettings


class StationResult(Struct, kw_only=True):
    """One run of a station. Its times are true ones, moved by half of any travel time."""

    station: Role
    run: str
    revision: int
    provisional: bool
    log: str | None
    start: str | None
    end: str | None
    end_s: int
    seconds: int
    clock_offset_s: int
    axis_deg: float | None
    calibration: dict[str, Response]
    columns: dict[str, str]
    ignored_columns: tuple[str, ...]
    flags: list[Flag]
    amendments: list[Correction]
    software: str


class TunnelResult(Struct, kw_only=True):
    tunnel: str
    provisional: bool
    fleet: FleetFactors
    by_class: ByClass
    flow_regression: list[FlowTerm]
    profiles: list[ProfileRow]
    intervals: list[IntervalResult]
    flagged_intervals: dict[str, int]
    """How many intervals carry each flag."""
    side_by_side: dict[str, SideBySideFit]
    flags: list[Flag]
    not_computed: dict[str, str]
    settings: TunnelSettings
    stations: list[StationResult]


class PoolResult(Struct, kw_only=True):
    pool: str
    tunnels: list[str]
    provisional: bool
    shares_without: list[str]
    fleet: FleetFactors
    by_class: ByClass


class Tunnels(NamedTuple):
    tunnels: list[TunnelResult]
    pools: list[PoolResult]

    def named(self) -> dict[str, TunnelResult | PoolResult]:
        """By the name that `tunnel:NAME/CLASS` gives. A tunnel comes before a pool of its name."""
        pools = {pool.pool: pool for pool in self.pools}
        return {**pools, **{tunnel.tunnel: tunnel for tunnel in self.tunnels}}


def tunnel_results(results: CampaignResults) -> Tunnels:
    tunnels = list(results.computed(tunnels_of).values())
    return Tunnels(list(map(tunnel_result, tunnels)), pool_results(tunnels))


def tunnel_result(tunnel: Tunnel) -> TunnelResult:
    intervals, keys, settings = tunnel.intervals, tunnel.paired, tunnel.settings
    fleet = fleet_factors(intervals, keys)
    flagged = Counter(code for each in intervals for code in {flag.code for flag in each.flags})
    return TunnelResult(
        tunnel=tunnel.name,
        provisional=_is_provisional(tunnel),
        fleet=fleet,
        by_class=fits.by_class(intervals, keys, settings.shares_without),
        flow_regression=[term for key in keys for term in fits.flow_terms(intervals, key)],
        profiles=profiles(intervals, keys, settings) if tunnel.dated else [],
        intervals=[interval_result(i, tunnel.pollutants, dated=tunnel.dated) for i in intervals],
        flagged_intervals=dict(sorted(flagged.items())),
        side_by_side=tunnel.comparisons,
        flags=notes.tunnel_flags(tunnel, fleet),
        not_computed=notes.not_computed(tunnel),
        settings=settings,
        stations=list(map(_station_result, tunnel.runs)),
    )


def pool_results(tunnels: Iterable[Tunnel]) -> list[PoolResult]:
    """For each pool that has more than one tunnel."""
    pools = defaultdict(list)
    for tunnel in tunnels:
        pools[tunnel.settings.pool].append(tunnel)
    return [_pool_result(name, pools[name]) for name in sorted(pools) if len(pools[name]) > 1]


def _pool_result(name: str, tunnels: Sequence[Tunnel]) -> PoolResult:
    intervals = [interval for tunnel in tunnels for interval in tunnel.intervals]
    keys = sorted({key for tunnel in tunnels for key in tunnel.paired})
    without = sorted({each for tunnel in tunnels for each in tunnel.settings.shares_without})
    return PoolResult(
        pool=name,
        tunnels=[tunnel.name for tunnel in tunnels],
        provisional=any(map(_is_provisional, tunnels)),
        shares_without=without,
        fleet=fleet_factors(intervals, keys),
        by_class=fits.by_class(intervals, keys, without),
    )


def _is_provisional(tunnel: Tunnel) -> bool:
    return any(interval.balance.provisional for interval in tunnel.intervals)


def _station_result(station_run: StationRun) -> StationResult:
    run, settings = station_run
    return StationResult(
        station=settings.station,
        run=run.run,
        revision=run.revision,
        provisional=not run.ended,
        log=run.log,
        start=iso(run.start_s) if run.dated else None,
        end=iso(run.end_s) if run.dated else None,
        end_s=run.end_s,
        seconds=run.totals.sums.seconds(),
        clock_offset_s=settings.clock_offset_s,
        axis_deg=settings.axis_deg,
        calibration=settings.calibration,
        columns=run.columns,
        ignored_columns=run.ignored,
        flags=counted_flags(run.totals.flags),
        amendments=corrections(run),
        software=run.software,
    )
