"""Writes the text of a campaign file for the files that have been surveyed."""

import os
import re
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from itertools import count
from pathlib import Path

import tomli_w

from plumeline.campaign.load import name_of
from plumeline.readers.columns.mapping import UnitError
from plumeline.schema.categories import CATEGORIES
from plumeline.schema.fuels import FUELS
from plumeline.science.pollutants import POLLUTANTS
from plumeline_cli.init.survey import Survey

_ONE_TABLE_EACH = (
    "CHECK: each table below counts as one vehicle in the fleet's means and intervals. Where "
    "several logs are of one vehicle, list them all in its table, and delete the other tables."
)


def draft(folder: Path, surveys: Sequence[Survey]) -> str:
    """The campaign file. It loads as it is: what only the user can know is in comments."""
    lines = [
        "# Paths are relative to this file.",
        f"name = {_quoted(name_of(folder.resolve()))}",
        '# timezone = "Asia/Shanghai"  # CHECK: for stamps with no zone, else taken as UTC',
        *_sheets(folder, surveys),
    ]
    vehicles = [each for each in surveys if each.kind == "vehicle"]
    if len(vehicles) > 1:
        lines += ["", *_remark(_ONE_TABLE_EACH)]
    names: list[str] = []
    for each in vehicles:
        stem = name_of(each.path)
        numbered = (f"{stem[:70]}-{number}" for number in count(2))
        names.append(stem if stem not in names else next(n for n in numbered if n not in names))
        lines += ["", *_vehicle(names[-1], folder, each)]
    if not surveys:
        example = _vehicle("truck-01", folder, Survey(folder / "truck-01.csv"))
        lines += ["", "# CHECK: a table like this for each vehicle.", *_commented(example)]
    if others := [each for each in surveys if each.kind in ("station", "traffic")]:
        lines += ["", "# CHECK: give the tunnel's size, and each log its place; then remove the #."]
        lines += _commented(_tunnel(folder, others))
    if samples := dict.fromkeys(name for each in surveys for name in each.samples):
        lines += ["", "# CHECK: say where and when each sample was drawn; then remove the #."]
        lines += _commented(_samples(samples))
    return "\n".join(lines) + "\n"


def _sheets(folder: Path, surveys: Sequence[Survey]) -> Iterator[str]:
    if lab := [_relative(each.path, folder) for each in surveys if each.kind == "lab"]:
        yield f"lab = [{', '.join(lab)}]"
    for index, each in enumerate(each for each in surveys if each.kind == "activity"):
        line = f"activity = {_relative(each.path, folder)}"
        yield f"# {line}  # CHECK: a campaign has one such table" if index else line


def _samples(names: Iterable[str]) -> Iterator[str]:
    for name in names:
        yield f"[samples.{_key(name)}]"
        yield 'source = "?"  # a vehicle, or a station such as tunnel/outlet'
        yield "start = ?  # such as 2026-05-04T09:10:00"
        yield "end = ?"
        yield "flow_l_min = ?  # through a filter; a canister has none"
        yield "dilution = ?  # 1 for raw exhaust"


def _vehicle(name: str, folder: Path, found: Survey) -> Iterator[str]:
    categories = ", ".join(each.name for each in CATEGORIES.values())
    yield f"[vehicles.{_key(name)}]"
    yield f'category = "HDDT3"  # CHECK: {categories}, or your own'
    if found.log and not found.channels & {"speed_kmh", "gps_speed_kmh"}:
        yield "# CHECK: the log has no speed. If it is a machine's, change the category."
    yield f'fuel = "diesel"  # CHECK: {", ".join(FUELS)}'
    yield '# standard = "China VI"  # CHECK: fleet factors are by category, standard and fuel'
    yield f"logs = [{_relative(found.path, folder)}]  # one run each; patterns are allowed"
    if gases := [k for k, p in POLLUTANTS.items() if p.concentration_channel in found.channels]:
        delays = ", ".join(f"{gas} = 0" for gas in gases)
        yield f'# delay_s = {{ {delays} }}  # CHECK: how late each analyser reports, or "auto"'
        yield '# dry = ["co2", "co"]  # CHECK: the gases that are measured dry'
    if found.log and not found.log.dated:
        yield "# start = 2026-05-04T09:10:00  # when the log began; it has no date of its own"
    yield from _findings(found)


def _tunnel(folder: Path, surveys: Sequence[Survey]) -> Iterator[str]:
    yield "[tunnels.tunnel]"
    yield "length_m = 0  # between the two stations"
    yield "area_m2 = 0"
    for role in "inlet", "outlet", "traffic":
        theirs = [each for each in surveys if _role(each) == role]
        yield f"[tunnels.tunnel.{role}]"
        yield f"logs = [{', '.join(_relative(each.path, folder) for each in theirs)}]"
        for each in theirs:
            yield from _findings(each)


def _role(found: Survey) -> str:
    if found.kind == "traffic":
        return "traffic"
    return "outlet" if re.search("out|exit|出口", found.path.name, re.IGNORECASE) else "inlet"


def _findings(found: Survey) -> Iterator[str]:
    for error in found.without_unit:
        column = f'{{ from = {_quoted(error.header)}, unit = "?" }}'
        units = error.quantity.example_units
        yield f"# columns.{error.quantity.name} = {column}  # CHECK: its unit, such as {units}"
    for problem in found.problems:
        if not isinstance(problem, UnitError):
            yield from _remark(f"CHECK: {problem.cause}. {problem.fix}.")
    if found.log:
        yield from _remark(f"Read from {found.path.name}:")
        for channel, header in found.log.columns.items():
            yield f"#   {_printable(channel):22}{_printable(header)}"
        aside = {error.header for error in found.without_unit}
        if ignored := [header for header in found.log.ignored if header not in aside]:
            yield from _remark(f"Left out: {', '.join(ignored)}")


def _commented(lines: Iterator[str]) -> list[str]:
    return [f"# {line}" for line in lines]


def _remark(text: str) -> list[str]:
    return textwrap.wrap(_printable(text), 100, initial_indent="# ", subsequent_indent="#   ")


def _printable(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)


def _quoted(text: str) -> str:
    return tomli_w.dumps({"_": text}).removeprefix("_ = ").rstrip("\n")


def _key(name: str) -> str:
    return tomli_w.dumps({name: 0}).removesuffix(" = 0\n")


def _relative(path: Path, folder: Path) -> str:
    try:
        return _quoted(Path(os.path.relpath(path.resolve(), folder.resolve())).as_posix())
    except ValueError:  # on another drive
        return _quoted(path.resolve().as_posix())
