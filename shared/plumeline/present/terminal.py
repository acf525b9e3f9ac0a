"""Renders blocks as text for a terminal, a pipe or a file."""

import re
from collections.abc import Iterable, Sequence

from rich import box, table
from rich.cells import cell_len
from rich.console import Console
from rich.text import Text

from plumeline.present import words
from plumeline.present.blocks import (
    Badge,
    Block,
    Cell,
    Empty,
    Factor,
    Interval,
    Link,
    Note,
    Notes,
    Number,
    Prose,
    Share,
    Stats,
    Table,
)

_PIPE_WIDTH = 400
_GAP = 2
_COLOURS = {"good": "green", "warning": "yellow", "fault": "red"}
_PLAIN = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻₂₃₄−–×·\N{NO-BREAK SPACE}", "0123456789-234--x. ")


def number(value: float | None) -> str:
    """As on a page with one more digit, but as programs read numbers: ASCII, and unpadded."""
    text = words.number(value, words.TERMINAL_DIGITS)
    text = text.replace(",", "").replace("×10", "e").translate(_PLAIN)
    return re.sub(r"(?:\.0+|(\.\d*[1-9])0+)(?=e|$)", r"\1", text)


def render(blocks: Iterable[Block], console: Console) -> None:
    """Print the blocks that have something to show. Figures and meters are only for pages."""
    for block in blocks:
        for part in _parts(block, console):
            console.print(part, soft_wrap=isinstance(part, Text))


def _parts(block: Block, console: Console) -> list[Text | table.Table]:
    body: list[Text | table.Table]
    match block:
        case Table(title=title, caption=caption):
            body = [_table(block, console)] if block.rows else []
        case Notes(title=title, caption=caption):
            body = [_note(note, console) for note in block.items]
        case Stats():
            title = caption = ""
            lines = (f"{each.label}: {_written(each.value)} {each.unit}" for each in block.items)
            body = [_text(line.rstrip(), console) for line in lines]
        case Empty(title=title, command=caption):
            body = [_text(block.advice, console)]
        case _:
            raise TypeError(f"a terminal cannot show a {type(block).__name__}")
    if not body:
        return []
    above = [_text(title, console, "bold")] if title else []
    below = [_text(caption, console, "dim")] if caption else []
    return [*above, *body, *below, Text()]


def _table(block: Table, console: Console) -> Text | table.Table:
    """No cell is cut short. A terminal wraps cells; in a file or a pipe a row stays one line."""
    heads = [_text(c if isinstance(c, str) else c.text, console) for c in block.columns]
    rows = [[_cell(cell, console) for cell in row] for row in block.rows]
    room = console.width if console.is_terminal else _PIPE_WIDTH
    widths = _widths(list(zip(heads, *rows, strict=True)), room)
    grid = table.Table(box=box.SIMPLE_HEAD, show_edge=False, padding=(0, 0, 0, 1))
    for head, is_numeric, width in zip(heads, block.numeric, widths, strict=True):
        grid.add_column(
            head, justify="right" if is_numeric else "left", overflow="fold", max_width=width
        )
    for row in rows:
        grid.add_row(*row)
    if console.is_terminal:
        return grid
    lines = console.render_lines(grid, console.options.update_width(_PIPE_WIDTH), pad=False)
    return Text("\n".join("".join(piece.text for piece in line).rstrip() for line in lines))


def _widths(columns: Sequence[Sequence[Text]], room: int) -> list[int]:
    """Narrow the columns that can wrap between words. Left to itself, rich would split names."""

    def longest(column: Sequence[Text], separator: str | None) -> int:
        pieces = (piece for cell in column for piece in cell.plain.split(separator))
        return max([1, *map(cell_len, pieces)])

    widths, least = ([longest(column, by) for column in columns] for by in ("\n", None))
    for _ in range(sum(widths) + _GAP * len(widths) - 1 - room):
        if can_wrap := [index for index, width in enumerate(widths) if width > least[index]]:
            widths[max(can_wrap, key=widths.__getitem__)] -= 1
    return widths


def _note(note: Note, console: Console) -> Text:
    parts = filter(None, (note.badge, note.subject, note.text))
    return Text(": ").join(_cell(part, console) for part in parts)


def _cell(cell: Cell, console: Console) -> Text:
    colour = _COLOURS.get(cell.tone, "") if isinstance(cell, Badge) else ""
    return _text(_written(cell), console, colour)


def _written(cell: Cell) -> str:
    match cell:
        case str():
            return cell
        case Badge() | Link() | Prose():
            return cell.text
        case Number():
            return f"{cell.text} {cell.aside}".rstrip()
        case Interval(mean, ci95):
            return number(mean) + f" ± {number(ci95)}" * (None not in (mean, ci95))
        case Factor(value):
            return number(value) + (f" ({_written(Share(cell.partial))})" if cell.partial else "")
        case Share(share):
            return words.percent(share, decimals=1).translate(_PLAIN).replace(" ", "")
    return number(cell)


def _text(text: str, console: Console, style: str = "") -> Text:
    """Never read as markup. Without Unicode, CO₂ must become CO2 and not look like CO."""
    return Text(text.translate(_PLAIN) if console.options.ascii_only else text, style)
