"""A sample of exhaust joined with the fuel, distance and work of its period."""

import math
from collections.abc import Sequence

from msgspec import structs

from plumeline.lab import quality
from plumeline.lab.measured import Sample, scaled
from plumeline.present.flags import during, with_periods
from plumeline.schema.flags import Flag
from plumeline.schema.lab import SteadyCycle
from plumeline.schema.results import RunSummary
from plumeline.schema.sums import (
    DISTANCE,
    EXHAUST,
    EXHAUST_SQUARED,
    FUEL,
    SECONDS,
    WORK,
    Sums,
    per_m3,
)
from plumeline.schema.vehicles import VehicleSettings
from plumeline.science.carbon import fuel_burnt
from plumeline.science.constants import SECONDS_PER_HOUR
from plumeline.vehicles import factors
from plumeline.vehicles.flags import bears_on, run_flags

_BASES = {"mg_per_kg": FUEL, "mg_per_km": DISTANCE, "mg_per_kwh": WORK, "mg_per_h": SECONDS}
_LACKS = {FUEL: "fuel", DISTANCE: "distance", WORK: "work", SECONDS: "time"}


def join_runs(sample: Sample, runs: Sequence[RunSummary]) -> None:
    """Give a sample its factors, from the sums of a vehicle's runs over its periods."""
    sampling = sample.sampling
    found = [
        (run, sums)
        for run in runs
        for name in sampling.marked
        if (sums := run.totals.by("sample").get(name))
    ]
    sums = Sums.of(sums for _, sums in found)
    vehicle = sampling.vehicle
    sample.runs = list(dict.fromkeys(run.run for run, _ in found))
    sample.provisional = any(not run.ended for run, _ in found)
    sample.dated = all(run.dated for run in runs)
    sample.group = f"{vehicle.category}, {vehicle.standard}, {vehicle.fuel.name}" if runs else None
    sample.amounts = {base: sums.total(base) for base in (FUEL, DISTANCE, WORK)}
    usable = sums.seconds(EXHAUST), sums.seconds(per_m3(FUEL))
    sample.covered_s = sums.seconds() if sampling.diluted_m3 or not any(usable) else max(usable)
    sample.flags += quality.coverage_flags(sample.covered_s, sampling.seconds)
    if sampling.settings.sampling == "constant":
        _flag_flow_variation(sample, sums)
    _join(sample, sums, sampling.dilution)
    for run in {run.run: run for run, _ in found}.values():
        sample.flags += _inherited(run, sampling.spans)


def _inherited(run: RunSummary, spans_s: Sequence[tuple[int, int]]) -> list[Flag]:
    """A run's faults within a sample's periods, and the warnings that bear on its factors."""
    if not isinstance(run.settings, VehicleSettings):
        return []
    flags = during(with_periods(run_flags(run, run.settings, ()), run), spans_s)
    return [
        structs.replace(flag, message=f"in its run, {flag.message}")
        for flag in flags
        # A gap is its `period_not_covered`.
        if flag.level == "fault" or (bears_on(flag, "") and flag.code != "gap")
    ]


def join_steady_cycle(sample: Sample, cycle: SteadyCycle) -> None:
    """An hour of the weighted modes stands for the log.

    One filter runs through all modes, drawing from each in proportion to its weight times its
    diluted flow, so the dilution is that of the weighted flows.
    """
    sampling, modes = sample.sampling, cycle.modes
    exhaust_kg = sum(mode.weight * mode.exhaust_kg_h for mode in modes)
    hour = {
        SECONDS: float(SECONDS_PER_HOUR),
        EXHAUST: exhaust_kg / sampling.density_kg_m3,
        WORK: sum(mode.weight * mode.power_kw for mode in modes),
    }
    if modes[0].fuel_kg_h is not None:
        hour[FUEL] = sum(mode.weight * (mode.fuel_kg_h or 0) for mode in modes)
    diluted_kg = sum(mode.weight * mode.exhaust_kg_h * (mode.dilution or 0) for mode in modes)
    sample.group = sampling.settings.steady_cycle
    _join(sample, Sums([hour]), sampling.dilution or diluted_kg / exhaust_kg or None)
    sample.figures.pop("mass_mg", None)


