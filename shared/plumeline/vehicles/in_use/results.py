"""The `compliance` entry of a vehicle's run."""

from collections.abc import Mapping

from msgspec import structs

from plumeline.schema.in_use_results import Evaluation, MethodResult
from plumeline.schema.results import RunSummary
from plumeline.schema.sums import ByPollutant, Sums
from plumeline.schema.vehicles import VehicleSettings
from plumeline.vehicles import diagnostics, factors
from plumeline.vehicles.diagnostics import Diagnostics
from plumeline.vehicles.in_use.requirements import IN_USE_TESTS
from plumeline.vehicles.limits import Limit, limits_as_measured, why_no_limits

METHODS = {name: test.title for name, test in IN_USE_TESTS.items()}
"""The title of each in-use test."""


class Compliance(Evaluation, kw_only=True):
    """An evaluation of the run against published rules. It is not a certificate."""

    limits: dict[str, Limit]
    to_limit: ByPollutant
    """The whole run's g/kWh over the limit. No rule judges by it."""
    diagnostics: Diagnostics


def compliance_of(run: RunSummary, settings: VehicleSettings) -> Compliance:
    evaluation = run.compliance or Evaluation()
    limits = limits_as_measured(settings, run.totals.sums.has)
    found = diagnostics.diagnostics_of(run.totals, settings)
    reasons = {
        name: f"it needs {', '.join(keys)}"
        if (keys := test.missing_settings(settings))
        else evaluation.not_computed.get(name, "the run's first window has not yet closed")
        for name, test in IN_USE_TESTS.items()
        if getattr(evaluation, name) is None
    }
    if not limits:
        reasons["limits"] = why_no_limits(settings)
    reasons |= diagnostics.not_computed(found)
    return Compliance(
        **structs.asdict(structs.replace(evaluation, not_computed=reasons)),
        limits=limits,
        to_limit=to_limit(run.totals.sums, limits),
        diagnostics=found,
    )


def method_results(evaluation: Evaluation | None) -> dict[str, MethodResult]:
    """The results of the in-use tests that were computed, by name."""
    results = {method: getattr(evaluation, method, None) for method in METHODS}
    return {method: result for method, result in results.items() if result is not None}


def to_limit(sums: Sums, limits: Mapping[str, Limit]) -> ByPollutant:
    """g/kWh over each limit. A limit on a sum, such as `hc+nox`, needs each of its parts."""
    ratios: ByPollutant = {}
    for key, limit in limits.items():
        parts = [factors.per_kwh(sums, part) for part in key.split("+")]
        ratios[key] = None if None in parts else sum(filter(None, parts)) / limit.g_per_kwh
    return ratios
