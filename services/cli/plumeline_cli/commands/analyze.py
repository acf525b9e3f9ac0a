"""`plumeline analyze`: results from files, with no server."""

import re
from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from plumeline.clients.shell import command_line
from plumeline.errors import InputError
from plumeline_cli.campaigns import (
    CategoryFlag,
    FuelFlag,
    PathArgument,
    StepFlag,
    TimezoneFlag,
    open_campaign,
)


def analyze(
    path: PathArgument,
    as_json: Annotated[bool, typer.Option("--json", help="Print the result document.")] = False,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE.html", help="Write a self-contained report.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write every table and second as CSV.")
    ] = None,
    fuel: FuelFlag = None,
    category: CategoryFlag = None,
    timezone: TimezoneFlag = None,
    step_s: StepFlag = None,
) -> None:
    """Compute a log's or campaign's results, with no server."""
    from plumeline.campaign.analysis import analyze_campaign
    from plumeline.campaign.document import build_document
    from plumeline.campaign.load import is_campaign
    from plumeline.library import Analysis
    from plumeline.reports.brief import brief
    from plumeline.reports.warnings import result_warnings
    from plumeline_cli.console import print_json, say, show, warn, with_progress

    if report is not None:
        from plumeline.reports.report import check_report_path

        check_report_path(report)
    campaign = open_campaign(path, fuel=fuel, category=category, timezone=timezone, step_s=step_s)
    progress = partial(with_progress, doing="Analysing")
    try:
        results = analyze_campaign(campaign, warn, progress)
    except InputError as error:
        if (
            is_campaign(path)
            or "--step-s" in error.fix
            or not re.search(r"\b([Ss]et|with) [\w.]+ (=|to) ", error.fix)
        ):
            raise
        where = f"Settings go in a campaign file: `plumeline init . {command_line(path)}`"
        raise InputError(error.place, error.cause, f"{error.fix}. {where} drafts one") from None
    analysis = Analysis(campaign, results, [])
    for target, write in (out, analysis.write_tables), (report, analysis.write_report):
        if target is not None:
            say(f"Writing {target}")
            write(target)
    document = results.computed(build_document)
    if as_json:
        for warning in result_warnings(document):
            warn(warning)
        print_json(document)
    else:
        show(brief(document))
