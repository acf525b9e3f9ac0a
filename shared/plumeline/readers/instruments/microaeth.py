"""AethLabs' microAeth monitors of black carbon: the AE51, and the MA200, MA300 and MA350."""

from collections.abc import Sequence

import polars as pl

from plumeline.readers.tables.grid import grid_at
from plumeline.readers.tables.instrument import Instrument, Stamp, Status, find_header, not_zero
from plumeline.schema.reading import Column
from plumeline.science.arrays import Bools

_OFFSET = "Timezone offset (mins)"
_MA_FAULTS = "(?i)start.up|tape.(advance|jam|at.end|not.ready)|saturat|error|unstable|limit"


def describe_ae51(place: object, head: Sequence[str]) -> Instrument | None:
    if not (found := find_header(head, "Ref", "Sen", "ATN", "Status", "BC")):
        return None
    stated = [line.split("=")[-1] for line in head[: found[0]] if line.startswith("BC units =")]
    return Instrument(
        "AE51 microAeth",
        "station",
        [("bc", Column("BC", stated[0].strip(' ",;\t') if stated else "ng/m3"))],
        grid=grid_at(place, head, *found),
        statuses=[Status("Status", not_zero)],
        has_sentinels=False,
    )


def _names_fault(cells: pl.Series) -> Bools:
    """The words, since the number is not 0 in normal running: 64 says that both spots are on."""
    return cells.str.contains(_MA_FAULTS).fill_null(False).to_numpy()


def _with_offset(local: pl.Series, minutes: pl.Series) -> pl.Series:
    offset = (
        minutes.str.replace(",", ".").cast(pl.Float64, strict=False).cast(pl.Int32, strict=False)
    )
    sign = offset.lt(0).replace_strict({True: "-", False: "+"}, return_dtype=pl.String)
    hh, mm = (part.cast(pl.String).str.zfill(2) for part in (offset.abs() // 60, offset.abs() % 60))
    return local + sign + hh + ":" + mm


def describe_ma(place: object, head: Sequence[str]) -> Instrument | None:
    if not (found := find_header(head, "Datum ID", "Session ID", "IR BC1")):
        return None
    stamp = Stamp(("Date / time local", _OFFSET), _with_offset)
    if not find_header(head, "Date / time local"):  # older exports have the two apart
        apart = ("Date local (yyyy/MM/dd)", "Time local (hh:mm:ss)", _OFFSET)
        stamp = Stamp(apart, lambda date, time, minutes: _with_offset(date + " " + time, minutes))
    return Instrument(
        "MA-series microAeth",
        "station",
        # With one spot there is no value corrected for loading.
        [("bc", Column("IR BCc", "ng/m3")), ("bc", Column("IR BC1", "ng/m3"))],
        grid=grid_at(place, head, *found),
        stamp=stamp,
        statuses=[Status("Readable status", _names_fault)],
        has_sentinels=False,
    )
