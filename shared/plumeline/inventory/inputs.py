"""A campaign's activity table, and its frozen inventories in `frozen/CAMPAIGN/NAME.json`."""

import difflib
import math
import re
from pathlib import Path

from plumeline.errors import InputError, ServiceError, Warn, suggest, unheard
from plumeline.inventory.editions import frozen_inventory, frozen_json, frozen_record
from plumeline.readers.campaign import Campaign
from plumeline.readers.tables.headers import snake
from plumeline.readers.tables.table import Table, read_table
from plumeline.schema.categories import category_named
from plumeline.schema.convert import convert
from plumeline.schema.fleet import CLASS_KEYS
from plumeline.schema.fuels import FUELS
from plumeline.schema.inventory import (
    ACTIVITY_NAME,
    AS_DRIVEN,
    CYCLE,
    MODE_WEIGHTED,
    ROAD_WEIGHTED,
    TUNNEL,
    Activity,
    ActivityRow,
    FrozenInventory,
)
from plumeline.schema.reading import TableFormat
from plumeline.schema.records import Attachment
from plumeline.schema.standards import canonical_standard

_REQUIRED = ("year", "region", "category", "standard", "fuel", "population")
_AMOUNTS = {
    "population": ("", "vehicles", "n"),
    "km_per_year": ("", "km", "km_year", "km_yr", "km_a", "km_per_year"),
    "fuel_kg_per_year": ("", "kg", "kg_year", "kg_yr", "kg_a", "kg_per_year"),
    "activity_ci95_pct": ("", "pct", "percent"),
}
"""The numbers of a row, each with the units that its header may repeat."""
_COLUMNS = (*_REQUIRED, *_AMOUNTS, "factor")
_TOTALS = ("total", "subtotal", "sum", "合计", "总计", "小计")
_BASES = (AS_DRIVEN, MODE_WEIGHTED, ROAD_WEIGHTED)


class ActivityFile(TableFormat, frozen=True, kw_only=True):
    file: str


def inventory_records(campaign: Campaign, warn: Warn = unheard) -> list[Attachment]:
    """A file that names no activity leaves alone what `plumeline activity` has sent."""
    activity = activity_of(campaign, warn)
    frozen = [frozen_record(campaign.name, each) for each in frozen_files(campaign)]
    return frozen if activity is None else [activity_record(campaign.name, activity), *frozen]


def activity_of(campaign: Campaign, warn: Warn = unheard) -> Activity | None:
    if (named := campaign.file.activity) is None:
        return None
    table = {"file": named} if isinstance(named, str) else named
    source = convert(table, ActivityFile, f"{campaign.path}, activity")
    return read_activity(campaign.one_file(source.file), source, warn)


def activity_record(campaign: str, activity: Activity | None) -> Attachment:
    return Attachment(campaign=campaign, name=ACTIVITY_NAME, content=activity)


def read_activity(path: Path, form: TableFormat | None = None, warn: Warn = unheard) -> Activity:
    """An activity table, with one row for each year, region, class and factor."""
    table = read_table(path, form, expect=_COLUMNS, warn=warn)
    _check_header(table)
    texts = {name: table.text(name) for name in _COLUMNS if name in table}
    numbers = {name: table.numbers(name).tolist() for name in ("year", *_AMOUNTS) if name in table}
    rows: dict[tuple[object, ...], tuple[int, ActivityRow]] = {}
    for index in range(len(table)):
        row = _row(
            {name: " ".join(cells[index].split()) for name, cells in texts.items()},
            {name: n for name, cells in numbers.items() if not math.isnan(n := cells[index])},
            table.place(index),
        )
        names = row.region, row.category, row.standard, row.fuel, row.factor
        key = row.year, *(name.casefold() for name in names)
        if key in rows:
            cause = f"line {table.lines[rows[key][0]]} has the same year, region, class and factor"
            raise InputError(table.place(index), cause, "Merge the two, so that none counts twice")
        rows[key] = index, row
    if not rows:
        raise InputError(path, "it has no rows", "Add one for each year, region and class")
    return Activity([row for _, row in rows.values()])


