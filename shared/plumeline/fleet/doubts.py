"""The flags of vehicles' runs, as they travel with the figures that are made from them."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from plumeline.engine.campaign_results import CampaignResults
from plumeline.present import words
from plumeline.present.runs import overlapping
from plumeline.schema.flags import DOUBTFUL, NOT_MEASURED, Doubt, Flag, Level, leaves_out
from plumeline.schema.no_value import quantity_of
from plumeline.schema.results import RunSummary
from plumeline.schema.vehicles import VehicleSettings
from plumeline.vehicles.flags import run_flags
from plumeline.vehicles.runs import Vehicle

MOST_SOURCES = 50
"""A doubt lists this many, the most affected first. Its message counts them all."""
MOST_NAMED = 5
RUN_FAILED = "run_failed"

_FAILED = "a run could not be computed, and is in no figure"
_LEVELS = ("fault", "warning", "note")


class Raised(NamedTuple):
    """A flag of one of a vehicle's runs."""

    source: str
    flag: Flag
    counts: bool = False
    """Whether it is about doubtful readings that are in the figures all the same."""

    def is_about(self, pollutant: str) -> bool:
        return quantity_of(self.flag.channel or "") == pollutant


def raised_by(vehicle: Vehicle) -> list[Raised]:
    """The faults and warnings of all its runs."""
    others = overlapping(vehicle.runs)
    return [each for run in vehicle.runs for each in _of_run(run, others[run.run])]


class RunDoubts:
    """Finds the flags of each vehicle's runs once, however many groupings ask for them."""

    def __init__(self, results: CampaignResults) -> None:
        self._known: dict[tuple[str, ...], list[Raised]] = {}
        flag = Flag(code=RUN_FAILED, level="warning", message=_FAILED)
        self.failed = [Raised(source, flag) for source, _ in results.failures()]
        """They go with every group, since a run that cannot be read has no known class."""

    def of(self, vehicle: Vehicle) -> list[Raised]:
        if (key := (vehicle.source, *(run.run for run in vehicle.runs))) not in self._known:
            self._known[key] = raised_by(vehicle)
        return self._known[key]


def doubts_of(raised: Iterable[Raised]) -> list[Doubt]:
    """One for each code, channel and fate of the readings, however many vehicles have it."""
    alike: dict[tuple[str, Level, str, bool], list[Raised]] = {}
    for each in raised:
        flag = each.flag
        alike.setdefault((flag.code, flag.level, flag.channel or "", each.counts), []).append(each)
    return worst_first(_merged(alike[key]) for key in sorted(alike))


def of_samples(doubts: Iterable[Doubt]) -> list[Doubt]:
    """The laboratory's, whose messages name no source, joined as those of runs are."""
    return doubts_of(
        Raised(source, Flag(code=each.code, level=each.level, message=each.message))
        for each in doubts
        for source in each.sources
    )


def doubt(code: str, level: Level, sources: Sequence[str], message: str) -> Doubt:
    """Its message begins with the names of the sources."""
    message = f"{words.listed(sources, MOST_NAMED)}: {message}"
    return Doubt(code=code, level=level, sources=list(sources[:MOST_SOURCES]), message=message)


def worst_first(doubts: Iterable[Doubt]) -> list[Doubt]:
    return sorted(doubts, key=lambda each: _LEVELS.index(each.level))


def codes(doubts: Iterable[Doubt]) -> list[str]:
    return list(dict.fromkeys(each.code for each in doubts))


def _of_run(run: RunSummary, siblings: Sequence[RunSummary]) -> Iterator[Raised]:
    settings = run.settings
    assert isinstance(settings, VehicleSettings)
    for flag in run_flags(run, settings, siblings):
        if flag.level != "note":
            counts = flag.code in (*NOT_MEASURED, *DOUBTFUL) and not leaves_out(
                flag.code, flag.channel or "", settings.exclude, settings.keep
            )
            yield Raised(run.source, flag, counts)
    if not run.ended:
        message = "a run is still open, so the figures may change"
        yield Raised(run.source, Flag(code="provisional", level="warning", message=message))


def _merged(alike: Sequence[Raised]) -> Doubt:
    seconds: dict[str, int] = {}
    for each in alike:
        seconds[each.source] = seconds.get(each.source, 0) + (each.flag.seconds or 0)
    sources = sorted(seconds, key=lambda source: (-seconds[source], source))
    _, flag, counts = next(each for each in alike if each.source == sources[0])
    message = flag.message
    if len(sources) > 1 and any(each.flag.message != message for each in alike):
        message = f"in {sources[0]}, for one, {message}"
    if counts and flag.code in DOUBTFUL:
        message += "; those readings count"
    if total := sum(seconds.values()):
        message += f" ({total:,} {'rows' if '_row' in flag.code else 's'})"
    return doubt(flag.code, flag.level, sources, message)
