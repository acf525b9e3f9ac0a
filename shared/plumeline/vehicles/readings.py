"""A vehicle's readings made fit for use, in the order of 40 CFR 1065.650(c)(1).

First `quality.py` takes out what is no measurement. Then come time alignment, drift, dry to wet,
background and humidity.
"""

from collections.abc import Mapping, Sequence
from typing import TypeAlias

import numpy as np

from plumeline.schema.channels import VEHICLE_CHANNELS
from plumeline.schema.fuels import Fuel
from plumeline.schema.marks import ANALYSER_CHECKS, Period, covered
from plumeline.schema.results import PostTest
from plumeline.schema.rows import Rows
from plumeline.schema.vehicles import VehicleSettings
from plumeline.science import humidity
from plumeline.science.alignment import aligned
from plumeline.science.arrays import Bools, Floats, first_valid, or_zero
from plumeline.science.constants import CARBON_G_MOL, HYDROGEN_G_MOL, STANDARD_PRESSURE_KPA
from plumeline.science.pollutants import POLLUTANTS
from plumeline.vehicles.shared_settings import SharedSettings

Flags: TypeAlias = dict[str, Bools | Floats]

ASSUMED_HUMIDITY_G_KG = 8.0
_ONE_ANALYSER = ("no", "no2")  # these follow what is set for NOx
_POLLUTANT_OF = {
    channel: key
    for key, pollutant in POLLUTANTS.items()
    for channel in (pollutant.concentration_channel, pollutant.rate_channel)
}


def possible(rows: Rows, flags: Flags) -> Rows:
    """The vehicle's channels, without the values that cannot be readings."""
    channels = {}
    for name, values in rows.channels.items():
        if (channel := VEHICLE_CHANNELS.get(name)) is None:
            continue
        if (impossible := channel.impossible(values)).any():
            code = f"impossible_value:{name}"
            flags[code] = np.fmax(flags.get(code, 0.0), impossible)
            values = np.where(impossible, np.nan, values)
        channels[name] = values
    return Rows(rows.time_s, channels)


def without_calibration_gas(rows: Rows, periods: Sequence[Period]) -> Rows:
    """Masked before alignment, so that no delay moves a span reading into the totals."""
    checks = [period for period in periods if period.kind in ANALYSER_CHECKS]
    if not checks:
        return rows
    off_line = covered(checks, rows.time_s)
    masked = {
        name: np.where(off_line, np.nan, values)
        for name, values in rows.channels.items()
        if name in _POLLUTANT_OF
    }
    return Rows(rows.time_s, rows.channels | masked)


def stated_delays_s(settings: VehicleSettings) -> dict[str, float]:
    """By pollutant or channel."""
    stated = {} if settings.delay_s == "auto" else settings.delay_s
    return {key: delay for key, delay in stated.items() if delay != "auto"}


def corrected(
    rows: Rows,
    settings: SharedSettings,
    stated_s: Mapping[str, float | Floats],
    post_test: PostTest,
    flags: Flags,
) -> Rows:
    """`stated_s` holds the stated delays. One that could not be found is taken as none."""
    delays = {**stated_s, **{key: s for key, s in post_test.delay_s.items() if s is not None}}
    if "nox" in delays:
        delays = dict.fromkeys(_ONE_ANALYSER, delays["nox"]) | delays
    channels = {}
    for name, values in rows.channels.items():
        delay_s = delays.get(name, delays.get(_POLLUTANT_OF.get(name, name)))
        channels[name] = values if delay_s is None else aligned(rows.time_s, values, delay_s)
    rows = Rows(rows.time_s, channels)
    for key, drift in post_test.drift.items():
        if drift is not None and (name := POLLUTANTS[key].concentration_channel) in channels:
            channels[name] = drift.corrected(channels[name])
    if settings.dry or settings.nox_humidity_correction:
        water = intake_water(rows, settings, flags)
    if settings.dry:
        dry = {*settings.dry, *(_ONE_ANALYSER if "nox" in settings.dry else ())}
        _scale(rows, dry, _wet_factor(rows, settings, water, flags))
    for name in settings.background.keys() & channels.keys():
        channels[name] = channels[name] - settings.background[name]
    if settings.nox_humidity_correction:
        factor = humidity.nox_humidity_factor(water, spark_ignition=settings.fuel.spark_ignition)
        _scale(rows, {"nox", "nox_engine_out", *_ONE_ANALYSER}, factor)
    return rows


def metered_fuel_kg_h(rows: Rows, fuel: Fuel) -> Floats:
    if "fuel_l_h" not in rows.channels:
        return rows.get("fuel_kg_h")
    return first_valid(rows.get("fuel_kg_h"), rows.get("fuel_l_h") * (fuel.density_kg_l or np.nan))


def _scale(rows: Rows, pollutants: set[str], factor: Floats) -> None:
    """Concentrations only: a mass rate as logged has had its corrections."""
    for name in {
        POLLUTANTS[key].concentration_channel for key in pollutants
    } & rows.channels.keys():
        rows.channels[name] = rows.channels[name] * factor


def intake_water(rows: Rows, settings: SharedSettings, flags: Flags) -> Floats:
    """Moles of water in a mole of intake air: as measured, else as stated, else assumed."""
    pressure_kpa = np.nan_to_num(rows.get("ambient_pressure_kpa"), nan=STANDARD_PRESSURE_KPA)
    measured = first_valid(
        humidity.water_from_absolute_humidity(rows.get("humidity_g_kg")),
        humidity.water_from_relative_humidity(
            rows.get("humidity_pct"), rows.get("ambient_temp_c"), pressure_kpa
        ),
    )
    stated = settings.humidity_g_kg
    if stated is None:
        flags["humidity_assumed"] = np.isnan(measured)
        stated = ASSUMED_HUMIDITY_G_KG
    return first_valid(measured, humidity.water_from_absolute_humidity(np.array(stated)))


def _wet_factor(rows: Rows, settings: SharedSettings, water: Floats, flags: Flags) -> Floats:
    fuel = settings.fuel
    co2_pct, co_pct = rows.get("co2_pct"), or_zero(rows.get("co_ppm")) / 1e4
    factor = np.ones(len(rows))
    for _ in range(6):  # the formula wants dry readings; a wet one is dried by the last estimate
        dry_pct = co2_pct / (1 if "co2" in settings.dry else factor)
        dry_pct += co_pct / (1 if "co" in settings.dry else factor)
        factor = humidity.wet_factor_from_gases(dry_pct, fuel.hydrogen_to_carbon, water)
    air_kg_h = rows.get("intake_air_kg_h")
    dry_air_kg_h = np.where(air_kg_h > 0, air_kg_h, np.nan)
    dry_air_kg_h /= 1 + humidity.absolute_humidity_g_kg(water) / 1000
    hydrogen = fuel.carbon_fraction * fuel.hydrogen_to_carbon * HYDROGEN_G_MOL / CARBON_G_MOL
    from_flows = humidity.wet_factor_from_flows(
        metered_fuel_kg_h(rows, fuel) / dry_air_kg_h, 100 * hydrogen, water
    )
    factor = first_valid(factor, from_flows)
    flags["no_wet_basis"] = np.isnan(factor) & np.any(
        [~np.isnan(rows.get(POLLUTANTS[key].concentration_channel)) for key in settings.dry], axis=0
    )
    return factor
