"""The page and its files, which hold no data, and under /api/v1 the views and the report."""

import time
from dataclasses import replace
from pathlib import Path
from typing import Annotated, get_args
from urllib.parse import quote
from zoneinfo import ZoneInfo

from fastapi import APIRouter, Depends, Request, Response
from fastapi.responses import HTMLResponse
from starlette.staticfiles import StaticFiles

from plumeline.clients.api_client import route
from plumeline.engine.campaign_results import CampaignResults
from plumeline.present import words
from plumeline.present.blocks import Empty
from plumeline.present.html import STATIC, plotly_script, templates
from plumeline.reports.report import report_html
from plumeline_aggregator.api.routing import Aggregator, Campaign, Router, found
from plumeline_aggregator.dashboard.page import Address, Choice, Option, Page, ViewName, empty_page
from plumeline_aggregator.dashboard.views import campaign, overview, tunnel, vehicle
from plumeline_aggregator.service import Service

router = Router("dashboard")
files = APIRouter(include_in_schema=False)

BEHIND_S = 15
"""With frames waiting, the numbers are stale if the newest result's record is older than this."""

_HERE = Path(__file__).parent
_TEMPLATES = templates(_HERE / "templates")
_FILES = {
    path.name: path
    for path in (
        *(_HERE / "static").iterdir(),
        *STATIC.iterdir(),
        plotly_script(),
    )
}


def _zone(timezone: str = "UTC") -> ZoneInfo:
    """A browser may know a zone that this machine does not; every time is shown with its zone."""
    try:
        return ZoneInfo(timezone)
    except (KeyError, ValueError, OSError):
        return ZoneInfo("UTC")


Zone = Annotated[ZoneInfo, Depends(_zone)]


@files.get("/")
def index(request: Request) -> Response:
    return static_file(request, "index.html")


@files.get("/static/{name}")
def static_file(request: Request, name: str) -> Response:
    """Browsers keep these, and ask each time whether they have changed."""
    path = found(_FILES.get(name), f"file {name!r}")
    response = StaticFiles().file_response(path, path.stat(), request.scope)
    response.headers["Cache-Control"] = "no-cache"
    if path.suffix == ".js":  # Windows may have another type on record, which modules refuse
        response.headers["Content-Type"] = "text/javascript; charset=utf-8"
    return response


@router.get("/dashboard")
def get_view(service: Aggregator, address: Annotated[Address, Depends()], zone: Zone) -> Response:
    """One view of the dashboard, as HTML for its page. Scripts should use the JSON routes."""
    campaigns = service.view().campaigns
    heard_s = {name: each.computed(_heard_s) for name, each in sorted(campaigns.items())}
    if not address.campaign and campaigns:
        address = replace(address, campaign=max(heard_s, key=heard_s.__getitem__))
    results = campaigns.get(address.campaign)
    options = [
        Option(name, Address(name, address.view).link(), name == address.campaign)
        for name in heard_s
    ]
    html = _TEMPLATES.get_template("page.html").render(
        address=address,
        page=_page(service, results, address, zone) if results else _no_campaign(address),
        views={view: address.elsewhere(view).link() for view in get_args(ViewName)},
        campaigns=Choice("Campaign", options, is_list=True),
        report=route("campaigns", address.campaign, "report")[1:] if results else None,
        behind=_behind(service, max(heard_s.values(), default=0)),
        now_s=time.time(),
    )
    return HTMLResponse(html)


@router.get("/campaigns/{campaign}/report")
def get_report(service: Aggregator, results: Campaign, zone: Zone) -> Response:
    """The campaign's report, as one HTML file that needs no server."""
    name = quote(f"{results.name}-report.html")
    return HTMLResponse(
        report_html(results, zone, service.mirror.windows),
        headers={"Content-Disposition": f"attachment; filename*=UTF-8''{name}"},
    )


def _page(service: Service, results: CampaignResults, address: Address, zone: ZoneInfo) -> Page:
    match address.view:
        case "overview":
            return overview.page(results, address)
        case "vehicle":
            return vehicle.page(service, results, address, zone)
        case "tunnel":
            return tunnel.page(service, results, address, zone)
        case "fleet":
            return campaign.fleet_page(results, address)
        case "chemistry":
            return campaign.chemistry_page(results, address)
        case "inventory":
            return campaign.inventory_page(results, address)


def _no_campaign(address: Address) -> Page:
    title = f"Nothing has come from {address.campaign}" if address.campaign else "No data yet"
    advice = "Start an agent, or send a campaign's logs. This page shows them as they arrive."
    return empty_page(address.view.capitalize(), Empty(title, advice, "plumeline replay CAMPAIGN"))


def _heard_s(results: CampaignResults) -> float:
    return max((source.heard_s for source in results.sources.values()), default=0)


def _behind(service: Service, heard_s: float) -> str:
    """Why the numbers are older than what has reached Kafka, if they are."""
    status, _ = service.status()
    if status.processor_rebuilding:
        return "A processor is rebuilding its state, so new readings are not in these numbers yet."
    if status.processor_lag and time.time() - heard_s > BEHIND_S:
        waiting = words.counted(status.processor_lag, "message")
        return f"These numbers are stale: no processor has yet worked through {waiting} in Kafka."
    return ""
