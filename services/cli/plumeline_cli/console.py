"""Where output goes: results to standard output, progress and warnings to standard error."""

from collections.abc import Iterable, Iterator, Sequence
from typing import TypeVar

from rich import box
from rich.console import Console
from rich.table import Table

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


def number(value: float | None) -> str:
    """Four significant digits, with no exponent for everyday sizes; a dash for what is unknown."""
    if value is None:
        return "-"
    return f"{value:.0f}" if 1e4 <= abs(value) < 1e9 else f"{value:.4g}"


def with_interval(value: float | None, ci95: float | None) -> str:
    return number(value) if value is None or ci95 is None else f"{number(value)} ± {number(ci95)}"


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """A table with numbers to the right. No cell is cut short, and an empty table is left out."""
    body = list(rows)
    if not body:
        return
    table = Table(title=title, title_justify="left", title_style="bold", box=box.SIMPLE_HEAD)
    for index, name in enumerate(header):
        is_text = any(isinstance(row[index], str) for row in body)
        table.add_column(name, justify="left" if is_text else "right", overflow="fold")
    for row in body:
        table.add_row(*(number(c) if c is None or isinstance(c, float) else str(c) for c in row))
    if out.is_terminal:
        out.print(table)
        return
    out.width = 400  # in a file or a pipe, a row stays one line, with no blanks at its end
    with out.capture() as drawn:
        out.print(table)
    out.print("\n".join(map(str.rstrip, drawn.get().splitlines())), soft_wrap=True)