def _check_header(table: Table) -> None:
    """Refuse a missing or misspelt column, and a wrong unit. Other columns are ignored."""
    table.require(*_REQUIRED)
    if "fuel_kg_per_year" not in table:
        table.require("km_per_year")
    absent = [name for name in _COLUMNS if name not in table]
    for name in table.names:
        if name not in _COLUMNS and (meant := difflib.get_close_matches(name, absent, cutoff=0.85)):
            raise InputError(table.path, f"the column {name!r} is not known", suggest(name, meant))
    for name, units in _AMOUNTS.items():
        if name in table and snake(table.unit(name)) not in units:
            cause = f"{name} is given in {table.unit(name)!r}"
            raise InputError(table.path, cause, "Convert it to the unit that its name states")


def _row(texts: dict[str, str], numbers: dict[str, float], place: str) -> ActivityRow:
    for name in ("year", "region", "category", "fuel", "population"):
        if not (name in numbers if name in ("year", "population") else texts[name]):
            raise InputError(place, f"{name} is empty", "Fill it in on every row")
    if "km_per_year" not in numbers and "fuel_kg_per_year" not in numbers:
        fix = "Give km_per_year or fuel_kg_per_year, for one vehicle"
        raise InputError(place, "the row does not say how much its vehicles are used", fix)
    for name, value in numbers.items():
        if not 0 <= value <= 1e12:
            raise InputError(place, f"{name} is {value:g}", "Give a number from 0 to 1e12")
    year = numbers["year"]
    if not (year.is_integer() and 1900 <= year <= 2200):
        raise InputError(place, f"{texts['year']!r} is not a year", "Write it like 2026")
    for name in ("region", *CLASS_KEYS):
        if texts[name].lower() in _TOTALS:
            cause = f"{name} is {texts[name]!r}, so other rows would count twice"
            raise InputError(place, cause, "Delete the row, or give it its own name")
    fuel = FUELS.get(snake(texts["fuel"]))
    return ActivityRow(
        year=int(year),
        region=texts["region"],
        category=category_named(texts["category"]).name,
        standard=canonical_standard(texts["standard"] or "unknown"),
        fuel=fuel.name if fuel else texts["fuel"],
        population=numbers["population"],
        km_per_year=numbers.get("km_per_year"),
        fuel_kg_per_year=numbers.get("fuel_kg_per_year"),
        factor=_factor(texts.get("factor") or AS_DRIVEN, place),
        activity_ci95_pct=numbers.get("activity_ci95_pct"),
    )


def _factor(text: str, place: str) -> str:
    if snake(text) in _BASES:
        return snake(text)
    if cycle := re.fullmatch(r"(?i)cycle ?: ?(.+)", text):
        return f"{CYCLE}{cycle[1]}"
    if tunnel := re.fullmatch(r"(?i)tunnel ?: ?([^/]+?) ?/ ?(.+)", text):
        return f"{TUNNEL}{tunnel[1]}/{tunnel[2].lower()}"
    fix = suggest(text, [*_BASES, f"{CYCLE}NAME", f"{TUNNEL}NAME/CLASS"])
    raise InputError(place, f"the factor {text!r} is not known", fix)


def frozen_files(campaign: Campaign) -> list[FrozenInventory]:
    """The campaign's frozen inventories, each checked against the hash in its `.sha256` file."""
    found = []
    for path in sorted(_folder(campaign).glob("[!.]*.json")):
        inventory, hashed = (
            frozen_inventory(path.stem, path.read_bytes()),
            path.with_suffix(".sha256"),
        )
        if not hashed.exists() or not hashed.read_bytes().startswith(inventory.sha256.encode()):
            cause = f"it does not have the hash in {hashed.name}, so it is not as it was frozen"
            raise InputError(path, cause, "Restore both files, or move them out of this folder")
        found.append(inventory)
    return found


def save_frozen(campaign: Campaign, inventory: FrozenInventory) -> Path:
    """Write a frozen inventory: its hash first, and then its JSON, whole or not at all."""
    path = _folder(campaign) / f"{inventory.name}.json"
    draft = path.with_suffix(".draft")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.with_suffix(".sha256").write_text(
            f"{inventory.sha256}  {path.name}\n", encoding="utf-8"
        )
        draft.write_bytes(frozen_json(inventory))
        draft.replace(path)
    except OSError as error:
        fix = "Check that the folder can be written to"
        raise ServiceError(path, f"it cannot be written ({error.strerror})", fix) from None
    return path


def _folder(campaign: Campaign) -> Path:
    return campaign.path.parent / "frozen" / campaign.name
