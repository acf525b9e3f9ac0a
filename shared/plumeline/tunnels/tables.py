"""Tables of the tunnels, and of the pools of tunnels."""

from collections.abc import Iterator
from typing import Any

import polars as pl

from plumeline.engine.campaign_results import CampaignResults
from plumeline.present.tables import codes_of, flag_periods_table, frame, with_flags
from plumeline.schema.flags import Flag
from plumeline.tunnels.fits import ClassFactor, FlowTerm
from plumeline.tunnels.means import FleetFactors, Mean, ProfileRow
from plumeline.tunnels.results import (
    IntervalParticles,
    IntervalResult,
    StationResult,
    tunnel_results,
)

_TUNNEL: dict[str, type] = {"tunnel": str}
_INTERVAL = _TUNNEL | {"start": str, "start_s": int}


def tables(results: CampaignResults) -> Iterator[tuple[str, pl.DataFrame]]:
    found = results.computed(tunnel_results)
    tunnels, fitted = found.tunnels, found.named()

    intervals = [(tunnel.tunnel, each) for tunnel in tunnels for each in tunnel.intervals]
    flagged = [(name, codes_of(each.flags), each) for name, each in intervals]
    keys, without = _TUNNEL | {"flags": str}, ["vehicles_by_class"]
    table = frame(IntervalResult, flagged, keys, per="pollutant", without=without)
    yield "tunnels", table.select(pl.exclude("flags"), "flags")

    counts = [
        (n, i.start, i.start_s, *c) for n, i in intervals for c in i.vehicles_by_class.items()
    ]
    schema = _INTERVAL | {"vehicle_class": str, "vehicles": float}
    yield "tunnel_traffic", pl.DataFrame(counts, schema, orient="row")

    counted = [(n, i.start, i.start_s, *each) for n, i in intervals for each in i.particles.items()]
    yield "tunnel_particles", frame(IntervalParticles, counted, _INTERVAL | {"pollutant": str})

    means: list[tuple[Any, ...]] = [
        (name, unit, *each)
        for name, tunnel in fitted.items()
        for unit in FleetFactors.__struct_fields__
        for figures in [getattr(tunnel.fleet, unit)]
        for each in (figures.items() if isinstance(figures, dict) else [(None, figures)])
    ]
    table = frame(Mean, means, _TUNNEL | {"unit": str, "pollutant": str})
    yield "tunnel_means", with_flags(table, (row[-1].flags for row in means))

    classes = [
        (name, vehicle_class, *each)
        for name, tunnel in fitted.items()
        for vehicle_class, factors in tunnel.by_class.items()
        for each in factors.items()
    ]
    keys = _TUNNEL | {"vehicle_class": str, "pollutant": str}
    table = frame(ClassFactor, classes, keys)
    yield "tunnel_classes", with_flags(table, (row[-1].flags for row in classes))

    terms = [(tunnel.tunnel, term) for tunnel in tunnels for term in tunnel.flow_regression]
    yield "tunnel_regression", frame(FlowTerm, terms, _TUNNEL)

    hours, without = (
        [(t.tunnel, row) for t in tunnels for row in t.profiles],
        ["vehicles_per_h_by_class"],
    )
    yield "tunnel_profiles", frame(ProfileRow, hours, _TUNNEL, per="pollutant", without=without)

    stations = [(tunnel.tunnel, station) for tunnel in tunnels for station in tunnel.stations]
    table = frame(StationResult, stations, _TUNNEL)
    yield "tunnel_stations", with_flags(table, (each.flags for _, each in stations))

    raised: list[tuple[tuple[object, ...], list[Flag]]] = [
        *(((each.tunnel, None, None), each.flags) for each in tunnels),
        *(((name, each.station, each.run), each.flags) for name, each in stations),
    ]
    yield "tunnel_flag_periods", flag_periods_table(raised, _TUNNEL | {"station": str, "run": str})
