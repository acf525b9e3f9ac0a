"""A column's header taken apart into a name and a unit."""

import re
import unicodedata
from collections.abc import Iterator
from functools import lru_cache

from plumeline.readers.tables import units

_LONGEST_HEADER = 120


def snake(text: str) -> str:
    """`PM2.5`, `CO₂` and `Wind Speed` as `pm25`, `co2` and `wind_speed`."""
    text = unicodedata.normalize("NFKC", text).lower()
    return "_".join(re.findall(r"[^\W_]+", re.sub(r"(?<=pm2)[._,](?=5)", "", text)))


def squash(text: str) -> str:
    """A name as it is compared: case and punctuation do not count."""
    return snake(text).replace("_", "")


def split_brackets(header: str) -> tuple[str, str]:
    """The name, and what stands in brackets at its end."""
    header = unicodedata.normalize("NFKC", header[:_LONGEST_HEADER])
    found = re.fullmatch(r"(.+?)[\s_/]*[(\[]([^()\[\]]*)[)\]]", header)
    return (found[1], found[2].strip()) if found else (header, "")


@lru_cache(maxsize=4096)
def readings(header: str) -> tuple[tuple[str, str], ...]:
    """The ways to read a header as a name and a unit, the longest name first."""
    name, unit = split_brackets(header)
    if unit:
        return ((name, unit),)
    return tuple(each for each in ((name, ""), *_suffixes(name)) if "%" not in each[0])


def _suffixes(header: str) -> Iterator[tuple[str, str]]:
    for cut in reversed(list(re.finditer(r"[\s_.,/-]+(?:in )?|(?=%)", header))):
        name, unit = header[: cut.start()], header[cut.end() :]
        if name and units.is_usual(unit):
            yield name, unit
