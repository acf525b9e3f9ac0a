"""A campaign's files through the spool and Kafka, flat out or at the pace of their stamps."""

import time
from collections.abc import Iterable, Iterator
from itertools import chain, islice

from msgspec import structs

from plumeline.campaign.archive import Archive
from plumeline.campaign.records import LogUpload, campaign_records, logs_of, open_log
from plumeline.clients import kafka_client
from plumeline.clients.connections import ApiSettings
from plumeline.errors import ServiceError, Warn, unheard
from plumeline.readers.campaign import Campaign
from plumeline.schema import topics
from plumeline.schema.records import Attachment, Frame, Record, RunStart, check_size
from plumeline_edge.commands.rotation import Logs, Progress, SentRuns, fetch_sent_runs, starts_of
from plumeline_edge.delivery.sending import CONNECT_S, Route
from plumeline_edge.delivery.spool import Spool
from plumeline_edge.delivery.uplink import Receipt, Uplink

LOG_FRAME_ROWS = 3600
TICK_S = 0.5
_BATCH_BYTES = 2 * 2**20
_WRITER = "replay"

UNCHECKED = "Each log replaces any earlier run of its name, even if it has been rotated since."


def replay_campaign(
    campaign: Campaign,
    route: Route,
    speed: float | None = None,
    warn: Warn = unheard,
    progress: Progress = iter,
    *,
    check_at: ApiSettings | None = None,
) -> int:
    """Send all that a campaign names, and return how many runs that was.

    With a speed, all logs play at once, each from its own beginning. The aggregator `check_at` is
    first asked for its runs, so that a rotated log replaces none.
    """
    first: list[Record] = []
    streams: Iterable[Iterator[Record]]
    if campaign.file.archive is None:
        logs, first = logs_of(campaign, warn), campaign_records(campaign, warn)
        streams = _streams(campaign, logs, check_at, warn, progress)
        runs = len(logs)
        for attachment in (record for record in first if isinstance(record, Attachment)):
            check_size(attachment, campaign.path)
    else:
        archive = Archive(campaign)
        streams, runs = archive.by_key(), archive.runs
    connect_s = min(route.timeout_s, CONNECT_S)
    if topics.FRAMES not in kafka_client.reach(route.kafka, connect_s).topics:
        kafka_client.ensure_topics(route.kafka)
    if speed is None:
        batches = _in_batches(chain(first, chain.from_iterable(streams)))
    else:
        batches = chain([first], _paced([_Player(records) for records in streams], speed))
    route.wait_for(_send(batches, route))
    return runs


def _send(batches: Iterable[list[Record]], route: Route) -> set[Receipt]:
    # Nothing is left for a later sender: the files are still there, and may have been corrected.
    receipts: set[Receipt] = set()
    with Spool(route.state) as spool, Uplink(route.kafka) as uplink:
        try:
            for batch in chain(filter(None, batches), [[]]):
                uplink.finish(route.timeout_s)
                receipts.update(uplink.receipts)
                spool.discard(_WRITER)
                uplink.send(spool.add(_WRITER, batch))
        finally:
            spool.discard(_WRITER)
    return receipts


def _streams(
    campaign: Campaign, logs: Logs, check_at: ApiSettings | None, warn: Warn, progress: Progress
) -> Iterator[Iterator[Record]]:
    sent_runs: SentRuns = {}
    try:
        sent_runs = fetch_sent_runs(check_at, campaign) if check_at else {}
    except ServiceError as error:
        warn(f"{error.place}: {error.cause}. {UNCHECKED}")
    starts = starts_of(campaign, logs, sent_runs, progress)
    for feed, path in progress(logs):
        upload = open_log(campaign, feed, path)
        yield _records(LogUpload(starts.get((feed.name, path), upload.start), upload.log), warn)


def _records(upload: LogUpload, warn: Warn) -> Iterator[Record]:
    records = upload.records(LOG_FRAME_ROWS)
    # The first frame comes once the whole log has been checked, and its columns are known.
    yield from list(islice(records, 2))
    yield from records
    for warning in upload.log.warnings:
        warn(warning)


def _in_batches(records: Iterable[Record]) -> Iterator[list[Record]]:
    batch: list[Record] = []
    size = 0
    for record in records:
        batch.append(record)
        if isinstance(record, Frame):
            size += record.rows.time_s.nbytes * (1 + len(record.rows.channels))
        if size >= _BATCH_BYTES:
            yield batch
            batch, size = [], 0
    yield batch


class _Player:
    """Records, given out as their time comes."""

    def __init__(self, records: Iterator[Record]) -> None:
        self._records = records
        self._start_s: float | None = None
        self.next = next(records, None)

    def until(self, elapsed_s: float) -> Iterator[Record]:
        while (record := self.next) is not None:
            if isinstance(record, RunStart):
                self._start_s = None  # in an archive, a source's runs follow with no pause
            elif isinstance(record, Frame):
                if self._start_s is None:
                    self._start_s = record.rows.start_s - elapsed_s
                due = int(record.rows.time_s.searchsorted(self._start_s + elapsed_s, "right"))
                if due < len(record.rows):
                    self.next = structs.replace(record, rows=record.rows[due:])
                    if due:
                        yield structs.replace(record, rows=record.rows[:due])
                    return
            yield record
            self.next = next(self._records, None)


def _paced(players: list[_Player], speed: float) -> Iterator[list[Record]]:
    began = time.monotonic()
    while players:
        elapsed_s = (time.monotonic() - began) * speed
        yield from _in_batches(record for player in players for record in player.until(elapsed_s))
        if players := [player for player in players if player.next is not None]:
            time.sleep(TICK_S - (time.monotonic() - began) % TICK_S)
