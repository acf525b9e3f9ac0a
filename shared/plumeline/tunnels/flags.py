"""What is to be said of a tunnel as a whole: its flags, and why a figure is null."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from statistics import median

from msgspec import structs

from plumeline.present.flags import Wordings, counted_flags
from plumeline.present.runs import replaced_flags
from plumeline.schema.flags import Flag, Level
from plumeline.schema.sums import Totals
from plumeline.tunnels.balance import Balance
from plumeline.tunnels.means import FleetFactors, fleet_factors
from plumeline.tunnels.method import WIND
from plumeline.tunnels.tunnel import Tunnel

FUEL_G_PER_KM = (10, 800)
"""A fleet burns more than scooters do, and less than laden trucks on a climb."""
DENSITY_SHARE = 0.05
TRAVEL_SHARE = 0.1
"""The part of an interval that the air's passage may take before it has to be allowed for."""
BLUR_SHARE = 1 / 3
"""Beyond this part, an interval's air holds too much of its neighbours' traffic."""

_BORROWED = {
    WIND: "has no wind of its own, and the other station's is taken",
    "temp_c": "has no temperature for its ppm; the other station's is taken, or else temp_c",
    "pressure_kpa": "has no pressure for its ppm; the other's is taken, or else pressure_kpa",
}

_COUNTED: Wordings = {
    "coarse_rows": ("warning", "rows longer than an interval are spread evenly; raise interval_s"),
    "row_too_long": ("warning", "rows that cover more than a day are left out"),
}


def station_flags(totals: Totals) -> list[Flag]:
    """The flags that were counted second by second at one station."""
    return counted_flags(totals.flags, _COUNTED)


def tunnel_flags(tunnel: Tunnel, fleet: FleetFactors) -> list[Flag]:
    return [
        *tunnel.settings_flags,
        *(flag for run in tunnel.runs for flag in replaced_flags(run.summary)),
        *_setup_flags(tunnel),
        *_side_by_side_flags(tunnel),
        *_fuel_flags(fleet),
        *_density_flags(tunnel, fleet),
        *_passage_flags(tunnel),
        *_method_flags(tunnel),
    ]


def not_computed(tunnel: Tunnel) -> dict[str, str]:
    """The reason for each figure that the tunnel as a whole lacks."""
    balances, reasons = [each.balance for each in tunnel.intervals], {}
    if not tunnel.paired:
        lacking = "no pollutant has been measured at both inlet and outlet"
    elif not any(balance.traffic for balance in balances):
        lacking = "there are no traffic counts"
    elif not any(balance.winds_m_s for balance in balances):
        lacking = "neither station has measured the wind"
    elif not any(each.per_km_counts(key) for each in tunnel.intervals for key in tunnel.paired):
        lacking = "no interval has data from every station and is free of excluding flags"
    else:
        lacking = None
    if lacking:
        reasons["mg_per_vehicle_km"] = reasons["by_class"] = lacking
    if "co2" not in tunnel.paired:
        reasons["g_per_kg"] = "CO2 has not been measured at both inlet and outlet"
    if not tunnel.dated:
        reasons["profiles"] = "the logs are in elapsed seconds; give each a start"
    return reasons


def _flag(code: str, level: Level, message: str, channel: str | None = None) -> Flag:
    return Flag(code=code, level=level, channel=channel, message=message)


def _setup_flags(tunnel: Tunnel) -> Iterator[Flag]:
    for name, key in sorted(tunnel.channels.items()):
        if key is None:
            message = f"{name} is left out: give its gas a value in molar_mass_g_mol"
            yield _flag("no_molar_mass", "warning", message, name)
    if tunnel.stations["inlet"].runs and tunnel.stations["outlet"].runs:
        for key in sorted({*tunnel.pollutants} - {*tunnel.paired}):
            yield _flag("one_station", "warning", f"{key} is measured at one station only", key)
    for name in tunnel.settings.shares_without:
        if tunnel.classes and name not in tunnel.classes:
            message = (
                f"shares_without has {name!r}, and the classes are {', '.join(tunnel.classes)}"
            )
            yield _flag("unknown_class", "warning", message)
    for role, station in tunnel.stations.items():
        calibrated = {name for run in station.runs for name in run.settings.calibration}
        for name in sorted(calibrated - {*station.names}):
            message = f"the {role} has a calibration for {name}, and no such channel"
            yield _flag("calibration_unused", "warning", message, name)
        unaligned = any(run.settings.axis_deg is None for run in station.runs)
        if unaligned and station.prevailing_deg is not None:
            message = f"the {role}'s axis_deg is taken as {station.prevailing_deg:.0f}"
            yield _flag("axis_assumed", "note", message, role)


