"""Refuses a log that mixes several vehicles or stations, which would be read as one."""

from collections import Counter

from plumeline.errors import InputError
from plumeline.readers.tables.cells import Cells


class SourceColumn:
    """A column that says whose rows these are. A name that comes only once is line noise."""

    def __init__(self, place: object, header: str, index: int) -> None:
        self._place = place
        self._header = header
        self._index = index
        self._rows: Counter[str] = Counter()

    def add(self, rows: Cells) -> None:
        names = rows.columns[self._index].filter(~rows.ragged).drop_nulls()
        self._rows.update(dict(names.rename("name").value_counts().iter_rows()))

    def check(self) -> None:
        if len(names := sorted(name for name, count in self._rows.items() if count > 1)) > 1:
            raise InputError(
                self._place,
                f"{self._header!r} shows that the rows are of several sources, such as "
                f"{names[0][:40]!r} and {names[1][:40]!r}",
                f"Give each its own log, or set ignore = [{self._header!r}] if they are one",
            )
