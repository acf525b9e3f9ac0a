"""Fetches what a campaign holds from the API."""

from contextlib import suppress

from msgspec import convert

from plumeline.clients.api_client import Api, NotFoundError, route
from plumeline.clients.connections import ApiSettings
from plumeline.engine.contents import Contents, HeldRun, HeldSource
from plumeline.errors import ServiceError
from plumeline_edge.commands.mark import moment_text


def fetch_contents(api: Api, campaign: str, source: str | None = None) -> Contents:
    query = {} if source is None else {"source": source}
    return convert(api.get(route("campaigns", campaign, "contents"), query), Contents)


def contents_if_known(settings: ApiSettings | None, campaign: str) -> Contents:
    """Empty for a new campaign, or if the API does not answer."""
    if settings is not None:
        with suppress(NotFoundError, ServiceError), Api(settings) as api:
            return fetch_contents(api, campaign)
    return Contents()


def fetch_source(api: Api, campaign: str, source: str) -> HeldSource:
    if (held := fetch_contents(api, campaign, source).sources.get(source)) is None:
        cause = f"there is no source {source!r} in {campaign}"
        raise NotFoundError(api.settings, cause, "See `plumeline status` for what it holds")
    return held


def described(run: HeldRun) -> str:
    return f"{run.run} ({run.log or moment_text(run.start_s)}{', void' * run.void})"
