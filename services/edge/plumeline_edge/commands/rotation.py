"""Which run a replayed log belongs to, when another recording may have taken its name.

A log's run id comes from its name, so sent as it is, the new recording would replace the old.
"""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple, TypeAlias

from msgspec import structs

from plumeline.campaign.records import open_log
from plumeline.clients.api_client import Api, NotFoundError, route
from plumeline.clients.connections import ApiSettings
from plumeline.engine.recordings import mostly_overlap
from plumeline.errors import InputError
from plumeline.kinds import KINDS
from plumeline.readers.campaign import Campaign
from plumeline.schema.records import RunStart
from plumeline.schema.results import RunEntry
from plumeline.schema.rows import FIRST_DATE_S
from plumeline.schema.source import Feed
from plumeline_edge.commands.lookup import fetch_source
from plumeline_edge.commands.mark import moment_text
from plumeline_edge.delivery.uploads import further_run

Logs: TypeAlias = list[tuple[Feed, Path]]
Progress: TypeAlias = Callable[[Logs], Iterable[tuple[Feed, Path]]]
SentRuns: TypeAlias = dict[str, list[RunEntry]]
"""The runs that came from dated logs, by the name of their feed."""


class _Recording(NamedTuple):
    path: Path
    start: RunStart
    first_s: int
    span_s: tuple[int, int]
    """As the results have it: a station's times are shifted."""

    def is_in(self, run: RunEntry) -> bool:
        return mostly_overlap(self.span_s, (run.start_s, run.end_s))


def fetch_sent_runs(settings: ApiSettings, campaign: Campaign) -> SentRuns:
    sent_runs: SentRuns = {}
    with Api(settings) as api, suppress(NotFoundError):
        api.get(route("campaigns", campaign.name, "sources"), {"limit": 1})  # if it is new, stop
        for feed in (feed for feed in campaign.feeds if feed.reading.logs):
            with suppress(NotFoundError):
                sent_runs[feed.name] = [
                    run
                    for run in fetch_source(api, campaign.name, feed.source).runs
                    if run.log and run.station == feed.station and run.start_s >= FIRST_DATE_S
                ]
    return sent_runs


def starts_of(
    campaign: Campaign, logs: Logs, sent_runs: SentRuns, progress: Progress = iter
) -> dict[tuple[str, Path], RunStart]:
    """By feed and path, the starts that send dated logs to the runs that already hold them.

    Raises InputError if a run would be replaced by a recording of another time.
    """
    recordings: dict[str, list[_Recording]] = {}
    for feed, path in progress([(feed, path) for feed, path in logs if sent_runs.get(feed.name)]):
        if recording := _recording(campaign, feed, path):
            recordings.setdefault(feed.name, []).append(recording)
    return {
        (name, path): start
        for name, each in recordings.items()
        for path, start in _assigned(each, sent_runs[name]).items()
    }


def _recording(campaign: Campaign, feed: Feed, path: Path) -> _Recording | None:
    upload = open_log(campaign, feed, path)
    spans_s = [(rows.start_s, rows.end_s) for rows in upload.log.chunks()]
    if not (spans_s and upload.log.dated):
        return None
    (first_s, _), (_, end_s) = spans_s[0], spans_s[-1]
    shift_s = KINDS.method_for(feed.settings, ()).timing.shift_s
    return _Recording(path, upload.start, first_s, (first_s + shift_s, end_s + shift_s))


def _assigned(recordings: Sequence[_Recording], runs: Sequence[RunEntry]) -> dict[Path, RunStart]:
    names = {each.start.log for each in recordings}
    free = {run.run: run for run in runs if run.log in names}
    starts: dict[Path, RunStart] = {}
    claims: list[Callable[[RunStart, RunEntry], bool]] = [
        lambda start, run: start.run == run.run,
        lambda start, run: start.log == run.log,  # a further run under one name
        lambda start, run: True,  # it was renamed, and another has its name
    ]
    for may_claim in claims:
        for each in (each for each in recordings if each.path not in starts):
            fitting = (run for run in free.values() if may_claim(each.start, run))
            if run := next(filter(each.is_in, fitting), None):
                starts[each.path] = structs.replace(each.start, run=run.run, log=run.log)
                del free[run.run]
    taken = {start.run for start in starts.values()}
    for each in (each for each in recordings if each.path not in starts):
        if lost := free.get(each.start.run):
            raise InputError(
                each.path,
                f"it begins at {moment_text(each.span_s[0])}, and would replace run {lost.run} of "
                f"the same name, from {moment_text(lost.start_s)} to {moment_text(lost.end_s)}",
                "If it is another recording, give it a name of its own. "
                "If it is that one with its times corrected, pass --replace",
            )
        if each.start.run in taken:
            starts[each.path] = further_run(each.start, each.first_s)
    return starts
