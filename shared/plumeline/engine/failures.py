"""How a computation that raised is shown in place of its result."""

from plumeline.errors import PlumelineError

CURE = "Correct or void it with `plumeline amend`, or take it out with `plumeline remove`"


def failure_of(error: Exception) -> str:
    text = error.cause if isinstance(error, PlumelineError) else f"{type(error).__name__}: {error}"
    return " ".join(text.split())[:300]
