"""Reads a column of text (modes, roads, vehicle classes) as one mask of rows for each label."""

import unicodedata

import polars as pl

from plumeline.errors import InputError
from plumeline.readers.tables.numbers import MISSING
from plumeline.science.arrays import Bools

MAX_LABELS = 64

_LONGEST = 40
_SPELLINGS: dict[str, dict[str, tuple[str, ...]]] = {
    "mode": {
        "startup": ("start-up", "start up", "start_up", "start", "starting", "启动"),
        "idling": ("idle", "怠速"),
        "moving": ("move", "行走"),
        "working": ("work", "作业"),
    },
    "road": {"urban": ("市区",), "rural": ("市郊",), "motorway": ("高速",)},
    "class": {"unclassified": tuple(MISSING)},
}


class LabelReader:
    """Reads one column, in lower case and with the usual other spellings made one."""

    def __init__(self, place: object, key: str, header: str) -> None:
        self._too_many = InputError(
            place,
            f"{header!r} has more than {MAX_LABELS} different texts",
            f"If it is not the {key}, set ignore = [{header!r}]",
        )
        self._meant = dict.fromkeys(MISSING, "")
        self._meant |= {each: text for text, others in _SPELLINGS[key].items() for each in others}
        self._seen: set[str] = set()

    def read(self, column: pl.Series) -> dict[str, Bools]:
        column = column.fill_null("")
        cells: dict[str, list[str]] = {}
        for cell in column.unique(maintain_order=True):
            words = unicodedata.normalize("NFKC", cell).lower().split()
            text = "".join(filter(str.isprintable, " ".join(words)))[:_LONGEST]
            text = text if text in self._meant else text.rstrip(".\ufffd")
            if text := self._meant.get(text, text):
                if len(self._seen) <= MAX_LABELS:
                    self._seen.add(text)
                if text in self._seen:
                    cells.setdefault(text, []).append(cell)
        return {text: column.is_in(each).to_numpy() for text, each in cells.items()}

    def check(self) -> None:
        if len(self._seen) > MAX_LABELS:
            raise self._too_many
