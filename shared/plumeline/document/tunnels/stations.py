"""One station's sums over a period, from however many runs.

A station may have a log for each instrument, so its runs often overlap. Where two of them hold
the same channel at the same time, their mean counts: never their sum.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from plumeline.document.results import CampaignResults
from plumeline.document.tunnels.agreement import StationRun
from plumeline.engine.station import WIND, WIND_U, WIND_V, WINDS, product
from plumeline.science.tunnel import along_axis
from plumeline.wire.results import RunSummary
from plumeline.wire.sums import SECONDS, Sums


class Piece(NamedTuple):
    """One run's sums over a period, and the part of that period which the run spans."""

    start_s: int
    end_s: int
    sums: Sums


class Means:
    """What a station measured in a period."""

    def __init__(self, pieces: Sequence[Piece]) -> None:
        self._pieces = pieces
        self._sums = Sums.of(piece.sums for piece in pieces)
        self.names = _names(self._sums)

    def mean(self, name: str, *alongside: str) -> float | None:
        """Over the seconds in which all were valid: a reading, or a count per second."""
        seconds = self._sums.total(SECONDS, name, *alongside)
        return (self._sums.total(name, *alongside) or 0.0) / seconds if seconds else None

    def rate(self, name: str, base: str) -> float:
        """A count per second over all the seconds of `base`, in which a missing one is zero."""
        return (self._sums.total(name, base) or 0.0) / self._sums.seconds(base)

    def seconds(self, name: str = SECONDS) -> int:
        """For how long it was measured. Where runs overlap, the least that this can be."""
        if len(self._pieces) < 2:
            return self._sums.seconds(name)
        each = [piece.sums.seconds(name) for piece in self._pieces]
        return max(*each, sum(each) - self.overlap_s(name))

    def overlap_s(self, name: str) -> int:
        """For how long more than one run may have measured it."""
        if len(self._pieces) < 2:
            return 0
        spans = sorted((p.start_s, p.end_s) for p in self._pieces if p.sums.has(name))
        overlap_s, reached_s = 0, spans[0][0] if spans else 0
        for start_s, end_s in spans:
            overlap_s += max(min(end_s, reached_s) - start_s, 0)
            reached_s = max(reached_s, end_s)
        return overlap_s


class Station:
    def __init__(self, runs: Sequence[StationRun]) -> None:
        self.runs = runs
        whole = Sums.of(run.summary.totals.sums for run in runs)
        self.names = _names(whole)
        self.prevailing_deg: float | None = None
        """The direction of the mean wind, which stands for the tunnel's axis unless it is given."""
        if WIND_U in self.names:
            u, v = whole.total(WIND_U, WIND_V), whole.total(WIND_V, WIND_U)
            self.prevailing_deg = math.degrees(math.atan2(v or 0.0, u or 0.0))
        summaries = [run.summary for run in runs]
        awaited = [
            r for r in summaries if not r.ended and not any(_succeeds(o, r) for o in summaries)
        ]
        ends_s = (run.end_s for run in awaited)
        self.complete_until_s = min(ends_s, default=math.inf) if runs else -math.inf

    def grouped(self, dimension: str, label: str, start_s: int, end_s: int) -> Means:
        """Over a period for which the runs have kept sums of their own."""
        found = ((run, run.summary.totals.by(dimension).get(label)) for run in self.runs)
        return Means([self._piece(run, sums, start_s, end_s) for run, sums in found if sums])

    def by_interval(self, results: CampaignResults, interval_s: int) -> dict[int, Means]:
        """By the start of each interval in which the station has rows."""
        pieces = defaultdict(list)
        for run in self.runs:
            for window in results.windows(run.summary):
                piece = self._piece(run, window.sums, window.start_s, window.end_s)
                pieces[window.start_s - window.start_s % interval_s].append(piece)
        return {start_s: Means(each) for start_s, each in pieces.items()}

    def _piece(self, run: StationRun, sums: Sums, start_s: int, end_s: int) -> Piece:
        """With its wind, if that came as components, resolved along the tunnel."""
        axis_deg = run.settings.axis_deg
        if self.prevailing_deg is not None:
            axis_deg = self.prevailing_deg if axis_deg is None else axis_deg
            sums = Sums([self._resolved(part, axis_deg) for part in sums.parts])
        return Piece(max(start_s, run.summary.start_s), min(end_s, run.summary.end_s), sums)

    def _resolved(self, part: dict[str, float], axis_deg: float) -> dict[str, float]:
        if WIND in part or WIND_U not in part or (WIND_V in self.names and WIND_V not in part):
            return part
        times_u = product("", WIND_U)
        channels = [name.removesuffix(times_u) for name in part if name.endswith(times_u)]
        triples = [WINDS, *([product(channel, wind) for wind in WINDS] for channel in channels)]
        return part | {w: along_axis(part[u], part.get(v, 0.0), axis_deg) for w, u, v in triples}


def _succeeds(other: RunSummary, run: RunSummary) -> bool:
    """Whether another run has taken up an open one's work, since a dead agent ends no run."""
    if other.end_s <= run.end_s:
        return False
    return other.start_s >= run.end_s or {*_names(run.totals.sums)} <= {*_names(other.totals.sums)}


def _names(sums: Sums) -> list[str]:
    return sorted({name for part in sums.parts for name in part})
