"""The messages of the results topic: absolute values under a stable key, never increments.

`version` is the offset of the last record that changed the value. Of two messages with one
key, the one with the higher version is the newer, whichever came last.
"""

from collections.abc import Iterable
from typing import TypeAlias

from msgspec import Struct, field

from plumeline.schema.in_use_results import Evaluation
from plumeline.schema.marks import Mark
from plumeline.schema.records import Amendment, AttachmentContent, Heartbeat
from plumeline.schema.source import RunSettings
from plumeline.schema.sums import Totals
from plumeline.schema.windows import LatestSeconds, Window, WindowColumns
from plumeline.science.drift import Drift
from plumeline.version import VERSION

FORMAT = 2
OPEN = "open"


class PostTest(Struct, kw_only=True):
    """Corrections that only the whole run can give. None stands for "cannot tell"."""

    delay_s: dict[str, float | None] = {}
    drift: dict[str, Drift | None] = {}


class Origin(Struct, gc=False):
    """The upload that a run was computed from."""

    upload: str
    first_offset: int
    span_s: tuple[int, int]
    """In its log's own time."""


class FinalWindows(Struct, gc=False):
    """While `computation` stays the same, the windows before `until_s` are never sent otherwise."""

    computation: int
    until_s: int
    length_s: int


class _Result(Struct, kw_only=True, tag_field="type"):
    format: int = FORMAT
    software: str = VERSION
    version: int


def block_name(first_s: int, last_s: int) -> str:
    return f"{first_s}..{last_s}"


class WindowBlock(_Result, kw_only=True, tag="windows"):
    """Some windows of a run. Of the blocks that hold a window, the highest version counts."""

    campaign: str
    source: str
    run: str
    revision: int
    name: str
    """`OPEN` for the windows that may still change. Else the first and the last one's start, so
    that a block never replaces one that holds other windows, however a replay cuts them."""
    columns: WindowColumns
    latest: LatestSeconds | None = None
    """Only in a vehicle's open block."""

    @property
    def key(self) -> str:
        return f"windows/{self.campaign}/{self.source}/{self.run}/{self.revision}/{self.name}"


class RunSummary(_Result, kw_only=True, tag="run"):
    """A run as if it ended now. It follows its windows, and names the revision that counts."""

    campaign: str
    source: str
    run: str
    revision: int
    settings: RunSettings
    """With the amendments applied."""
    amendments: tuple[Amendment, ...] = ()
    log: str | None = None
    columns: dict[str, str] = {}
    ignored: tuple[str, ...] = ()
    signers: tuple[str, ...] = ()
    """The public keys that its settings and rows were signed with."""
    dated: bool = True
    start_s: int
    end_s: int
    first_s: int | None = None
    """Its log's first time, if that row was left to the log before it."""
    ended: bool
    void: bool = False
    replaced_s: tuple[int, int] | None = None
    """The start and end of a recording of other times, whose place this one took by its name."""
    overruled: tuple[str, ...] = ()
    """Amended settings that the campaign file has changed since, to no effect."""
    failure: str | None = None
    """Why it could not be computed. It then has no totals, and counts nowhere."""
    origin: Origin | None = None
    """None in format 1."""
    final: FinalWindows | None = None
    """Only where each block holds one window, so that a reader can name those that are new."""
    totals: Totals = field(default_factory=Totals)
    post_test: PostTest = field(default_factory=PostTest, name="findings")
    compliance: Evaluation | None = None

    @property
    def key(self) -> str:
        return f"run/{self.campaign}/{self.source}/{self.run}"

    def blocks_since(self, earlier: "RunSummary", most: int) -> list[str] | None:
        """The names that blocks may have which are newer than an earlier summary of the run.

        None if any block may be, or if there would be more than `most` names.
        """
        old, new = earlier.final, self.final
        if old is None or new is None or old.computation != new.computation:
            return None
        if (earlier.revision, earlier.software) != (self.revision, self.software):
            return None
        starts_s = range(old.until_s - old.until_s % old.length_s, self.end_s, old.length_s)
        return [OPEN, *(block_name(s, s) for s in starts_s)] if len(starts_s) < most else None

    def windows_in(self, blocks: Iterable[WindowBlock]) -> list[Window]:
        """Its windows in order of time, from the blocks of its revision.

        Blocks that another release of the software left behind count last.
        """
        ranked = sorted(blocks, key=lambda block: (block.software == self.software, block.version))
        windows = {each.start_s: each for block in ranked for each in block.columns.windows()}
        return [windows[start_s] for start_s in sorted(windows)]


class SourceState(_Result, kw_only=True, tag="source"):
    """What is known of a source apart from its runs."""

    campaign: str
    source: str
    heard_s: float
    """When Kafka took the last record of one of its agents. Marks and amendments do not count."""
    marks: dict[str, tuple[Mark, ...]] = {}
    heartbeats: tuple[Heartbeat, ...] = ()
    """The last of each of its agents."""

    @property
    def key(self) -> str:
        return f"source/{self.campaign}/{self.source}"


class CurrentAttachment(_Result, kw_only=True, tag="sheet"):
    campaign: str
    name: str
    content: AttachmentContent | None
    sources: tuple[str, ...] | None = None
    team: int = 0
    """Tells apart the namesakes that came from different teams' files."""

    @property
    def key(self) -> str:
        prefix = f"sheet.{self.team}" if self.team else "sheet"
        return f"{prefix}/{self.campaign}/{self.name}"


class Reject(Struct, kw_only=True):
    """A record that could not be used. It stays in the frames topic, at this offset."""

    format: int = FORMAT
    partition: int
    offset: int
    index: int
    """Its place among the records of its message."""
    origin: str
    cause: str
    fix: str

    @property
    def key(self) -> str:
        return f"{self.partition}/{self.offset}/{self.index}"


class Progress(_Result, kw_only=True, tag="progress"):
    """All results of a frames partition's records before offset `version` precede this."""

    partition: int
    rejects: int = 0
    last_rejects: tuple[Reject, ...] = ()

    @property
    def key(self) -> str:
        return f"progress/{self.partition}"


CampaignResult: TypeAlias = WindowBlock | RunSummary | SourceState | CurrentAttachment
Result: TypeAlias = CampaignResult | Progress


class RunEntry(Struct):
    run: str
    log: str | None
    station: str | None
    start_s: int
    end_s: int
    revision: int
    void: bool
