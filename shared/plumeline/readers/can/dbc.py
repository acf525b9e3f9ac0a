"""A user's DBC file, through cantools: which of its signals are channels, and their values."""

import logging
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from plumeline.errors import InputError, suggest
from plumeline.readers.can.identifiers import group_of
from plumeline.readers.columns.vocabulary import QUANTITIES, quantity_for_key, recognise
from plumeline.readers.tables import text
from plumeline.readers.tables.headers import squash
from plumeline.readers.tables.units import Conversion
from plumeline.schema.reading import Reading

_GLOBAL_SENDERS = (0xFE, 0xFF)
"""A DBC file gives these addresses to a J1939 message that any unit may send."""


@dataclass(frozen=True)
class Signal:
    """A signal that is read, and the channel that it becomes."""

    described: Any
    """As cantools has it."""
    channel: str
    convert: Conversion
    rank: int
    """Of several signals that give one channel in a second, the lowest counts."""

    def value(self, raw: float) -> float:
        written = raw * self.described.scale + self.described.offset
        return float(written * self.convert.factor + self.convert.offset)

    def top_byte(self, raw: float) -> int:
        """Where J1939 has its codes for no value; 0 for a signal that cannot hold them."""
        signal = self.described
        is_plain = signal.length in (8, 16, 32) and not (signal.is_signed or signal.is_float)
        return int(raw) >> (signal.length - 8) if is_plain else 0


class Dbc:
    """The signals that `columns` names, and those whose names are known."""

    def __init__(self, path: Path, reading: Reading) -> None:
        self.warnings: list[str] = []
        self._path = path
        self._reading = reading
        self._signals: dict[Any, list[Signal]] = defaultdict(list)
        messages = _load(path).messages
        every = [(message, signal) for message in messages for signal in message.signals]
        self._take_stated(every)
        self._take_recognised(every)
        if not self._signals:
            fix = 'Name its signals, as in columns.speed = { from = "…", unit = "km/h" }'
            raise InputError(path, "no signal in it has a known name and unit", fix)
        self._by_id = {(m.frame_id, m.is_extended_frame): m for m in self._signals}
        self._by_group = {
            group_of(message.frame_id): message
            for message in self._signals
            if message.is_extended_frame
            and (message.protocol == "j1939" or message.frame_id & 0xFF in _GLOBAL_SENDERS)
        }

    def message(self, can_id: int, *, is_extended: bool) -> Any:
        """By its whole identifier, else by its J1939 group; None if none of its signals is read."""
        found = self._by_id.get((can_id, is_extended))
        return found or (self._by_group.get(group_of(can_id)) if is_extended else None)

    def decode(self, message: Any, data: bytes) -> Iterator[tuple[Signal, float]]:
        """The raw value of each signal that the frame has."""
        from cantools.database.errors import DecodeError

        try:
            raws = message.decode(data, decode_choices=False, scaling=False, allow_truncated=True)
        except DecodeError:  # such as a multiplexer's value that the file does not describe
            return
        for signal in self._signals[message]:
            if signal.described.name in raws:
                yield signal, raws[signal.described.name]

    def _take_stated(self, every: list[tuple[Any, Any]]) -> None:
        for key, column in self._reading.columns.items():
            if not (found := quantity_for_key(key, "vehicle")):
                continue  # such as the time, or the mode, of a table among the source's logs
            wanted = squash(column.header or key)
            named = [(m, s) for m, s in every if wanted in map(squash, (s.name, m.name + s.name))]
            if not named and column.header:
                fix = suggest(column.header, [signal.name for _, signal in every])
                self._warn(f"columns.{key} names {column.header!r}, which is no signal", fix)
            for message, signal in named:
                unit = column.unit or signal.unit or found[1] or found[0].usual_unit or ""
                if not (way := found[0].channel_for(unit)):
                    cause = f"{signal.name!r} has no unit that fits {found[0].name}"
                    raise InputError(self._path, cause, _setting(found[0].name, signal.name))
                self._add(message, signal, way[0].name, way[1])

    def _take_recognised(self, every: list[tuple[Any, Any]]) -> None:
        settled = {signal.channel for each in self._signals.values() for signal in each}
        taken = {signal.described.name for each in self._signals.values() for signal in each}
        taken |= set(self._reading.ignore)
        for message, signal in every:
            if signal.name in taken:
                continue
            if found := recognise(signal.name, "vehicle", signal.unit or ""):
                quantity, unit = found
                if not (way := quantity.channel_for(unit or quantity.usual_unit or "")):
                    cause = (
                        f"{signal.name!r} has no unit that fits {quantity.name}, and is left out"
                    )
                    self._warn(cause, _setting(quantity.name, signal.name))
                elif way[0].name not in settled:
                    self._add(message, signal, way[0].name, way[1])

    def _add(self, message: Any, signal: Any, channel: str, convert: Conversion) -> None:
        rank = sum(map(len, self._signals.values()))
        self._signals[message].append(Signal(signal, channel, convert, rank))

    def _warn(self, cause: str, fix: str) -> None:
        self.warnings.append(f"{self._path}: {cause}. {fix}.")


def _setting(quantity: str, signal: str) -> str:
    example = QUANTITIES["vehicle"][squash(quantity)].example_units
    setting = f'columns.{quantity} = {{ from = "{signal}", unit = "…" }}'
    return f"Set {setting} with a unit such as {example}"


def _load(path: Path) -> Any:
    from cantools.database import load_string
    from cantools.database.errors import UnsupportedDatabaseFormatError

    logging.getLogger("cantools").addHandler(logging.NullHandler())
    try:
        return load_string(text.read_text(path), "dbc", strict=False)
    except UnsupportedDatabaseFormatError as error:
        cause = f"it is not a DBC file that cantools reads ({str(error)[:200]})"
        raise InputError(path, cause, "Correct it, or name another in dbc") from None
