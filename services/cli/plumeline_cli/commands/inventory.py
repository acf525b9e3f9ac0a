"""`plumeline inventory` and `plumeline freeze`: show an inventory, publish it, compare two."""

import time
from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated

import typer

from plumeline.errors import InputError
from plumeline_cli.campaigns import CampaignArgument, FrozenFlag, analysed, campaign_file
from plumeline_cli.options import ApiFlag, Sending

if TYPE_CHECKING:
    from plumeline.inventory.editions import Edition
    from plumeline.inventory.results import Summary
    from plumeline.schema.inventory import FrozenInventory


def inventory(
    campaign: CampaignArgument,
    by: Annotated[
        str,
        typer.Option(
            metavar="KEYS", help="Split the totals by: region, category, standard, fuel, road."
        ),
    ] = "year",
    frozen: FrozenFlag = None,
    since: Annotated[
        str | None, typer.Option(metavar="NAME", help="Show what differs from this frozen one.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print it as JSON.")] = False,
    api: ApiFlag = None,
) -> None:
    """Show the inventory's totals and what is not estimated, or the difference between two."""
    from plumeline.inventory import summary_views, views
    from plumeline.inventory.editions import differences
    from plumeline.inventory.totals import dimensions_of, totals
    from plumeline_cli.console import print_json, show, warn

    dimensions = dimensions_of(by)
    if since is None and not as_json:
        summary = _summary(campaign, frozen, dimensions, api)
        for warning in summary.warnings:
            warn(warning)
        show(summary_views.in_full(summary, dimensions))
        return
    editions = _editions(campaign, api)
    chosen = editions(frozen)
    for warning in chosen.provenance.warnings:
        warn(warning)
    if since is None:
        print_json({"totals": totals(chosen.rows, dimensions), "rows": list(chosen.rows)})
    elif as_json:
        print_json(differences(editions(since), chosen))
    else:
        show(views.changes(differences(editions(since), chosen)))


def freeze(
    campaign: CampaignArgument,
    name: Annotated[str, typer.Argument(help="The name to publish it under, such as 2026-v1.")],
    *,
    sending: Sending,
) -> None:
    """Freeze today's inventory under a name, and print its SHA-256. No revision changes it."""
    from plumeline.inventory import editions
    from plumeline.inventory.method import Inventory
    from plumeline.inventory.readers.frozen import save_frozen
    from plumeline.schema.records import check_size
    from plumeline_cli.console import say, warn
    from plumeline_edge.delivery.sending import send

    if file := campaign_file(campaign):
        results = analysed(file)
        today, taken = Inventory(results).edition(), editions.frozen_inventories(results)
        inventory = editions.freeze(today, name, time.time(), taken)
        say(f"Frozen in {save_frozen(file, inventory)}")
    else:
        api = sending.api
        today = _editions(campaign, api)(None)
        inventory = editions.freeze(today, name, time.time(), _on_stack(campaign, name, api))
        check_size(record := editions.frozen_record(campaign, inventory), campaign)
        send([record], sending.route(wait=True))
        if _on_stack(campaign, name, api)[inventory.name].sha256 != inventory.sha256:
            raise InputError(campaign, f"another was frozen as {name!r} first", "Choose a new name")
        say(f"Frozen as {inventory.name} in {campaign}")
    for warning in today.provenance.warnings:
        warn(warning)
    if running := sum(run.provisional for run in today.provenance.runs):
        warn(f"{running} of its runs have not ended")
    print(inventory.sha256)


def _summary(campaign: str, frozen: str | None, by: list[str], api: str | None) -> "Summary":
    import msgspec

    from plumeline.clients.api_client import Api, route
    from plumeline.clients.connections import api_settings
    from plumeline.inventory.method import Inventory, summary_of
    from plumeline.inventory.results import Summary

    if file := campaign_file(campaign):
        return summary_of(Inventory(analysed(file)).edition(frozen), by)
    query = {"by": ",".join(by)} | ({} if frozen is None else {"frozen": frozen})
    with Api(api_settings(api)) as client:
        found = client.get(route("campaigns", campaign, "inventory", "summary"), query)
    return msgspec.convert(found, Summary)


def _editions(campaign: str, api: str | None) -> "Callable[[str | None], Edition]":
    """A function that gives the edition frozen under a name, or today's for None."""
    import msgspec

    from plumeline.clients.api_client import Api, route
    from plumeline.clients.connections import api_settings
    from plumeline.inventory.editions import Edition
    from plumeline.inventory.method import Inventory

    def fetch(frozen: str | None) -> Edition:
        path = route("campaigns", campaign, "inventory", "edition")
        with Api(api_settings(api)) as client:
            query = {} if frozen is None else {"frozen": frozen}
            return msgspec.convert(client.get(path, query), Edition)

    file = campaign_file(campaign)
    return Inventory(analysed(file)).edition if file else fetch


def _on_stack(campaign: str, name: str, api: str | None) -> "dict[str, FrozenInventory]":
    """The stack's frozen inventories with this name, in upper or lower case."""
    from plumeline.clients.api_client import Api, route
    from plumeline.clients.connections import api_settings
    from plumeline.inventory.editions import frozen_inventory

    path = "campaigns", campaign, "frozen"
    with Api(api_settings(api)) as client:
        names = [entry["name"] for entry in client.get(route(*path), {"limit": 10_000})["items"]]
        return {
            each: frozen_inventory(each, client.request("GET", route(*path, each)).content)
            for each in names
            if each.casefold() == name.casefold()
        }
