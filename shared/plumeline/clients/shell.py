"""Commands in messages, written so that they can be pasted into this system's shell."""

import re
import shlex
import sys


def command_line(*words: object) -> str:
    quote = _quoted_for_windows if sys.platform == "win32" else shlex.quote
    return " ".join(quote(str(word)) for word in words)


def _quoted_for_windows(word: str) -> str:
    """cmd.exe knows only double quotes, and a backslash is plain text except before one."""
    if re.fullmatch(r"[\w.:\\/-]+", word):
        return word
    return '"' + re.sub(r'(\\+)(?="|$)', r"\1\1", word).replace('"', '""') + '"'
