"""Runs' running totals, and their windows that are yet to be published."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field

import msgspec
import numpy as np
from msgspec import Struct

from plumeline.engine.adding import Account, Adder, Gains
from plumeline.engine.method import Method
from plumeline.engine.watermark import Advance, Horizon, advance
from plumeline.engine.windows import Windowing, latest_seconds
from plumeline.schema.in_use_results import Evaluation
from plumeline.schema.results import OPEN, Findings, RunSummary, WindowBlock
from plumeline.schema.rows import Rows
from plumeline.schema.windows import LatestSeconds, WindowColumns
from plumeline.science.arrays import Ints

BATCH_ROWS = 65_536
"""Rows are computed when results are wanted or this many wait, and about this many at a time."""


class Tally(Struct):
    born: int
    """The offset at which it was begun, which tells its trace from that of an earlier tally."""
    findings: Findings = msgspec.field(default_factory=Findings)
    horizon: Horizon = msgspec.field(default_factory=Horizon)
    settled: Account = msgspec.field(default_factory=Account)
    unsent: list[WindowColumns] = []
    trace: list[Rows] = []
    """Pieces are only ever appended."""
    evaluation: Evaluation | None = None
    """Of the trace as it stands, kept so that it is made once for each window that settles."""

    def add(self, rows: Rows, method: Method) -> None:
        for chunk in rows.chunks(BATCH_ROWS):
            self.horizon.add(chunk, method)
            if self.horizon.added >= BATCH_ROWS:
                _settle([Outlook(self, method, ended=False)], look_ahead=False)


@dataclass
class Outlook:
    """A run as if it ended now, once `look_ahead` has filled it in."""

    tally: Tally
    method: Method
    ended: bool
    account: Account = field(init=False)
    settled: list[WindowColumns] = field(init=False)
    """The windows that have settled since the last outlook."""
    unsettled: list[WindowColumns] = field(init=False)
    latest: LatestSeconds | None = None

    def results(self, summary: RunSummary) -> list[WindowBlock | RunSummary]:
        """Its windows, and then the summary with its figures."""
        summary.totals = self.account.totals()
        summary.findings = self.tally.findings
        summary.compliance = self.tally.evaluation
        blocks = [
            WindowBlock(
                campaign=summary.campaign,
                source=summary.source,
                run=summary.run,
                revision=summary.revision,
                version=summary.version,
                name=f"{columns.start_s[0]}..{columns.start_s[-1]}",
                columns=columns,
            )
            for columns in self.settled + self.unsettled
        ]
        if self.unsettled:
            blocks[-1].name, blocks[-1].latest = OPEN, self.latest
        return [*blocks, summary]


def look_ahead(outlooks: Sequence[Outlook]) -> None:
    """Fill in outlooks. Runs whose methods are alike are computed in one call."""
    batches: dict[Hashable, tuple[list[Outlook], int]] = {}
    # Side by side, runs with equal particulars are quicker still.
    for outlook in sorted(outlooks, key=lambda each: tuple(each.method.particulars.values())):
        key = _likeness(outlook) or id(outlook)
        batch, rows = batches.pop(key, ([], 0))
        batch.append(outlook)
        if (rows := rows + outlook.tally.horizon.rows) >= BATCH_ROWS:
            _settle(batch, look_ahead=True)
        else:
            batches[key] = batch, rows
    for batch, _ in batches.values():
        _settle(batch, look_ahead=True)
    for outlook in outlooks:
        tally = outlook.tally
        outlook.settled, tally.unsent = tally.unsent, []
        if tally.trace and (tally.evaluation is None or outlook.ended):
            tally.evaluation = outlook.method.evaluate(Rows.join(tally.trace), ended=outlook.ended)


def _likeness(outlook: Outlook) -> Hashable | None:
    tally, tail = outlook.tally, outlook.tally.horizon.tail
    if tally.findings.delay_s or tally.findings.drift:
        return None
    likeness = outlook.method.likeness(tail[0].start_s, tail[-1].end_s)
    return likeness and (likeness, frozenset().union(*(piece.names for piece in tail)))


def _settle(batch: Sequence[Outlook], *, look_ahead: bool) -> None:
    """Add what is now settled to each tally."""
    method, tallies = batch[0].method, [outlook.tally for outlook in batch]
    step = advance(
        [tally.horizon for tally in tallies],
        [outlook.ended for outlook in batch],
        [outlook.method for outlook in batch],
        tallies[0].findings,
    )
    adder, group = Adder(step.seconds), _groups(step, look_ahead=look_ahead)
    windowing = Windowing(step.seconds, adder, group, method.window_s)
    windows = windowing.columns(method.block_windows)
    gains = Gains(adder, group, windowing.sums(), windowing.flags(2 * len(batch)))

    def gained(unsettled: bool) -> dict[int, Account]:
        groups = (each for each in windows if each % 2 == unsettled)
        accounts = gains.added_to({each: tallies[each // 2].settled for each in groups})
        return {each // 2: account for each, account in accounts.items()}

    for number, account in gained(unsettled=False).items():
        tally, own, (start, stop, _) = tallies[number], batch[number].method, step.bounds[number]
        tally.settled = account
        tally.unsent += windows[2 * number]
        if own.is_traced:
            tally.trace.append(own.trace(step.seconds[start:stop]).copy())
            tally.evaluation = None
    if look_ahead:
        accounts, latest = gained(unsettled=True), latest_seconds(step, method.latest_entries)
        for number, outlook in enumerate(batch):
            outlook.account = accounts.get(number, outlook.tally.settled)
            outlook.unsettled, outlook.latest = windows.get(2 * number + 1, []), latest.get(number)


def _groups(step: Advance, *, look_ahead: bool) -> Ints:
    """For the entries of run n: 2n if newly settled, 2n + 1 if unsettled and wanted, else -1."""
    runs = np.arange(len(step.bounds))
    none = np.full(len(runs), -1)
    groups = np.column_stack([none, 2 * runs, 2 * runs + 1 if look_ahead else none])
    return np.repeat(groups.ravel(), np.diff(np.ravel(step.bounds), prepend=0))
