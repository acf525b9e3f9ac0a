"""Computes the campaigns' metrics in the background, so that a scrape only reads them."""

import logging
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from itertools import chain
from operator import itemgetter

import msgspec
from cramjam import zstd
from msgspec import Struct

from plumeline.engine.campaign_results import CampaignResults
from plumeline.engine.failures import failure_of
from plumeline.errors import ServiceError
from plumeline.schema.results import Reject
from plumeline_aggregator.ingest import Ingest
from plumeline_aggregator.metrics import (
    compliance,
    emissions,
    failures,
    fleet,
    freshness,
    inventory,
    lab,
    tunnels,
)
from plumeline_aggregator.metrics.gauge import Page, Sample, exposition, page_of
from plumeline_aggregator.mirror import Mirror, View
from plumeline_aggregator.sources import is_late, source_statuses
from plumeline_aggregator.store import Store

COLLECTORS: tuple[Callable[[CampaignResults], Iterable[Sample]], ...] = (
    emissions.samples,
    fleet.samples,
    inventory.samples,
    compliance.samples,
    tunnels.samples,
    lab.samples,
)

LOOK_EVERY_S = 0.1
REFRESH_S = 2.0
"""Sources grow late with no new result, so the rollup is made this often in any case."""
REST_FOR_WORK = 2
"""It rests this many times as long as it worked, which leaves the processor time to the API."""
LONGEST_WORK_S = 0.5
"""After so much work, it rests before the next step."""
LISTED_REJECTS = 100

log = logging.getLogger("plumeline")


class Rollup(Struct):
    """What is kept in Redis: fleet factors, inventories and all other metrics, as of `reached`."""

    reached: dict[int, int]
    processor_rebuilding: bool
    rejects: int
    last_rejects: list[Reject]
    packed_metrics: bytes
    """Compressed, since Redis writes every rollup to disk."""
    failed: dict[str, str] = {}
    """By campaign, why some of its figures could not be computed."""

    @property
    def metrics(self) -> bytes:
        return bytes(zstd.decompress(self.packed_metrics))


class Roller:
    def __init__(self, ingest: Ingest, mirror: Mirror, store: Store) -> None:
        self._ingest = ingest
        self._mirror = mirror
        self._store = store
        self._rolled = self._seen = -1
        """The ingest's count of writes, at the last rollup and at the last look."""
        self._waiting_since = -REFRESH_S

    def run(self) -> None:
        while True:
            time.sleep(LOOK_EVERY_S)
            with suppress(ServiceError):  # the ingest says what it is waiting for
                if self._is_due():
                    effort = _Effort()
                    view = self._mirror.view()
                    rollup = msgspec.msgpack.encode(_roll(view, time.time(), effort))
                    self._store.set_rollup(sum(view.offsets), rollup)
                    self._rolled, self._waiting_since = self._seen, time.monotonic()
                    effort.rest()

    def _is_due(self) -> bool:
        """Once new results have paused. While they pour in, a rollup is outdated at once."""
        before, self._seen = self._seen, self._ingest.writes
        if before == self._rolled != self._seen:
            self._waiting_since = time.monotonic()
        has_paused = before == self._seen != self._rolled
        return has_paused or time.monotonic() - self._waiting_since >= REFRESH_S


class _Effort:
    """Rests in step with the work, so that a large fleet's rollup never takes a core for long."""

    def __init__(self) -> None:
        self._rested_at = time.thread_time()

    def rest(self, after_s: float = 0) -> None:
        if (worked_s := time.thread_time() - self._rested_at) >= after_s:
            time.sleep(REST_FOR_WORK * worked_s)
            self._rested_at = time.thread_time()


class _Pages:
    """A campaign's metrics, written once for as long as its results stay the same."""

    def __init__(self, _: CampaignResults) -> None:
        self._figures: list[Page] = []
        self._freshness: tuple[int, Page] | None = None
        self.failure: str | None = None

    def as_of(self, results: CampaignResults, now_s: float, effort: _Effort) -> list[Page]:
        for collect in COLLECTORS[len(self._figures) :]:
            effort.rest(LONGEST_WORK_S)
            self._figures.append(self._page(results, collect))
        effort.rest(LONGEST_WORK_S)
        late = sum(is_late(status, now_s) for status in results.computed(source_statuses))
        if self._freshness is None or self._freshness[0] != late:
            self._freshness = late, self._page(results, partial(freshness.samples, now_s=now_s))
        failed = page_of(failures.samples(results, has_failed=self.failure is not None))
        return [*self._figures, self._freshness[1], failed]

    def _page(
        self, results: CampaignResults, collect: Callable[[CampaignResults], Iterable[Sample]]
    ) -> Page:
        try:
            return page_of(collect(results))
        except Exception as error:  # one campaign's failure must stop no other
            if self.failure is None:
                log.exception("figures of %s could not be computed", results.name)
                self.failure = failure_of(error)
            return page_of(())


def _roll(view: View, now_s: float, effort: _Effort) -> Rollup:
    campaigns = [(each, each.computed(_Pages)) for _, each in sorted(view.campaigns.items())]
    pages = [page for results, own in campaigns for page in own.as_of(results, now_s, effort)]
    newest_first = (p.last_rejects[::-1] for p in view.progress)
    rejects = sorted(chain.from_iterable(map(enumerate, newest_first)), key=itemgetter(0))
    return Rollup(
        reached=view.reached,
        processor_rebuilding=any(p.version < view.reached[p.partition] for p in view.progress),
        rejects=sum(progress.rejects for progress in view.progress),
        last_rejects=[reject for _, reject in rejects[:LISTED_REJECTS]],
        packed_metrics=bytes(zstd.compress(exposition(*pages), level=1)),
        failed={results.name: own.failure for results, own in campaigns if own.failure},
    )
