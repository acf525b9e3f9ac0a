"""CSV in which a user's text stays text."""

import csv
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

FORMULA = r"^(\s*[=+\-@]|[\t\r])"
"""How a cell begins that a spreadsheet would run. An apostrophe before it keeps it text."""


def inert(text: str) -> str:
    return f"'{text}" if re.match(FORMULA, text) else text


def write_rows(path: Path, rows: Iterable[Sequence[object]], *, quote_text: bool = False) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(
            file,
            quoting=csv.QUOTE_NONNUMERIC if quote_text else csv.QUOTE_MINIMAL,
            lineterminator="\n",
        )
        writer.writerows([inert(c) if isinstance(c, str) else c for c in row] for row in rows)
