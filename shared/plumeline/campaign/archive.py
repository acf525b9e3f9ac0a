"""A campaign's records as a folder of TOML and Parquet.

It holds records, not results or settings of its own, so whatever can be sent can be archived,
and folding it again gives the same revisions.
"""

import json
import tomllib
from collections.abc import Iterable, Iterator
from contextlib import suppress
from io import BytesIO
from pathlib import Path
from typing import Annotated, Any

import msgspec
import polars as pl
import tomli_w
from msgspec import UNSET, Meta, Struct, UnsetType

from plumeline.campaign.load import CAMPAIGN_FILE, read_toml
from plumeline.engine.fold import StaleRun
from plumeline.errors import InputError
from plumeline.kinds import KINDS
from plumeline.readers.campaign import Campaign
from plumeline.schema import base
from plumeline.schema import rows as schema_rows
from plumeline.schema.base import Name
from plumeline.schema.convert import convert
from plumeline.schema.records import Amendment, Attachment, Frame, Marks, Record, RunEnd, RunStart
from plumeline.schema.rows import Rows

FORMAT = 2
RECORDS_FILE = "records.toml"
CURRENT, REPLACED = "rows", "replaced"
"""The folders of the rows that count, and of those that a later upload or `--void` put aside."""
TIME = "time_s"
_FRAME_ROWS = 3600


class Part(Struct, kw_only=True, tag="rows", tag_field="type"):
    """Successive frames of one upload, as one Parquet file."""

    source: Name
    run: Name
    upload: Name
    file: Annotated[str, Meta(pattern=rf"^({CURRENT}|{REPLACED})/\w[^/\\:]*\Z")]
    signer: str | UnsetType = UNSET


Kept = RunStart | RunEnd | Marks | Amendment | Attachment
Item = Kept | Part


class Archive:
    def __init__(self, campaign: Campaign) -> None:
        base.check_format(str(campaign.path), campaign.file.archive or FORMAT, FORMAT)
        self._name = campaign.name
        self._folder = campaign.path.parent
        path = self._folder / RECORDS_FILE
        tables = convert(read_toml(path).get("records", []), list[dict[str, Any]], path)
        self.items = [
            _item(table, self._name, f"{path}, record {number}")
            for number, table in enumerate(tables, 1)
        ]

    @property
    def runs(self) -> int:
        return len({(part.source, part.run) for part in self._current()})

    def by_key(self) -> list[Iterator[Record]]:
        """The records of each source, and the campaign's own, in the order that Kafka had them."""
        keys: dict[str | None, list[Item]] = {}
        for item in self.items:
            keys.setdefault(getattr(item, "source", None), []).append(item)
        return [self._records(items) for items in keys.values()]

    def rows(self, source: str, run: str) -> Rows:
        """Those that count of one run."""
        parts = [part for part in self._current() if (part.source, part.run) == (source, run)]
        rows = Rows.join([self._read(part) for part in parts])
        return rows[rows.time_s.argsort(kind="stable")]

    def frames_of(self, upload: StaleRun) -> Iterator[Frame]:
        for part in self.items:
            if isinstance(part, Part) and (part.run, part.upload) == (upload.run, upload.upload):
                yield from self._frames(part)

    def _current(self) -> list[Part]:
        return [p for p in self.items if isinstance(p, Part) and p.file.startswith(CURRENT)]

    def _records(self, items: Iterable[Item]) -> Iterator[Record]:
        for item in items:
            yield from self._frames(item) if isinstance(item, Part) else [item]

    def _frames(self, part: Part) -> Iterator[Frame]:
        for rows in self._read(part).chunks(_FRAME_ROWS):
            yield Frame(
                campaign=self._name,
                source=part.source,
                run=part.run,
                upload=part.upload,
                rows=rows,
                signer=part.signer,
            )

    def _read(self, part: Part) -> Rows:
        path = self._folder / part.file
        try:
            table = pl.read_parquet(path, glob=False)
            time_s = table.drop_in_place(TIME).cast(pl.Int64).to_numpy()
            rows = Rows(time_s, {each.name: each.cast(pl.Float64).to_numpy() for each in table})
            return schema_rows.checked_rows(rows)
        except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError, ValueError):
            fix = "Copy the whole archive again"
            raise InputError(path, "the file is missing or damaged", fix) from None


def write_rows(path: Path, rows: Rows) -> None:
    packed = BytesIO()  # polars reports a full disk as a fault of its own
    pl.DataFrame({TIME: rows.time_s} | rows.channels, nan_to_null=True).write_parquet(packed)
    path.write_bytes(packed.getbuffer())


def write_index(folder: Path, name: str, items: Iterable[Item]) -> None:
    """The campaign file comes last, so that a folder that has one is whole."""
    with (folder / RECORDS_FILE).open("w", encoding="utf-8", newline="\n") as file:
        for item in items:
            file.write(_as_toml(item, name))
    note = f"# An archive: {RECORDS_FILE} has settings and marks, {CURRENT}/ the readings.\n"
    top = tomli_w.dumps({"name": name, "archive": FORMAT})
    (folder / CAMPAIGN_FILE).write_text(note + top, encoding="utf-8", newline="\n")


def _as_toml(item: Item, name: str) -> str:
    """TOML has no null, and orders keys in its own way. Where that would matter, JSON is used."""
    exact = msgspec.to_builtins(item)
    exact.pop("campaign", None)
    with suppress(TypeError, InputError):
        text = _entry(_without_nulls(exact))
        (table,) = tomllib.loads(text)["records"]
        if _in_order(_item(table, name, "")) == _in_order(item):
            return text
    return _entry({"type": exact["type"], "json": json.dumps(exact, ensure_ascii=False)})


def _entry(table: dict[str, Any]) -> str:
    return tomli_w.dumps({"records": table}).replace("[records]", "[[records]]", 1) + "\n"


def _in_order(item: Item) -> object:
    return json.loads(msgspec.json.encode(item), object_pairs_hook=list)


def _without_nulls(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _without_nulls(each) for key, each in value.items() if each is not None}
    return [_without_nulls(each) for each in value] if isinstance(value, list | tuple) else value


def _item(table: dict[str, Any], name: str, place: str) -> Item:
    if "json" in table:
        try:
            table = convert(json.loads(str(table["json"])), dict[str, Any], place)
        except ValueError as error:
            raise InputError(place, str(error), "Copy the whole archive again") from None
    item: Item = convert(table | {"campaign": name}, Item, place, KINDS.decode)  # type: ignore[arg-type]
    return item
