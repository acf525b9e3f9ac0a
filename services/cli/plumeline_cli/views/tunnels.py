"""Tunnels: the mixed fleet, its classes, and what was flagged."""

from collections.abc import Sequence

from plumeline.tunnels.fits import ClassFactor
from plumeline.tunnels.results import PoolResult, TunnelResult
from plumeline_cli.console import number, out, print_table, with_interval


def print_tunnels(tunnels: Sequence[TunnelResult], pools: Sequence[PoolResult]) -> None:
    for tunnel in tunnels:
        _print_factors(f"Tunnel {tunnel.tunnel}", tunnel)
        _print_flags(tunnel)
    for pool in pools:
        _print_factors(f"Tunnels {', '.join(pool.tunnels)} together", pool)


def _print_factors(title: str, result: TunnelResult | PoolResult) -> None:
    fleet, by_class = result.fleet, result.by_class
    per_kg = fleet.g_per_kg | fleet.particles_per_kg
    rows = []
    for key, mixed in (fleet.mg_per_vehicle_km | fleet.particles_per_vehicle_km).items():
        factors = [each.get(key) for each in by_class.values()]
        rows.append(
            (
                f"{key} (number)" if key in fleet.particles_per_kg else key,
                with_interval(mixed.mean, mixed.ci95),
                *map(_of_class, factors),
                next((each.r2 for each in factors if each and each.r2 is not None), None),
                mixed.intervals,
                per_kg[key].mean,
            )
        )
    state = ", provisional" if result.provisional else ""
    header = "", "all", *by_class, "R²", "intervals", "g/kg fuel"
    print_table(f"{title}: mg per vehicle-km ± 95 %{state}", header, rows)
    reasons = (each.reason for factors in by_class.values() for each in factors.values())
    for reason in filter(None, dict.fromkeys(reasons)):
        out.print(f"note: {reason}", soft_wrap=True)


def _of_class(factor: ClassFactor | None) -> str:
    if factor is None:
        return number(None)
    particles = factor.particles_per_vehicle_km
    return with_interval(factor.mg_per_vehicle_km if particles is None else particles, factor.ci95)


def _print_flags(tunnel: TunnelResult) -> None:
    lines = [f"{flag.level}: {flag.message}" for flag in tunnel.flags]
    for run in tunnel.stations:
        lines += [f"{flag.level}: {run.station}: {flag.message}" for flag in run.flags]
    if tunnel.flagged_intervals:
        counts = ", ".join(f"{code} {count}" for code, count in tunnel.flagged_intervals.items())
        lines.append(f"flagged, of {len(tunnel.intervals)} intervals: {counts}")
    lines += [f"no {figure}: {reason}" for figure, reason in tunnel.not_computed.items()]
    for line in dict.fromkeys(lines):
        out.print(f"{tunnel.tunnel}: {line}", soft_wrap=True)
