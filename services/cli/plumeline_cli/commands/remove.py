"""`plumeline remove`: a campaign or a source out of every result, or back in."""

import time
from typing import Annotated

import typer

from plumeline.errors import InputError
from plumeline_cli.campaigns import CampaignArgument, campaign_file
from plumeline_cli.options import ByFlag, Sending, login


def remove(
    campaign: CampaignArgument,
    source: Annotated[
        str | None, typer.Argument(help="A vehicle or a tunnel. Default: the whole campaign.")
    ] = None,
    *,
    restore: Annotated[bool, typer.Option("--restore", help="Bring it back.")] = False,
    reason: Annotated[str, typer.Option(metavar="TEXT", help="Why. It is kept in Kafka.")] = "",
    by: ByFlag = None,
    sending: Sending,
) -> None:
    """Take a campaign or a source out of every result. Its records stay in Kafka."""
    from plumeline.clients.api_client import Api
    from plumeline.clients.shell import command_line
    from plumeline.schema.convert import convert
    from plumeline.schema.records import Attachment, Removal, removal_name
    from plumeline_cli.console import out
    from plumeline_edge.commands.lookup import fetch_contents, fetch_source
    from plumeline_edge.delivery.sending import send

    if source is not None and "/" in source:
        fix = "Name the whole tunnel, or void the station's runs with `plumeline amend`"
        raise InputError(source, "a station cannot be removed on its own", fix)
    name = file.name if (file := campaign_file(campaign)) else campaign
    route = sending.route(wait=True)
    assert route.api is not None
    with Api(route.api) as api:
        held = fetch_contents(api, name) if source is None else fetch_source(api, name, source)
    what = f"The campaign {name}" if source is None else f"{source} of {name}"
    if restore and held.removal is None:
        raise InputError(source or name, "it has not been removed", "Check the name")
    removal = None
    if not restore:
        table = {"source": source, "by": by or login(), "at_s": int(time.time()), "reason": reason}
        removal = convert(table, Removal, "the removal")
    send([Attachment(campaign=name, name=removal_name(source), content=removal)], route)
    undo = command_line("plumeline", "remove", name, *filter(None, [source]), "--restore")
    removed = (
        f"{what} is out of every result, and so is whatever is still sent for it.\n"
        "Nothing is deleted: its readings, marks and amendments stay in Kafka, where `plumeline "
        "archive` can read them, and frozen inventories keep their figures.\n"
        f"To bring it back: {undo}"
    )
    out.print(f"{what} counts again." if restore else removed, soft_wrap=True)
