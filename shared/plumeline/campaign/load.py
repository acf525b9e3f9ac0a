"""Reads a campaign file, or makes a campaign of a bare log."""

import os
import re
import shlex
import tomllib
from pathlib import Path
from typing import Any
from unicodedata import normalize

from plumeline.errors import InputError, Warn, at_line
from plumeline.kinds import KINDS
from plumeline.readers.campaign import TABLE, Campaign
from plumeline.readers.tables.text import read_text
from plumeline.schema.campaign import CampaignFile
from plumeline.schema.convert import convert
from plumeline.schema.reading import check_timezone
from plumeline.schema.source import Feed
from plumeline.vehicles.inputs import vehicle_feeds

CAMPAIGN_FILE = "campaign.toml"

_TEXT_OR_ODD_SPACE = re.compile(
    r"""(\"{3}(?:\\.|[^\\])*?\"{3,5}|'{3}.*?'{3,5}|"(?:\\.|[^"\\\n])*"|'[^'\n]*'|#[^\n]*)"""
    r"|[\xa0\u2000-\u200b\u202f\u3000]",
    re.DOTALL,
)
"""What is pasted from a page or typed with a Chinese keyboard has spaces that TOML refuses."""


def is_campaign(path: Path) -> bool:
    """Whether a path names a campaign file, or a folder that should hold one, and not a log."""
    return path.is_dir() or ".toml" in (suffix.lower() for suffix in path.suffixes)


def open_campaign(source: object, keys: dict[str, Any], warn: Warn, spell: str = "{}=") -> Campaign:
    """A campaign file, or a campaign of one log or table with these keys of a vehicle's table.

    `spell` is how the user gives a key, for messages.
    """
    if not isinstance(source, str | os.PathLike):
        campaign = _table_campaign(source, keys)
    elif is_campaign(path := Path(source).expanduser()):
        if keys:
            given = ", ".join(map(spell.format, keys))
            raise InputError(path, f"{given} is for a bare log", "Set it in the campaign file")
        return load_campaign(path)
    else:
        campaign = bare_campaign(path, keys)
    defaults = {"fuel": "diesel", "category": "category HDDT3"}
    if assumed := [key for key in defaults if key not in keys]:
        taken, ways = ", ".join(defaults[key] for key in assumed), map(spell.format, assumed)
        place = campaign.path if campaign.table is None else TABLE
        warn(f"{place} is taken as {taken}; if it is not, give {' and '.join(ways)}")
    return campaign


def load_campaign(path: Path) -> Campaign:
    if path.is_dir() and not (path / CAMPAIGN_FILE).exists():
        folder = shlex.quote(str(path))
        fix = f"Name one log, or let `plumeline init {folder} {folder}` draft it from all of them"
        raise InputError(path, f"the folder has no {CAMPAIGN_FILE}", fix)
    if path.is_dir():
        path /= CAMPAIGN_FILE
    if not path.exists():
        fix = "Check the path, or draft a campaign file with `plumeline init`"
        raise InputError(path, "there is no such file", fix)
    return campaign_from(read_toml(path, composed=True), path)


def bare_campaign(log: Path, keys: dict[str, Any]) -> Campaign:
    """One vehicle with one log, both named after the file. `keys` are those of its table."""
    if not log.exists():
        raise InputError(log, "there is no such file", "Check the path")
    return Campaign(log, *_one_vehicle(log, keys, str(log)))


def _table_campaign(table: object, keys: dict[str, Any]) -> Campaign:
    from plumeline.readers.tables.dataframes import as_polars

    path = Path("table")
    return Campaign(path, *_one_vehicle(path, keys, TABLE), as_polars(TABLE, table))


def _one_vehicle(log: Path, keys: dict[str, Any], place: str) -> tuple[CampaignFile, list[Feed]]:
    if "logs" in keys:
        raise InputError(place, "logs is not for a bare log", "List several in a campaign file")
    name = name_of(log)
    file = CampaignFile(name=name)
    return file, vehicle_feeds(name, keys | {"logs": [log.name]}, file, place)


def name_of(path: Path) -> str:
    """A file's stem, made fit to name a campaign or a source."""
    stem = normalize("NFC", path.name.partition(".")[0])
    return re.sub(r"[^\w.+-]+", "_", stem)[:80].strip("._+-") or "log"


def campaign_from(table: dict[str, Any], path: Path) -> Campaign:
    file = convert(table, KINDS.campaign_file(), path)
    check_timezone(file.timezone, path)
    feeds: list[Feed] = []
    taken: dict[str, str] = {}
    for kind in KINDS:
        for name, own in getattr(file, kind.table).items():
            place = f"{path}, {kind.table}.{name}"
            if (other := taken.setdefault(name, kind.name)) != kind.name:
                raise InputError(place, f"a {other} has the same name", "Rename one of them")
            feeds += kind.feeds(name, own, file, place)
    return Campaign(path, file, feeds)


def read_toml(path: Path, *, composed: bool = False) -> dict[str, Any]:
    """With `composed`, an é is one letter however it was typed."""
    text = _TEXT_OR_ODD_SPACE.sub(lambda found: found[1] or " ", read_text(path))
    try:
        return tomllib.loads(normalize("NFC", text) if composed else text)
    except tomllib.TOMLDecodeError as error:
        cause, _, where = str(error).partition(" (at ")
        line = re.match(r"line (\d+)", where)
        fix = 'Write key = value, with text in straight quotes ("...") and / in paths'
        place = at_line(path, int(line[1])) if line else path
        raise InputError(place, f"this is not valid TOML: {cause.lower()}", fix) from None
