"""Structs as polars frames. Columns and their types come from the struct, rows or no rows."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from functools import partial, reduce
from typing import Any, NamedTuple

import polars as pl
from msgspec import inspect

from plumeline.present.csv_text import FORMULA
from plumeline.schema.flags import Doubt, Flag, FlagPeriod

_SCALARS: dict[type, type] = {
    inspect.StrType: str,
    inspect.LiteralType: str,
    inspect.IntType: int,
    inspect.FloatType: float,
    inspect.BoolType: bool,
}


class _Column(NamedTuple):
    name: str
    kind: type
    of: Callable[[Any], Any]
    by_key: bool = False
    """Whether the field is a dict, with a value for each row."""


def frame(
    kind: type,
    rows: Iterable[Sequence[Any]],
    keys: Mapping[str, type] | None = None,
    *,
    per: str | None = None,
    without: Collection[str] = (),
) -> pl.DataFrame:
    """Each row is the values of `keys`, and then a struct of the given kind.

    A struct within it adds columns under its name, and a list of texts is joined. With `per`,
    the fields that are dicts of numbers become a row for each of their keys; other dicts and
    lists are left out.
    """
    keys = keys or {}
    columns = [
        column
        for column in _columns(inspect.type_info(kind), (), without)
        if column.name not in keys and (per or not column.by_key)
    ]
    plain, keyed = ([c for c in columns if c.by_key == by_key] for by_key in (False, True))
    data = []
    for *leading, item in rows:
        values = [*leading, *(column.of(item) for column in plain)]
        if per is None:
            data.append(values)
            continue
        dicts = [column.of(item) or {} for column in keyed]
        data += [[*values, key, *(each.get(key) for each in dicts)] for key in dicts[0] or [None]]
    schema = {**keys, **{c.name: c.kind for c in plain}, **({per: str} if per else {})}
    return pl.DataFrame(data, schema | {c.name: c.kind for c in keyed}, orient="row")


def listed(kind: type, items: Iterable[object], **options: Any) -> pl.DataFrame:
    return frame(kind, ((item,) for item in items), **options)


def inert_table(table: pl.DataFrame) -> pl.DataFrame:
    """For a CSV file, in which a user's text must stay text."""
    return table.with_columns(pl.col(pl.String).str.replace(FORMULA, "'$1"))


def codes_of(flags: Iterable[Flag | Doubt]) -> str | None:
    return "; ".join(dict.fromkeys(flag.code for flag in flags)) or None


def with_flags(table: pl.DataFrame, each_row: Iterable[Iterable[Flag | Doubt]]) -> pl.DataFrame:
    """A last column with the codes of each row's flags."""
    return table.with_columns(pl.Series("flags", list(map(codes_of, each_row)), pl.String))


def flag_periods_table(
    flagged: Iterable[tuple[Sequence[object], Iterable[Flag]]], keys: Mapping[str, type]
) -> pl.DataFrame:
    """A row for each period of each flag, from the values of `keys` and their flags."""
    rows = [
        (*values, flag.code, flag.level, flag.channel, period)
        for values, flags in flagged
        for flag in flags
        for period in flag.periods
    ]
    return frame(FlagPeriod, rows, {**keys, "code": str, "level": str, "channel": str})


def with_attributes(table: pl.DataFrame, each_row: Sequence[Mapping[str, object]]) -> pl.DataFrame:
    """A column for each attribute: of numbers if it has nothing else, else of text."""
    for name in sorted({name for attributes in each_row for name in attributes}):
        values = [attributes.get(name) for attributes in each_row]
        if not all(value is None or isinstance(value, float) for value in values):
            values = [None if value is None else str(value) for value in values]
        table = table.with_columns(pl.Series(f"attribute_{name}", values))
    return table


def _columns(
    info: inspect.Type, path: tuple[str, ...], without: Collection[str]
) -> Iterator[_Column]:
    name, value = "_".join(path), partial(_at, path)
    match _bare(info):
        case _ if name in without:
            pass
        case inspect.StructType(fields=fields) | inspect.DataclassType(fields=fields):
            for field in fields:
                yield from _columns(field.type, (*path, field.name), without)
        case inspect.ListType(item_type=inspect.StrType()):
            yield _Column(name, str, lambda item: "; ".join(value(item) or ()) or None)
        case inspect.DictType(value_type=inner) if isinstance(_bare(inner), inspect.FloatType):
            yield _Column(name, float, value, by_key=True)
        case scalar if type(scalar) in _SCALARS:
            yield _Column(name, _SCALARS[type(scalar)], value)


def _bare(info: inspect.Type) -> inspect.Type:
    """The type that an optional field has when it is not None."""
    if isinstance(info, inspect.UnionType):
        return next(each for each in info.types if not isinstance(each, inspect.NoneType))
    return info


def _at(path: tuple[str, ...], item: object) -> Any:
    return reduce(lambda inner, name: None if inner is None else getattr(inner, name), path, item)
