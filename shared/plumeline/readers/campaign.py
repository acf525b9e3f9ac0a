"""A campaign as its file describes it."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from glob import glob
from pathlib import Path
from typing import TYPE_CHECKING

from plumeline.errors import InMemory, InputError, suggest
from plumeline.schema.campaign import CampaignFile
from plumeline.schema.source import Feed, VehicleSet

if TYPE_CHECKING:
    import polars as pl

TABLE = InMemory("the table")
"""What messages call a log that is a table in memory."""


@dataclass(frozen=True)
class Campaign:
    """A loaded campaign file, which resolves the paths and the feeds that it names."""

    path: Path
    file: CampaignFile
    feeds: list[Feed]
    """Of a set's vehicles, only those in its register. They have no `logs` of their own."""
    sets: Sequence[VehicleSet] = ()
    tables: "Mapping[str, pl.DataFrame]" = field(default_factory=dict)
    """The logs that are tables in memory, by the names that stand for them in `logs`."""

    @property
    def name(self) -> str:
        return self.file.name

    @property
    def described(self) -> list[Feed]:
        """Its feeds, and for each set the one that stands for the vehicles not in its register."""
        return [*self.feeds, *(each.default for each in self.sets)]

    def feed(self, name: str) -> Feed:
        feeds = {feed.name: feed for feed in self.feeds}
        if name not in feeds and len(self.sets) == 1 and self.sets[0].registered is None:
            return self.sets[0].feed(name)
        if name not in feeds:
            raise InputError(self.path, f"there is no source {name!r}", suggest(name, feeds))
        return feeds[name]

    def files(self, patterns: tuple[str, ...]) -> list[Path]:
        """The files that paths or patterns name, each once. One that names none is an error."""
        found: dict[Path, None] = {}
        for pattern in patterns:
            if pattern in self.tables:
                found[Path(pattern)] = None
                continue
            pattern = pattern.replace("\\", "/")
            names = [pattern]
            if not (self.path.parent / pattern).is_file():
                names = sorted(glob(pattern, root_dir=self.path.parent, recursive=True))  # noqa: PTH207
            paths = [path for name in names if (path := self.path.parent / name).is_file()]
            if not paths:
                fix = "Check the path, which is relative to the campaign file"
                raise InputError(self.path, f"no file matches {pattern!r}", fix)
            found |= dict.fromkeys(Path(os.path.normpath(path)) for path in paths)
        return list(found)

    def one_file(self, pattern: str) -> Path:
        first, *others = self.files((pattern,))
        if others:
            raise InputError(self.path, f"{pattern!r} matches several files", "Name one of them")
        return first

    def relative(self, path: Path) -> str:
        """A file's name in results and run ids, the same on every system."""
        return relative_name(path, self.path.parent)

    def table(self, path: Path) -> "tuple[InMemory, pl.DataFrame] | None":
        """The table that a log's path stands for, with what messages call it."""
        if (table := self.tables.get(str(path))) is None:
            return None
        return TABLE if str(path) == "table" else InMemory(f"the table {path}"), table


def relative_name(path: Path, folder: Path) -> str:
    """With forward slashes. On Windows, a file on another drive has only its whole path."""
    try:
        return Path(os.path.relpath(path, folder)).as_posix()
    except ValueError:
        return path.absolute().as_posix()
