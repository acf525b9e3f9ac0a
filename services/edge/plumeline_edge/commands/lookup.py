"""What the aggregator knows of a source."""

from msgspec import Struct, convert

from plumeline.clients.api_client import Api, route
from plumeline.schema.marks import Mark
from plumeline.schema.results import RunEntry
from plumeline_edge.commands.mark import moment_text


class KnownSource(Struct):
    runs: list[RunEntry]
    marks: dict[str, tuple[Mark, ...]]


def known_source(api: Api, campaign: str, source: str) -> KnownSource:
    return convert(api.get(route("campaigns", campaign, "sources", source)), KnownSource)


def described(run: RunEntry) -> str:
    return f"{run.run} ({run.log or moment_text(run.start_s)}{', void' * run.void})"
