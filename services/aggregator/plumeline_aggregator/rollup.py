"""Computes the campaigns' metrics in the background, so that a scrape only reads them."""

import logging
import threading
import time
from collections.abc import Callable, Iterable
from concurrent.futures import Future, wait
from contextlib import suppress
from functools import partial
from itertools import chain
from operator import itemgetter
from typing import NamedTuple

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
LONGEST_REST_S = 5.0
"""One step may be long, such as a nation's inventory, and `--wait` waits through the rest too."""
PATIENCE_S = 1.0
"""A campaign that takes longer keeps its last metrics in this rollup, so that no other waits."""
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
        self._campaigns = CampaignMetrics()

    def run(self) -> None:
        while True:
            time.sleep(LOOK_EVERY_S)
            with suppress(ServiceError):  # the ingest says what it is waiting for
                if self._is_due():
                    effort = _Effort()
                    view = self._mirror.view()
                    rollup = msgspec.msgpack.encode(
                        _roll(view, *self._campaigns.of(view, time.time()))
                    )
                    self._store.set_rollup(sum(view.offsets), rollup)
                    self._rolled, self._waiting_since = self._seen, time.monotonic()
                    effort.rest()
                    self._campaigns.rest()

    def _is_due(self) -> bool:
        """Once new results have paused. While they pour in, a rollup is outdated at once."""
        before, self._seen = self._seen, self._ingest.writes
        if before == self._rolled != self._seen:
            self._waiting_since = time.monotonic()
        has_paused = before == self._seen != self._rolled
        if has_paused or self._campaigns.has_news:
            return True
        return time.monotonic() - self._waiting_since >= REFRESH_S


class _Effort:
    """Rests in step with the work, so that a large fleet's rollup never takes a core for long."""

    def __init__(self) -> None:
        self._rested_at = time.thread_time()

    @property
    def unrested_s(self) -> float:
        return time.thread_time() - self._rested_at

    def rest(self, after_s: float = 0) -> None:
        if (worked_s := self.unrested_s) >= after_s:
            time.sleep(min(REST_FOR_WORK * worked_s, LONGEST_REST_S))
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


class _Computed(NamedTuple):
    """One campaign's metrics."""

    pages: list[Page]
    failure: str | None
    results: CampaignResults
    reached: dict[int, int]
    unrested_s: float


class CampaignMetrics:
    """Each campaign's latest metrics. A costly one goes on in a thread of its own."""

    def __init__(self) -> None:
        self._latest: dict[str, _Computed] = {}
        self._jobs: dict[str, Future[_Computed]] = {}
        self._reached: dict[int, int] | None = None
        self._unrested_s = 0.0
        self._is_behind = False

    @property
    def has_news(self) -> bool:
        return self._is_behind or any(job.done() for job in self._jobs.values())

    def of(self, view: View, now_s: float) -> tuple[dict[str, _Computed], dict[int, int]]:
        """By campaign, with the offsets that all of them have reached."""
        for name, results in view.campaigns.items():
            if name not in self._jobs:
                job = self._jobs[name] = _in_background(partial(_compute, results, view, now_s))
                # The first rollup is whole, since it may take the place of another aggregator's.
                wait([job], None if self._reached is None else PATIENCE_S)
        self._collect()
        self._latest = {name: own for name, own in self._latest.items() if name in view.campaigns}
        reached = [view.reached]
        self._is_behind = False
        for name, results in view.campaigns.items():
            if (own := self._latest.get(name)) is None:
                reached.append(self._reached or {})
            elif own.results is not results:
                reached.append(own.reached)
                self._is_behind |= name not in self._jobs
        self._reached = {p: min(each.get(p, 0) for each in reached) for p in view.reached}
        return dict(sorted(self._latest.items())), self._reached

    def rest(self) -> None:
        """For the last of each campaign's work, which it left so that its metrics came sooner."""
        time.sleep(REST_FOR_WORK * self._unrested_s)
        self._unrested_s = 0.0

    def _collect(self) -> None:
        for name in [name for name, job in self._jobs.items() if job.done()]:
            self._latest[name] = self._jobs.pop(name).result()
            self._unrested_s += self._latest[name].unrested_s


def _compute(results: CampaignResults, view: View, now_s: float) -> _Computed:
    own, effort = results.computed(_Pages), _Effort()
    pages = own.as_of(results, now_s, effort)
    return _Computed(pages, own.failure, results, view.reached, effort.unrested_s)


def _in_background(work: Callable[[], _Computed]) -> Future[_Computed]:
    """Not on an executor, whose threads would keep the process from ending."""
    job = Future[_Computed]()

    def run() -> None:
        try:
            job.set_result(work())
        except Exception as error:  # noqa: BLE001 (it is raised where the result is taken)
            job.set_exception(error)

    threading.Thread(target=run, daemon=True).start()
    return job


def _roll(view: View, campaigns: dict[str, _Computed], reached: dict[int, int]) -> Rollup:
    pages = [page for own in campaigns.values() for page in own.pages]
    newest_first = (p.last_rejects[::-1] for p in view.progress)
    rejects = sorted(chain.from_iterable(map(enumerate, newest_first)), key=itemgetter(0))
    return Rollup(
        reached=reached,
        processor_rebuilding=any(p.version < view.reached[p.partition] for p in view.progress),
        rejects=sum(progress.rejects for progress in view.progress),
        last_rejects=[reject for _, reject in rejects[:LISTED_REJECTS]],
        packed_metrics=bytes(zstd.compress(exposition(*pages), level=1)),
        failed={name: own.failure for name, own in campaigns.items() if own.failure},
    )
