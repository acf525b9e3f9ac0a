"""From the rows of a tunnel's station to sums over its intervals.

A reading is summed as value × seconds under its channel's name, and a count as it is. Whatever
needs another station, or the mean of an interval, is left to `tunnel.py` and `balance.py`.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from plumeline.engine.batch import Batch
from plumeline.engine.method import Grouping, Method, Seconds, Timing, sample_groupings
from plumeline.schema.channels import COUNT, VEHICLES, WEATHER_CHANNELS, Channel, count_channel
from plumeline.schema.flags import leaves_out
from plumeline.schema.marks import ANALYSER_CHECKS, Period, covered
from plumeline.schema.no_value import (
    declared_for,
    is_declared,
    is_status_code,
    may_hold_status_codes,
)
from plumeline.schema.rows import Rows
from plumeline.schema.sums import SECONDS
from plumeline.schema.tunnels import StationSettings, TunnelSettings, air_channel
from plumeline.science.arrays import Bools, Floats, Ints

WIND, WIND_U, WIND_V = WINDS = ("wind_m_s", "wind_u_m_s", "wind_v_m_s")
SIDE_BY_SIDE = "side_by_side"
"""The dimension of the blocks in which instruments are compared, labelled by their true start."""
SIDE_BY_SIDE_BLOCKS = 24
LONGEST_ROW_S = 86_400
_JITTER = 1.5


def product(channel: str, wind: str) -> str:
    """The name under which a concentration times a wind channel is summed."""
    return f"{channel}*{wind}"


def block_edges_s(settings: TunnelSettings) -> list[Ints]:
    """For each side-by-side period, the true times that cut it into blocks."""
    return [
        np.unique(np.linspace(start_s, end_s, SIDE_BY_SIDE_BLOCKS + 1).round().astype(np.int64))
        for start_s, end_s in settings.side_by_side_s
    ]


class StationMethod(Method[StationSettings]):
    """Stations are few, and their intervals lie in real time, so they are not batched."""

    def __init__(self, settings: StationSettings, periods: Sequence[Period]) -> None:
        by_s = settings.travel_shift_s
        shift_s = by_s - settings.clock_offset_s
        super().__init__(
            shared=settings,
            timing=Timing(settings.interval_s, shift_s=shift_s, marks_shift_s=by_s),
            periods=[
                replace(period, start_s=period.start_s + by_s, end_s=period.end_s + by_s)
                for period in periods
                if period.kind == "sample" or period.station in (None, settings.station)
            ],
        )

    @staticmethod
    def derive(settings: StationSettings, rows: Rows, batch: Batch) -> Seconds:
        periods = batch.periods
        row_s = rows.ends_s - rows.time_s
        faults: dict[str, Bools | Floats] = {
            code: np.clip(n, 0, 1e9) for code, n in rows.labels("flag").items()
        }
        faults["row_too_long"] = row_s > LONGEST_ROW_S
        readings = _readings(settings, rows, faults)

        time_s, row, lengths_s = _entries(settings, rows, periods)
        excluded = covered((period for period in periods if period.kind == "exclusion"), time_s)
        seconds = np.where(excluded | (row_s > LONGEST_ROW_S)[row], np.nan, lengths_s)
        coarse = (row_s > _JITTER * settings.interval_s)[row]
        if settings.station == "traffic":
            quantities = {n: v[row] * (seconds / row_s[row]) for n, v in readings.items()}
            coarse &= quantities[VEHICLES] > 0
        else:
            off_line = covered((p for p in periods if p.kind in ANALYSER_CHECKS), time_s)
            quantities = _air({n: v[row] for n, v in readings.items()}, seconds, off_line)
            excluded |= off_line

        opens_row = time_s == rows.time_s[row]
        flags: dict[str, Bools | Floats] = {
            code: np.where(opens_row, counts[row], 0.0) for code, counts in faults.items()
        }
        flags["excluded"] = np.where(excluded, lengths_s, 0.0)
        flags["coarse_rows"] = np.where(coarse, seconds, 0.0)
        groupings = [*sample_groupings(time_s, periods), *_block_groupings(settings, time_s)]
        return Seconds(
            time_s, {SECONDS: seconds} | quantities, groupings, flags, lengths_s=lengths_s
        )


def _readings(
    settings: StationSettings, rows: Rows, faults: dict[str, Bools | Floats]
) -> dict[str, Floats]:
    """The station's own channels, calibrated, without the values that cannot be readings."""
    readings = {}
    spoilt = np.zeros(len(rows), bool)
    for name, values in rows.channels.items():
        if (channel := _channel(settings, name)) is None:
            continue
        for code, where in _no_values(settings, name, values):
            faults[f"{code}:{name}"] = np.fmax(faults.get(f"{code}:{name}", 0.0), where)
            if leaves_out(code, name, (), settings.keep):
                values, spoilt = np.where(where, np.nan, values), spoilt | where
        impossible, code = channel.impossible(values), f"impossible_value:{name}"
        faults[code] = np.fmax(faults.get(code, 0.0), impossible)
        spoilt |= impossible
        readings[name] = np.where(impossible, np.nan, values)
        if response := settings.calibration.get(name):
            readings[name] = response.slope * readings[name] + response.offset
    if settings.station != "traffic":
        return readings
    # One class without its count would leave the others a share that is too large.
    readings.setdefault(VEHICLES, rows.get(VEHICLES))
    spoilt |= np.isnan(readings[VEHICLES])
    return {name: np.where(spoilt, np.nan, counts) for name, counts in readings.items()}


