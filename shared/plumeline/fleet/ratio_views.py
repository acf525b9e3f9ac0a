"""Ratios within each vehicle, and cold starts, as blocks."""

from collections.abc import Iterator, Sequence

from plumeline.fleet import drawing
from plumeline.fleet.drawing import MOST_BARS, Bar
from plumeline.fleet.results import ColdStartRow, GroupRatio
from plumeline.present import charts, words
from plumeline.present.blocks import Cell, Figure, Table
from plumeline.present.words import label
from plumeline.vehicles.mode_factors import OFF, UNMARKED

_RATIOS = {
    "no2_share": ("NO₂ share of NOx", "NO₂/NOx (by moles)"),
    "oc_to_ec": ("OC/EC", "OC/EC (by mass)"),
    "carbon_share": ("Carbon share of PM", "(OM + EC)/PM (by mass)"),
    "soa_to_pm": ("SOA/PM", "SOA potential/PM (by mass)"),
}
"""Each one's name in a title, and on an axis."""
_OWN = " Each vehicle enters with its own ratio."
_COLD = " The excess is over the same driving when warm; below zero, a cold engine emits less."


def ratio_figures(rows: Sequence[GroupRatio], by: str = "class and standard") -> Iterator[Figure]:
    """Each ratio over all of the driving."""
    overall = [row for row in rows if not (row.mode or row.road)]
    for ratio, (name, axis) in _RATIOS.items():
        if own := [row for row in overall if row.ratio == ratio]:
            yield _figure(f"{name} by {by}", axis, own, drawing.names(own))


def part_ratio_figures(rows: Sequence[GroupRatio]) -> Iterator[Figure]:
    """Each ratio by mode, and by road."""
    for ratio, (name, axis) in _RATIOS.items():
        for kind, title in ("mode", "mode"), ("road", "type of road"):
            own = [
                r
                for r in rows
                if r.ratio == ratio and getattr(r, kind) not in (None, OFF, UNMARKED)
            ]
            parts = [getattr(row, kind) for row in own]
            if len(set(parts)) > 1:
                names = [f"{a} · {b}" for a, b in zip(drawing.names(own), parts, strict=True)]
                yield _figure(f"{name} by {title}", axis, own, names, drawing.colours(parts))


def startup_figure(rows: Sequence[GroupRatio], keys: Sequence[str]) -> Figure | None:
    own = [
        row
        for key in keys
        for row in rows
        if (row.ratio, row.pollutant) == ("startup_to_idling", key)
    ]
    if not own:
        return None
    names = [f"{label(r.pollutant)} · {n}" for n, r in zip(drawing.names(own), own, strict=True)]
    figure = _figure("Start-up against idling", "Start-up/idling (ratio of g/kg)", own, names)
    line = {"type": "line", "x0": 1, "x1": 1, "yref": "paper", "y0": 0, "y1": 1}
    figure.plot["layout"]["shapes"] = [line | {"line": {"width": 1, "dash": "dash"}}]
    return figure


def cold_start_figure(rows: Sequence[ColdStartRow], key: str) -> Figure | None:
    if not (own := [row for row in rows if row.pollutant == key]):
        return None
    names = drawing.names(own)
    bars = [Bar(name, row.excess_g, row.each_vehicle) for name, row in zip(names, own, strict=True)]
    return drawing.bars_figure(
        f"{label(key)} excess of a cold start",
        bars[:MOST_BARS],
        charts.colour(key),
        f"Excess {label(key)} (g per start)",
        note=f"{_COLD} {words.first_of(MOST_BARS, bars)}".rstrip()
        + drawing.naming(code for row in own for code in row.flags),
    )


def cold_start_table(rows: Sequence[ColdStartRow], key: str) -> Table:
    own = [row for row in rows if row.pollutant == key]
    cells: list[list[Cell]] = [
        [
            name,
            row.excess_g.n,
            row.starts,
            *map(drawing.mean_cell, (row.seconds, row.mass_g, row.excess_g)),
        ]
        for name, row in zip(drawing.names(own), own, strict=True)
    ]
    return Table(
        f"{label(key)} of a cold start",
        ["Class", "Vehicles", "Starts", "Length (s)", "Mass (g)", "Excess (g)"],
        cells,
        drawing.INTERVALS + _COLD + drawing.naming(code for row in own for code in row.flags),
    )


def _figure(
    title: str,
    axis: str,
    rows: Sequence[GroupRatio],
    names: Sequence[str],
    colours: Sequence[str] = (),
) -> Figure:
    colours = colours or [charts.colour(row.pollutant) for row in rows]
    bars = [
        Bar(name, row.value, row.each_vehicle, colour=colour)
        for name, row, colour in zip(names, rows, colours, strict=True)
    ]
    note = f"{_OWN} {words.first_of(MOST_BARS, bars)}".rstrip()
    note += drawing.naming(code for row in rows for code in row.flags)
    return drawing.bars_figure(title, bars[:MOST_BARS], charts.MUTED, axis, note=note)
