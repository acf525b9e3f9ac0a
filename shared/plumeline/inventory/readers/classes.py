"""One spelling for each name of a class, in whichever table it stands."""

from collections.abc import Collection

from plumeline.errors import Warn
from plumeline.readers.tables.headers import snake
from plumeline.readers.tables.table import Table
from plumeline.schema.categories import category_named
from plumeline.schema.fuels import FUELS
from plumeline.schema.inventory import ELECTRIC
from plumeline.schema.standards import canonical_standard

_ELECTRIC = (
    *("electric", "electricity", "battery", "battery_electric", "bev", "ev"),
    *("电", "电动", "纯电", "纯电动"),
)


def spelt(key: str, text: str) -> str:
    """A category, standard, fuel or road as results write it. Other text stays as it is."""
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
        case "road":
            return text.lower()
    return text


def warn_of_unused(table: Table, used: Collection[str], warn: Warn) -> None:
    columns = enumerate(zip(table.names, table.headers, strict=True))
    unused = [header for n, (name, header) in columns if name not in used and any(table.cells(n))]
    if unused:
        warn(
            f"{table.path}: these columns are not used: {', '.join(map(repr, unused))}. "
            f"The known ones are {', '.join(used)}."
        )
