"""Source profiles in the layout of the US EPA's SPECIATE: its species and profile tables."""

from collections.abc import Collection, Sequence
from pathlib import Path

import numpy as np

from plumeline.errors import InputError
from plumeline.lab.species import GAS_PHASE, Registry
from plumeline.readers.tables.table import Table, read_table
from plumeline.schema.lab import ReferenceProfile
from plumeline.science.species import VOC_GROUPS

_HEADERS = ("profile_code", "profile_name", "species_id", "weight_percent")


def read_profiles(
    paths: Sequence[Path], registry: Registry, codes: Collection[str] = ()
) -> list[ReferenceProfile]:
    """The profiles of the species tables, or those with these codes; other tables describe them."""
    tables = [read_table(path, expect=_HEADERS) for path in paths]
    described: dict[str, tuple[str, str]] = {}
    for table in tables:
        table.require("profile_code", *(() if "profile_name" in table else ("weight_percent",)))
        texts = _text(table, "profile_name"), _text(table, "profile_type")
        if "profile_name" in table:
            described |= zip(table.text("profile_code"), zip(*texts, strict=True), strict=True)
    profiles = [
        profile
        for table in tables
        if "weight_percent" in table
        for profile in _profiles(table, described, registry, codes)
    ]
    if missing := sorted({*codes} - {profile.code for profile in profiles}):
        raise InputError(paths[0], f"there is no profile {missing[0]!r}", "Check profile_codes")
    if paths and not profiles:
        fix = "Add SPECIATE's species table, which has the column WEIGHT_PERCENT"
        raise InputError(paths[0], "no profile has any species", fix)
    return profiles


def _profiles(
    table: Table, described: dict[str, tuple[str, str]], registry: Registry, codes: Collection[str]
) -> list[ReferenceProfile]:
    if "species_name" not in table and "cas" not in table:
        table.require("species_id")
    weights = table.numbers("weight_percent")
    ids, names, cas = (_text(table, name) for name in ("species_id", "species_name", "cas"))
    counted = [flag.lower() not in ("no", "false", "0") for flag in _text(table, "include_in_sum")]
    by_id = {each.speciate_id: key.removesuffix(GAS_PHASE) for key, each in registry.items()}

    def key_of(row: int) -> str | None:
        found = registry.find_cas(cas[row]) or registry.find(names[row])
        return by_id.get(ids[row]) or (found[0] if len(found) == 1 else None)

    rows_of: dict[str, list[int]] = {}
    for row, code in enumerate(table.text("profile_code")):
        if (not codes or code in codes) and 0 <= weights[row] < np.inf:
            rows_of.setdefault(code, []).append(row)
    profiles = []
    for code, rows in rows_of.items():
        shares = {key: float(weights[row]) for row in rows if (key := key_of(row))}
        name, kind = described.get(code, ("", ""))
        is_gas = kind.upper() == "GAS" if kind else _looks_like_gas(shares, registry)
        if is_gas:
            shares = {k + GAS_PHASE * (k + GAS_PHASE in registry): x for k, x in shares.items()}
        profiles.append(
            ReferenceProfile(
                code=code,
                name=name,
                phase="gas" if is_gas else "particle",
                weight_pct=shares,
                total_pct=float(sum(weights[row] for row in rows if counted[row])),
            )
        )
    return profiles


def _looks_like_gas(keys: Collection[str], registry: Registry) -> bool:
    groups = {registry[key].group for key in keys}
    return not groups.isdisjoint(VOC_GROUPS) and groups.isdisjoint(("carbon", "ion", "element"))


def _text(table: Table, name: str) -> list[str]:
    return table.text(name) if name in table else [""] * len(table)
