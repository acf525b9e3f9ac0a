"""Guesses the encoding of a file that has no byte-order mark (BOM).

Statistical detectors need prose, and a log may hold a single `°` or `怠速`. So each code page is
tried, to see whether the bytes spell words of its own script.
"""

import re
from typing import NamedTuple

WESTERN = "cp1252"

_SAMPLE_BYTES = 1 << 16
_CHINESE, _TRADITIONAL = "gb18030", "big5"
_CYRILLIC, _JAPANESE, _KOREAN = "cp1251", "cp932", "cp949"
_WORDS = {
    _CYRILLIC: r"[А-ЯЁІЇЄ]*[а-яёіїє]*[А-ЯЁ]*",
    _JAPANESE: r"[぀-ヿ一-鿿々]+",
    _KOREAN: r"[가-힣]+",
    _TRADITIONAL: r"[一-鿿]+",
}
_SYLLABLES_OF_KOREAN = 12
"""Six in ten Chinese characters also spell a Korean syllable, so it takes many to tell."""


class Guess(NamedTuple):
    encoding: str | None
    """None for Windows-1252 or line noise: later bytes may show more."""
    doubt: str | None = None
    """For a warning, where another code page may be the right one."""


def utf16_without_bom(head: bytes) -> str | None:
    """Digits and delimiters in UTF-16 have a zero in every other byte."""
    even, odd = head[::2].count(0), head[1::2].count(0)
    if abs(even - odd) * 4 < len(head):
        return None
    return "utf-16-be" if even > odd else "utf-16-le"


def guess_encoding(lines: bytes) -> Guess:
    """Of whole lines that are not all ASCII."""
    first = re.search(rb"[\x80-\xff]", lines)
    start = max(first.start() - 1, 0) if first else 0
    sample = lines[start : lines.find(b"\n", start + _SAMPLE_BYTES) + 1 or None]
    as_utf8 = re.findall(r"[^\0-\x7f]", sample.decode(errors="replace"))
    if as_utf8.count("\ufffd") * 2 < len(as_utf8):
        return Guess("utf-8")
    spelt = {encoding: words for encoding in _WORDS if (words := _words(sample, encoding))}
    encoding = _likeliest(sample, spelt)
    if encoding not in (_CHINESE, None) or not spelt:
        return Guess(encoding)
    others = [f'"{other}" for {words[0][:20]!r}' for other, words in spelt.items()]
    shown = re.findall(r"[^\0-\x7f]{1,20}", sample.decode(encoding or WESTERN, "replace"))[0]
    return Guess(
        encoding,
        f"the text is not UTF-8, and is taken as {encoding or WESTERN}, as in {shown!r}. If that "
        f"is garbled, save the file as UTF-8, or set encoding to {' or '.join(others)}",
    )


def _words(sample: bytes, encoding: str) -> list[str]:
    """The words that are not ASCII, if they are all of this code page's script."""
    text = sample.decode(encoding, "replace")
    words = re.findall(r"(?:(?![µ³²])[^\W\0-\x7f０-ｚ]|\ufffd)+", text)
    if encoding == _KOREAN and "\ufffd" in sample.decode("euc_kr", "replace"):
        return []  # its rare syllables would take in most of any other script
    if encoding == _TRADITIONAL and "\ufffd" not in sample.decode("gb2312", "replace"):
        return []  # all common simplified characters spell something in it too
    fits = all(re.fullmatch(_WORDS[encoding], word) for word in words)
    shortest = 3 if encoding in (_CYRILLIC, _TRADITIONAL) else 2
    return [word for word in words if len(word) >= shortest] if fits else []


def _likeliest(sample: bytes, spelt: dict[str, list[str]]) -> str | None:
    if any(re.search("[а-я]{3}", word) for word in spelt.get(_CYRILLIC, ())):
        return _CYRILLIC
    if _JAPANESE in spelt and re.search(rb"[\x81-\x9f]", sample):
        return _JAPANESE
    if len(set("".join(spelt.get(_KOREAN, ())))) >= _SYLLABLES_OF_KOREAN:
        return _KOREAN
    return _CHINESE if _has_pairs(sample) else None


def _has_pairs(sample: bytes) -> bool:
    """GBK's common characters are pairs of high bytes, which Western text has only in words."""
    chinese = western = 0
    for run in re.finditer(rb"[\x80-\xff]+", sample):
        before, after = sample[run.start() - 1 : run.start()], sample[run.end() : run.end() + 1]
        in_word = len(run[0]) == 2 and before.isalpha() and after.islower()
        if len(run[0]) == 1 or in_word or "\ufffd" in run[0].decode(_CHINESE, "replace")[:-1]:
            western += 1
        else:
            chinese += 1
    return chinese > western
