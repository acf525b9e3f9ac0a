"""A fold's state as named pieces of bytes.

There is one head. Traces only ever gain pieces. A finished run is shelved in a piece of its own,
which leaves memory and is read again only if a record bears on it.
"""

from collections.abc import Callable, Collection, Mapping
from typing import NamedTuple, TypeAlias

import msgspec
from msgspec import Raw, Struct, structs

from plumeline.engine.fold import Fold, FoldState, Shelf
from plumeline.engine.run import RunState
from plumeline.schema.base import check_format
from plumeline.schema.rows import Rows, pack_rows, unpack_rows

FORMAT = 1
HEAD = "head"

Read: TypeAlias = Callable[[str], bytes]
"""Gives the piece of a name, as it was last saved."""


class _Head(Struct):
    format: int
    state: Raw


class Changes(NamedTuple):
    written: dict[str, bytes]
    deleted: set[str]


_encode = msgspec.msgpack.Encoder(enc_hook=pack_rows).encode
_decode_state = msgspec.msgpack.Decoder(FoldState, dec_hook=unpack_rows).decode
_decode_rows = msgspec.msgpack.Decoder(Rows, dec_hook=unpack_rows).decode


def begin(key: str, read: Read) -> Fold:
    """A new fold that is to be saved."""
    return Fold(FoldState(key), _shelf(read))


def save(fold: Fold, stored: Collection[str] = ()) -> Changes:
    """What must change among the `stored` pieces for them to hold the fold.

    Of those, only the `traces` need be named.
    """
    written = {f"run/{name}": _versioned(run) for name, run in fold.shelve().items()}
    runs = dict(fold.state.runs)
    pieces: dict[str, Rows] = {}
    for name, run in fold.state.runs.items():
        if run.tally is not None and run.tally.trace:
            pieces |= {_piece(name, run.tally.born, i): p for i, p in enumerate(run.tally.trace)}
            runs[name] = structs.replace(run, tally=structs.replace(run.tally, trace=[]))
    written[HEAD] = _versioned(structs.replace(fold.state, runs=runs))
    written |= {name: _encode(rows) for name, rows in pieces.items() if name not in stored}
    return Changes(written, traces(stored) - pieces.keys())


def restore(pieces: Mapping[str, bytes], read: Read) -> Fold:
    state = _decode_state(_content(pieces[HEAD]))
    for name, run in state.runs.items():
        if (tally := run.tally) is not None:
            while (piece := pieces.get(_piece(name, tally.born, len(tally.trace)))) is not None:
                tally.trace.append(_decode_rows(piece))
    return Fold(state, _shelf(read))


def traces(names: Collection[str]) -> set[str]:
    return {name for name in names if name.startswith("trace/")}


def _piece(run: str, born: int, number: int) -> str:
    return f"trace/{run}/{born}/{number}"


def _shelf(read: Read) -> Shelf:
    return lambda run: msgspec.msgpack.decode(_content(read(f"run/{run}")), type=RunState)


def _versioned(state: Struct) -> bytes:
    return _encode({"format": FORMAT, "state": state})


def _content(piece: bytes) -> Raw:
    head = msgspec.msgpack.decode(piece, type=_Head)
    check_format("a checkpoint", head.format, FORMAT)
    return head.state
