"""Files that appear whole or not at all: each is drafted beside its place, and then moved in."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from plumeline.errors import ServiceError


def write_whole(path: Path, content: str | bytes) -> None:
    """Write a file, text as UTF-8. If that fails, the path holds what it held before."""
    data = content.encode() if isinstance(content, str) else content
    if path.exists() and not path.is_file():  # a pipe or a device cannot be replaced
        with explained(path):
            path.write_bytes(data)
        return
    with draft_for(path) as draft:
        draft.write_bytes(data)
        if path.exists():
            shutil.copymode(path, draft)
        draft.replace(path.resolve())


@contextmanager
def draft_for(path: Path) -> Iterator[Path]:
    """An unused path on the same disk. Whatever is still there after the block is deleted."""
    with explained(path):
        folder = path if path.is_dir() else path.resolve().parent
        folder.mkdir(parents=True, exist_ok=True)
        with TemporaryDirectory(prefix=".plumeline-", dir=folder) as scratch:
            yield Path(scratch) / "draft"


@contextmanager
def explained(place: object) -> Iterator[None]:
    """Turns a failure to write into a message."""
    try:
        yield
    except OSError as error:
        fix = "Check the path and the free space, and close any program that has it open"
        raise ServiceError(
            place, f"it cannot be written ({error.strerror or error})", fix
        ) from None