def _join(sample: Sample, sums: Sums, dilution: float | None) -> None:
    """Factor = sampled concentration × m³ of diluted exhaust / fuel, distance, work or time.

    It is exact for sampling in proportion to the exhaust flow; a constant flow under-weights high
    load. Zhou et al. (2019), Eqs. 1 to 3, doi:10.1016/j.atmosenv.2019.116987.
    """
    sampling, sampled = sample.sampling, sample.sampled_ug_m3
    sample.online_pm = _online_pm(sums)
    if sampling.diluted_m3:
        exhaust_m3_s = sums.ratio(EXHAUST, SECONDS)
        dilution = sampling.diluted_m3 / (exhaust_m3_s * sampling.seconds) if exhaust_m3_s else None
    elif dilution is None and not sampling.settings.gases_diluted:
        message = "it is taken as raw exhaust; give its dilution, 1 if there was none"
        sample.flags.append(quality.warning("no_dilution", message))
        dilution = 1.0
    sample.dilution = dilution
    if not sampled:
        return
    sample.composition = scaled(sampled, dilution or 1)
    sample.composed_in = "exhaust" if dilution else f"{sampling.diluted_m3} m³ of diluted exhaust"
    if dilution:
        sample.figures["ug_m3"] = sample.composition
        sample.per_ug_m3["ug_m3"] = dilution
    volumes = _sampled_stream_m3(sample, sums)
    for figure, base in _BASES.items():
        if base in volumes:
            volume_m3, amount = volumes[base]
            per = SECONDS_PER_HOUR if base == SECONDS else 1
            sample.set_factor(figure, scaled(sampled, volume_m3 / 1000), amount / per)
            if figure in sample.figures:
                sample.per_ug_m3[figure] = volume_m3 / 1000 / (amount / per)
        if figure not in sample.figures:
            sample.not_computed[figure] = _reason(sums, base, has_volume=SECONDS in volumes)
    if "mg_per_h" in sample.shares:
        sample.figures["mass_mg"] = sample.shares["mg_per_h"][0]


def _sampled_stream_m3(sample: Sample, sums: Sums) -> dict[str, tuple[float, float]]:
    """For fuel, distance, work and time: the m³ of diluted exhaust, and the matching amount."""
    sampling = sample.sampling
    dilution = 1.0 if sampling.settings.gases_diluted else sample.dilution or 1.0
    volumes = {}
    for base in _BASES.values():
        if sampling.diluted_m3:  # Zhou et al. (2019), Eq. 2
            if (amount := sums.total(base)) is not None:
                volumes[base] = sampling.diluted_m3 * sums.seconds(base) / sampling.seconds, amount
        elif (seconds := sums.seconds(per_m3(base))) > sums.seconds(EXHAUST, base):
            # Cui et al. (2017), Eqs. 1 to 3: the fuel whose carbon is in a m³ from each second.
            amount = (sums.total(per_m3(base)) or 0) * _with_filter_carbon(sample, sums, dilution)
            volumes[base] = dilution * seconds, amount
        elif sums.seconds(EXHAUST, base):
            exhaust_m3 = sums.total(EXHAUST, base) or 0
            volumes[base] = dilution * exhaust_m3, sums.total(base, EXHAUST) or 0
    if not sampling.diluted_m3 and sums.seconds(per_m3(FUEL)) > sums.seconds(EXHAUST, FUEL):
        message = "there is no exhaust flow, so its factors are weighted by concentration"
        sample.flags.append(Flag(code="carbon_balance", level="note", message=message))
    return volumes


def _with_filter_carbon(sample: Sample, sums: Sums, dilution: float) -> float:
    """How much the carbon of the PM adds to the fuel, where no online instrument has counted it."""
    fuel_kg_m3 = sums.ratio(per_m3(FUEL), SECONDS)
    if sums.has(per_m3("pm")) or not fuel_kg_m3:
        return 1.0
    pm_kg_m3 = sample.sampled_ug_m3.get("pm", 0.0) * dilution * 1e-9
    carbon_fraction = sample.sampling.vehicle.fuel.carbon_fraction
    return 1 + fuel_burnt(0.0, 0.0, 0.0, carbon_fraction, pm_kg_m3) / fuel_kg_m3


def _online_pm(sums: Sums) -> dict[str, float]:
    grams = {
        "mg_per_kg": factors.per_kg(sums, "pm"),
        "mg_per_km": factors.per_km(sums, "pm"),
        "mg_per_kwh": factors.per_kwh(sums, "pm"),
        "mg_per_h": factors.per_h(sums, "pm"),
    }
    return {figure: 1000 * value for figure, value in grams.items() if value is not None}


def _flag_flow_variation(sample: Sample, sums: Sums) -> None:
    mean, mean_square = sums.ratio(EXHAUST, SECONDS), sums.ratio(EXHAUST_SQUARED, SECONDS)
    if not mean or mean_square is None:
        return
    variation = math.sqrt(max(0.0, mean_square / mean**2 - 1))
    if round(variation, 9) > quality.MOST_FLOW_VARIATION:
        message = (
            f"exhaust flow varied by {variation:.0%} while the sample's flow was constant, "
            "so high load is under-weighted"
        )
        sample.flags.append(quality.warning("flow_varies", message))


def _reason(sums: Sums, base: str, *, has_volume: bool) -> str:
    if not sums.seconds():
        return "no log covers its period"
    if not has_volume and base in (DISTANCE, SECONDS):
        return "there is no exhaust flow in its period"
    if not has_volume and not sums.has(per_m3(FUEL)):
        return "there is neither exhaust flow nor a concentration of CO2 in its period"
    return f"there is no {_LACKS[base]} in its period"
