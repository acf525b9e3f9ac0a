"""Refuses a log that mixes several vehicles or stations, which would be read as one."""

from collections import Counter

from plumeline.errors import InputError
from plumeline.readers.columns.vocabulary import SOURCE_NAMES
from plumeline.readers.tables.cells import Cells
from plumeline.readers.tables.headers import squash


class SeveralSourcesError(InputError):
    """A column shows that a log's rows are of several vehicles or stations."""

    def __init__(self, place: object, header: str, names: list[str]) -> None:
        cause = (
            f"{header!r} shows that the rows are of several sources, such as "
            f"{names[0][:40]!r} and {names[1][:40]!r}"
        )
        fix = "Give each its own log"
        if squash(header) in SOURCE_NAMES["vehicle"]:
            fix = (
                f'Set vehicle_column = "{header}" in a [vehicle_sets.NAME] table '
                "(in Python, pass vehicle_column=)"
            )
        super().__init__(place, cause, f"{fix}, or set ignore = [{header!r}] if they are one")
        self.header = header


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
            raise SeveralSourcesError(self._place, self._header, names)
