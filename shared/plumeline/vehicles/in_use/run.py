"""What the in-use tests share: amounts, limits, verdicts, and the seconds left out."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from plumeline.schema.in_use import HC_AND_NOX, LIMITED
from plumeline.schema.in_use_results import LeftOut, Verdict
from plumeline.schema.results import PostTest
from plumeline.schema.rows import Rows
from plumeline.schema.vehicles import VehicleSettings
from plumeline.science.arrays import Bools, Floats, or_zero
from plumeline.vehicles.in_use.requirements import ENGINE_OFF, ESTIMATED
from plumeline.vehicles.limits import Limit, limits_of, why_no_limits


@dataclass(frozen=True)
class InUseRun:
    """A run's trace and settings, as an in-use test reads them."""

    trace: Rows
    settings: VehicleSettings
    post_test: PostTest
    ended: bool

    def has(self, name: str) -> bool:
        return name in self.trace.channels

    @cached_property
    def limits(self) -> dict[str, Limit]:
        return limits_of(self.settings)

    @cached_property
    def amounts(self) -> dict[str, Floats]:
        """Each second's amount of all that is measured and can have a limit."""
        amounts = dict(self.trace.channels)
        if HC_AND_NOX in self.limits and self.has("hc") and self.has("nox"):
            amounts[HC_AND_NOX] = amounts["hc"] + amounts["nox"]
        return {key: amounts[key] for key in LIMITED if key in amounts}

    @cached_property
    def running(self) -> Bools:
        return np.isnan(self.trace.get(ENGINE_OFF))

    @cached_property
    def start_coolant_c(self) -> float | None:
        """The first reading after the engine has started."""
        coolant_c = self.trace.get("coolant_temp_c")[np.logical_or.accumulate(self.running)]
        present = coolant_c[~np.isnan(coolant_c)]
        return round(float(present[0]), 9) if len(present) else None

    def brake_specific_notes(self) -> Iterator[str]:
        if self.has(ESTIMATED):
            yield "work is estimated from fuel and the BSFC, which no rule accepts"
        if not self.limits:
            yield why_no_limits(self.settings)

    def unverified_limits(self, keys: Iterable[str]) -> list[str]:
        return [f"the {key} limit" for key in keys if not self.limits[key].verified]

    def left_out(self, counted: Bools, reasons: Mapping[str, Bools | bool]) -> dict[str, Any]:
        """A result's `left_out` and `nox_share_left_out`. A second's first reason counts."""
        nox_g = or_zero(self.trace.get("nox"))
        total_g = float(nox_g.sum())

        def share(seconds: Bools) -> float | None:
            return float(nox_g[seconds].sum()) / total_g if round(total_g, 9) > 0 else None

        parts, rest = {}, ~counted
        for reason, applies in reasons.items():
            if (seconds := rest & applies).any():
                parts[reason] = LeftOut(int(seconds.sum()), share(seconds))
                rest = rest & ~seconds
        return {"left_out": parts, "nox_share_left_out": share(~counted)}

    def verdict(self, over: Mapping[str, bool], required: Iterable[str], *, valid: bool) -> Verdict:
        """Nothing passes without a result for NOx, if one is required."""
        if not valid:
            return "void" if self.ended else "incomplete"
        if any(over.values()):
            return "fail"
        for_nox = {key for key in required if key.endswith("nox")}
        return "pass" if over and (for_nox & over.keys() or not for_nox) else "not_judged"


def unjudged_notes(required: Iterable[str], judged: Collection[str]) -> list[str]:
    lacking = ", ".join(key for key in required if key not in judged)
    return [f"the verdict leaves out what has no result: {lacking}"] if lacking else []


def spread_over(selected: Bools, values: Bools) -> Bools:
    """Values of the selected seconds, put back among all seconds."""
    result = np.zeros(len(selected), bool)
    result[selected] = values
    return result
