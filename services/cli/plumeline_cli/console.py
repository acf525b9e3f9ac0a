"""Where output goes: results to standard output, progress and warnings to standard error."""

import sys
from collections.abc import Iterable, Iterator, Sequence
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
    sys.stdout.buffer.write(msgspec.json.format(msgspec.json.encode(value)) + b"\n")
    sys.stdout.flush()
