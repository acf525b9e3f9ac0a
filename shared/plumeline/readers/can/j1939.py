"""SAE J1939: the frames of a heavy vehicle's bus as one sample a second.

Positions and scales are those of the J1939 digital annex of October 2020, as listed by the
Equipment and Tool Institute's j1939-84 tool. The standard itself was not consulted.
"""

import math
from collections import defaultdict
from collections.abc import Hashable
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from plumeline.readers.can.dbc import Dbc
from plumeline.readers.can.identifiers import group_of
from plumeline.readers.columns.no_values import readings_among
from plumeline.readers.columns.torque import ACTUAL, FRICTION, REFERENCE
from plumeline.readers.time.gathering import flag, gathered
from plumeline.schema.reading import Reading
from plumeline.schema.rows import Rows


class Parameter(NamedTuple):
    name: str
    byte: int
    """The first, counted from 1. The low byte comes first."""
    size: int
    scale: float
    offset: float = 0


PARAMETERS = {
    61444: (Parameter(ACTUAL, 3, 1, 1, -125), Parameter("engine_rpm", 4, 2, 0.125)),
    61450: (Parameter("intake_air_kg_h", 3, 2, 0.05),),
    61454: (Parameter("nox_engine_out_ppm", 1, 2, 0.05, -200),),
    61455: (Parameter("nox_ppm", 1, 2, 0.05, -200),),
    61477: (Parameter("nh3_ppm", 1, 2, 0.05, -200),),
    64830: (
        Parameter("scr_inlet_temp_c", 1, 2, 0.03125, -273),
        Parameter("scr_outlet_temp_c", 4, 2, 0.03125, -273),
    ),
    65247: (Parameter(FRICTION, 1, 1, 1, -125), Parameter("exhaust_kg_h", 6, 2, 0.2)),
    65251: (Parameter(REFERENCE, 20, 2, 1),),
    65262: (Parameter("coolant_temp_c", 1, 1, 1, -40),),
    65265: (Parameter("speed_kmh", 2, 2, 1 / 256),),
    65266: (Parameter("fuel_l_h", 1, 2, 0.05),),
    65269: (
        Parameter("ambient_pressure_kpa", 1, 1, 0.5),
        Parameter("ambient_temp_c", 4, 2, 0.03125, -273),
    ),
}
"""By parameter group number (PGN)."""

CONNECTION, TRANSFER = 0xEC00, 0xEB00
"""The groups that carry a message of more than eight bytes."""
WANTED = (*PARAMETERS, CONNECTION, TRANSFER)
_REQUEST_TO_SEND, _BROADCAST = 16, 32
_PACKET_TIMEOUT_S = 1.25
_FRICTION_HOLDS_S = 2
_TOP_BYTE, _ERROR, _NOT_AVAILABLE = 0xFA, 0xFE, 0xFF
_NOX_NOT_READING = 0xFAFF
_NOX_GROUPS = (61454, 61455)
_STANDARD_RANK = 1_000_000
"""The standard's parameters count only where no signal of a DBC file gives their channel."""


class _Origin(NamedTuple):
    rank: int
    sender: int


@dataclass
class _Transfer:
    pgn: int
    size: int
    last_s: float
    packets: dict[int, bytes] = field(default_factory=dict)


