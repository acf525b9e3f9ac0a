"""The records of an upload, and what an agent must remember of it in order to resume."""

from typing import Any, TypeVar

import msgspec
from msgspec import Struct, structs

from plumeline.kinds import KINDS
from plumeline.schema import rows as schema_rows
from plumeline.schema.records import Frame, Record, RunEnd, RunStart, run_id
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
    origin = f"{start.run} {first_s if start.dated else start.upload}"
    return structs.replace(start, run=run_id(start.campaign, start.source, origin))


def encode_position(position: object) -> bytes:
    return msgspec.msgpack.encode(position, enc_hook=schema_rows.pack_rows)


def decode_position(stored: bytes, kind: type[T]) -> T:
    return msgspec.msgpack.decode(stored, type=kind, dec_hook=KINDS.decode)
