"""What is to be said of one run of a station."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from msgspec import structs

from plumeline.present.flags import Wordings, counted_flags, during, with_periods
from plumeline.schema.flags import DOUBTFUL, NOT_MEASURED, Flag, leaves_out
from plumeline.schema.sums import Totals
from plumeline.tunnels.method import UNCHANGED
from plumeline.tunnels.screening import LONG_S
from plumeline.tunnels.stations import StationRun
from plumeline.tunnels.stuck import Stuck

_HALF_HOUR = f"{LONG_S // 60} min or more"
_COUNTED: Wordings = {
    "coarse_rows": ("warning", "rows longer than an interval are spread evenly; raise interval_s"),
    "row_too_long": ("warning", "rows that cover more than a day are left out"),
    "spike": ("fault", "{} has spikes far outside its range"),
    "over_range": ("warning", "{} is above its usual range; check its unit and its instrument"),
    "frozen": ("fault", f"{{}} is stuck at one value for {_HALF_HOUR} while other signals move"),
    "steady": ("warning", f"{{}} has not changed for {_HALF_HOUR}, and may be stuck"),
}


def station_flags(totals: Totals) -> list[Flag]:
    """The flags that were counted second by second at one station."""
    counts = {key: n for key, n in totals.flags.items() if not key.startswith(UNCHANGED)}
    return counted_flags(counts, _COUNTED)


def run_flags(run: StationRun, stuck: Sequence[Stuck]) -> list[Flag]:
    """All of them, with their periods and with what became of their readings."""
    flags = [*with_periods(station_flags(run.summary.totals), run.summary), *_stuck(run, stuck)]
    for flag in flags:
        if flag.code not in (*NOT_MEASURED, *DOUBTFUL) or flag.channel is None:
            continue
        if leaves_out(flag.code, flag.channel, run.settings.exclude, run.settings.keep):
            flag.message += "; those readings are left out"
        elif flag.code in NOT_MEASURED:
            flag.message += "; they count all the same, since keep names them"
    return flags


def at_station(flags: Iterable[Flag], role: str) -> list[Flag]:
    """A station's faults and warnings, worded for the whole tunnel."""
    place = "counter" if role == "traffic" else role
    return [
        structs.replace(
            flag, message=f"at the {place}, {flag.message}", channel=flag.channel or role
        )
        for flag in flags
        if flag.level != "note"
    ]


def _stuck(run: StationRun, stuck: Sequence[Stuck]) -> Iterator[Flag]:
    found: dict[str, list[Stuck]] = defaultdict(list)
    for each in stuck:
        found[f"{each.code}:{each.channel}"].append(each)
    for key, own in found.items():
        (flag,) = counted_flags({key: sum(each.seconds for each in own)}, _COUNTED)
        unchanged = Flag(code=UNCHANGED + own[0].channel, level="note", message="")
        spans_s = [(each.start_s, each.end_s) for each in own]
        (cut,) = during(with_periods([unchanged], run.summary), spans_s)
        yield structs.replace(flag, periods=cut.periods)
