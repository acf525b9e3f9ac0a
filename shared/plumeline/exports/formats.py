"""The export formats. It imports none of their modules, so that the command starts quickly."""

from typing import Literal, NamedTuple

from plumeline.errors import InputError, suggest


class Format(NamedTuple):
    title: str
    holds: Literal["tables", "inventory", "factors", "driving"]
    """Driving needs each second of a run, which the aggregator does not keep."""
    writer: str
    """`module:function` in this package. It takes an `Export` and the path to write."""
    suffix: str | None = None
    """The suffix of the format's one file; None if it is a folder of files."""
    is_frozen: bool = False
    """Whether a frozen inventory keeps what the format holds, although that is no inventory."""


FORMATS = {
    "csv": Format("Tables (CSV)", "tables", "tidy:write_csv"),
    "parquet": Format("Tables (Parquet)", "tables", "tidy:write_parquet"),
    "ff10": Format("FF10", "inventory", "ff10:write", ".csv"),
    "nfr": Format("NFR", "inventory", "nfr:write", ".xlsx"),
    "moves": Format("MOVES inputs", "driving", "moves:write"),
    "primap2": Format("PRIMAP2", "inventory", "primap2:write"),
    "emep": Format("Speed functions (EMEP/EEA)", "factors", "emep:write", is_frozen=True),
    "moves-rates": Format("MOVES rates", "factors", "moves_rates:write"),
}

NOTES_HEADER = "Plumeline-Notes"
"""The HTTP header that carries a download's notes, as a JSON list."""


def format_named(name: str, place: str) -> Format:
    if name not in FORMATS:
        raise InputError(place, f"the format {name!r} is not known", suggest(name, FORMATS))
    return FORMATS[name]
