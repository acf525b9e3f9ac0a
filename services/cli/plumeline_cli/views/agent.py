"""An agent's state for its operator: a live screen on a terminal, and lines in a log."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.live import Live
from rich.text import Text

from plumeline.present.terminal import number
from plumeline_cli.console import err, say
from plumeline_edge.agent import Status
from plumeline_edge.commands.mark import moment_text

_STALE_S = 5
_CELL = 40
_LINE_EVERY_S = 60


@contextmanager
def agent_view(name: str) -> Iterator[Callable[[Status], None]]:
    if not err.is_terminal:
        yield _Lines().show
        return
    with Live(
        console=err, auto_refresh=False, redirect_stdout=False, redirect_stderr=False
    ) as live:
        yield lambda status: live.update(screen(name, status, err.width), refresh=True)


def screen(name: str, status: Status, width: int) -> Text:
    """Faults come before the channels, which a small screen may cut off."""
    text = Text(no_wrap=False, overflow="fold")
    text.append(f"{name}  ", "bold")
    text.append(_summary(status), "yellow" if status.link else "")
    for fault in status.faults:
        text.append(f"\nfault: {fault}", "bold red")
    text.append("\n" if status.faults else "\nno faults\n", "green")
    for index, (channel, (value, age_s)) in enumerate(sorted(status.latest.items())):
        is_stale = age_s > _STALE_S
        cell = f"{channel:<21}{number(value):>9} {f'{age_s:.0f} s ago' * is_stale}"
        opening = "" if index % max(width // _CELL, 1) else "\n"
        text.append(opening + cell.ljust(_CELL), "dim" if is_stale else "")
    return text


def _summary(status: Status) -> str:
    reading = "none yet" if status.newest_s is None else moment_text(status.newest_s)
    link = f"; {status.link.place}: {status.link.cause}" if status.link else ""
    return f"last reading {reading}, backlog {status.backlog_s} s{link}"


class _Lines:
    """Says what changes when it does, and the rest once a minute."""

    def __init__(self) -> None:
        self._faults: tuple[str, ...] = ()
        self._link: str | None = None
        self._line_at = time.monotonic() + _LINE_EVERY_S

    def show(self, status: Status) -> None:
        for fault in status.faults:
            if fault not in self._faults:
                say(f"fault: {fault}")
        for fault in self._faults:
            if fault not in status.faults:
                say(f"cleared: {fault}")
        link = f"{status.link.place}: {status.link.cause}" if status.link else None
        if link != self._link:
            say(f"{link}. Recording goes on." if link else "Kafka is taking records again")
        self._faults, self._link = status.faults, link
        if time.monotonic() >= self._line_at:
            self._line_at = time.monotonic() + _LINE_EVERY_S
            say(_summary(status))
