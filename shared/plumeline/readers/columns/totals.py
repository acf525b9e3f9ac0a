"""Finds the columns of a traffic table that add up others, whatever they are called."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from plumeline.readers.tables.headers import snake
from plumeline.science.arrays import Floats

_SOUNDS_LIKE_TOTAL = re.compile(
    r"(.+_)?(all|tot|subtotal|any|combined|overall)(_.+)?|.*[总合小]计?.*"
)
_MOST_COLUMNS = 120
"""A log with more is refused, and the search would take long."""
_CONVINCING_ROWS = 3
"""A sum that holds in so many different rows is no coincidence."""


@dataclass(frozen=True)
class Total:
    index: int
    parts: tuple[int, ...]
    is_sure: bool
    """False where so few rows differ that a class may equal the sum by chance."""


def find_totals(counts: Mapping[int, Floats], names: Mapping[int, str]) -> list[Total]:
    """Columns are judged from the smallest up, so that a total's parts are never totals."""
    if len(counts) > _MOST_COLUMNS:
        return []
    totals: list[Total] = []
    classes: list[int] = []
    for index in sorted(counts, key=lambda index: np.nansum(counts[index])):
        is_named = bool(_SOUNDS_LIKE_TOTAL.fullmatch(snake(names[index])))
        for parts in _candidates(index, sorted(classes), counts):
            table = np.column_stack([counts[each] for each in (index, *parts)])
            table = np.nan_to_num(table[table[:, 0] > 0])
            # Published averages are rounded one by one.
            slack = len(parts) / 2 if is_named else 1e-6
            adds_up = (np.abs(table[:, 0] - table[:, 1:].sum(axis=1)) <= slack).all()
            if adds_up and np.count_nonzero(table[:, 1:].any(axis=0)) > 1:
                is_varied = len(np.unique(table, axis=0)) >= _CONVINCING_ROWS
                is_like = _shares_word(names[index], [names[each] for each in parts])
                follows_many = len(parts) > 2 and index > max(parts)
                totals.append(Total(index, parts, is_named or is_varied or is_like or follows_many))
                break
        else:
            classes.append(index)
    # A subtotal is also sure where a sure total adds up without it.
    covered = {part for total in totals if total.is_sure for part in total.parts}
    return [Total(t.index, t.parts, t.is_sure or covered >= set(t.parts)) for t in totals]


def _candidates(
    index: int, classes: list[int], counts: Mapping[int, Floats]
) -> Iterator[tuple[int, ...]]:
    """All classes, the runs of them beside the column, and those that least squares picks."""
    if len(classes) < 2:
        return
    before, after = [i for i in classes if i < index], [i for i in classes if i > index]
    yield tuple(classes)
    yield from (tuple(before[start:]) for start in range(len(before) - 1))
    yield from (tuple(after[:end]) for end in range(len(after), 1, -1))
    known = counts[index] > 0
    table = np.nan_to_num(np.column_stack([counts[each][known] for each in classes]))
    if len(np.unique(table, axis=0)) > len(classes):
        weights = np.linalg.lstsq(table, counts[index][known], rcond=None)[0]
        yield tuple(each for each, weight in zip(classes, weights, strict=True) if weight > 0.5)


def _shares_word(name: str, parts: list[str]) -> bool:
    """As `HGVs` does with `HGVs rigid` and `HGVs articulated`."""
    return all(set(snake(name).split("_")) < set(snake(part).split("_")) for part in parts)
