"""The zoomed part of a run, second by second: its rates, and its readings as they were sent."""

from collections.abc import Sequence

import numpy as np

from plumeline.engine.campaign_results import CampaignResults
from plumeline.errors import InputError, PlumelineError
from plumeline.present import charts, words
from plumeline.present.blocks import Cell, Figure, Note, Notes, Number, Table, section, sentence
from plumeline.present.timeline import MOST_POINTS, Panel, line, timeline
from plumeline.present.words import Clock
from plumeline.schema.channels import VEHICLE_CHANNELS
from plumeline.schema.marks import Period
from plumeline.schema.no_value import quantity_of
from plumeline.schema.results import RunSummary
from plumeline.vehicles import series_views
from plumeline_aggregator.api.seconds import LONGEST_SPAN_S, RunSeconds, seconds_of
from plumeline_aggregator.dashboard.page import Address, Part, choice
from plumeline_aggregator.dashboard.views.zoom import zoomed
from plumeline_aggregator.service import Service

MOST_ROWS = 120
_TITLE = "Second by second"


def parts(
    service: Service,
    results: CampaignResults,
    run: RunSummary,
    address: Address,
    key: str,
    clock: Clock,
) -> list[Part]:
    """Nothing unless the address has a zoom."""
    zoom_s = address.zoom_s
    if zoom_s is None:
        return []
    start_s, end_s = max(zoom_s[0], run.start_s), min(zoom_s[1], run.end_s)
    if end_s - start_s > LONGEST_SPAN_S:
        return _only(f"zoom in to {words.duration(LONGEST_SPAN_S)} or less to see each second")
    try:
        found = seconds_of(service, results, run, start_s, end_s) if start_s < end_s else None
    except PlumelineError as error:
        return _only(f"the seconds cannot be read: {error.cause}. {_advice(error)}")
    if found is None or not found.time_s:
        return _only("the run has no readings in this time")

    periods, channels = (
        results.periods(run.source),
        [c for c in found.readings if c in VEHICLE_CHANNELS],
    )
    own = [name for name in channels if quantity_of(name) == key] or channels[:1]
    shown = [address.channel] * (address.channel in channels) + own
    amounts = {name: np.array(values, np.float64) for name, values in found.rates.items()}
    time_s = np.array(found.time_s, np.float64)
    rates = series_views.seconds("Rates that count", time_s, amounts, [key], clock, periods)
    readings = _readings(found, list(dict.fromkeys(shown)), clock, periods)
    names = {"": "Add a reading"} | {name: name for name in channels}
    return [
        section(_TITLE, zoomed(rates, address, clock), zoomed(readings, address, clock)),
        choice(address, "channel", names, address.channel, list_name="Reading"),
        section("", _table(found, channels, clock)),
    ]


def _advice(error: PlumelineError) -> str:
    return error.fix if isinstance(error, InputError) else "This page keeps trying"


def _only(text: str) -> list[Part]:
    return [section(_TITLE, Notes("", [Note(None, sentence(text))]))]


def _readings(
    found: RunSeconds, channels: Sequence[str], clock: Clock, periods: Sequence[Period]
) -> Figure | None:
    def panel(name: str) -> Panel:
        values = np.array(found.readings[name], np.float64)
        return Panel(name, [line(name, clock, found.time_s, values, 1, color=charts.INK)])

    if not channels:
        return None
    plot = timeline(list(map(panel, channels)), clock, (found.from_s, found.to_s), periods)
    caption = "Before any delay, correction or check. Each channel's name ends with its unit."
    caption += " Thinned for drawing; peaks are kept." * (len(found.time_s) > MOST_POINTS)
    caption += f" Within {MOST_ROWS} s, a table has them all." * (len(found.time_s) > MOST_ROWS)
    return Figure("Readings as sent", plot, caption)


def _table(found: RunSeconds, channels: Sequence[str], clock: Clock) -> Table | None:
    def cell(value: float | None) -> Cell:
        return None if value is None else Number(f"{value:.9g}")

    if len(found.time_s) > MOST_ROWS:
        return None
    rows = [
        [clock.text(time_s), *(cell(found.readings[name][index]) for name in channels)]
        for index, time_s in enumerate(found.time_s)
    ]
    return Table("Readings of each second", [clock.title, *channels], rows)
