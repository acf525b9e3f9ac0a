"""A campaign's files as records: the same for `analyze`, `replay` and `edge`."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from plumeline.errors import Warn, unheard
from plumeline.fleet.inputs import plan_record
from plumeline.inventory.inputs import inventory_records
from plumeline.lab.inputs import lab_records
from plumeline.readers.campaign import TABLE, Campaign
from plumeline.readers.logs import Log, Reached, read_frame, read_log
from plumeline.schema.marks import Mark
from plumeline.schema.records import Attachment, Frame, Marks, Record, RunEnd, RunStart, run_id
from plumeline.schema.source import Feed

FILE_MARKS = "campaign"
"""The name of the set of marks that the campaign file gives a source."""


@dataclass(frozen=True)
class LogUpload:
    """One log, opened for sending."""

    start: RunStart
    log: Log

    def frames(
        self, rows_each: int | None = None, reached: Reached = lambda _: None
    ) -> Iterator[Frame]:
        start = self.start
        for chunk in self.log.chunks(reached):
            for rows in chunk.chunks(rows_each or len(chunk)):
                yield Frame(
                    campaign=start.campaign,
                    source=start.source,
                    run=start.run,
                    upload=start.upload,
                    rows=rows,
                )

    def records(
        self, rows_each: int | None = None, reached: Reached = lambda _: None
    ) -> Iterator[Record]:
        start, frame = self.start, None
        yield start
        for frame in self.frames(rows_each, reached):
            yield frame
        if frame is not None:
            yield RunEnd(
                campaign=start.campaign,
                source=start.source,
                run=start.run,
                upload=start.upload,
                end_s=frame.rows.end_s,
            )


def logs_of(campaign: Campaign, warn: Warn = unheard) -> list[tuple[Feed, Path]]:
    logs = [(feed, path) for feed in campaign.feeds for path in campaign.files(feed.reading.logs)]
    first: dict[tuple[Path, str | None], str] = {}
    for feed, path in (log for log in logs if log[0].log_kind == "vehicle"):
        if (other := first.setdefault((path, feed.reading.sheet), feed.name)) != feed.name:
            warn(
                f"{path} is a log of both {other} and {feed.name}, and counts for each. "
                "Check their logs: a pattern such as truck1* also takes truck10."
            )
    return logs


def open_log(campaign: Campaign, feed: Feed, path: Path) -> LogUpload:
    if campaign.table is None:
        log = read_log(path, feed.reading, feed.log_kind)
    else:
        log = read_frame(TABLE, campaign.table, feed.reading, feed.log_kind)
    relative = campaign.relative(path)
    start = RunStart(
        campaign=campaign.name,
        source=feed.source,
        run=run_id(campaign.name, feed.name, relative),
        settings=feed.settings,
        log=relative,
        dated=log.dated,
        columns=log.columns,
        ignored=tuple(log.ignored),
    )
    return LogUpload(start, log)


def file_marks(campaign: Campaign) -> list[Marks]:
    """For each source, even with none, so that a mark taken out of the file is withdrawn."""
    by_source: dict[str, list[Mark]] = {}
    for feed in campaign.feeds:
        by_source.setdefault(feed.source, []).extend(feed.marks)
    return [
        Marks(campaign=campaign.name, source=source, name=FILE_MARKS, marks=tuple(marks))
        for source, marks in by_source.items()
    ]


def campaign_records(campaign: Campaign, warn: Warn = unheard) -> list[Record]:
    """All but the logs. These go first, so that no run has to be computed twice."""
    return [*file_marks(campaign), *fleet_records(campaign, warn), *lab_records(campaign, warn)]


def fleet_records(campaign: Campaign, warn: Warn = unheard) -> list[Attachment]:
    """A file that names no activity leaves alone what `plumeline activity` has sent."""
    return [plan_record(campaign, warn), *inventory_records(campaign, warn)]
