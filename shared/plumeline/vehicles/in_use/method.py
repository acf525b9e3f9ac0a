"""Which in-use methods a vehicle's settings switch on, and their results for a run."""

from plumeline.schema.in_use_results import Evaluation
from plumeline.schema.rows import Rows
from plumeline.schema.sums import WORK
from plumeline.schema.vehicles import VehicleSettings
from plumeline.vehicles.in_use.moving_windows import Basis, evaluate_windows
from plumeline.vehicles.in_use.nte import evaluate_nte
from plumeline.vehicles.in_use.run import InUseRun
from plumeline.vehicles.in_use.selection import select
from plumeline.vehicles.in_use.trip import trip_checks, trip_of
from plumeline.vehicles.in_use.two_bins import evaluate_two_bins
from plumeline.vehicles.limits import rule_of

_SIGNALS = {
    WORK: "work (torque_nm with engine_rpm, or power_kw)",
    "co2": "a CO2 mass",
    "engine_rpm": "engine_rpm",
}


def unset(settings: VehicleSettings) -> dict[str, list[str]]:
    """For each method, the keys that it needs and the settings lack."""
    own = settings.compliance
    power = {"rated_power_kw": settings.rated_power_kw}
    work = {"reference_work_kwh": settings.reference_work_kwh} | power
    needs = {
        "work_windows": work,
        "co2_windows": {"compliance.reference_co2_kg": own.reference_co2_kg} | work,
        "nte": {
            "compliance.max_torque_nm": own.max_torque_nm,
            "compliance.low_speed_rpm": own.low_speed_rpm,
            "compliance.high_speed_rpm": own.high_speed_rpm,
        }
        | power,
        "two_bins": {"compliance.co2_fcl_g_hp_h": own.co2_fcl_g_hp_h} | power,
    }
    return {
        method: [key for key, value in keys.items() if value is None]
        for method, keys in needs.items()
    }


def switched_on(settings: VehicleSettings) -> list[str]:
    return [method for method, keys in unset(settings).items() if not keys]


def evaluate(trace: Rows, settings: VehicleSettings, *, ended: bool) -> Evaluation:
    """Every method that is switched on. It takes time in proportion to the trace."""
    run = InUseRun(trace, settings, ended)
    methods = switched_on(settings)
    result = Evaluation(not_computed=_lacking(run, methods))
    ready = [method for method in methods if method not in result.not_computed]
    if "work_windows" in ready or "co2_windows" in ready:
        _add_windows(result, run, ready)
    if "nte" in ready:
        result.nte = evaluate_nte(run)
    if "two_bins" in ready:
        result.two_bins = evaluate_two_bins(run)
    return result


def _lacking(run: InUseRun, methods: list[str]) -> dict[str, str]:
    settings = run.settings
    is_marked = settings.compliance.window_rule(rule_of(settings)).working_events
    needs = {
        "work_windows": [WORK],
        "co2_windows": ["co2", WORK] if is_marked else ["co2"],
        "nte": [WORK, "engine_rpm"],
        "two_bins": ["co2"],
    }
    reasons = {}
    for method in methods:
        if absent := [_SIGNALS[name] for name in needs[method] if not run.has(name)]:
            reasons[method] = f"the run lacks {' and '.join(absent)}"
    if "two_bins" in methods and settings.fuel.spark_ignition:
        reasons["two_bins"] = "the two bins are for compression-ignition engines"
    return reasons


def _add_windows(result: Evaluation, run: InUseRun, ready: list[str]) -> None:
    settings = run.settings
    work_kwh, power_kw = settings.reference_work_kwh, settings.rated_power_kw
    assert work_kwh and power_kw  # noqa: PT018
    rule = settings.compliance.window_rule(rule_of(settings))
    selection = select(run, rule, power_kw)
    result.trip = trip = trip_of(run, rule, selection, work_kwh)
    checks = list(trip_checks(run, rule, trip))
    if "work_windows" in ready:
        basis = Basis(WORK, 1, "kWh", work_kwh, work_kwh, power_kw)
        result.work_windows = evaluate_windows(run, rule, selection, basis, checks)
    if "co2_windows" in ready and (co2_kg := settings.compliance.reference_co2_kg):
        basis = Basis("co2", 1000, "kg of CO2", co2_kg, work_kwh, power_kw)
        result.co2_windows = evaluate_windows(run, rule, selection, basis, checks)
    deciding = result.work_windows or result.co2_windows
    assert deciding is not None
    trip.missing = [check.message for check in deciding.checks if check.met is False]
    trip.valid = not trip.missing
