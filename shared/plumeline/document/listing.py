"""How a message names many things."""

from collections.abc import Iterable


def listed(names: Iterable[str], most: int = 8) -> str:
    """Each once, and of a long list only the first."""
    unique = list(dict.fromkeys(names))
    return ", ".join(unique[:most]) + f" and {len(unique) - most:,} more" * (len(unique) > most)