def _no_values(settings: StationSettings, name: str, values: Floats) -> Iterator[tuple[str, Bools]]:
    """A station has no lookback, so a code is judged without its neighbours."""
    if declared := declared_for(settings.missing, name):
        yield "declared_missing", is_declared(values, declared)
    if settings.station != "traffic" and may_hold_status_codes(name, values):
        unknown = np.full(len(values), np.nan)
        yield "status_code", is_status_code(name, values, values, unknown, unknown)


def _channel(settings: StationSettings, name: str) -> Channel | None:
    if settings.station == "traffic":
        is_count = name == VEHICLES or name.startswith(COUNT)
        return count_channel(name.removeprefix(COUNT)) if is_count else None
    found = air_channel(name)
    return found[1] if found else WEATHER_CHANNELS.get(name)


def _entries(
    settings: StationSettings, rows: Rows, periods: Sequence[Period]
) -> tuple[Ints, Ints, Ints]:
    """Rows cut at the edges of intervals, marks and blocks: each piece's start, row, length."""
    starts_s, ends_s, window_s = rows.time_s, rows.ends_s, settings.interval_s
    first = starts_s // window_s + 1
    crossed = np.where(ends_s - starts_s > LONGEST_ROW_S, 0, (ends_s - 1) // window_s - first + 1)
    windows = np.arange(crossed.sum()) + np.repeat(first - np.cumsum(crossed) + crossed, crossed)
    marked_s = np.array([(period.start_s, period.end_s) for period in periods], np.int64)
    blocks_s = [edges_s + settings.travel_shift_s for edges_s in block_edges_s(settings)]
    cuts_s = np.concatenate([windows * window_s, marked_s.ravel(), *blocks_s])
    within = starts_s.searchsorted(cuts_s, "right") - 1
    time_s = np.union1d(starts_s, cuts_s[(within >= 0) & (cuts_s < ends_s[within])])
    row = starts_s.searchsorted(time_s, "right") - 1
    until_s = np.minimum(np.r_[time_s[1:], rows.end_s], ends_s[row])
    return time_s, row, until_s - time_s


def _block_groupings(settings: StationSettings, time_s: Ints) -> list[Grouping]:
    groupings = []
    for edges_s in block_edges_s(settings):
        block = edges_s.searchsorted(time_s - settings.travel_shift_s, "right") - 1
        block[block == len(edges_s) - 1] = -1
        if block.max() >= 0:
            groupings.append(Grouping(SIDE_BY_SIDE, list(map(str, edges_s[:-1])), block))
    return groupings


def _air(readings: dict[str, Floats], seconds: Floats, off_line: Bools) -> dict[str, Floats]:
    winds = [name for name in WINDS if name in readings]
    quantities = {}
    for name, values in readings.items():
        quantities[name] = values * seconds
        if name not in WEATHER_CHANNELS:
            quantities[name][off_line] = np.nan
            quantities |= {product(name, w): quantities[name] * readings[w] for w in winds}
    return quantities
