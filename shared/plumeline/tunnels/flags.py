"""What is to be said of a tunnel as a whole: its flags, and why a figure is null."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from statistics import median

from msgspec import structs

from plumeline.present.flags import over, periods_over
from plumeline.present.runs import replaced_flags
from plumeline.present.words import counted
from plumeline.schema.flags import Flag, Level
from plumeline.tunnels.balance import Balance
from plumeline.tunnels.means import FleetFactors, fleet_factors
from plumeline.tunnels.method import WIND
from plumeline.tunnels.quality import MARKED, FlaggedBalance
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

_SUBJECTS = {"inlet": "the inlet", "outlet": "the outlet", "traffic": "the counter"}
_OF_INTERVALS = {
    "low_coverage": "{} has too little data",
    "no_traffic": "no vehicle passed",
    "counts_overlap": "runs of the counter overlap",
    "reversed_wind": "the air moved against the traffic",
    "low_wind": "the air hardly moved",
    "air_imbalance": "the two stations' winds disagree",
    "wind_mismatch": "the factor of {} depends on which station's wind is used",
}


def tunnel_flags(tunnel: Tunnel, fleet: FleetFactors) -> list[Flag]:
    """One that has no periods of its own applies for as long as the stations ran."""
    flags = [
        *tunnel.settings_flags,
        *(flag for run in tunnel.runs for flag in replaced_flags(run.summary)),
        *_setup_flags(tunnel),
        *_side_by_side_flags(tunnel),
        *_interval_flags(tunnel),
        *fuel_flags(fleet),
        *_density_flags(tunnel, fleet),
        *_passage_flags(tunnel),
        *_method_flags(tunnel),
    ]
    runs = (run.summary for run in tunnel.runs if run.summary.dated == tunnel.dated)
    return over(flags, ((run.start_s, run.end_s) for run in runs), dated=tunnel.dated)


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


def _interval_flags(tunnel: Tunnel) -> Iterator[Flag]:
    """Each warning of the final intervals, once."""
    found: dict[tuple[str, str, bool], list[Balance]] = defaultdict(list)
    ends = [i.balance for i in tunnel.intervals[:1] + tunnel.intervals[1:][-1:] if _is_cut_short(i)]
    if ends:
        message = "the study begins or ends within an interval, too little of which was measured"
        yield _timed(_flag("partial_interval", "note", message), ends)
    for each in tunnel.intervals:
        if any(each.balance is end for end in ends):
            continue
        for flag in each.flags:
            if flag.level != "note" and not each.balance.provisional:
                found[flag.code, flag.channel or "", flag in each.excluding].append(each.balance)
    for (code, channel, is_left_out), balances in sorted(found.items()):
        cause = (_OF_INTERVALS | MARKED)[code].replace("{}", _SUBJECTS.get(channel, channel))
        outcome = "left out of the fits and means that need it" if channel else "left out"
        message = (
            f"in {len(balances)} of {counted(len(tunnel.intervals), 'interval')} {cause}; "
            f"those are {outcome if is_left_out else 'used all the same'}"
        )
        yield _timed(_flag(code, "warning", message, channel or None), balances)


def _is_cut_short(interval: FlaggedBalance) -> bool:
    short = {flag.channel for flag in interval.excluding if flag.code == "low_coverage"}
    return short >= interval.balance.coverage.keys()


def _timed(flag: Flag, balances: Sequence[Balance]) -> Flag:
    spans_s = [(balance.start_s, balance.end_s) for balance in balances]
    flag.seconds = flag.seconds or sum(balance.seconds for balance in balances)
    flag.periods = periods_over(spans_s, dated=balances[0].dated)
    return flag


def fuel_flags(fleet: FleetFactors) -> Iterator[Flag]:
    fuel = fleet.fuel_g_per_vehicle_km.mean
    if fuel is not None and not FUEL_G_PER_KM[0] <= fuel <= FUEL_G_PER_KM[1]:
        message = f"CO2 implies {fuel:.3g} g of fuel per vehicle-km; check wind, counts and area_m2"
        yield _flag("fuel_implausible", "warning", message)


def density_bias(balances: Sequence[Balance]) -> str | None:
    """What leaving out `correct_for_density` does to factors per kg, where that matters."""
    found = ((balance, balance.pollutants.get("co2")) for balance in balances)
    rises = [(balance, co2) for balance, co2 in found if co2 and co2.difference is not None]
    added = sum(co2.difference or 0 for _, co2 in rises)
    hidden = sum((co2.inlet or 0) * (1 / b.applied_expansion - 1 / b.expansion) for b, co2 in rises)
    matters = added + hidden > 0 and abs(hidden) > DENSITY_SHARE * added
    if not matters:
        return None
    effect = "hides all of the rise in CO2"
    if added > 0:
        effect = f"makes g/kg about {abs(hidden) / added:.0%} too {'high' if hidden > 0 else 'low'}"
    cause = f"the air's density differs between the stations, which {effect}"
    return f"{cause}; set correct_for_density = true"


def _density_flags(tunnel: Tunnel, fleet: FleetFactors) -> Iterator[Flag]:
    """Says what `correct_for_density` would give, where that matters."""
    by_carbon = [each.balance for each in tunnel.intervals if each.difference_counts("co2")]
    if tunnel.settings.correct_for_density is None and (
        corrected_ones := [b for b in by_carbon if round(b.applied_expansion, 9) != 1]
    ):
        note = "differences are corrected for the air's density, by the stations' temperatures"
        yield _timed(_flag("density_corrected", "note", note), corrected_ones)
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
    found: dict[tuple[str, Level, str, str], list[tuple[Balance, int]]] = defaultdict(list)
    for balance in (each.balance for each in tunnel.intervals):
        whole = balance, balance.seconds
        for role, air in ("inlet", balance.inlet), ("outlet", balance.outlet):
            for name in air.borrowed:
                message = f"the {role} {_BORROWED[name]}"
                found["weather_assumed", "note", name, message].append(whole)
            for key, each in air.pollutants.items():
                if each.is_product_of_means:
                    message = f"the {role} logs {key} apart from wind; their means are multiplied"
                    found["product_of_means", "note", key, message].append(whole)
                if each.overlap_s:
                    message = f"runs of the {role} overlap in {key}, and their mean is taken"
                    found["overlap", "warning", key, message].append((balance, each.overlap_s))
    for (code, level, channel, message), times in sorted(found.items()):
        balances, seconds = zip(*times, strict=True)
        flag = Flag(code=code, level=level, channel=channel, seconds=sum(seconds), message=message)
        yield _timed(flag, balances)
