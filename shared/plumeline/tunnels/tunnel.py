"""A tunnel's stations, joined on event time."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import chain, groupby

from plumeline.engine.campaign_results import CampaignResults
from plumeline.present.flags import during
from plumeline.schema.flags import Flag
from plumeline.schema.tunnels import ROLES, Response, Role, StationSettings
from plumeline.schema.windows import Window
from plumeline.tunnels import stuck
from plumeline.tunnels.balance import Balance, air_of, classes_of, pollutant_keys, traffic_of
from plumeline.tunnels.method import UNCHANGED
from plumeline.tunnels.quality import FlaggedBalance, flag_balance
from plumeline.tunnels.side_by_side import comparisons
from plumeline.tunnels.station_flags import at_station, run_flags
from plumeline.tunnels.stations import Means, Station, StationRun, agreed_settings, joinable


class Tunnel:
    def __init__(self, name: str, runs: Sequence[StationRun], results: CampaignResults) -> None:
        self.name = name
        self.runs = runs
        self.settings, disagreements = agreed_settings(runs)
        joined, left_out = joinable(runs, self.settings.interval_s)
        self.settings_flags = disagreements + left_out
        self.dated = any(run.summary.dated for run in runs)
        at = {role: [run for run in joined if run.settings.station == role] for role in ROLES}
        windows = {run.summary.run: results.windows(run.summary) for run in joined}
        by_role: dict[str, list[Window]] = {
            role: [window for run in own for window in windows[run.summary.run]]
            for role, own in at.items()
        }
        found = {
            run.summary.run: list(stuck.find(run.settings, windows[run.summary.run], by_role))
            for run in joined
        }
        self.stations = {role: Station(own, windows, found) for role, own in at.items()}
        self.run_flags = {r.summary.run: run_flags(r, found.get(r.summary.run, ())) for r in runs}
        self.station_faults = [
            flag
            for run in joined
            for flag in at_station(self.run_flags[run.summary.run], run.settings.station)
        ]
        """The faults and warnings of the runs that count."""
        self._raised: dict[int, set[str]] = {}
        for window in chain.from_iterable(windows.values()):
            start_s = window.start_s - window.start_s % self.settings.interval_s
            self._raised.setdefault(start_s, set()).update(window.flags)
        inlet, outlet, traffic = self.stations.values()
        self.comparisons = comparisons(inlet, outlet, self.settings)
        self.classes = classes_of(traffic.names, self.settings)
        at_inlet, at_outlet = (pollutant_keys(s.names, self.settings) for s in (inlet, outlet))
        self.channels = at_inlet | at_outlet
        """The pollutant of each channel, or None if that cannot be had from it."""
        self.pollutants = sorted({key for key in self.channels.values() if key})
        self.paired = sorted(key for key in {*at_inlet.values()} & {*at_outlet.values()} if key)
        """The pollutants that both stations measure."""
        self._periods = results.periods(name)
        self._marked = [
            *(
                (p.kind, p.start_s, p.end_s)
                for p in self._periods
                if p.kind in ("fans", "congestion")
            ),
            *(("side_by_side", *span_s) for span_s in self.settings.side_by_side_s),
        ]

    @cached_property
    def intervals(self) -> list[FlaggedBalance]:
        """Those in which any station has rows, in order of time."""
        interval_s = self.settings.interval_s
        means = {role: station.by_interval(interval_s) for role, station in self.stations.items()}
        nothing = Means([])
        return [
            self._join({r: means[r].get(at_s, nothing) for r in ROLES}, [(at_s, at_s + interval_s)])
            for at_s in sorted(set[int]().union(*means.values()))
        ]

    def sample(self, name: str) -> FlaggedBalance | None:
        """Over the time for which a filter or canister is marked; None if it is not."""
        spans_s: list[tuple[int, int]] = []
        for period in self._periods:
            start_s = max(period.start_s, spans_s[-1][1]) if spans_s else period.start_s
            if (period.kind, period.value) == ("sample", name) and period.end_s > start_s:
                spans_s.append((start_s, period.end_s))
        if not spans_s:
            return None
        whole_s = spans_s[0][0], spans_s[-1][1]
        means = {role: s.grouped("sample", name, *whole_s) for role, s in self.stations.items()}
        return self._join(means, spans_s)

    def _join(
        self, means: Mapping[Role, Means], spans_s: Sequence[tuple[int, int]]
    ) -> FlaggedBalance:
        settings, end_s = self.settings, spans_s[-1][1]
        seconds = sum(until_s - from_s for from_s, until_s in spans_s)
        traffic = traffic_of(means["traffic"], seconds, self.classes, settings)
        covered_s = {role: means[role].seconds() for role in ROLES}
        covered_s["traffic"] = traffic.seconds if traffic else 0
        awaited = [role for role in ROLES if role in settings.stations or self.stations[role].runs]
        responses = {
            n: Response(slope=c.slope, offset=c.offset) for n, c in self.comparisons.items()
        }
        marked = {
            kind
            for kind, marked_from_s, marked_until_s in self._marked
            if any(
                marked_from_s < until_s and marked_until_s > from_s for from_s, until_s in spans_s
            )
        }
        balance = Balance(
            settings=settings,
            start_s=spans_s[0][0],
            end_s=end_s,
            seconds=seconds,
            dated=self.dated,
            provisional=any(self.stations[role].complete_until_s < end_s for role in awaited),
            coverage={role: covered_s[role] / seconds for role in awaited},
            inlet=air_of(means["inlet"], means["outlet"], settings, {}),
            outlet=air_of(means["outlet"], means["inlet"], settings, responses),
            traffic=traffic,
            marked=sorted(marked),
        )
        return flag_balance(balance, self.paired, spans_s, self._faults_during(spans_s))

    def _faults_during(self, spans_s: Sequence[tuple[int, int]]) -> list[Flag]:
        """The last of very many periods spans the rest, so the windows have to confirm a fault."""
        if not (flags := during(self.station_faults, spans_s)):
            return []
        interval_s = self.settings.interval_s
        starts_s = range(spans_s[0][0] // interval_s * interval_s, spans_s[-1][1], interval_s)
        raised = {key for start_s in starts_s for key in self._raised.get(start_s, ())}
        return [
            flag
            for flag in flags
            if raised & {flag.code, f"{flag.code}:{flag.channel}", f"{UNCHANGED}{flag.channel}"}
        ]


def tunnels_of(results: CampaignResults) -> dict[str, Tunnel]:
    """By name, in order."""
    runs = [
        StationRun(r, r.settings) for r in results.runs() if isinstance(r.settings, StationSettings)
    ]
    return {
        name: Tunnel(name, list(own), results)
        for name, own in groupby(runs, lambda run: run.summary.source)
    }
