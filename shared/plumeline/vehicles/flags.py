"""What is to be said of a vehicle's run as a whole: its flags, and why a figure is null."""

from collections.abc import Iterator, Sequence

from plumeline.present.flags import Flag, counted_flags
from plumeline.present.runs import overlap_flags, replaced_flags
from plumeline.schema.results import RunSummary
from plumeline.schema.sums import DISTANCE, FUEL, METERED_FUEL, WORK, Sums
from plumeline.schema.vehicles import VehicleSettings
from plumeline.science.pollutants import POLLUTANTS
from plumeline.vehicles import factors

FUEL_TOLERANCE = 0.10  # Regulation (EU) 582/2011 advises a slope of 0.9 to 1.1
FUEL_CHECK_S = 60
DRIFT_OF_FULL_SCALE = 0.02


def run_flags(
    run: RunSummary, settings: VehicleSettings, others: Sequence[RunSummary]
) -> list[Flag]:
    """`others` are the source's runs, among which this one may be."""
    totals = run.totals
    gap_s = run.end_s - run.start_s - totals.sums.seconds() - totals.flags.get("excluded", 0)
    return [
        *counted_flags(totals.flags | {"gap": gap_s}),
        *overlap_flags(run, others),
        *replaced_flags(run),
        *fuel_faults(totals.sums),
        *_weighting_flags(totals.sums),
        *_hindsight_flags(run, settings),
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


def _hindsight_flags(run: RunSummary, settings: VehicleSettings) -> Iterator[Flag]:
    if not run.ended and (settings.auto_delays or settings.calibration):
        message = "automatic delays and drift correction are applied when the run has ended"
        yield Flag(code="corrections_pending", level="warning", message=message)
    for key, delay_s in run.findings.delay_s.items():
        if delay_s is None:
            message = f"cannot tell the delay of {key} from the run; state it in delay_s"
            yield Flag(code="delay_unknown", level="warning", channel=key, message=message)
        else:
            message = f"the delay of {key} was found to be {delay_s:g} s"
            yield Flag(code="delay_found", level="note", channel=key, message=message)
    for key, drift in run.findings.drift.items():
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
