"""A campaign as its file describes it."""

import os
from dataclasses import dataclass
from glob import glob
from pathlib import Path
from typing import TYPE_CHECKING

from plumeline.errors import InMemory, InputError, suggest
from plumeline.schema.campaign import CampaignFile
from plumeline.schema.source import Feed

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
    table: "pl.DataFrame | None" = None
    """Its one log, if that is a table in memory; `path` is then only a name."""

    @property
    def name(self) -> str:
        return self.file.name

    def feed(self, name: str) -> Feed:
        feeds = {feed.name: feed for feed in self.feeds}
        if name not in feeds:
            raise InputError(self.path, f"there is no source {name!r}", suggest(name, feeds))
        return feeds[name]

    def files(self, patterns: tuple[str, ...]) -> list[Path]:
        """The files that paths or patterns name, each once. One that names none is an error."""
        if self.table is not None:
            return [self.path for _ in patterns]
        found: dict[Path, None] = {}
        for pattern in patterns:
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
        return Path(os.path.relpath(path, self.path.parent)).as_posix()
