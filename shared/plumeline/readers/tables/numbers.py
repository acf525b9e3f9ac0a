"""Cells read as numbers, with a decimal point or a decimal comma."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from plumeline.errors import InputError
from plumeline.science.arrays import Bools, Floats

MISSING = frozenset(
    (
        "",
        "-",
        "--",
        "---",
        "—",
        "–",
        ".",
        "na",
        "n/a",
        "n.a.",
        "#n/a",
        "nan",
        "null",
        "none",
        "无效",
        "∞",
        "-∞",
    )
)
"""Ways to write that there is no value, in lower case."""

_TYPOGRAPHY = dict(zip("−－．，０１２３４５６７８９", "--.,0123456789", strict=True))
_SIGN = r"^[-+]?"


def _patterns(separator: str, other: str) -> tuple[str, str, str]:
    """Numbers in which `separator` could be either, must group thousands, and can be decimal."""
    return (
        rf"{_SIGN}[1-9]\d{{0,2}}[{separator}]\d{{3}}$",
        rf"{_SIGN}[1-9]\d{{0,2}}([{separator}]\d{{3}})+([{separator}]\d{{3}}|[{other}]\d*)$",
        rf"{_SIGN}\d*[{separator}]\d+([eE][-+]?\d+)?$",
    )


_PATTERNS = {".": _patterns(".", ","), ",": _patterns(",", ".")}
_OTHER = {".": ",", ",": "."}


@dataclass(frozen=True)
class Numbers:
    values: Floats
    """NaN where missing, unreadable or in doubt."""
    unreadable: Bools
    doubtful: Bools
    """Where a separator may be decimal or may group thousands, as in `1,632`."""


class NumberReader:
    """Reads one table's numbers, and learns its decimal separator from the unambiguous ones."""

    def __init__(self, decimal: str | None, delimiter: str = ",", *, counts: bool = False) -> None:
        """With `counts` the numbers are whole, so `6,000` is thousands unless others show not."""
        self._are_counts = counts
        self._is_stated = decimal is not None
        self._decimal = {decimal} if decimal else set()
        self._grouping = {_OTHER[decimal]} if decimal else set()
        self._commas_delimit = delimiter == ","
        self._points_may_group = False

    @property
    def is_plain(self) -> bool:
        """Whether a point is known to be decimal, as any parser takes it."""
        is_settled = self._commas_delimit or bool(self._decimal | self._grouping)
        return is_settled and self._meaning(".") == "decimal"

    @property
    def plain_separator(self) -> str | None:
        """The decimal separator, if one is known that a CSV parser can be given."""
        if self.is_plain:
            return "."
        return "," if not self._commas_delimit and self._meaning(",") == "decimal" else None

    def learn(self, *columns: pl.Series) -> None:
        columns = tuple(column for column in columns if column.dtype == pl.String)
        if self._is_stated or not columns:
            return
        cells = pl.concat(columns)
        for separator, (either, grouping, decimal) in _PATTERNS.items():
            having = cells.filter(cells.str.contains(separator, literal=True))
            if having.str.contains(grouping).any():
                self._grouping.add(separator)
            if (having.str.contains(decimal) & ~having.str.contains(either)).any():
                self._decimal.add(separator)
        if not (self._commas_delimit or self._decimal or self._grouping):
            self._points_may_group |= any(map(_has_odd_points, columns))
            self._points_may_group |= bool(cells.str.contains(_PATTERNS[","][0]).any())

    def _meaning(self, separator: str) -> str | None:
        if (separator in self._decimal) != (separator in self._grouping):
            return "decimal" if separator in self._decimal else "grouping"
        if separator not in self._decimal and _OTHER[separator] in self._grouping:
            return "decimal"
        has_signs = self._decimal or self._grouping or self._points_may_group
        if separator == "." and not has_signs:
            return "decimal"
        return "grouping" if self._are_counts and not self._decimal else None

    def read(self, cells: pl.Series) -> Numbers:
        nowhere = np.zeros(len(cells), np.bool_)
        if cells.dtype != pl.String:
            return Numbers(cells.to_numpy(), nowhere, nowhere)
        values = cells.cast(pl.Float64, strict=False)
        if self.is_plain and values.null_count() == cells.null_count():
            return Numbers(values.to_numpy(), nowhere, nowhere)
        # Readings repeat, so each different text is worked out once.
        distinct = cells.drop_nulls().unique()
        which = cells.cast(pl.Enum(distinct)).to_physical().cast(pl.Int64).fill_null(-1).to_numpy()
        read = self._read_any(distinct.append(pl.Series([""])))
        return Numbers(read.values[which], read.unreadable[which], read.doubtful[which])

    def _read_any(self, cells: pl.Series) -> Numbers:
        cells = cells.str.replace_many(_TYPOGRAPHY)
        cells = cells.str.replace(r"^\(([\d.,]+)\)$|^([\d.,]*\d)-$", "-$1$2")
        spaced = cells.str.contains(r"^[-+]?\d{1,3}([\s'’]\d{3})+([.,]\d*)?$")
        cells = cells.str.replace_all(r"[\s'’]", "").zip_with(spaced, cells)
        self.learn(cells)
        doubtful = np.zeros(len(cells), np.bool_)
        plain = cells
        for separator, (either, grouping, _) in _PATTERNS.items():
            groups = cells.str.contains(grouping)
            if self._meaning(separator) == "grouping":
                groups |= cells.str.contains(either)
            elif self._meaning(separator) is None:
                doubtful |= cells.str.contains(either).to_numpy()
            plain = cells.str.replace_all(separator, "", literal=True).zip_with(groups, plain)
        read = plain.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
        unreadable = read.is_null() & ~cells.str.to_lowercase().is_in(MISSING)
        return Numbers(np.where(doubtful, np.nan, read.to_numpy()), unreadable.to_numpy(), doubtful)


def _has_odd_points(column: pl.Series) -> bool:
    """As in `980, 1.000, 1.020`: a column with three decimals would have them throughout."""
    has = column.str.contains
    return bool(has(_PATTERNS["."][0]).any() and has(r"^-?[1-9]\d{0,2}$").any())


def ambiguous_number(place: str, header: str, cell: str) -> InputError:
    separator = "," if "," in cell else "."
    small, large = cell.replace(",", "."), cell.replace(separator, "")
    return InputError(
        place,
        f"{header} is {cell!r}, which may mean {small} or {large}",
        f'Set decimal = "{separator}" for {small}, or decimal = "{_OTHER[separator]}" for {large}',
    )
