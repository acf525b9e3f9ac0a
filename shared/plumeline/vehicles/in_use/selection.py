"""The seconds from which a rule builds its moving windows."""

from dataclasses import dataclass

import numpy as np

from plumeline.schema.in_use import WindowRule
from plumeline.schema.sums import WORK
from plumeline.science import in_use
from plumeline.science.arrays import Bools, rounded
from plumeline.science.constants import SECONDS_PER_HOUR
from plumeline.vehicles.in_use.requirements import CATALYST, MARKED
from plumeline.vehicles.in_use.run import InUseRun


@dataclass(frozen=True)
class Selection:
    evaluated: Bools
    reasons: dict[str, Bools]
    """Why the others are not."""
    start_s: int | None
    """When the warm-up ended, if it has."""
    notes: list[str]


def select(run: InUseRun, rule: WindowRule, rated_power_kw: float) -> Selection:
    """Leave out marked seconds, the warm-up, air outside the limits, and any not working."""
    trace, notes = run.trace, []
    if not run.has("coolant_temp_c"):
        notes.append("there is no coolant_temp_c, so the engine is taken as warm from its start")
    for name in "ambient_temp_c", "ambient_pressure_kpa":
        if not run.has(name):
            notes.append(f"there is no {name}, so no second is left out for it")

    start_s = _warmed_up_s(run, rule)
    reasons = {
        "marked": trace.get(MARKED) > 0,
        "warm_up": trace.time_s < start_s,
        "ambient": in_use.outside_eu_ambient(
            trace.get("ambient_temp_c"), trace.get("ambient_pressure_kpa")
        ),
    }
    evaluated = ~(reasons["marked"] | reasons["warm_up"] | reasons["ambient"])
    if rule.working_events:
        load = rounded(trace.get(WORK) * SECONDS_PER_HOUR / rated_power_kw)
        active = evaluated & (load >= in_use.WORKING_POWER_SHARE)
        evaluated = in_use.working_events(trace.time_s, active, trace.get(CATALYST))
        reasons["not_working"] = ~evaluated
        if not run.has(CATALYST):
            notes.append("there is no exhaust_temp_c, so each take-off lasts its full 4 minutes")
    return Selection(evaluated, reasons, start_s if start_s < trace.end_s else None, notes)


def _warmed_up_s(run: InUseRun, rule: WindowRule) -> int:
    trace = run.trace
    if not run.running.any():
        return trace.end_s
    started_s = int(trace.time_s[np.argmax(run.running)])
    if not run.has("coolant_temp_c"):
        return started_s
    return started_s + in_use.warmed_up_s(
        trace.time_s - started_s, trace.get("coolant_temp_c"), rule.warm_coolant_c, rule.warm_up_s
    )
