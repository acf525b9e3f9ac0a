"""What `export`, `inventory` and `freeze` share."""

from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from plumeline.campaign.model import Campaign
    from plumeline.document.results import CampaignResults

FrozenFlag = Annotated[
    str | None, typer.Option(metavar="NAME", help="Take this frozen inventory, not today's.")
]


def analysed(campaign: "Campaign") -> "CampaignResults":
    from plumeline.campaign.analysis import analyze_campaign
    from plumeline_cli.console import warn, with_progress

    return analyze_campaign(campaign, warn, lambda logs: with_progress(logs, "Analysing"))