class Decoder:
    """Takes frames in the order they came, and gives the mean of each value in each second."""

    def __init__(self, reading: Reading) -> None:
        self.lacks_torque = False
        """Whether the engine sends its torque in percent, and it has never been turned into N·m."""
        self._reading = reading
        self.dbc = Dbc(Path(reading.dbc), reading) if reading.dbc else None
        self._has_torque = False
        self._reference_nm: dict[int, float] = {}
        self._friction: dict[int, tuple[float, float]] = {}
        self._transfers: dict[tuple[Hashable, int], _Transfer] = {}
        self._values: dict[int, dict[tuple[_Origin, str], list[float]]] = {}
        """By second, then by origin and channel."""

    def push(
        self,
        time_s: float,
        can_id: int,
        data: bytes,
        bus: Hashable = None,
        *,
        is_extended: bool = True,
    ) -> bool:
        """Takes a data frame, and tells whether it is one that holds a channel."""
        pgn = group_of(can_id) if is_extended else None
        if pgn in (CONNECTION, TRANSFER):
            if len(data) == 8:
                self._assemble(time_s, pgn, (bus, can_id & 0xFFFF), data)
            return False
        return self._decode(time_s, pgn, can_id, data)

    def take(self, *, everything: bool = False) -> Rows:
        """The seconds so far, but for the one still open. Of two senders, the lower one counts."""
        seconds = list(self._values)[: None if everything else -1]
        return gathered([(second, self._means(self._values.pop(second))) for second in seconds])

    def _means(self, samples: dict[tuple[_Origin, str], list[float]]) -> dict[str, float]:
        means: dict[str, float] = {}
        for (_, name), values in sorted(samples.items(), reverse=True):
            kept, codes = (
                (values, []) if "=" in name else readings_among(name, values, self._reading)
            )
            means |= {flag(f"{code}:{name}"): 1.0 for code in codes}
            if kept:
                means[name] = math.fsum(kept) / len(kept)
        return means

    def _assemble(self, time_s: float, pgn: int, link: tuple[Hashable, int], data: bytes) -> None:
        """Each pair of sender and receiver has a transfer of its own, and they may interleave."""
        if pgn == CONNECTION:
            if data[0] in (_REQUEST_TO_SEND, _BROADCAST):
                self._transfers.pop(link, None)
                if (carried := int.from_bytes(data[5:8], "little")) in PARAMETERS or self.dbc:
                    size = int.from_bytes(data[1:3], "little")
                    self._transfers[link] = _Transfer(carried, size, time_s)
        elif transfer := self._transfers.get(link):
            if time_s - transfer.last_s > _PACKET_TIMEOUT_S or data[0] > len(transfer.packets) + 1:
                del self._transfers[link]
            elif data[0]:
                transfer.packets[data[0]], transfer.last_s = data[1:], time_s
                if len(whole := b"".join(transfer.packets.values())) >= transfer.size:
                    del self._transfers[link]
                    can_id = transfer.pgn << 8 | link[1] & 0xFF
                    self._decode(time_s, transfer.pgn, can_id, whole[: transfer.size])

    def _decode(self, time_s: float, pgn: int | None, can_id: int, data: bytes) -> bool:
        """`pgn` is None for a frame with an 11-bit identifier, which is not J1939."""
        message = self.dbc and self.dbc.message(can_id, is_extended=pgn is not None)
        if pgn in PARAMETERS:
            origin = _Origin(_STANDARD_RANK, can_id & 0xFF)
            for name, byte, size, scale, offset in PARAMETERS[pgn]:
                if len(field_bytes := data[byte - 1 : byte - 1 + size]) == size:
                    raw = int.from_bytes(field_bytes, "little")
                    top_byte = _top_byte(pgn, name, raw, field_bytes[-1], data)
                    self._accept(time_s, origin, name, raw * scale + offset, top_byte)
        if self.dbc and message:
            for signal, value in self.dbc.decode(message, data):
                origin = _Origin(signal.rank, 0 if pgn is None else can_id & 0xFF)
                top_byte = 0 if pgn is None else signal.top_byte(value)
                top_byte = _top_byte(pgn, signal.channel, value, top_byte, data)
                self._accept(time_s, origin, signal.channel, signal.value(value), top_byte)
        return pgn in PARAMETERS or bool(message)

    def _accept(
        self, time_s: float, origin: _Origin, name: str, value: float, top_byte: int
    ) -> None:
        if top_byte == _NOT_AVAILABLE or not math.isfinite(value):
            return
        if top_byte > _TOP_BYTE:
            channel = "torque_nm" if name in (ACTUAL, FRICTION, REFERENCE) else name
            self._add(time_s, origin, flag(f"instrument_status:{channel}"), 1)
        elif name == REFERENCE:
            self._reference_nm[origin.sender] = value
        elif name == FRICTION:
            self._friction[origin.sender] = (time_s, value)
        elif name == ACTUAL:
            self._add_torque(time_s, origin, value)
        else:
            self._add(time_s, origin, name, value)

    def _add_torque(self, time_s: float, origin: _Origin, actual_pct: float) -> None:
        reference_nm = self._reading.reference_torque_nm or self._reference_nm.get(origin.sender)
        friction_s, friction_pct = self._friction.get(origin.sender, (-math.inf, 0))
        if reference_nm and abs(time_s - friction_s) <= _FRICTION_HOLDS_S:
            self._add(time_s, origin, "torque_nm", (actual_pct - friction_pct) / 100 * reference_nm)
            self._has_torque = True
        self.lacks_torque = not self._has_torque

    def _add(self, time_s: float, origin: _Origin, name: str, value: float) -> None:
        if (second := int(time_s)) not in self._values:
            self._values[second] = defaultdict(list)
        self._values[second][origin, name].append(value)


NO_TORQUE = (
    "the engine has not sent both its friction and its reference torque, so there is no torque. "
    "If it is the reference that is missing, set reference_torque_nm"
)


def _top_byte(pgn: int | None, name: str, raw: float, own: int, data: bytes) -> int:
    """A value's own top byte, or that of an error if it is of a NOx sensor that is not reading.

    The sensor's state is 0 while it is not stable, 1 when it is, 2 on error, 3 if unknown.
    """
    if own > _TOP_BYTE or pgn not in _NOX_GROUPS or not name.startswith("nox"):
        return own
    state = (data[4] >> 4) & 3 if len(data) > 4 else 3
    return own if raw != _NOX_NOT_READING and state in (1, 3) else _ERROR
