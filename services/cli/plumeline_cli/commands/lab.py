"""`plumeline lab`: a lab's results, and the samples that they belong to, to the running stack."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from plumeline.errors import InputError, suggest
from plumeline_cli.options import Sending, WaitFlag

if TYPE_CHECKING:
    from plumeline.lab.species import Registry
    from plumeline.schema.lab import LabSheet


def lab(
    campaign: Annotated[Path, typer.Argument(help="The campaign file, or its folder.")],
    sheets: Annotated[
        list[Path] | None,
        typer.Argument(help="CSV or Excel files. Default: those that the campaign file lists."),
    ] = None,
    withdraw: Annotated[
        list[Path] | None,
        typer.Option(metavar="SHEET", help="Take back a sheet, by the path it was sent from."),
    ] = None,
    check: Annotated[
        bool, typer.Option("--check", help="Show how the sheets are read, and send nothing.")
    ] = False,
    wait: WaitFlag = False,
    *,
    sending: Sending,
) -> None:
    """Send lab results. A sheet replaces the one that was sent from the same path."""
    from plumeline.campaign.load import is_campaign, load_campaign
    from plumeline.lab.inputs import CampaignLab
    from plumeline.lab.views import sheet_table
    from plumeline_cli.console import say, show, warn
    from plumeline_edge.commands.lookup import contents_if_known
    from plumeline_edge.commands.teams import beside_others, from_file
    from plumeline_edge.delivery.sending import send

    if not is_campaign(campaign):
        fix = f"Give the campaign first: plumeline lab campaign.toml {campaign}"
        raise InputError(campaign, "this is not a campaign file", fix)
    loaded = load_campaign(campaign)
    if loaded.file.archive is not None:
        fix = "Give the campaign file that describes the samples"
        raise InputError(campaign, "this is an archive", fix)
    files = CampaignLab(loaded, warn)
    paths = sheets or ([] if withdraw else files.paths)
    if not (paths or withdraw or loaded.file.samples):
        raise InputError(loaded.path, "it lists no lab sheet", 'Name one, or add lab = "lab.csv"')
    withdrawals = [files.withdrawal(path) for path in withdraw or ()]
    read = {path: files.read(path) for path in paths}
    records = [*withdrawals, *map(files.sheet_record, read, read.values()), *files.setup_records()]
    for path, sheet in read.items():
        if check:
            show([sheet_table(str(path), sheet, files.registry)])
        _print_counts(path, sheet, files.registry)
    if check:
        return
    if withdrawals:
        _check_sent(loaded.name, [sheet.name for sheet in withdrawals], sending.api)
    route = sending.route(wait=wait)
    contents = contents_if_known(route.api or sending.api_if_known(), loaded.name)
    send(from_file(loaded, beside_others(loaded, records, contents, warn)), route)
    for path in read:
        if not files.lists(path):
            say(f"To have {path} in `analyze` too, add it to lab in {loaded.path}.")
    say(f"Sent to {loaded.name}: {route.outcome}.")


def _print_counts(path: Path, sheet: "LabSheet", registry: "Registry") -> None:
    from plumeline_cli.console import out, warn

    keys = {key for analysis in sheet.samples.values() for key in analysis.assays}
    blanks = sum(analysis.blank for analysis in sheet.samples.values())
    counts = f"samples {len(sheet.samples) - blanks}, blanks {blanks}, species {len(keys)}"
    out.print(f"{path}: {counts}", soft_wrap=True)
    if unknown := sorted(keys - registry.keys()):
        warn(f"{path}: these species are not known, and enter no total: {', '.join(unknown)}")


def _check_sent(campaign: str, names: list[str], api: str | None) -> None:
    """A mistyped path must not pass for a withdrawal."""
    from plumeline.clients.api_client import Api, route
    from plumeline.clients.connections import api_settings

    with Api(api_settings(api)) as client:
        in_force = client.get(route("campaigns", campaign, "lab"))["sheets"]
    for name in names:
        if name not in in_force:
            raise InputError(
                "--withdraw", f"no sheet {name!r} is in force", suggest(name, in_force)
            )
