"""Fleet factors, bin rates and comparisons, in any grouping."""

from typing import Annotated

from fastapi import Depends, Query

from plumeline.errors import InputError
from plumeline.fleet.method import Fleet
from plumeline.fleet.results import (
    BinRow,
    Comparison,
    FleetRow,
    PublishedComparison,
    Regression,
    Shortfall,
)
from plumeline.schema.fleet import CLASS_KEYS, Scheme
from plumeline_aggregator.api.filters import RowFilter
from plumeline_aggregator.api.routing import Campaign, Page, Paging, Router

router = Router("fleet")

_BY_CLASS = ",".join(CLASS_KEYS)


def _fleet(results: Campaign) -> Fleet:
    return results.computed(Fleet)


CampaignFleet = Annotated[Fleet, Depends(_fleet)]


def _grouping(
    fleet: CampaignFleet,
    only: RowFilter,
    by: Annotated[str, Query(description="Keys or attributes, with commas.")] = _BY_CLASS,
) -> tuple[str, ...]:
    """A key that is filtered on is grouped by too, or no group would have its value."""
    keys = tuple(dict.fromkeys(key.strip() for key in by.split(",")))
    fleet.check(keys, "by")
    return (*(key for key in only.keys if key not in keys), *keys)


Grouping = Annotated[tuple[str, ...], Depends(_grouping)]


@router.get("/campaigns/{campaign}/fleet")
def list_fleet(
    fleet: CampaignFleet, by: Grouping, only: RowFilter, paging: Paging
) -> Page[FleetRow]:
    """Means over vehicles, with 95 % intervals, for each group and pollutant."""
    return paging.of(only.of(fleet.rows(by)))


@router.get("/campaigns/{campaign}/fleet/bins")
def list_bins(
    fleet: CampaignFleet,
    by: Grouping,
    only: RowFilter,
    paging: Paging,
    scheme: Scheme | None = None,
    short: bool | None = None,
) -> Page[BinRow]:
    """Each group's rates in every operating bin. `short` keeps those that are short of data."""
    rows = only.of(fleet.bins(by), scheme=scheme, short=short)
    return paging.mapped(rows, lambda row: row.of_pollutant(only.pollutant))


@router.get("/campaigns/{campaign}/fleet/comparisons")
def list_comparisons(
    fleet: CampaignFleet,
    by: Grouping,
    only: RowFilter,
    paging: Paging,
    basis: str | None = None,
    unit: str | None = None,
) -> Page[Comparison]:
    """Changes, t tests and ANOVA across the standards, or else across the last key of `by`."""
    return paging.of(only.of(fleet.comparisons(by), basis=basis, unit=unit))


@router.get("/campaigns/{campaign}/fleet/regressions")
def list_regressions(
    fleet: CampaignFleet, only: RowFilter, paging: Paging, on: str | None = None
) -> Page[Regression]:
    """Factors against the attribute `on`, or else against those that the campaign names."""
    if only.standard is not None:
        raise InputError("standard", "a regression is over all standards", "Leave it out")
    attributes = fleet.settings.regress_on if on is None else (on,)
    fleet.check(attributes, "on", numeric=True)
    return paging.of(only.of(fleet.regressions(attributes)))


@router.get("/campaigns/{campaign}/fleet/published")
def list_published(
    fleet: CampaignFleet, only: RowFilter, paging: Paging
) -> Page[PublishedComparison]:
    """Published factors beside the measured ones of the same class."""
    return paging.of(only.of(fleet.published()))


@router.get("/campaigns/{campaign}/fleet/shortfalls")
def list_shortfalls(fleet: CampaignFleet, only: RowFilter, paging: Paging) -> Page[Shortfall]:
    """The groups whose interval misses the target, and how many more vehicles each needs."""
    return paging.of(only.of(fleet.shortfalls()))
