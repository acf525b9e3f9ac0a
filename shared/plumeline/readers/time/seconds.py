"""Samples reduced to one row for each second that has any, however they are cut into batches."""

import numpy as np

from plumeline.readers.time.polling import LONGEST_TURN_S, Polling
from plumeline.readers.time.steps import Pacer, QuietTime
from plumeline.schema.channels import COUNT, VEHICLES
from plumeline.schema.reading import LogKind
from plumeline.schema.rows import Rows, label_channel
from plumeline.science.arrays import Floats, Ints

_VEHICLES_LATE_S = 10
"""A counter of several lanes writes its vehicles a few seconds out of order."""


class Reducer:
    """Turns one log's samples into its rows, holding back what later samples may still change."""

    def __init__(
        self,
        kind: LogKind,
        step_s: int | None = None,
        *,
        lists_vehicles: bool = False,
        adds_counts: bool = False,
        marks_ends: bool = False,
        polling: Polling | None = None,
    ) -> None:
        bridged_s = LONGEST_TURN_S if polling and polling.is_all else 0
        pacer = Pacer(kind, step_s, marks_ends=marks_ends, bridged_s=bridged_s)
        self.pacer = QuietTime() if lists_vehicles else pacer
        self._polling = polling
        self.late = 0
        """How many samples came after their second had gone out. They are flagged, not used."""
        self._patience_s = _VEHICLES_LATE_S if lists_vehicles else 0
        self._adds_counts = lists_vehicles or adds_counts
        self._held = Rows.join([])
        self._done_s: int | None = None

    def push(self, samples: Rows) -> Rows:
        """The rows that these samples complete, which may be none."""
        if not len(samples):
            return samples
        # The newest sample sets the time, not the latest stamp: that one may be a wild one.
        open_s = int(samples.time_s[-1]) - self._patience_s
        samples = in_order(self._on_time(samples))
        if len(self._held):
            samples = in_order(Rows.join([self._held, samples]))
        cut = samples.index_of(open_s)
        self._held = samples[cut:]
        return tidy(self._paced(samples[:cut], is_last=False))

    def finish(self) -> Rows:
        """The rows that were held back, at the end of the log."""
        held, self._held = self._held, Rows.join([])
        return tidy(Rows.join([self._paced(held, is_last=True), self.pacer.finish()]))

    def _paced(self, samples: Rows, *, is_last: bool) -> Rows:
        rows = self._reduce(samples)
        return self.pacer.push(self._polling.push(rows, is_last=is_last) if self._polling else rows)

    def _on_time(self, samples: Rows) -> Rows:
        if self._done_s is None or not (late := samples.time_s <= self._done_s).any():
            return samples
        count = int(late.sum())
        self.late += count
        at_s = self._held.time_s[:1] if len(self._held) else np.array([self._done_s + 1])
        flag = Rows(at_s, {label_channel("flag", "late_row"): np.array([float(count)])})
        return Rows.join([flag, samples[~late]])

    def _reduce(self, samples: Rows) -> Rows:
        if not len(samples):
            return samples
        self._done_s = int(samples.time_s[-1])
        starts = np.flatnonzero(np.r_[True, samples.time_s[1:] != samples.time_s[:-1]])
        if len(starts) == len(samples):
            return samples
        channels = {
            name: of_each_group(values, starts, is_summed=self._is_summed(name))
            for name, values in samples.channels.items()
        }
        rows = Rows(samples.time_s[starts], channels)
        for kind in ("mode", "road"):
            _keep_commonest(rows, kind)
        return rows

    def _is_summed(self, name: str) -> bool:
        is_count = name == VEHICLES or name.startswith(COUNT)
        return self._adds_counts if is_count else "=" in name


def in_order(samples: Rows) -> Rows:
    """By time, and within a second as they came."""
    if (samples.time_s[1:] >= samples.time_s[:-1]).all():
        return samples
    return samples[np.argsort(samples.time_s, kind="stable")]


def tidy(rows: Rows) -> Rows:
    """With channels in order of name, and none that is empty."""
    kept = (name for name, values in rows.channels.items() if not np.isnan(values).all())
    return Rows(rows.time_s, {name: rows.channels[name] for name in sorted(kept)})


def of_each_group(values: Floats, starts: Ints, *, is_summed: bool) -> Floats:
    """The sum or the mean of the values that are there."""
    valid = ~np.isnan(values)
    totals = np.add.reduceat(np.where(valid, values, 0.0), starts)
    counts = np.add.reduceat(valid, starts, dtype=np.int64)
    return np.where(counts > 0, totals if is_summed else totals / np.maximum(counts, 1), np.nan)


def _keep_commonest(rows: Rows, kind: str) -> None:
    """A second has one mode and one road: that of most of its samples."""
    if labels := rows.labels(kind):
        counts = np.nan_to_num(np.array(list(labels.values())))
        winner = np.where(counts.any(axis=0), counts.argmax(axis=0), -1)
        for index, text in enumerate(labels):
            rows.channels[label_channel(kind, text)] = np.where(winner == index, 1.0, np.nan)
