"""What amendments make of a run's settings and a source's marks, whatever is sent after them."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import msgspec
from msgspec import Struct

from plumeline.schema.convert import convert, laid_over
from plumeline.schema.marks import Mark
from plumeline.schema.records import Amendment, RunStart
from plumeline.schema.source import RunSettings


def changes_in_force(amendments: Iterable[Amendment]) -> dict[str, Any]:
    """The settings that are amended and have not been unset since, as one table."""
    changes: dict[str, Any] = {}
    for amendment in amendments:
        for key in amendment.unset:
            changes = _without(changes, key)
        changes = laid_over(changes, amendment.changes)
    return changes


def amended(start: RunStart, amendments: Sequence[Amendment]) -> RunSettings:
    """Raises InputError if the settings are then not valid."""
    table = msgspec.to_builtins(start.settings)
    for number, amendment in enumerate(amendments, 1):
        changes = amendment.changes
        for key in (key for later in amendments[number:] for key in later.unset):
            changes = _without(changes, key)
        table = laid_over(table, changes)
    return convert(table, type(start.settings), f"{start.key}, run {start.run}, as amended")


def overruled(changes: Mapping[str, Any], settings: RunSettings) -> dict[str, Any]:
    """By dotted key, what the settings say where the changes say otherwise; None for nothing."""
    table = msgspec.json.decode(msgspec.json.encode(settings))
    found = {}
    for key, value in dotted(changes):
        own = table
        for part in key.split("."):
            own = own.get(part) if isinstance(own, dict) else own
        if own != value:
            found[key] = own
    return found


def dotted(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Each value of a table with its whole key, such as `delay_s.nox`."""
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from dotted(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def _without(table: dict[str, Any], key: str) -> dict[str, Any]:
    first, _, rest = key.partition(".")
    others = {name: value for name, value in table.items() if name != first}
    if not rest:
        return others
    if not isinstance(table.get(first), dict):
        return table
    inner = _without(table[first], rest)
    return table | {first: inner} if inner else others


class MarkEdits(Struct, frozen=True):
    """What amendments have done to one set of marks, which holds when the set is sent again."""

    withdrawn: tuple[Mark, ...] = ()
    added: tuple[Mark, ...] = ()

    def after(self, old: Sequence[Mark], new: Sequence[Mark]) -> "MarkEdits":
        """With one more amendment, which puts the new marks in place of the old."""
        return MarkEdits(
            tuple(mark for mark in (*self.withdrawn, *old) if mark not in new),
            tuple(mark for mark in new if mark in self.added or mark not in old),
        )

    def applied_to(self, marks: Sequence[Mark]) -> tuple[Mark, ...]:
        kept = tuple(mark for mark in marks if mark not in self.withdrawn)
        return kept + tuple(mark for mark in self.added if mark not in kept)
