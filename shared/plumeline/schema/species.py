"""The species that are built in."""

import csv
from functools import cache
from importlib.resources import files
from typing import Any, get_args

import msgspec

from plumeline.science.species import PotencyScheme, Species


@cache
def built_in_species() -> dict[str, Species]:
    species = {}
    for name in "particle_species.csv", "gas_species.csv":
        for row in data_rows(__package__, name):
            row["potency"] = {each: row[each] for each in get_args(PotencyScheme) if each in row}
            row["synonyms"] = row["synonyms"].split("|") if "synonyms" in row else ()
            species[row["key"]] = msgspec.convert(row, Species, strict=False)
    return species


def data_rows(package: str, name: str) -> list[dict[str, Any]]:
    """The rows of one of a package's data files, without their empty cells."""
    lines = (files(package) / "data" / name).read_text("utf-8").splitlines()
    rows = csv.DictReader(line for line in lines if not line.startswith("#"))
    return [{column: cell for column, cell in row.items() if cell} for row in rows]