def _side_by_side_flags(tunnel: Tunnel) -> Iterator[Flag]:
    if not tunnel.settings.side_by_side:
        return
    for name in sorted(tunnel.stations["outlet"].names):
        found = tunnel.comparisons.get(name)
        if found is None and tunnel.channels.get(name) in tunnel.paired:
            message = f"{name} is not corrected: the two stations do not both have it side by side"
            yield _flag("not_compared", "warning", message, name)
        elif found is not None and found.r2 is None:
            message = f"side by side, {name} showed no slope; only its offset is corrected"
            yield _flag("offset_only", "warning", message, name)


def _fuel_flags(fleet: FleetFactors) -> Iterator[Flag]:
    fuel = fleet.fuel_g_per_vehicle_km.mean
    if fuel is not None and not FUEL_G_PER_KM[0] <= fuel <= FUEL_G_PER_KM[1]:
        message = f"CO2 implies {fuel:.3g} g of fuel per vehicle-km; check wind, counts and area_m2"
        yield _flag("fuel_implausible", "warning", message)


def density_bias(balances: Sequence[Balance]) -> str | None:
    """What leaving out `correct_for_density` does to factors per kg, where that matters."""
    found = ((balance, balance.pollutants.get("co2")) for balance in balances)
    rises = [(balance, co2) for balance, co2 in found if co2 and co2.difference is not None]
    added = sum(co2.difference or 0 for _, co2 in rises)
    hidden = sum((co2.inlet or 0) * (1 - 1 / balance.expansion) for balance, co2 in rises)
    matters = added + hidden > 0 and abs(hidden) > DENSITY_SHARE * added
    if not matters or balances[0].settings.correct_for_density:
        return None
    effect = "hides all of the rise in CO2"
    if added > 0:
        effect = f"makes g/kg about {abs(hidden) / added:.0%} too {'high' if hidden > 0 else 'low'}"
    cause = f"the air's density differs between the stations, which {effect}"
    return f"{cause}; set correct_for_density = true"


def _density_flags(tunnel: Tunnel, fleet: FleetFactors) -> Iterator[Flag]:
    """Says what `correct_for_density` would give, where that matters."""
    by_carbon = [each.balance for each in tunnel.intervals if each.difference_counts("co2")]
    if (message := density_bias(by_carbon)) is None:
        return
    settings = structs.replace(tunnel.settings, correct_for_density=True)
    intervals = [
        replace(i, balance=replace(i.balance, settings=settings)) for i in tunnel.intervals
    ]
    corrected = fleet_factors(intervals, tunnel.paired).g_per_kg
    figures = [
        f"{key} {right.mean:.3g}" + ("" if plain.mean is None else f" in place of {plain.mean:.3g}")
        for (key, right), plain in zip(corrected.items(), fleet.g_per_kg.values(), strict=True)
        if key != "co2" and right.mean is not None
    ]
    message += f", which gives in g/kg: {', '.join(figures)}" if figures else ""
    yield _flag("density_differs", "warning", message)


def _passage_flags(tunnel: Tunnel) -> Iterator[Flag]:
    settings = tunnel.settings
    winds = [each.balance.wind_m_s or 0 for each in tunnel.intervals if each.usable]
    if not winds or (wind_m_s := median(winds)) <= 0:
        return
    travel_s = settings.length_m / wind_m_s
    passage = f"the air takes about {travel_s:.0f} s to pass"
    if travel_s > TRAVEL_SHARE * settings.interval_s and not settings.travel_time_s:
        yield _flag("travel_time_ignored", "warning", f"{passage}; set travel_time_s")
    if travel_s > BLUR_SHARE * settings.interval_s:
        message = f"{passage}, which draws the classes' factors together; raise interval_s"
        yield _flag("short_intervals", "warning", message)


def _method_flags(tunnel: Tunnel) -> Iterator[Flag]:
    """How figures were made, each with the time for which that holds."""
    seconds: Counter[tuple[str, Level, str, str]] = Counter()
    for balance in (each.balance for each in tunnel.intervals):
        for role, air in ("inlet", balance.inlet), ("outlet", balance.outlet):
            for name in air.borrowed:
                message = f"the {role} {_BORROWED[name]}"
                seconds["weather_assumed", "note", name, message] += balance.seconds
            for key, each in air.pollutants.items():
                if each.is_product_of_means:
                    message = f"the {role} logs {key} apart from wind; their means are multiplied"
                    seconds["product_of_means", "note", key, message] += balance.seconds
                message = f"runs of the {role} overlap in {key}, and their mean is taken"
                seconds["overlap", "warning", key, message] += each.overlap_s
    for (code, level, channel, message), count in sorted((+seconds).items()):
        yield Flag(code=code, level=level, channel=channel, seconds=count, message=message)
