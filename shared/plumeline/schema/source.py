"""What every kind of source has in common: the settings of its runs, and its feeds."""

from dataclasses import dataclass

from plumeline.schema.marks import Mark
from plumeline.schema.reading import LogKind, Reading


class RunSettings:
    """The base of each kind's settings, which are a struct whose `kind` tag names the kind.

    It is no struct itself, so decoding one takes the registry: see `Kinds.decode`.
    """

    __slots__ = ()

    @property
    def agent(self) -> str | None:
        """Which of its source's agents sends the run, if the source has several."""
        return None

    def span_problem(self, span_s: int) -> tuple[str, str] | None:
        """The cause and the fix, if a run of these settings cannot last so long."""
        return None


@dataclass(frozen=True, kw_only=True)
class Feed:
    """What one agent sends: a vehicle, or one station of a tunnel."""

    source: str
    station: str | None = None
    log_kind: LogKind = "vehicle"
    settings: RunSettings
    reading: Reading
    marks: tuple[Mark, ...] = ()

    @property
    def name(self) -> str:
        return f"{self.source}/{self.station}" if self.station else self.source
