"""JAMAR traffic counters: single vehicles by FHWA class, or volumes by channel."""

from collections.abc import Sequence

from plumeline.readers.tables.grid import grid_at
from plumeline.readers.tables.instrument import Instrument, find_header


def describe(place: object, head: Sequence[str]) -> Instrument | None:
    vehicles = find_header(head, "Veh. No.", "Date", "Time", "Channel", "Class")
    if not (found := vehicles or find_header(head, "Number", "Date", "Time", "Channel 1")):
        return None
    return Instrument(
        "JAMAR counter", "traffic", grid=grid_at(place, head, *found), date_order="mdy"
    )
