"""A campaign's fleet and inventory together. Each figure is computed when it is first asked for."""

from functools import cached_property

from plumeline.engine.campaign_results import CampaignResults
from plumeline.fleet.method import Fleet
from plumeline.inventory.changes import year_changes
from plumeline.inventory.editions import Edition, edition_of, frozen_named, provenance_of
from plumeline.inventory.results import InventoryDetail, InventoryRow
from plumeline.inventory.rows import inventory_rows
from plumeline.inventory.totals import totals_each_way
from plumeline.schema.inventory import ACTIVITY_NAME, Activity


class Inventory:
    def __init__(self, results: CampaignResults) -> None:
        self._results = results
        self.fleet = results.computed(Fleet)

    @cached_property
    def rows(self) -> list[InventoryRow]:
        activity = self._results.attachments_of(Activity).get(ACTIVITY_NAME, Activity([]))
        return inventory_rows(activity.rows, self.fleet, self._results)

    @cached_property
    def detail(self) -> InventoryDetail:
        return InventoryDetail(totals_each_way(self.rows), list(year_changes(self.rows)))

    def edition(self, frozen: str | None = None) -> Edition:
        """The one frozen under a name, or else today's."""
        if frozen is not None:
            return edition_of(frozen_named(self._results, frozen))
        return Edition(provenance_of(self._results, self.rows), self.rows)
