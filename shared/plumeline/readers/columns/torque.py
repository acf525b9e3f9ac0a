"""Gives a torque in percent what the engine needs to turn it into work."""

from collections.abc import Collection, Iterator

import numpy as np

from plumeline.schema.reading import Reading
from plumeline.science.arrays import Floats

ACTUAL, FRICTION, REFERENCE = "torque_pct", "friction_torque_pct", "reference_torque_nm"


def doubts(channels: Collection[str], reading: Reading) -> Iterator[tuple[str, str]]:
    """The cause and the fix of what a log with these channels lacks."""
    if ACTUAL not in channels or "torque_nm" in channels or "power_kw" in channels:
        return
    if REFERENCE not in channels and reading.reference_torque_nm is None:
        yield (
            "the torque is in percent of a reference that is not known, so there is no work",
            "Set reference_torque_nm",
        )
    elif FRICTION not in channels:
        yield (
            "there is no friction torque, so the torque in percent is taken as net of friction",
            "If it is an engine's indicated torque, work is too high: add friction_torque_pct",
        )


class PercentTorque:
    """Completes one log's samples, batch after batch in the order of the file."""

    def __init__(self, channels: Collection[str], reading: Reading) -> None:
        self._stated_nm = reading.reference_torque_nm
        self._last_nm = np.nan
        self._is_net = not {FRICTION, "torque_nm", "power_kw"} & {*channels}

    def complete(self, channels: dict[str, Floats]) -> None:
        """The reference is the stated one, else the last in the log: engines send it seldom."""
        if (actual := channels.get(ACTUAL)) is None or not len(actual):
            return
        if self._stated_nm is not None:
            channels[REFERENCE] = np.where(np.isnan(actual), np.nan, self._stated_nm)
        elif (logged := channels.get(REFERENCE)) is not None:
            known = ~np.isnan(logged)
            held = np.r_[self._last_nm, logged[known]][np.cumsum(known)]
            channels[REFERENCE], self._last_nm = held, held[-1]
        if self._is_net:
            channels[FRICTION] = actual * 0
