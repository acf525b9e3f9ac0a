"""One spelling for each name of a class or a pollutant, in whichever table it stands."""

import re
from collections.abc import Collection

from plumeline.errors import InputError, Warn
from plumeline.lab.species import Registry, own_key
from plumeline.readers.tables.headers import snake
from plumeline.readers.tables.table import Table
from plumeline.schema.categories import category_named
from plumeline.schema.fuels import FUELS
from plumeline.schema.inventory import ELECTRIC
from plumeline.schema.standards import canonical_standard
from plumeline.science.chemistry import TOTALS
from plumeline.science.pollutants import POLLUTANTS

_POLLUTANTS = {
    **{key: key for key in (*POLLUTANTS, *TOTALS, "pm_filter", "pm25", "pm10", "nmvoc")},
    "thc": "hc",
    "nox_as_no2": "nox",
    "sox": "so2",
}
_ELECTRIC = (
    *("electric", "electricity", "battery", "battery_electric", "bev", "ev"),
    *("电", "电动", "纯电", "纯电动"),
)


def spelt(key: str, text: str) -> str:
    """A region, category, standard, fuel or road as results write it."""
    text = " ".join(text.split())
    match key:
        case "category":
            return category_named(text).name
        case "standard":
            return canonical_standard(text)
        case "fuel" if snake(text) in _ELECTRIC:
            return ELECTRIC
        case "fuel" if snake(text) in FUELS:
            return FUELS[snake(text)].name
        case "region" if re.fullmatch(r"\d+[.,]0|\d{1,3}( \d{3})+", text):
            return re.sub(r"[.,]0| ", "", text)  # a code that was saved as a number
        case "road":
            return text.lower()
    return text


def pollutant_key(text: str, species: Registry, place: str) -> str:
    """A tailpipe pollutant's key, or a lab species', so that it meets the measured one."""
    if key := _POLLUTANTS.get(snake(text)):
        if key in POLLUTANTS and POLLUTANTS[key].is_counted:
            raise InputError(place, f"{text} is a count, and has no tonnes", "Take it out")
        return key
    found = species.find(text)
    return found[0] if len(found) == 1 else own_key(text)


def warn_of_unused(table: Table, used: Collection[str], warn: Warn) -> None:
    columns = enumerate(zip(table.names, table.headers, strict=True))
    unused = [header for n, (name, header) in columns if name not in used and any(table.cells(n))]
    if unused:
        warn(
            f"{table.path}: these columns are not used: {', '.join(map(repr, unused))}. "
            f"The known ones are {', '.join(used)}."
        )
