"""The errors that a user sees. Each names the place, the cause and the fix."""

import difflib
from collections.abc import Callable, Iterable
from typing import TypeAlias

Warn: TypeAlias = Callable[[str], None]
"""Takes a warning: what was left out or assumed, where, and how to settle it."""


def unheard(warning: str) -> None:
    """The `Warn` of a caller that has no use for warnings."""


class PlumelineError(Exception):
    """A failure that is shown as a message, with no traceback."""

    def __init__(self, place: object, cause: str, fix: str) -> None:
        super().__init__(place, cause, fix)
        self.place = str(place)
        self.cause = cause
        self.fix = fix

    def __str__(self) -> str:
        return f"{self.place}: {self.cause}.\n{self.fix}."


class InputError(PlumelineError):
    """A file, setting or record that cannot be used as it is. Exit status 2."""


class ServiceError(PlumelineError):
    """A server, port, device or disk that does not do its part. Exit status 1."""


class InMemory(str):
    """The name of a table that is no file, and so has rows in place of lines."""


def at_line(path: object, line: int) -> str:
    """The place of an error in a file. Lines count from 1, and rows in memory from 0."""
    if isinstance(path, InMemory):
        return f"{path}, row {line - 2}" if line > 1 else path
    return f"{path}, line {line}"


def suggest(word: str, choices: Iterable[str]) -> str:
    """The fix for a name that is not among the choices."""
    known = sorted(choices)
    if nearest := difflib.get_close_matches(word.lower(), known, n=1):
        return f"If you meant {nearest[0]!r}, write that"
    return f"Use one of: {', '.join(known)}" if known else "There is none to choose from: add one"
