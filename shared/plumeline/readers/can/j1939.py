"""SAE J1939: the frames of a heavy vehicle's bus as one sample a second.

Positions and scales are those of the J1939 digital annex of October 2020, as listed by the
Equipment and Tool Institute's j1939-84 tool. The standard itself was not consulted.
"""

import math
from collections import defaultdict
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import NamedTuple

from plumeline.readers.time.gathering import flag, gathered
from plumeline.schema.rows import Rows


class Parameter(NamedTuple):
    name: str
    byte: int
    """The first, counted from 1. The low byte comes first."""
    size: int
    scale: float
    offset: float = 0
    is_nox: bool = False


_ACTUAL, _FRICTION, _REFERENCE = "actual torque", "friction torque", "reference torque"

PARAMETERS = {
    61444: (Parameter(_ACTUAL, 3, 1, 1, -125), Parameter("engine_rpm", 4, 2, 0.125)),
    61450: (Parameter("intake_air_kg_h", 3, 2, 0.05),),
    61454: (Parameter("nox_engine_out_ppm", 1, 2, 0.05, -200, is_nox=True),),
    61455: (Parameter("nox_ppm", 1, 2, 0.05, -200, is_nox=True),),
    64830: (
        Parameter("scr_inlet_temp_c", 1, 2, 0.03125, -273),
        Parameter("scr_outlet_temp_c", 4, 2, 0.03125, -273),
    ),
    65247: (Parameter(_FRICTION, 1, 1, 1, -125), Parameter("exhaust_kg_h", 6, 2, 0.2)),
    65251: (Parameter(_REFERENCE, 20, 2, 1),),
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
_TOP_BYTE, _NOT_AVAILABLE = 0xFA, 0xFF
_NOX_NOT_READING = 0xFAFF


def group_of(can_id: int) -> int:
    """The PGN of a 29-bit identifier, without its priority and addresses."""
    pgn = (can_id >> 8) & 0x3FFFF
    return pgn & 0x3FF00 if (pgn >> 8) & 0xFF < 240 else pgn


@dataclass
class _Transfer:
    pgn: int
    size: int
    last_s: float
    packets: dict[int, bytes] = field(default_factory=dict)


class Decoder:
    """Takes frames in the order they came, and gives the mean of each value in each second."""

    def __init__(self, reference_torque_nm: float | None = None) -> None:
        self.lacks_torque = False
        """Whether the engine sends its torque in percent, and it has never been turned into N·m."""
        self._stated_nm = reference_torque_nm
        self._has_torque = False
        self._reference_nm: dict[int, float] = {}
        self._friction: dict[int, tuple[float, float]] = {}
        self._transfers: dict[tuple[Hashable, int], _Transfer] = {}
        self._values: dict[int, dict[tuple[int, str], list[float]]] = {}
        """By second, then by sender and channel."""

    def push(self, time_s: float, can_id: int, data: bytes, bus: Hashable = None) -> None:
        """A data frame with a 29-bit identifier."""
        pgn = group_of(can_id)
        if pgn in PARAMETERS:
            self._decode(time_s, pgn, can_id & 0xFF, data)
        elif pgn in (CONNECTION, TRANSFER) and len(data) == 8:
            self._assemble(time_s, pgn, (bus, can_id & 0xFFFF), data)

    def take(self, *, everything: bool = False) -> Rows:
        """The seconds so far, but for the one still open. Of two senders, the lower one counts."""
        seconds = list(self._values)[: None if everything else -1]
        samples = []
        for second in seconds:
            by_sender = sorted(self._values.pop(second).items(), reverse=True)
            means = {name: math.fsum(values) / len(values) for (_, name), values in by_sender}
            samples.append((second, means))
        return gathered(samples)

    def _assemble(self, time_s: float, pgn: int, link: tuple[Hashable, int], data: bytes) -> None:
        """Each pair of sender and receiver has a transfer of its own, and they may interleave."""
        if pgn == CONNECTION:
            if data[0] in (_REQUEST_TO_SEND, _BROADCAST):
                self._transfers.pop(link, None)
                if (carried := int.from_bytes(data[5:8], "little")) in PARAMETERS:
                    size = int.from_bytes(data[1:3], "little")
                    self._transfers[link] = _Transfer(carried, size, time_s)
        elif transfer := self._transfers.get(link):
            if time_s - transfer.last_s > _PACKET_TIMEOUT_S or data[0] > len(transfer.packets) + 1:
                del self._transfers[link]
            elif data[0]:
                transfer.packets[data[0]], transfer.last_s = data[1:], time_s
                if len(whole := b"".join(transfer.packets.values())) >= transfer.size:
                    del self._transfers[link]
                    self._decode(time_s, transfer.pgn, link[1] & 0xFF, whole[: transfer.size])

    def _decode(self, time_s: float, pgn: int, sender: int, data: bytes) -> None:
        for name, byte, size, scale, offset, is_nox in PARAMETERS[pgn]:
            field_bytes = data[byte - 1 : byte - 1 + size]
            if len(field_bytes) < size or field_bytes[-1] == _NOT_AVAILABLE:
                continue
            raw = int.from_bytes(field_bytes, "little")
            if field_bytes[-1] > _TOP_BYTE or (is_nox and not _is_reading(raw, data)):
                channel = "torque_nm" if name in (_ACTUAL, _FRICTION, _REFERENCE) else name
                self._add(time_s, sender, flag(f"instrument_status:{channel}"), 1)
            elif name == _REFERENCE:
                self._reference_nm[sender] = raw
            elif name == _FRICTION:
                self._friction[sender] = (time_s, raw * scale + offset)
            elif name == _ACTUAL:
                self._add_torque(time_s, sender, raw * scale + offset)
            else:
                self._add(time_s, sender, name, raw * scale + offset)

    def _add_torque(self, time_s: float, sender: int, actual_pct: float) -> None:
        reference_nm = self._stated_nm or self._reference_nm.get(sender)
        friction_s, friction_pct = self._friction.get(sender, (-math.inf, 0))
        if reference_nm and abs(time_s - friction_s) <= _FRICTION_HOLDS_S:
            self._add(time_s, sender, "torque_nm", (actual_pct - friction_pct) / 100 * reference_nm)
            self._has_torque = True
        self.lacks_torque = not self._has_torque

    def _add(self, time_s: float, sender: int, name: str, value: float) -> None:
        if (second := int(time_s)) not in self._values:
            self._values[second] = defaultdict(list)
        self._values[second][sender, name].append(value)


NO_TORQUE = (
    "the engine has not sent both its friction and its reference torque, so there is no torque. "
    "If it is the reference that is missing, set reference_torque_nm"
)


def _is_reading(raw: int, data: bytes) -> bool:
    """A NOx sensor's state is 0 while it is not stable, 1 when it is, 2 on error, 3 if unknown."""
    state = (data[4] >> 4) & 3 if len(data) > 4 else 3
    return raw != _NOX_NOT_READING and state in (1, 3)
