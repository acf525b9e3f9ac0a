"""A file that grows, and may be renamed, copied away or emptied while it is read."""

import zlib
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from msgspec import Struct

from plumeline.errors import InputError
from plumeline.readers.campaign import Campaign

BLOCK_BYTES = 64 * 1024
_HEAD_BYTES = 32 * 1024
_LAST_BYTES = 256


class ReplacedError(Exception):
    """What was being read is no longer anywhere in its folder."""


class LockedError(InputError):
    """A file is there, but cannot be read now: on Windows, its writer may lock it for a while."""

    def __init__(self, path: Path, error: OSError) -> None:
        fix = "It is tried again; if that lasts, check its permissions and who has it open"
        super().__init__(path, f"the file cannot be read ({error.strerror})", fix)


def check_readable(path: Path) -> None:
    """Raises LockedError. A file that is not there is not locked."""
    Fingerprint(1).fits(path)


class Stamp(NamedTuple):
    """A file's size and time of change, which show whether it has been written to."""

    size: int
    modified_ns: int

    @classmethod
    def of(cls, path: Path) -> "Stamp":
        """A file's stamp. A missing file has one too."""
        try:
            stat = path.stat()
        except OSError:
            return cls(-1, 0)
        return cls(stat.st_size, stat.st_mtime_ns)


class Fingerprint(Struct, frozen=True):
    """Identifies a file by its first bytes, since names and inodes are both reused."""

    size: int = 0
    crc: int = 0

    def fits(self, path: Path) -> bool:
        """Raises LockedError if there is no telling."""
        try:
            with path.open("rb") as file:
                return zlib.crc32(file.read(self.size)) == self.crc
        except (FileNotFoundError, NotADirectoryError, IsADirectoryError):
            return False
        except OSError as error:
            raise LockedError(path, error) from None

    def find(self, path: Path) -> Path | None:
        """The file at its path, else under the name that rotation has given it."""
        if self.fits(path):
            return path
        try:
            others = [other for other in path.parent.iterdir() if other.is_file()]
        except OSError:
            return None
        others.sort(key=lambda other: Stamp.of(other).modified_ns, reverse=True)
        for other in others if self.size else ():
            with suppress(LockedError):
                if self.fits(other):
                    return other
        return None


class Tail:
    """Opens the file for each read, since on Windows an open file cannot be renamed."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.offset = 0
        self.fingerprint = Fingerprint()
        self._crc = 0
        self._last = b""

    def read(self, size: int = BLOCK_BYTES) -> bytes:
        """The next bytes, if there are any. Raises InputError if the file cannot be opened."""
        if self.offset:
            if (path := self.fingerprint.find(self.path)) is None:
                raise ReplacedError
            self.path = path
        try:
            with self.path.open("rb") as file:
                file.seek(self.offset - len(self._last))
                if file.read(len(self._last)) != self._last:
                    raise ReplacedError
                data = file.read(size)
        except FileNotFoundError:
            raise InputError(self.path, "there is no such file", "Check the path") from None
        except OSError as error:
            raise LockedError(self.path, error) from None
        if head := data[: max(_HEAD_BYTES - self.offset, 0)]:
            self.fingerprint = Fingerprint(self.offset + len(head), zlib.crc32(head, self._crc))
        self.offset += len(data)
        self._crc = zlib.crc32(data, self._crc)
        self._last = (self._last + data[-_LAST_BYTES:])[-_LAST_BYTES:]
        return data

    @property
    def is_within_a_line(self) -> bool:
        return not self._last.rstrip(b"\0").endswith((b"\n", b"\r"))

    def is_intact(self) -> bool:
        """Whether the file holds just what was read from it."""
        again = Tail(self.path)
        while again.read():
            pass
        return again._crc == self._crc


def matching(campaign: Campaign, patterns: tuple[str, ...]) -> list[Path]:
    """The files that patterns name by now, the least recently written first."""
    found: dict[Path, None] = {}
    for pattern in patterns:
        try:
            found |= dict.fromkeys(campaign.files((pattern,)))
        except InputError:
            continue
    return sorted(found, key=lambda path: Stamp.of(path).modified_ns)
