"""What is to be said of a vehicle's run as a whole: its flags, and why a figure is null."""

from collections.abc import Iterator, Mapping, Sequence

from plumeline.present.flags import Wordings, counted_flags
from plumeline.present.runs import overlap_flags, replaced_flags
from plumeline.schema.flags import Flag
from plumeline.schema.results import RunSummary
from plumeline.schema.sums import DISTANCE, FUEL, METERED_FUEL, WORK, Sums, Totals
from plumeline.schema.vehicles import VehicleSettings
from plumeline.science.pollutants import POLLUTANTS
from plumeline.vehicles import factors, quality, readings

FUEL_TOLERANCE = 0.10  # Regulation (EU) 582/2011 advises a slope of 0.9 to 1.1
FUEL_CHECK_S = 60
DRIFT_OF_FULL_SCALE = 0.02

_COUNTED: Wordings = {
    "frozen": ("fault", f"{{}} has not changed for {quality.FROZEN_S} s or more"),
    "negative": ("fault", f"{{}} has been negative for {quality.NEGATIVE_S} s or more; it is kept"),
    "low_flow": ("fault", "the sample flow, or the exhaust flow of a running engine, is near zero"),
    "gps_lost": ("fault", f"there has been no position for {quality.GPS_LOST_S} s or more"),
    "leak": ("fault", f"a leak check lost over {quality.LEAK_SHARE:.0%} in {quality.LEAK_S} s"),
    "gap": ("warning", "there are no readings, so nothing is added to distance or mass"),
    "no_wet_basis": (
        "warning",
        "dry gases are left out: making them wet needs CO2, or air and fuel",
    ),
    "no_fuel_density": ("warning", "fuel_l_h is left out, since the fuel has no density_kg_l"),
    "humidity_assumed": (
        "note",
        f"intake humidity is taken as {readings.ASSUMED_HUMIDITY_G_KG:g} g/kg; set humidity_g_kg",
    ),
    "flow_from_air": ("note", "exhaust flow is computed from intake air and the fuel burnt"),
    "flow_from_fuel": ("note", "exhaust flow is computed from fuel flow and the exhaust's carbon"),
    "rate_as_logged": ("note", "the mass rate of {} is taken as logged"),
    "fuel_from_co2_alone": ("note", "the carbon balance rests on CO2 alone, with no CO or HC"),
    "fuel_metered": ("note", "there is no CO2 mass, so fuel is taken from the logged fuel rate"),
    "work_estimated": ("note", "there is no torque, so work is estimated from fuel and the BSFC"),
    "grade_from_altitude": ("note", "grade is computed from altitude, smoothed over distance"),
}


def second_flags(counts: Mapping[str, int]) -> list[Flag]:
    """The flags that were counted second by second, in a window or in a whole run."""
    return counted_flags(counts, _COUNTED)


def totals_flags(totals: Totals) -> list[Flag]:
    return [*second_flags(totals.flags), *fuel_faults(totals.sums)]


def run_flags(
    run: RunSummary, settings: VehicleSettings, others: Sequence[RunSummary]
) -> list[Flag]:
    """`others` are the source's runs, among which this one may be."""
    totals = run.totals
    gap_s = run.end_s - run.start_s - totals.sums.seconds() - totals.flags.get("excluded", 0)
    return [
        *second_flags(totals.flags | {"gap": gap_s}),
        *overlap_flags(run, others),
        *replaced_flags(run),
        *fuel_faults(totals.sums),
        *_weighting_flags(totals.sums),
        *_post_test_flags(run, settings),
    ]


def not_computed(run: RunSummary, settings: VehicleSettings) -> dict[str, str]:
    """The reason for each figure that is null or empty."""
    sums, reasons = run.totals.sums, {}
    pollutants = factors.measured(sums)

    def lacking(factor: factors.Factor) -> list[str]:
        return [key for key in pollutants if factor(sums, key) is None]

    if not pollutants:
        reasons["pollutants"] = "the run has no concentration or mass rate that could be used"
    if keys := lacking(factors.per_s):
        reasons["mass_g"] = reasons["g_per_h"] = f"there is no exhaust flow for {', '.join(keys)}"
    needs = (
        (DISTANCE, "g_per_km", factors.per_km, "the run has no speed"),
        (FUEL, "g_per_kg", factors.per_kg, "the run has neither a CO2 mass nor a fuel rate"),
        (WORK, "g_per_kwh", factors.per_kwh, "it needs torque and rpm, or fuel and bsfc_kg_kwh"),
    )
    for base, name, factor, reason in needs:
        if not sums.has(base):
            reasons[base] = reason
        if keys := lacking(factor):
            unpaired = f"there is no {base} in the seconds that have a mass of {', '.join(keys)}"
            reasons[name] = reasons.get(base, unpaired)
    if not settings.road_loads:
        reasons["bins"] = f"category {settings.category} has no road_load"
    elif DISTANCE in reasons:
        reasons["bins"] = reasons[DISTANCE]
    return reasons


def fuel_faults(sums: Sums) -> Iterator[Flag]:
    agreement = sums.ratio(FUEL, METERED_FUEL)
    seconds = sums.seconds(METERED_FUEL)
    if agreement is not None and seconds >= FUEL_CHECK_S and abs(agreement - 1) > FUEL_TOLERANCE:
        message = f"fuel by carbon balance is {agreement:.2f} times the logged fuel"
        yield Flag(code="fuel_disagrees", level="fault", seconds=seconds, message=message)


def _weighting_flags(sums: Sums) -> Iterator[Flag]:
    if any(factors.paired(sums, key, FUEL)[0] != key for key in factors.measured(sums)):
        message = "with no exhaust flow, g/kg is weighted by concentration, not by flow"
        yield Flag(code="weighted_by_concentration", level="note", message=message)


def _post_test_flags(run: RunSummary, settings: VehicleSettings) -> Iterator[Flag]:
    if not run.ended and (settings.auto_delays or settings.calibration):
        message = "automatic delays and drift correction are applied when the run has ended"
        yield Flag(code="corrections_pending", level="warning", message=message)
    for key, delay_s in run.post_test.delay_s.items():
        if delay_s is None:
            message = f"cannot tell the delay of {key} from the run; state it in delay_s"
            yield Flag(code="delay_unknown", level="warning", channel=key, message=message)
        else:
            message = f"the delay of {key} was found to be {delay_s:g} s"
            yield Flag(code="delay_found", level="note", channel=key, message=message)
    for key, drift in run.post_test.drift.items():
        name = POLLUTANTS[key].concentration_channel
        if drift is None:
            message = f"{name} is not corrected for drift: it has no valid zero and span at the end"
            yield Flag(code="drift_unknown", level="warning", channel=name, message=message)
            continue
        calibration = settings.calibration[key]
        share = drift.largest_change / (calibration.full_scale or calibration.span)
        yield Flag(
            code="drift_corrected",
            level="warning" if share >= DRIFT_OF_FULL_SCALE else "note",
            channel=name,
            message=f"{name} drifted by {share:.1%} of full scale, and is corrected for it",
        )
