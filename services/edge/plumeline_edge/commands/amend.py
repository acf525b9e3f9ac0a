"""From the words of `plumeline amend` to the amendments of a source's runs."""

import tomllib
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import msgspec

from plumeline.engine.amendments import dotted
from plumeline.engine.contents import HeldRun, HeldSource
from plumeline.errors import InputError, suggest
from plumeline.schema.convert import laid_over
from plumeline.schema.marks import Mark
from plumeline_edge.commands.lookup import described


def runs_of(source: HeldSource, station: str | None, place: str) -> list[HeldRun]:
    """The runs of one station, or all of them if none is named."""
    stations = {run.station for run in source.runs if run.station}
    if station is not None and station not in stations:
        fix = suggest(station, stations) if stations else "Name the source alone"
        raise InputError(place, f"no run has come from a station {station!r}", fix)
    return [run for run in source.runs if station in (None, run.station)]


def chosen_runs(
    runs: Sequence[HeldRun], wanted: str | None, marks: Iterable[Mark], place: str
) -> list[HeldRun]:
    """The runs named by id, by log, "last" or "all".

    If none is named: the only run, or the one that the marks touch.
    """
    if not runs:
        raise InputError(place, "it has no run", "Send one with `plumeline replay` or `edge`")
    if wanted in ("all", "last"):
        return list(runs if wanted == "all" else runs[-1:])
    times_s = [mark.start_s if mark.start_s is not None else mark.end_s or 0 for mark in marks]
    if wanted is not None:
        found = [run for run in runs if wanted in (run.run, run.log)]
    elif times_s:
        found = [run for run in runs if run.start_s <= times_s[0] < run.end_s][:1] or [runs[-1]]
    else:
        found = list(runs)
    if len(found) != 1:
        cause = f"it has {len(found)} runs" + (f" called {wanted!r}" if wanted else "")
        listed = ", ".join(map(described, runs[-20:]))
        raise InputError(place, cause, f"Give last, all, or the id or the log of one: {listed}")
    return found


def changes_of(settings: Iterable[str], fuel_table: Callable[[object], object]) -> dict[str, Any]:
    """Lines such as `delay_s.nox = 2`. A value that is not TOML is taken as text."""
    changes: dict[str, Any] = {}
    for setting in settings:
        key, equals, value = setting.partition("=")
        table = _toml(setting) or _toml(f"{key}={msgspec.json.encode(value.strip()).decode()}")
        if not equals or table is None:
            raise InputError(f"--set {setting}", "this sets nothing", "Write it like delay_s.nox=2")
        changes = laid_over(changes, table)
    if isinstance(changes.get("fuel"), str):
        changes["fuel"] = fuel_table(changes["fuel"])
    plain: dict[str, Any] = msgspec.to_builtins(changes)
    return plain


def check_unset(keys: Iterable[str], runs: Iterable[HeldRun]) -> None:
    """A mistyped key must not pass for one that was taken back."""
    amended = {key for run in runs for key, _ in dotted(run.amended)}
    for key in keys:
        if not any(each == key or each.startswith(f"{key}.") for each in amended):
            fix = suggest(key, amended) if amended else "Change it in the campaign file, and replay"
            raise InputError(f"--unset {key}", "no amendment has set it", fix)


def marks_set(source: HeldSource, name: str, place: str) -> tuple[Mark, ...]:
    if name not in source.marks:
        raise InputError(place, f"it has no mark {name!r}", suggest(name, source.marks))
    return source.marks[name]


def _toml(text: str) -> dict[str, Any] | None:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        return None
