"""Campbell Scientific's TOA5 tables: lines for the logger, the names, the units and processing."""

from collections.abc import Sequence

from plumeline.readers.columns.vocabulary import recognise
from plumeline.readers.tables.grid import grid_at
from plumeline.readers.tables.instrument import Instrument, Status, find_header, not_zero
from plumeline.schema.reading import Column

_SONIC = ("wind_u_m_s", "wind_v_m_s", "temp_c")


def describe(place: object, head: Sequence[str]) -> Instrument | None:
    if not find_header(head[:5], "TOA5") or not (found := find_header(head, "TIMESTAMP")):
        return None
    grid = grid_at(place, head, *found)
    recognised = (recognise(header, "station") for header in grid.headers)
    has_thermometer = any(each and each[0].name == "temp" for each in recognised)
    return Instrument(
        "Campbell logger",
        "station",
        # The sonic's own temperature reads up to a few kelvin high in moist air.
        [] if has_thermometer else [("temp", Column("Ts"))],
        reads_other_columns=True,
        grid=grid,
        statuses=[Status(name, not_zero, _SONIC) for name in ("diag_csat", "diag_sonic")],
    )
