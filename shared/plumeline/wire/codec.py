"""Records as MessagePack and results as JSON, each with the version of its format.

A message of the frames topic is `{"format": 1, "records": [...]}`. It may hold records of
several sources, if their keys share a partition. Rows are `{"time_s": bytes, "channels":
{name: bytes}}`, as little-endian int64 and float64.
"""

from collections.abc import Iterable
from typing import Annotated, Any

import msgspec
import numpy as np
from msgspec import Meta, Raw, Struct

from plumeline.errors import InputError
from plumeline.rows import LAST_DATE_S, STEP, STORED_FLOAT, STORED_INT, Rows
from plumeline.wire import results
from plumeline.wire.records import Record
from plumeline.wire.results import Reject, Result

FORMAT = 1

MAX_CHANNELS = 256
MAX_STEP_S = 31 * 86_400

_SEND_AGAIN = "Send it again in the form that docs/wire.md describes"


class _PackedRows(Struct):
    time_s: bytes
    channels: Annotated[
        dict[Annotated[str, Meta(max_length=200)], bytes], Meta(max_length=MAX_CHANNELS)
    ]


class _Versioned(Struct):
    format: int


class _Message(Struct):
    format: int
    records: list[Raw] = []


def pack_rows(rows: Rows) -> _PackedRows:
    """msgspec's `enc_hook` for `Rows`."""
    channels = {
        name: np.asarray(values, STORED_FLOAT).tobytes() for name, values in rows.channels.items()
    }
    return _PackedRows(np.asarray(rows.time_s, STORED_INT).tobytes(), channels)


def unpack_rows(_: type, value: Any) -> Rows:
    """msgspec's `dec_hook` for `Rows`."""
    packed = msgspec.convert(value, _PackedRows)
    if not set(map(len, packed.channels.values())) <= {len(packed.time_s)}:
        raise ValueError("its channels and its times differ in length")
    channels = {
        name: np.frombuffer(values, STORED_FLOAT) for name, values in packed.channels.items()
    }
    return Rows(np.frombuffer(packed.time_s, STORED_INT), channels)


def checked(rows: Rows) -> Rows:
    """Rows from a sender, which may be anything. Raises ValueError for those of no frame."""
    time_s, steps_s = rows.time_s, rows.channels.get(STEP)
    if not len(time_s) or int(time_s[0]) < -LAST_DATE_S or int(time_s[-1]) >= LAST_DATE_S:
        raise ValueError("it has no rows, or a time beyond the year 2099")
    if steps_s is not None and (steps_s > MAX_STEP_S).any():
        raise ValueError(f"a row's {STEP} is above {MAX_STEP_S}")
    if np.count_nonzero(time_s[1:] <= time_s[:-1]) or (
        steps_s is not None and (time_s[1:] < rows.ends_s[:-1]).any()
    ):
        raise ValueError("its rows overlap or are out of order")
    return rows


_encoder = msgspec.msgpack.Encoder(enc_hook=pack_rows)
_message_decoder = msgspec.msgpack.Decoder(_Message)
_record_decoder: msgspec.msgpack.Decoder[Record] = msgspec.msgpack.Decoder(
    Record, dec_hook=lambda kind, value: checked(unpack_rows(kind, value))
)
_result_decoder: msgspec.json.Decoder[Result] = msgspec.json.Decoder(Result)
_version_decoder = msgspec.json.Decoder(_Versioned)


def check_format(place: str, found: int, newest: int) -> None:
    """Refuse what a later release wrote."""
    if found > newest:
        raise InputError(
            place,
            f"it is in format {found}, and this plumeline reads formats up to {newest}",
            "Upgrade plumeline; the data are kept",
        )


def encode_records(records: Iterable[Record]) -> bytes:
    return _encoder.encode({"format": FORMAT, "records": list(records)})


def decode_records(message: bytes, place: str = "message") -> list[Record | InputError]:
    """Each record of a message, or the error in its place: a bad one does not cost the others."""
    try:
        envelope = _message_decoder.decode(message)
        check_format(place, envelope.format, FORMAT)
    except InputError as error:
        return [error]
    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError) as error:
        return [InputError(place, f"it is not a plumeline message ({error})", _SEND_AGAIN)]
    decoded: list[Record | InputError] = []
    for raw in envelope.records:
        try:
            decoded.append(_record_decoder.decode(raw))
        except (msgspec.DecodeError, UnicodeDecodeError, RecursionError) as error:
            decoded.append(InputError(place, f"a record is not valid ({error})", _SEND_AGAIN))
    return decoded


def encode_result(result: Result | Reject) -> bytes:
    return msgspec.json.encode(result)


def decode_result(message: bytes) -> Result:
    """Raises InputError for a newer format, and msgspec.DecodeError for what is no result."""
    try:
        result = _result_decoder.decode(message)
    except msgspec.ValidationError:
        check_format("a result", _version_decoder.decode(message).format, results.FORMAT)
        raise
    check_format("a result", result.format, results.FORMAT)
    return result
