"""The records of an upload, and what an agent must remember of it in order to resume."""

from typing import Any, TypeVar

import msgspec
from msgspec import Struct, structs

from plumeline.clients.shell import command_line
from plumeline.engine.recordings import further_id
from plumeline.kinds import KINDS
from plumeline.schema import rows as schema_rows
from plumeline.schema.records import NOTHING, Frame, Record, RunEnd, RunStart, Span
from plumeline.schema.rows import Rows
from plumeline_edge.delivery.packing import FRAME_ROWS

T = TypeVar("T")


class OpenUpload(Struct):
    """An upload in progress, which turns rows into its start, frame and end records."""

    start: RunStart
    end_s: int | None = None
    """How far its rows reach; None until its start has been given out."""

    def extend(self, rows: Rows) -> list[Record]:
        records: list[Record] = [self.start] if self.end_s is None else []
        records += [Frame(**self._address(), rows=chunk) for chunk in rows.chunks(FRAME_ROWS)]
        self.end_s = rows.end_s
        return records

    def end(self) -> list[Record]:
        return [] if self.end_s is None else [RunEnd(**self._address(), end_s=self.end_s)]

    def _address(self) -> dict[str, Any]:
        return {key: getattr(self.start, key) for key in ("campaign", "source", "run", "upload")}


def further_run(start: RunStart, first_s: int) -> RunStart:
    """The start of a separate run, for a new recording under the name of an earlier log."""
    return structs.replace(start, run=further_id(start, first_s))


def careful(start: RunStart, first_s: int, replaces_s: Span | None = NOTHING) -> RunStart:
    """A log's start that finds its recording's run, and shortens none beyond `replaces_s`."""
    return structs.replace(start, first_s=first_s if start.dated else None, replaces_s=replaces_s)


def renamed_warning(campaign: str, log: str | None, old: str, new: str) -> str:
    return (
        f"{log} was sent for {old} before, and now counts for {new} as well. If that is a new "
        f"name, retire the old one: {command_line('plumeline', 'remove', campaign, old)}"
    )


def encode_position(position: object) -> bytes:
    return msgspec.msgpack.encode(position, enc_hook=schema_rows.pack_rows)


def decode_position(stored: bytes, kind: type[T]) -> T:
    return msgspec.msgpack.decode(stored, type=kind, dec_hook=KINDS.decode)
