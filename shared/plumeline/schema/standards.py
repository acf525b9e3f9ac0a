"""The names of emission standards: one spelling for each, and their order within a family."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

_ROMAN = ("0", "I", "II", "III", "IV", "V", "VI", "VII")
_LEVELS = {
    spelling.lower(): level
    for spellings in (_ROMAN, "01234567", "零一二三四五六七")
    for level, spelling in enumerate(spellings)
}
_NON_ROAD = "(?:nonroad|offroad|nrmm|nr|非道路)"
_FAMILIES = {
    "China Stage": f"(?:china|cn)(?:{_NON_ROAD}(?:stage)?|stage)|{_NON_ROAD}(?:china|[国國])",
    "China": "china|cn|中?[国國]",
    "EU Stage": f"(?:euro|eu){_NON_ROAD}?stage",
    "Euro": "euro|eu|[欧歐]",
    "Stage": "stage",
}
_NAME = re.compile(
    rf"(?P<pre>pre)?(?P<family>{'|'.join(_FAMILIES.values())})"
    rf"(?P<level>{'|'.join(_LEVELS)})(?:step)?(?P<step>[a-e])?(?P<non_road>{_NON_ROAD})?(?:标准)?"
)
_US_NAME = re.compile(r"(?:usepa|epa|us)(?:my)?(?:20)?(?P<year>07|10|27)")


class Standard(NamedTuple):
    """Standards sort by family, and within it from the oldest to the newest."""

    family: str
    """China, China Stage, EPA, EU Stage, Euro, or Stage where the name leaves open whose."""
    level: int
    step: str = ""

    @property
    def name(self) -> str:
        if self.family == "EPA":
            return f"EPA {self.level}"
        step = self.step.lower() if self.family == "China" else self.step
        return f"{self.family} {_ROMAN[self.level]}{'-' if step else ''}{step}"


@lru_cache(maxsize=1024)
def recognise(text: str) -> Standard | None:
    """The standard that a name stands for, in any usual spelling; None for the user's own."""
    bare = re.sub(r"[\s_.()-]", "", unicodedata.normalize("NFKC", text).lower())
    if us := _US_NAME.fullmatch(bare):
        return Standard("EPA", 2000 + int(us["year"]))
    if not (match := _NAME.fullmatch(bare)):
        return None
    family = next(name for name, form in _FAMILIES.items() if re.fullmatch(form, match["family"]))
    level = _LEVELS[match["level"]]
    if match["non_road"]:
        family = {"China": "China Stage", "Euro": "EU Stage"}.get(family, family)
    if (family, level) == ("EU Stage", 5):  # nobody else has one
        family = "Stage"
    if match["pre"]:
        return Standard(family, 0) if level == 1 else None
    return Standard(family, level, (match["step"] or "").upper())


def canonical_standard(text: str) -> str:
    """`China IV` for `china 4` or `国四`. A name that is not recognised stays as it is."""
    standard = recognise(text)
    return standard.name if standard else text


def standard_order(text: str) -> Standard:
    """A key to sort names by. The user's own standard is a family of one."""
    return recognise(text) or Standard(text, -1)
