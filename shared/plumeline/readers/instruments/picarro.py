"""A Picarro analyser's user log.

The gases are read in moist air, as a tunnel's flow is. A row renews one of them and repeats the
others, which is right for a mean over time.
"""

from collections.abc import Sequence

from plumeline.readers.tables.grid import grid_at
from plumeline.readers.tables.instrument import Instrument, Stamp, Status, find_header, not_zero
from plumeline.schema.reading import Column

_GASES = ("CO2", "CH4", "CO", "N2O")


def describe(place: object, head: Sequence[str]) -> Instrument | None:
    # Older software writes no EPOCH_TIME, and DATE and TIME then tell the time.
    older = ("DATE", "TIME", "FRAC_DAYS_SINCE_JAN1")
    if not (found := find_header(head, "EPOCH_TIME", "ALARM_STATUS") or find_header(head, *older)):
        return None
    return Instrument(
        "Picarro analyser",
        "station",
        [(gas.lower(), Column(gas + end, "ppm")) for gas in _GASES for end in ("", "_sync")],
        grid=grid_at(place, head, *found),
        stamp=Stamp(("EPOCH_TIME",), lambda epoch: epoch),
        statuses=[Status("ALARM_STATUS", not_zero)],
    )
