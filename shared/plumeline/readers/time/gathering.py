"""Builds rows from the single values that a CAN bus or a satellite receiver sends."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from plumeline.schema.channels import VEHICLE_CHANNELS
from plumeline.schema.rows import Rows, label_channel


def flag(code: str) -> str:
    return label_channel("flag", code)


def gathered(samples: Sequence[tuple[int, Mapping[str, float]]]) -> Rows:
    """Seconds with their values by channel, as columns. What is impossible becomes a flag."""
    names = sorted({name for _, values in samples for name in values})
    channels = {
        name: np.array([values.get(name, np.nan) for _, values in samples], float) for name in names
    }
    for name in filter(VEHICLE_CHANNELS.__contains__, names):
        if (impossible := VEHICLE_CHANNELS[name].impossible(channels[name])).any():
            channels[name][impossible] = np.nan
            channels[flag(f"impossible_value:{name}")] = np.where(impossible, 1.0, np.nan)
    return Rows(np.array([second for second, _ in samples], np.int64), channels)


def without(samples: Rows, names: Collection[str]) -> Rows:
    return Rows(samples.time_s, {n: v for n, v in samples.channels.items() if n not in names})
