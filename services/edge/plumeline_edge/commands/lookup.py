"""Fetches a source's runs and marks from the API."""

from msgspec import Struct, convert

from plumeline.clients.api_client import Api, route
from plumeline.schema.marks import Mark
from plumeline.schema.results import RunEntry
from plumeline_edge.commands.mark import moment_text


class SourceSummary(Struct):
    runs: list[RunEntry]
    marks: dict[str, tuple[Mark, ...]]


def fetch_source(api: Api, campaign: str, source: str) -> SourceSummary:
    return convert(api.get(route("campaigns", campaign, "sources", source)), SourceSummary)


def described(run: RunEntry) -> str:
    return f"{run.run} ({run.log or moment_text(run.start_s)}{', void' * run.void})"
