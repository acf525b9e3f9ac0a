"""The species registry: those that are built in, those that a campaign adds, and their names."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from typing import get_args

import msgspec

from plumeline.schema.lab import SpeciesEntry
from plumeline.schema.species import built_in_species, data_rows
from plumeline.science.chemistry import TOTALS
from plumeline.science.pollutants import POLLUTANTS
from plumeline.science.species import PotencyScheme, Species, is_cas_number

GAS_PHASE = "_gas"
"""Ends the key of a species' gas phase, where it is also found on filters."""

_GREEK = str.maketrans("αβß−–", "abb--")
_TAKEN = {*TOTALS, *POLLUTANTS, "pm_filter"}


def spelling(name: str) -> str:
    """A name as it is compared. Case and punctuation do not count, but an ion's charge does."""
    name = unicodedata.normalize("NFKC", name).strip()
    if name == "CO":  # not cobalt
        return name
    name = name.lower().translate(_GREEK)
    charge = re.search(r"[-+=]*$|\+2$|(?<=o4)-[23]$", name)
    assert charge is not None
    return "".join(re.findall(r"[^\W_]", name[: charge.start()])) + charge[0]


def own_key(name: str) -> str:
    """The key of a species that is not built in. It cannot be taken for a total or a pollutant."""
    key = " ".join(name.lower().split())
    return f"{key} (lab)" if key in _TAKEN or key in built_in_species() else key


class Registry(dict[str, Species]):
    """Species by key. One that it does not know is of the group `other`, under its own name."""

    def __init__(self) -> None:
        super().__init__(built_in_species())
        self._keys = dict(_built_in_keys())

    def __missing__(self, key: str) -> Species:
        return Species(name=key)

    def find(self, name: str) -> list[str]:
        """The keys that a name, abbreviation or CAS number may mean."""
        return self._keys.get(spelling(name), [])

    def find_cas(self, text: str) -> list[str]:
        """Nothing for what is no CAS number: `N/A` is not sodium."""
        return self.find(text.lstrip("0")) if is_cas_number(text) else []

    def add(self, name: str, entry: SpeciesEntry) -> None:
        found = self.find(name)
        key = found[0] if len(found) == 1 else own_key(name)
        existing = self.get(key, Species(name=name))
        changes = {k: v for k, v in msgspec.structs.asdict(entry).items() if v is not None}
        changes["synonyms"] = existing.synonyms + entry.synonyms
        if entry.potency is not None:
            changes["potency"] = dict.fromkeys(get_args(PotencyScheme), entry.potency)
        self[key] = replace(existing, **changes)
        self._keys |= {spelling(n): [key] for n in (name, entry.cas, *entry.synonyms) if n}


def registry(added: Mapping[str, SpeciesEntry]) -> Registry:
    result = Registry()
    for name, entry in added.items():
        result.add(name, entry)
    return result


@cache
def paper_profiles() -> dict[str, dict[str, float]]:
    """The source profiles of Cui et al. (2016, 2017), in % of PM."""
    profiles: dict[str, dict[str, float]] = {}
    for row in data_rows(__package__, "paper_profiles.csv"):
        species = row.pop("species")
        for name, value in row.items():
            profiles.setdefault(name, {})[species] = float(value)
    return profiles


@cache
def _built_in_keys() -> dict[str, list[str]]:
    """By the spelling of each name."""
    keys: dict[str, list[str]] = {}
    for key, each in built_in_species().items():
        for name in {spelling(n) for n in (key, each.name, each.cas, *each.synonyms) if n}:
            keys.setdefault(name, []).append(key)
    return keys
