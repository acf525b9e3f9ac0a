"""How a factor grows with mileage: by a rule of the campaign's, or as its vehicles show."""

import numpy as np

from plumeline.inventory.factors import Factor, Values, VehicleClass
from plumeline.inventory.on_board import MeasuredClass
from plumeline.schema.flags import Level
from plumeline.schema.inventory import Deterioration, InventorySettings
from plumeline.science.arrays import Floats
from plumeline.science.inventory import deterioration_multiplier
from plumeline.science.regression import line, varies

LEAST_VEHICLES = 4
"""With a mileage, for a slope to be fitted."""


class Ageing:
    """The deterioration of one class's factor of one pollutant."""

    def __init__(
        self,
        settings: InventorySettings,
        wanted: VehicleClass,
        pollutant: str,
        factor: Factor,
        tested: MeasuredClass | None,
    ) -> None:
        """`tested` are the vehicles that the factor comes from, if it is an on-board one."""
        self._name = ", ".join(wanted)
        rules = _rules_for(settings, wanted)
        self._rule = next((rule for rule in rules if rule.pollutant == pollutant), None)
        self._is_for_others = bool(rules) and self._rule is None
        self._is_aged = factor.kind in ("measured", "frozen")
        self._km = self._factors = np.empty(0)
        if tested is not None:
            km = tested.mileages_km(settings.mileage_attribute)
            factors = tested.members.as_driven(pollutant, factor.unit)
            known = ~np.isnan(km + factors)
            self._km, self._factors = km[known], factors[known]

    def apply(self, values: Values, mileage_km: Floats) -> Floats:
        """Take the values to these mileages. Returns their multipliers; NaN where there is none."""
        if self._rule is not None:
            return self._by_rule(self._rule, values, mileage_km)
        if len(self._km) >= LEAST_VEHICLES and varies(self._km) and self._factors.mean() > 0:
            return self._by_fit(values, mileage_km)
        return self._unused(values, "no deterioration is supplied, and none can be fitted")

    def _by_rule(self, rule: Deterioration, values: Values, mileage_km: Floats) -> Floats:
        """A measured factor already holds the ageing of the vehicles that it was measured on."""
        reference_km = rule.reference_km
        if reference_km is None and len(self._km):
            reference_km = float(self._km.mean())
        if reference_km is None and self._is_aged:
            return self._unused(values, "the tested vehicles' is not known; set reference_km")
        multiplier = deterioration_multiplier(
            mileage_km, rule.pct_per_100000_km, reference_km or 0, rule.max_km or np.inf
        )
        values.scale(multiplier)
        return multiplier

    def _by_fit(self, values: Values, mileage_km: Floats) -> Floats:
        """A straight line through the vehicles, not taken beyond their mileages."""
        fit, mean = line(self._km, self._factors), float(self._factors.mean())
        held_km = np.clip(mileage_km, self._km.min(), self._km.max())
        beyond_km = held_km - self._km.mean()
        multiplier = np.maximum(1 + fit.coefficients[1] * beyond_km / mean, 0)
        of_slope = np.abs(values.mean * fit.ci95[1] * beyond_km / mean)
        values.scale(multiplier)
        values.widen(of_slope)
        message = (
            f"{self._name} was tested at {self._km.min():,.0f} to {self._km.max():,.0f} km, and a "
            "mileage outside that takes the factor of the nearer end"
        )
        values.flag(held_km != mileage_km, "mileage_out_of_range", "warning", message)
        if not fit.p_values[1] < 0.05:
            message = f"the tests of {self._name} do not tell its fitted deterioration from none"
            values.flag(np.ones(len(held_km), bool), "weak_deterioration", "warning", message)
        return np.asarray(multiplier)

    def _unused(self, values: Values, why: str) -> Floats:
        message = f"mileage_km of {self._name} is not used: {why}"
        level: Level = "note" if self._is_for_others else "warning"
        values.flag(np.ones(len(values.mean), bool), "mileage_not_used", level, message)
        return np.full(len(values.mean), np.nan)


def _rules_for(settings: InventorySettings, wanted: VehicleClass) -> list[Deterioration]:
    """Those that name the most of the class come first."""

    def keys(rule: Deterioration) -> list[str | None]:
        return [rule.category, rule.standard, rule.fuel]

    def fits(rule: Deterioration) -> bool:
        pairs = zip(keys(rule), wanted, strict=True)
        return all(key is None or key.casefold() == own.casefold() for key, own in pairs)

    return sorted(filter(fits, settings.deterioration), key=lambda rule: keys(rule).count(None))
