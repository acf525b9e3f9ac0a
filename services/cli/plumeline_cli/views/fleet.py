"""Fleet factors, and the change from one standard to the next."""

from collections.abc import Sequence

from plumeline.fleet.results import FleetDetail, FleetRow, Labelled
from plumeline.schema.inventory import AS_DRIVEN
from plumeline.science.pollutants import POLLUTANTS
from plumeline.science.statistics import Estimate
from plumeline_cli.console import print_table, with_interval

_PREFERRED = ("nox", "pm", "pm_filter")


def label_of(pollutant: str) -> str:
    return POLLUTANTS[pollutant].label if pollutant in POLLUTANTS else pollutant


def print_fleet(rows: Sequence[FleetRow], detail: FleetDetail) -> None:
    """Of one pollutant. A single vehicle is no fleet, and its run has been shown."""
    measured = [row.pollutant for row in rows]
    shown = next((key for key in (*_PREFERRED, *measured) if key in measured), None)
    own = [row for row in rows if row.pollutant == shown]
    if shown is None or sum(row.vehicles for row in own) < 2:
        return
    more = {
        _name(each): each.more_vehicles for each in detail.shortfalls if each.pollutant == shown
    }
    print_table(
        f"Fleet: {label_of(shown)}, mean over vehicles ± 95 % (--json and --out give all)",
        ("group", "vehicles", "g/km", "g/kg", "to limit", "more needed"),
        (
            (
                _name(row),
                row.vehicles,
                _figure(row.g_per_km),
                _figure(row.g_per_kg),
                row.to_limit.mean,
                more.get(_name(row), 0),
            )
            for row in own
        ),
    )
    print_table(
        f"Change in {label_of(shown)} g/kg",
        ("group", "from", "to", "change %", "p, t test"),
        (
            (_name(each), step.before, step.after, step.change_pct, step.p_pooled)
            for each in detail.comparisons
            if (each.pollutant, each.basis, each.unit) == (shown, AS_DRIVEN, "g_per_kg")
            for step in each.steps
        ),
    )


def _name(group: Labelled) -> str:
    attributes = (f"{key} {value or 'unknown'}" for key, value in group.attributes.items())
    return ", ".join(filter(None, (group.category, group.standard, group.fuel, *attributes)))


def _figure(factor: Estimate) -> str:
    return with_interval(factor.mean, factor.ci95)
