"""Tunnels, their intervals, and the pools in which several are fitted together."""

from msgspec import Struct

from plumeline.tunnels.fits import ByClass
from plumeline.tunnels.means import FleetFactors
from plumeline.tunnels.results import IntervalResult, PoolResult, TunnelResult, tunnel_results
from plumeline_aggregator.api.routing import Campaign, Page, Paging, Router, found

router = Router("tunnels")


class TunnelEntry(Struct):
    tunnel: str
    provisional: bool
    intervals: int
    fleet: FleetFactors
    by_class: ByClass


@router.get("/campaigns/{campaign}/tunnels")
def list_tunnels(results: Campaign, paging: Paging) -> Page[TunnelEntry]:
    """Each tunnel's factors, by name."""
    return paging.mapped(
        results.computed(tunnel_results).tunnels,
        lambda t: TunnelEntry(t.tunnel, t.provisional, len(t.intervals), t.fleet, t.by_class),
    )


@router.get("/campaigns/{campaign}/tunnels/{tunnel}")
def get_tunnel(results: Campaign, tunnel: str) -> TunnelResult:
    """All of one tunnel, as the result document has it."""
    matching = (t for t in results.computed(tunnel_results).tunnels if t.tunnel == tunnel)
    return found(next(matching, None), f"tunnel {tunnel!r} in this campaign")


@router.get("/campaigns/{campaign}/tunnels/{tunnel}/intervals")
def list_intervals(
    results: Campaign,
    paging: Paging,
    tunnel: str,
    from_s: int | None = None,
    to_s: int | None = None,
    flag: str | None = None,
) -> Page[IntervalResult]:
    """The intervals that reach into a span of time and have a given flag, oldest first."""
    return paging.of(
        [
            interval
            for interval in get_tunnel(results, tunnel).intervals
            if (from_s is None or interval.end_s > from_s)
            and (to_s is None or interval.start_s < to_s)
            and flag in (None, *(each.code for each in interval.flags))
        ]
    )


@router.get("/campaigns/{campaign}/tunnel-pools")
def list_pools(results: Campaign, paging: Paging) -> Page[PoolResult]:
    """The fits over several tunnels, by name."""
    return paging.of(results.computed(tunnel_results).pools)
