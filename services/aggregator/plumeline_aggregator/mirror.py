"""This process's decoded copy of the results in Redis, brought up to date before each use."""

import threading
from collections.abc import Iterable
from dataclasses import dataclass

import msgspec

from plumeline.engine.campaign_results import CampaignResults
from plumeline.errors import ServiceError
from plumeline.kinds import KINDS
from plumeline.schema.results import OPEN, CampaignResult, Progress, RunSummary, WindowBlock
from plumeline.schema.windows import Recent, Window
from plumeline_aggregator.store import PartitionState, Store, Unreadable

MOST_NAMED_BLOCKS = 10_000
"""Beyond this, as after a long gap, all of a run's windows are read again."""


class NotCurrentError(ServiceError):
    """The numbers at hand may be old or partial, so none are given."""

    def __init__(self, cause: str) -> None:
        super().__init__("the aggregator has no current results", cause, "Try again shortly")


@dataclass(frozen=True)
class View:
    """Everything at one moment. It never changes, so what is computed from it can be kept."""

    campaigns: dict[str, CampaignResults]
    removed: dict[str, CampaignResults]
    """The campaigns that `plumeline remove` has taken out."""
    offsets: list[int]
    """How far each results partition has been stored."""
    reached: dict[int, int]
    """For each frames partition, the offset before which every record's results are in here."""
    progress: list[Progress]


class Mirror:
    def __init__(self, store: Store, partitions: int) -> None:
        self._store = store
        self._partitions = partitions
        self._lock = threading.Lock()
        self._partition_of: dict[tuple[str, str], int] = {}
        self._campaigns: dict[str, CampaignResults] = {}
        self._states: dict[int, PartitionState] = {}

    def view(self) -> View:
        """Raises ServiceError while Redis is away or being rebuilt."""
        with self._lock:
            while not self._update():
                self._campaigns, self._states = {}, {}
            states = [self._states[partition] for partition in range(self._partitions)]
            removed = {name: c for name, c in self._campaigns.items() if None in c.removals}
            return View(
                campaigns={name: c for name, c in self._campaigns.items() if name not in removed},
                removed=removed,
                offsets=[state.offset for state in states],
                reached={partition: state.reached for partition, state in enumerate(states)},
                progress=[state.progress for state in states if state.progress is not None],
            )

    def partition_of(self, run: RunSummary) -> int:
        return self._partition_of[run.campaign, run.source]

    def windows(self, run: RunSummary) -> list[Window]:
        return run.windows_in(self._blocks(run))

    def recent(self, run: RunSummary) -> Recent | None:
        """The latest seconds of an open run."""
        blocks = [] if run.ended else self._blocks(run, OPEN)
        return blocks[0].latest.unpacked() if blocks and blocks[0].latest else None

    def _update(self) -> bool:
        """False if Redis no longer holds what the mirror was made from."""
        states = self._store.states(self._partitions)
        if len(whole := [state for state in states if state and state.is_whole]) < len(states):
            done = f"{len(whole)} of {len(states)} partitions are done"
            raise NotCurrentError(f"Redis is being rebuilt from Kafka ({done})")
        for partition, state in enumerate(whole):
            known = self._states.get(partition)
            if known is not None and (state.epoch != known.epoch or state.offset < known.offset):
                return False
            if known is None or state.offset > known.offset:
                # One partition at a time, so that old and new are never both held for a fleet.
                now, items = self._store.changes(partition, known.offset if known else 0)
                if now is None or now.epoch != state.epoch:
                    return False
                self._take(partition, items)
                self._states[partition] = now
        return True

    def _take(self, partition: int, items: Iterable[CampaignResult | Unreadable]) -> None:
        changed: dict[str, CampaignResults] = {}
        for item in items:
            if item.campaign not in changed:
                old = self._campaigns.get(item.campaign) or CampaignResults(item.campaign)
                changed[item.campaign] = old.successor()
            if isinstance(item, Unreadable):
                changed[item.campaign].add_unreadable(item.source, item.run, item.cause)
                continue
            if not isinstance(item, RunSummary):
                changed[item.campaign].add(item)
            else:
                earlier = changed[item.campaign].all_summaries.get((item.source, item.run))
                changed[item.campaign].add(item)
                self._partition_of[item.campaign, item.source] = partition
                if KINDS.of(item.settings).needs_windows:
                    self._load_windows(changed[item.campaign], item, earlier)
        self._campaigns |= changed

    def _load_windows(
        self, results: CampaignResults, run: RunSummary, earlier: RunSummary | None
    ) -> None:
        try:
            if earlier and (names := run.blocks_since(earlier, MOST_NAMED_BLOCKS)):
                results.extend_windows(run, self._blocks(run, *names))
            else:
                results.set_windows(run, self._needed_blocks(run))
        except msgspec.DecodeError as error:
            results.add_unreadable(run.source, run.run, f"its windows cannot be read ({error})")

    def _blocks(self, run: RunSummary, *names: str) -> list[WindowBlock]:
        return self._store.blocks(self.partition_of(run), run, *names)

    def _needed_blocks(self, run: RunSummary) -> list[WindowBlock]:
        blocks = self._blocks(run)
        if not blocks and not (run.void or run.failure):
            raise NotCurrentError(f"a run of {run.source} was replaced while it was being read")
        return blocks
