"""A campaign through the engine with no broker: what `plumeline analyze` does."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import count, islice
from typing import TYPE_CHECKING, TypeAlias

from plumeline.campaign.records import LogUpload, campaign_records, logs_of, open_log
from plumeline.engine.accumulator import BATCH_ROWS
from plumeline.engine.campaign_results import CampaignResults
from plumeline.engine.fold import Fold, FoldState, StaleRun
from plumeline.engine.method import Seconds
from plumeline.engine.watermark import seconds_of
from plumeline.errors import Warn, unheard
from plumeline.kinds import KINDS
from plumeline.readers.campaign import Campaign
from plumeline.schema.records import Frame, Record
from plumeline.schema.results import RunSummary

if TYPE_CHECKING:
    from plumeline.campaign.archive import Archive

Progress: TypeAlias = Callable[[Sequence[int]], Iterable[int]]
"""Wraps the steps of the work, which are taken from it as they are done."""

_STEPS = 100


def analyze_campaign(
    campaign: Campaign, warn: Warn = unheard, progress: Progress = iter
) -> CampaignResults:
    folds = _Folds()
    if archive := _archive(campaign):
        sources = archive.by_key()
        for index in progress(range(len(sources))):
            folds.apply(sources[index], archive.frames_of)
    else:
        _fold_logs(campaign, folds, warn, progress)
    return folds.results(campaign.name)


class _Folds:
    """A fold for each key, as the processor keeps them."""

    def __init__(self) -> None:
        self._folds: dict[str, Fold] = {}
        self._offsets = count()

    def apply(
        self, records: Iterable[Record], frames_of: Callable[[StaleRun], Iterable[Frame]]
    ) -> None:
        """`frames_of` gives again the frames of a run that these records have made stale."""
        touched = {}
        for record in records:
            if record.key not in self._folds:
                self._folds[record.key] = Fold(FoldState(record.key), KINDS)
            fold = touched[record.key] = self._folds[record.key]
            fold.apply(record, next(self._offsets))
        for fold in touched.values():
            for stale in fold.stale():
                fold.recompute(stale, frames_of(stale))

    def results(self, name: str) -> CampaignResults:
        results = CampaignResults(name)
        for each in Fold.results_of(list(self._folds.values())):
            for result in each:
                results.add(result)
        return results


def _fold_logs(campaign: Campaign, folds: _Folds, warn: Warn, progress: Progress) -> None:
    logs = logs_of(campaign, warn)
    if idle := [feed.name for feed in campaign.feeds if not feed.reading.logs]:
        warn(f"{campaign.path}: there are no results for {', '.join(idle)}, with no logs listed.")
    folds.apply(campaign_records(campaign, warn), lambda _: ())
    sizes = [1 + (path.stat().st_size if campaign.table is None else 0) for _, path in logs]
    meter = _Meter(progress, sum(sizes))
    try:
        for (feed, path), size in zip(logs, sizes, strict=True):
            upload = open_log(campaign, feed, path)
            records = upload.records(reached=meter.part(size))
            folds.apply(records, partial(_frames_again, upload))
            for warning in upload.log.warnings:
                warn(warning)
    finally:
        meter.close()


def _frames_again(upload: LogUpload, _: StaleRun) -> Iterator[Frame]:
    return upload.frames()


class _Meter:
    """Takes steps from a `Progress` in proportion to the bytes that are done."""

    def __init__(self, progress: Progress, size: int) -> None:
        self._steps = iter(progress(range(_STEPS)))
        self._size = size
        self._begun = 0
        self._taken = 0

    def part(self, size: int) -> Callable[[float], None]:
        """What the next part of the work tells how far it has come."""
        before, self._begun = self._begun, self._begun + size
        return lambda share: self._reach(int(_STEPS * (before + share * size) / self._size))

    def close(self) -> None:
        self._reach(_STEPS)

    def _reach(self, step: int) -> None:
        self._taken += len(list(islice(self._steps, max(step + 1 - self._taken, 0))))


def _archive(campaign: Campaign) -> "Archive | None":
    if campaign.file.archive is None:
        return None
    from plumeline.campaign.archive import Archive

    return Archive(campaign)


def run_seconds(campaign: Campaign, results: CampaignResults, run: RunSummary) -> Iterator[Seconds]:
    """Every second of an analysed run, computed again from its log, piece by piece."""
    method = KINDS.method_for(run.settings, results.periods(run.source))
    if archive := _archive(campaign):
        chunks = archive.rows(run.source, run.run).chunks(BATCH_ROWS)
        return seconds_of(chunks, method, run.post_test)
    assert run.log is not None
    feed = next(f for f in campaign.feeds if (f.source, f.settings) == (run.source, run.settings))
    log = open_log(campaign, feed, campaign.path.parent / run.log).log
    return seconds_of(log.chunks(), method, run.post_test)
