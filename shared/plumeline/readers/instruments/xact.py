"""The Xact online XRF analyser: elements in particles."""

import re
from collections.abc import Sequence

import numpy as np

from plumeline.readers.tables.grid import grid_at
from plumeline.readers.tables.instrument import Instrument, Status, codes, find_header
from plumeline.schema.reading import Column

_AIR = 1
"""The sample type of air; others are checks of the calibration."""
_INTERNAL_STANDARD = "nb"
_SPELT_OUT = {"co": "cobalt", "u": "uranium", "v": "vanadium"}
"""Symbols that would be taken for carbon monoxide and the wind's components."""


def describe(place: object, head: Sequence[str]) -> Instrument | None:
    if not (found := find_header(head, "PUMP START TIME", "Sample Type")):
        return None
    grid = grid_at(place, head, *found)
    elements = {
        named[1]: header
        for header in grid.headers
        if (named := re.fullmatch(r"([a-z]{1,2}) \d+ \(.*\)", header.lower()))
    }
    elements.pop(_INTERNAL_STANDARD, None)
    return Instrument(
        "Xact XRF analyser",
        "station",
        [(_SPELT_OUT.get(key, key), Column(header)) for key, header in elements.items()],
        grid=grid,
        date_order="mdy",
        statuses=[Status("Sample Type", lambda cells: np.not_equal(codes(cells), _AIR))],
    )
