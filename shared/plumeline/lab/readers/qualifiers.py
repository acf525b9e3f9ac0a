"""Finds the columns of a lab's table that say "not detected" of a result beside them."""

import re
import unicodedata
from collections.abc import Sequence

from plumeline.lab.readers import values
from plumeline.readers.tables.headers import snake

_ASKS_IF_BELOW = re.compile(r"censor|non_?detect|not_detect|below|less_than|(^|_)(nd|bdl|lt)(_|$)")
_ASKS_IF_DETECTED = re.compile(r"detect(?!.*limit)")
_YES, _NO = ("y", "yes", "true", "t", "是"), ("n", "no", "false", "f", "否")
_LONGEST_CODE = 3


def non_detects(header: str, cells: Sequence[str]) -> list[bool] | None:
    """The rows that a column marks as not detected; None unless it is a column of qualifiers."""
    texts = [unicodedata.normalize("NFKC", cell).strip().lower() for cell in cells]
    filled = set(texts) - {""}
    for question, answers in (_ASKS_IF_BELOW, (*_YES, "1")), (_ASKS_IF_DETECTED, (*_NO, "0")):
        if question.search(snake(header)) and filled and filled <= {*_YES, *_NO, "0", "1"}:
            return [text in answers for text in texts]
    marked = [values.says_not_detected(text) for text in texts]
    if not any(marked) or any(re.match(r"[-+<≤ .,]*\d", text) for text in filled):
        return None
    # A lone U is also uranium, or someone's initial: it counts only among other short codes.
    is_plain = any(
        len(text) > 1 or text in "<≤" for text in filled if values.says_not_detected(text)
    )
    return marked if is_plain or max(map(len, filled)) <= _LONGEST_CODE else None


def is_only_a_mark(cells: Sequence[str]) -> bool:
    """Whether a column cannot be results itself, as one that says `ND` throughout may be."""
    return any(cell.strip().lower() in ("<", "＜", "≤", "u", "uj") for cell in cells)
