"""The inventory: today's, or a frozen one."""

from typing import Annotated

from fastapi import Depends, Query, Response

from plumeline.inventory import editions
from plumeline.inventory.changes import year_changes
from plumeline.inventory.editions import Differences, Edition, FrozenEntry
from plumeline.inventory.method import Inventory
from plumeline.inventory.results import InventoryRow, Total, YearChange
from plumeline.inventory.totals import dimensions_of, totals
from plumeline.schema.inventory import FrozenInventory
from plumeline_aggregator.api.filters import RowFilter
from plumeline_aggregator.api.routing import Campaign, Page, Paging, Router, found

router = Router("inventory")


def _frozen_named(results: Campaign, name: str) -> FrozenInventory:
    return found(editions.frozen_inventories(results).get(name), f"frozen inventory {name!r}")


def _frozen_name(
    results: Campaign,
    name: Annotated[
        str | None, Query(alias="frozen", description="A frozen inventory; else today's.")
    ] = None,
) -> str | None:
    return None if name is None else _frozen_named(results, name).name


FrozenName = Annotated[str | None, Depends(_frozen_name)]


def _edition(results: Campaign, name: FrozenName) -> Edition:
    return results.computed(Inventory).edition(name)


ChosenEdition = Annotated[Edition, Depends(_edition)]


def _rows(
    chosen: ChosenEdition, only: RowFilter, year: int | None = None, region: str | None = None
) -> list[InventoryRow]:
    return only.of(chosen.rows, year=year, region=region)


Rows = Annotated[list[InventoryRow], Depends(_rows)]


@router.get("/campaigns/{campaign}/inventory")
def list_inventory(rows: Rows, paging: Paging, estimated: bool | None = None) -> Page[InventoryRow]:
    """Tonnes by year, region, class and pollutant, each with the factor that it rests on."""
    return paging.of([row for row in rows if estimated in (None, row.tonnes is not None)])


@router.get("/campaigns/{campaign}/inventory/totals")
def list_totals(rows: Rows, paging: Paging, by: str = "year") -> Page[Total]:
    """Each year's totals, split `by` these, with commas: region, category, standard, fuel."""
    return paging.of(totals(rows, dimensions_of(by)))


@router.get("/campaigns/{campaign}/inventory/changes")
def list_changes(rows: Rows, paging: Paging) -> Page[YearChange]:
    """The change from each year to the next, and each class's share of it."""
    return paging.of(list(year_changes(rows)))


@router.get("/campaigns/{campaign}/inventory/edition")
def get_edition(chosen: ChosenEdition) -> Edition:
    """All rows, with the runs and revisions that they come from."""
    return chosen


@router.get("/campaigns/{campaign}/inventory/differences")
def get_differences(results: Campaign, chosen: ChosenEdition, since: str) -> Differences:
    """What has changed since the inventory that was frozen as `since`."""
    return editions.differences(editions.edition_of(_frozen_named(results, since)), chosen)


@router.get("/campaigns/{campaign}/frozen")
def list_frozen(results: Campaign, paging: Paging) -> Page[FrozenEntry]:
    """The frozen inventories, oldest first."""
    every = list(editions.frozen_inventories(results).values())
    return paging.mapped(every, lambda inventory: FrozenEntry(inventory.name, inventory.sha256))


@router.get("/campaigns/{campaign}/frozen/{name}")
def get_frozen(results: Campaign, name: str) -> Response:
    """The very bytes that were frozen. Their SHA-256 is the ETag."""
    inventory = _frozen_named(results, name)
    headers = {"ETag": f'"{inventory.sha256}"'}
    return Response(editions.frozen_json(inventory), headers=headers, media_type="application/json")
