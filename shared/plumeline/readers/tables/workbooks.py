"""Tables that are not text (workbooks and Parquet) written out as CSV.

One reader then serves them all. A worksheet's rows keep their numbers as lines.
"""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import polars as pl

from plumeline.errors import InputError, Warn, unheard
from plumeline.readers.tables import signatures, text
from plumeline.readers.tables.dataframes import csv_blocks, frame_blocks
from plumeline.schema.reading import TableFormat

if TYPE_CHECKING:
    from fastexcel import ExcelReader

MAX_WORKSHEET_CELLS = 50_000_000


def table_blocks(path: Path, form: TableFormat, warn: Warn = unheard) -> Iterator[bytes]:
    """Any file that holds a table, as blocks of whole lines in UTF-8."""
    head = text.first_bytes(path)
    if head.startswith(signatures.WORKBOOKS):
        yield from csv_blocks(_read_worksheet(path, form.sheet))
    elif head.startswith(signatures.PARQUET):
        yield from frame_blocks(_read_parquet(path))
    else:
        yield from text.text_blocks(path, form.encoding, warn)


def _read_parquet(path: Path) -> pl.DataFrame:
    try:
        return pl.read_parquet(path, glob=False)
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        raise InputError(path, "the Parquet file is damaged", "Copy it again") from error


def table_worksheets(path: Path) -> list[str]:
    """The visible worksheets that hold a table; none if the file is not a workbook."""
    if not text.first_bytes(path).startswith(signatures.WORKBOOKS):
        return []
    with _workbook(path) as book:
        return _with_tables(book)


@contextmanager
def _workbook(path: Path) -> Iterator["ExcelReader"]:
    import fastexcel

    data = text.whole(path, text.unpacked(path))
    damage = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OSError)
    try:
        if data.startswith(signatures.ZIP):
            _check_size(path, data)
        yield fastexcel.read_excel(data)
    except (fastexcel.FastExcelError, *damage) as error:
        fix = "Save it again as .xlsx with no password, or as CSV"
        raise InputError(path, "the file is not a readable workbook", fix) from error


def _read_worksheet(path: Path, name: str | None) -> pl.DataFrame:
    with _workbook(path) as book:
        load = partial(
            book.load_sheet, _choose_worksheet(path, book, name), header_row=None, skip_rows=0
        )
        words, numbers = load(dtypes="string").to_polars(), load(dtypes="float").to_polars()
    return pl.DataFrame(list(map(_cell_text, words, numbers)))


def _cell_text(words: pl.Series, numbers: pl.Series) -> pl.Series:
    """fastexcel's text has nine decimals at most, and puts a time of day on Excel's day zero."""
    shown = words.cast(pl.Float64, strict=False)
    is_cut = (shown.is_not_null() & (shown != numbers)).fill_null(False)
    exact = numbers.cast(pl.String).zip_with(is_cut, words).alias(words.name)
    # A numeric cell's 1.632 is never ambiguous, whatever `decimal` says; a further zero shows it.
    exact = exact.str.replace(r"^(-?[1-9]\d{0,2}\.\d{3})$", "${1}0")
    return exact.str.replace(r"^(1899-12-3[01]|1904-01-01) ", "")


def _with_tables(book: "ExcelReader") -> list[str]:
    worksheets = (book.load_sheet(name, header_row=None, n_rows=50) for name in book.sheet_names)
    return [s.name for s in worksheets if s.visible == "visible" and min(s.width, s.height) > 1]


def _choose_worksheet(path: Path, book: "ExcelReader", name: str | None) -> str:
    names = book.sheet_names
    if name is not None:
        fitting = [each for each in names if each.casefold() == name.casefold()]
        cause = f"there is no sheet called {name!r}"
    else:
        fitting = _with_tables(book) if len(names) > 1 else names
        cause = "several sheets hold a table" if fitting else "no sheet holds a table"
    if len(fitting) != 1:
        raise InputError(path, cause, f"Set sheet to one of: {', '.join(fitting or names)}")
    return fitting[0]


def _check_size(path: Path, data: bytes) -> None:
    """A worksheet is loaded as one full rectangle, however few of its cells are filled."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(part.file_size for part in archive.infolist()) > 4 * text.MAX_WHOLE_BYTES:
            cause = f"the workbook unpacks to more than {4 * text.MAX_WHOLE_BYTES >> 20} MB"
            raise InputError(path, cause, "Save the sheet as CSV")
        for part in archive.namelist():
            with archive.open(part) as file:
                corner = re.search(rb'<dimension ref="\w+:([A-Z]{1,3})(\d{1,9})"', file.read(4096))
            if corner and _column_number(corner[1]) * int(corner[2]) > MAX_WORKSHEET_CELLS:
                cause = f"a sheet spans more than {MAX_WORKSHEET_CELLS:,} cells"
                raise InputError(path, cause, "Delete stray cells far from the table, or use CSV")


def _column_number(letters: bytes) -> int:
    return sum((code - 64) * 26**power for power, code in enumerate(reversed(letters)))
