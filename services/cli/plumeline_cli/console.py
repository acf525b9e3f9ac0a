"""Where output goes: results to standard output, progress and warnings to standard error."""

import os
import stat
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from typing import TypeVar

import msgspec
from rich.console import Console

from plumeline.present.blocks import Block

T = TypeVar("T")

# Markup and emoji codes are off, so that users' text stays text.
out = Console(markup=False, emoji=False, highlight=False)
err = Console(markup=False, emoji=False, highlight=False, stderr=True, soft_wrap=True)


def say(message: str) -> None:
    err.print(message)


def warn(message: str) -> None:
    err.print(f"warning: {message}", style="yellow")


def with_progress(items: Sequence[T], doing: str) -> Iterator[T]:
    """The items, with a progress bar on a terminal."""
    from rich.progress import track

    yield from track(items, doing, console=err, transient=True, disable=not err.is_terminal)


def show(blocks: Iterable[Block]) -> None:
    from plumeline.present.terminal import render

    render(blocks, out)


def print_json(value: object) -> None:
    """If it goes to a file and the disk is full, no part of the document is left there."""
    from plumeline.clients.disk import explained

    rest = memoryview(msgspec.json.format(msgspec.json.encode(value)) + b"\n")
    with explained("standard output"):
        sys.stdout.flush()
        size = _output_size()
        try:
            while rest:  # an unbuffered stream may take only a part
                rest = rest[sys.stdout.buffer.write(rest) :]
            sys.stdout.flush()
        except BrokenPipeError:
            _drop_output(None)  # the reader has had enough, as `head` has
        except OSError:
            _drop_output(size)
            raise


def _output_size() -> int | None:
    with suppress(OSError):
        if stat.S_ISREG((status := os.fstat(sys.stdout.fileno())).st_mode):
            return status.st_size
    return None


def _drop_output(size: int | None) -> None:
    """Cut a file back to a size. What is still buffered is dropped, or the exit would fail too."""
    if size is not None:
        with suppress(OSError):
            os.ftruncate(sys.stdout.fileno(), size)
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
