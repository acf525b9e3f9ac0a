"""Figures over time, whose zoom is that of the address."""

from dataclasses import replace

from plumeline.present.blocks import Figure
from plumeline.present.words import Clock
from plumeline_aggregator.dashboard.page import Address


def zoomed(figure: Figure | None, address: Address, clock: Clock) -> Figure | None:
    """`plots.js` knows such a figure by its `meta`, and puts the reader's zoom in the address."""
    if figure is None:
        return None
    axis = figure.plot["layout"]["xaxis"]
    if address.zoom_s:
        axis = axis | {"range": clock.axis(address.zoom_s), "autorange": False}
    offset_s = clock.zone.utcoffset(None).total_seconds() if clock.zone else 0
    layout = figure.plot["layout"] | {"xaxis": axis, "meta": {"offset_s": offset_s}}
    layout |= {key: own | {"fixedrange": True} for key, own in layout.items() if "yaxis" in key}
    return replace(figure, plot=figure.plot | {"layout": layout})
