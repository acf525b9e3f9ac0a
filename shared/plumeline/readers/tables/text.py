"""A user's file as text, however it was packed, encoded and its lines ended."""

import codecs
import gzip
import zlib
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from itertools import chain, repeat
from pathlib import Path

from plumeline.errors import InputError, Warn, unheard
from plumeline.readers.tables import signatures
from plumeline.readers.tables.encodings import WESTERN, guess_encoding, utf16_without_bom

MAX_LINE_BYTES = 1 << 20
MAX_WHOLE_BYTES = 256 << 20
"""For what is held in memory at once: a campaign file, a workbook, a table that is not a log."""
MAX_PACKING_RATIO = 200
"""Real logs pack 3 to 30 times. Checked once more than `MAX_WHOLE_BYTES` have come out."""
BLOCK_BYTES = 8 << 20

_BOMS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_SAMPLE_BYTES = 1 << 16


def read_text(path: Path, encoding: str | None = None) -> str:
    """The whole file, with `\\n` ending each line."""
    return whole(path, text_blocks(path, encoding)).decode()


def whole(place: object, blocks: Iterable[bytes]) -> bytes:
    kept = bytearray()
    for block in blocks:
        kept += block
        if len(kept) > MAX_WHOLE_BYTES:
            cause = f"the file holds more than {MAX_WHOLE_BYTES >> 20} MB"
            raise InputError(place, cause, "Check that it is the right file, or split it")
    return bytes(kept)


def first_bytes(path: Path) -> bytes:
    """Enough of a file's beginning, unpacked, to tell its format."""
    with closing(unpacked(path)) as blocks:
        return next(blocks, b"")


def unpacked(path: Path) -> Generator[bytes, None, None]:
    """A file's bytes in blocks, through gzip if it is packed. The first is small, for a look."""
    try:
        with path.open("rb") as file:
            packed = file.peek(2).startswith(signatures.GZIP)
            stream = gzip.GzipFile(fileobj=file) if packed else file
            sizes = chain([min(_SAMPLE_BYTES, BLOCK_BYTES)], repeat(BLOCK_BYTES))
            while block := stream.read(next(sizes)):
                if packed and stream.tell() > max(MAX_WHOLE_BYTES, MAX_PACKING_RATIO * file.tell()):
                    cause = f"the file unpacks to more than {MAX_PACKING_RATIO} times its size"
                    raise InputError(path, cause, "If it is the right file, unpack it first")
                yield block
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        fix = "Copy it again, or unpack what is left of it with gunzip"
        raise InputError(path, "the gzip file is damaged or cut short", fix) from error
    except OSError as error:
        cause = f"the file cannot be read ({error.strerror})"
        raise InputError(path, cause, "Check the path and its permissions") from error


def text_blocks(path: Path, encoding: str | None = None, warn: Warn = unheard) -> Iterator[bytes]:
    """A file in any encoding as blocks of whole lines in UTF-8."""
    lines = LineDecoder(path, encoding)
    yield from filter(None, map(lines.push, unpacked(path)))
    if last := lines.finish():
        yield last
    if lines.doubt:
        warn(f"{path}: {lines.doubt}.")


class LineDecoder:
    """Turns bytes, cut anywhere, into whole lines in UTF-8 that end in `\\n`."""

    def __init__(self, place: object, encoding: str | None = None) -> None:
        self.doubt: str | None = None
        """Set once an encoding has been guessed that may be the wrong one."""
        self._place = place
        self._encoding = encoding and _checked_encoding(place, encoding)
        self._opening: bytes | None = b""
        self._wide: codecs.IncrementalDecoder | None = None
        self._rest = b""
        self._after_return = False

    def push(self, data: bytes) -> bytes:
        """The lines that these bytes complete. A half-written line waits for its end."""
        if self._opening is not None:
            self._opening += data
            if len(self._opening) < 4:
                return b""
            data, self._opening = self._open(self._opening), None
        if self._wide:
            data = self._wide.decode(data).encode(errors="replace")
        data = self._plain_line_ends(data)
        end = data.rfind(b"\n") + 1
        lines = self._rest + memoryview(data)[:end] if end else b""
        self._rest = data[end:] if end else self._rest + data
        self._check_lengths(lines)
        self._check_lengths(self._rest)
        return self._to_utf8(lines)

    def finish(self) -> bytes:
        """The last line, if it lacks its end."""
        last = (self._opening or self._rest).rstrip(b"\0\x1a\r\n")
        self._opening, self._rest = None, b""
        return self._to_utf8(last + b"\n") if last else b""

    def _open(self, data: bytes) -> bytes:
        bom = next((bom for bom in _BOMS if data.startswith(bom)), b"")
        self._encoding = _BOMS.get(bom) or self._encoding or utf16_without_bom(data[:512])
        if self._encoding == "utf-16":
            self._encoding = utf16_without_bom(data[:512]) or "utf-16-le"
        if self._encoding and self._encoding.startswith(("utf-16-", "utf-32-")):
            self._wide = codecs.getincrementaldecoder(self._encoding)("replace")
            self._encoding = "utf-8"
        return data[len(bom) :]

    def _plain_line_ends(self, data: bytes) -> bytes:
        if not data:
            return data
        skip = self._after_return and data.startswith(b"\n")
        self._after_return = data.endswith(b"\r")
        data = data[1:] if skip else data
        return data.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in data else data

    def _check_lengths(self, data: bytes) -> None:
        start = 0
        while len(data) - start > MAX_LINE_BYTES:
            start = data.rfind(b"\n", start, start + MAX_LINE_BYTES + 1) + 1
            if not start:
                cause = f"a line is longer than {MAX_LINE_BYTES >> 20} MB"
                raise InputError(self._place, cause, "Check that this is a text file")

    def _to_utf8(self, lines: bytes) -> bytes:
        if lines.isascii():
            return lines
        if not self._encoding:  # until now all was ASCII, which every candidate shares
            self._encoding, doubt = guess_encoding(lines)
            self.doubt = self.doubt or doubt
        return lines.decode(self._encoding or WESTERN, "replace").replace("\ufeff", "").encode()


def _checked_encoding(place: object, name: str) -> str:
    try:
        b"\xff\xff\xff\xff".decode(name, "replace")
    except (LookupError, ValueError) as error:
        fix = "Set encoding to one such as 'utf-8', 'gbk' or 'windows-1252'"
        raise InputError(place, f"there is no encoding called {name!r}", fix) from error
    return codecs.lookup(name).name
