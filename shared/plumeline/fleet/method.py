"""A campaign's fleet figures. Each is computed when it is first asked for."""

from collections.abc import Sequence
from functools import cached_property, partial
from itertools import islice

from plumeline.engine.campaign_results import CampaignResults
from plumeline.fleet import comparisons
from plumeline.fleet.bins import Binned
from plumeline.fleet.group import Group, Members
from plumeline.fleet.grouping import check_keys, grouped
from plumeline.fleet.published import published_comparisons
from plumeline.fleet.results import (
    BinRow,
    Comparison,
    FleetDetail,
    FleetRow,
    PublishedComparison,
    Regression,
    Shortfall,
)
from plumeline.lab.factors import vehicle_species
from plumeline.schema.categories import category_named
from plumeline.schema.fleet import CLASS_KEYS, PLAN_NAME, Cycle, FleetPlan
from plumeline.science.bins import SCHEMES
from plumeline.vehicles.runs import vehicle_runs

POOLED = "pooled"
"""The cycle that every campaign has: all the driving of a group's categories."""

Keys = tuple[str, ...]


def plan_of(results: CampaignResults) -> FleetPlan:
    return results.attachments_of(FleetPlan).get(PLAN_NAME, FleetPlan())


class Fleet:
    def __init__(self, results: CampaignResults) -> None:
        plan = plan_of(results)
        self.settings = plan.settings
        self.cycles = {POOLED: Cycle()} | plan.cycles
        self._runs = vehicle_runs(results)
        self._results = results
        self._groups: dict[Keys, list[Group]] = {}
        self._rows: dict[Keys, list[tuple[Group, list[FleetRow]]]] = {}

    def check(self, by: Keys, place: str, *, numeric: bool = False) -> None:
        """Refuse a key that no vehicle has."""
        check_keys(by, [settings for _, settings in self._runs], place, numeric=numeric)

    def rows(self, by: Keys = CLASS_KEYS) -> list[FleetRow]:
        return [row for _, rows in self._rows_by_group(by) for row in rows]

    def bins(self, by: Keys = CLASS_KEYS) -> list[BinRow]:
        return [
            row
            for group in self._grouped(by)
            for scheme in SCHEMES
            for binned in group.binned(scheme)
            for row in binned.rows(group.labels, group.gases, self.settings)
        ]

    def comparisons(self, by: Keys = CLASS_KEYS) -> list[Comparison]:
        return list(comparisons.comparisons(self._rows_by_group(by)))

    def regressions(self, attributes: Keys) -> list[Regression]:
        """Within each category and fuel, over all standards."""
        return [
            each
            for attribute in attributes
            for group in self._grouped(("category", "fuel"))
            for each in comparisons.regressions(group, attribute)
        ]

    def published(self) -> list[PublishedComparison]:
        return [each for row in self.rows() for each in published_comparisons(row)]

    def shortfalls(self) -> list[Shortfall]:
        found = (
            comparisons.shortfall(
                row,
                self.settings.target_ci95_pct,
                is_machine=category_named(row.category or "").is_machine,
            )
            for row in self.rows()
        )
        return [each for each in found if each is not None]

    @cached_property
    def detail(self) -> FleetDetail:
        further = self.settings.groupings
        return FleetDetail(
            groups=[row for by in further for row in self.rows(by)],
            particles=[row for group in self._grouped(CLASS_KEYS) for row in group.particles()],
            bins=self.bins(),
            comparisons=[each for by in (CLASS_KEYS, *further) for each in self.comparisons(by)],
            regressions=self.regressions(self.settings.regress_on),
            published=self.published(),
            shortfalls=self.shortfalls(),
        )

    def _grouped(self, by: Keys) -> list[Group]:
        if by not in self._groups:
            found = grouped(self._runs, by, self.settings.classes)
            species = iter(vehicle_species(self._results, [v for _, own in found for v in own]))
            self._groups[by] = [
                Group(levels, Members(own, list(islice(species, len(own)))))
                for levels, own in found
            ]
        return self._groups[by]

    def _rows_by_group(self, by: Keys) -> list[tuple[Group, list[FleetRow]]]:
        if by not in self._rows:
            self._rows[by] = [
                (group, group.rows(self.cycles, partial(self._peers, group)))
                for group in self._grouped(by)
            ]
        return self._rows[by]

    def _peers(self, group: Group, scheme: str) -> Sequence[Binned]:
        alike = (each for each in self._grouped(CLASS_KEYS) if each.categories <= group.categories)
        return [binned for each in alike for binned in each.binned(scheme)]
