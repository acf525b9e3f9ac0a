"""Sunset Laboratory's semi-continuous carbon analyser: the thermal/optical split of OC and EC."""

from collections.abc import Sequence

from plumeline.readers.tables.grid import grid_at
from plumeline.readers.tables.instrument import Instrument, find_header
from plumeline.schema.reading import Column

_HEADERS = {"oc": "OC ugC/m^3 (Thermal/Optical)", "ec": "EC ugC/m^3 (Thermal/Optical)"}


def describe(place: object, head: Sequence[str]) -> Instrument | None:
    if not (found := find_header(head, "Start Date/Time", *_HEADERS.values())):
        return None
    return Instrument(
        "Sunset OC/EC analyser",
        "station",
        [(key, Column(header, "ug/m3")) for key, header in _HEADERS.items()],
        grid=grid_at(place, head, *found),
        date_order="mdy",
    )
