"""An analysis as it shows itself: what `plumeline analyze` prints, cut to a screen."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from io import StringIO

from rich.console import Console

from plumeline.campaign.document import Document
from plumeline.present import terminal
from plumeline.present.blocks import Block, Figure, Note, Notes, Table
from plumeline.present.html import templates
from plumeline.reports.brief import brief

MOST_ROWS = 20
MOST_BLOCKS = 24

_PAGE = """{% import "blocks.html" as blocks %}
<div>
<p><strong>{{ title }}</strong></p>
{% for each in shown %}{{ blocks.block(each) }}{% endfor %}
</div>
"""


def summary_text(title: str, document: Document, warnings: Sequence[str]) -> str:
    text = StringIO()
    console = Console(file=text, markup=False, emoji=False, highlight=False, force_jupyter=False)
    terminal.render(_blocks(document, warnings), console)
    return f"{title}\n{text.getvalue()}".rstrip()


def summary_html(title: str, document: Document, warnings: Sequence[str]) -> str:
    """Plain tables, which take the notebook's own style."""
    page = templates().from_string(_PAGE)
    return page.render(title=title.strip("<>"), shown=list(_blocks(document, warnings)))


def _blocks(document: Document, warnings: Sequence[str]) -> Iterator[Block]:
    blocks = [each for each in brief(document) if _has_something(each)]
    if len(blocks) > MOST_BLOCKS:  # the first are of single runs, and the last of the whole
        left_out = Note(None, f"{len(blocks) - MOST_BLOCKS} more tables are in the report.")
        blocks[MOST_BLOCKS // 2 : -MOST_BLOCKS // 2] = [Notes("", [left_out])]
    if warnings:
        blocks.append(Notes("Warnings", [Note(None, each) for each in warnings]))
    return map(_shortened, blocks)


def _has_something(block: Block) -> bool:
    if isinstance(block, Table | Notes):
        return bool(block.rows if isinstance(block, Table) else block.items)
    return not isinstance(block, Figure)


def _shortened(block: Block) -> Block:
    if isinstance(block, Table) and len(block.rows) > MOST_ROWS:
        caption = f"The first {MOST_ROWS} of {len(block.rows):,} rows. {block.caption}".strip()
        return replace(block, rows=block.rows[:MOST_ROWS], caption=caption)
    if isinstance(block, Notes) and len(block.items) > MOST_ROWS:
        more = Note(None, f"And {len(block.items) - MOST_ROWS:,} more.")
        return replace(block, items=[*block.items[:MOST_ROWS], more])
    return block
