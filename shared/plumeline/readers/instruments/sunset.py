"""Sunset Laboratory's semi-continuous carbon analyser: the thermal/optical split of OC and EC."""

from collections.abc import Sequence

from plumeline.readers.tables.grid import grid_at
from plumeline.readers.tables.instrument import Instrument, find_header
from plumeline.schema.reading import Column

_HEADERS = ("{} ugC/m^3 (Thermal/Optical)", "Thermal/Optical {} (ugC/LCm^3)")
"""As RTCalc802 and the older RTCalc705 write them."""


def describe(place: object, head: Sequence[str]) -> Instrument | None:
    tried = (find_header(head, "Start Date/Time", header.format("OC")) for header in _HEADERS)
    if not (found := next(filter(None, tried), None)):
        return None
    return Instrument(
        "Sunset OC/EC analyser",
        "station",
        [
            (key.lower(), Column(each.format(key), "ug/m3"))
            for each in _HEADERS
            for key in ("OC", "EC")
        ],
        grid=grid_at(place, head, *found),
        date_order="mdy",
    )
