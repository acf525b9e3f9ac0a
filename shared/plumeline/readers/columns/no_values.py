"""Finds the codes for no value that only a reader can see.

Frames should hold readings as they came, so that `missing` and `keep` can be amended, and the
engine takes codes out. But a code that has been converted to another unit, averaged with other
samples or interpolated is no longer a code. Only those are taken out here.
"""

from collections.abc import Callable, Iterator

import numpy as np

from plumeline.readers.columns.mapping import Field
from plumeline.schema.channels import COUNT
from plumeline.schema.flags import leaves_out
from plumeline.schema.no_value import (
    declared_for,
    is_declared,
    is_status_code,
    may_hold_status_codes,
)
from plumeline.schema.reading import Reading
from plumeline.science.arrays import Bools, Floats


def no_values(
    field: Field,
    reading: Reading,
    written: Floats,
    values: Floats,
    *,
    is_1_hz: Callable[[], bool],
    codes: bool,
) -> Iterator[tuple[str, Bools]]:
    """Each flag's code, with the cells to take out. `codes` is whether loggers' codes can occur."""
    name = field.channel.name
    found = {}
    if declared := declared_for(reading.missing, name):
        found["declared_missing"] = is_declared(written, declared)
    may_hold = may_hold_status_codes(name, written) or may_hold_status_codes(name, values)
    if codes and may_hold and not name.startswith(COUNT):
        before, after = np.append(np.nan, values[:-1]), np.append(values[1:], np.nan)
        is_code = is_status_code(name, written, values, before, after)
        found["status_code"] = is_code & ~field.channel.outside(values)
    for code, where in found.items():
        if where.any() and is_1_hz():
            where = where & ((values != written) | field.channel.outside(values))
        if where.any() and leaves_out(code, name, (), reading.keep):
            yield code, where
