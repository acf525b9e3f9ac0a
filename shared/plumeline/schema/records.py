"""The records of the frames topic. All that affects a source's sums shares one key, in order."""

import hashlib
import secrets
from typing import Annotated, Any, TypeAlias

import msgspec
from msgspec import Meta, Struct, field

from plumeline.errors import InputError
from plumeline.schema.base import Name
from plumeline.schema.fleet import FleetPlan
from plumeline.schema.inventory import Activity, FrozenInventory
from plumeline.schema.lab import LabSetup, LabSheet
from plumeline.schema.marks import Mark, Second
from plumeline.schema.rows import Rows
from plumeline.schema.source import RunSettings
from plumeline.schema.topics import MAX_MESSAGE_BYTES

AttachmentContent: TypeAlias = FleetPlan | Activity | FrozenInventory | LabSetup | LabSheet

Remark: TypeAlias = Annotated[str, Meta(max_length=2000)]


def new_nonce() -> str:
    """An id for one act of sending, by which a repeat of the record is known."""
    return secrets.token_hex(8)


def run_id(campaign: str, source: str, origin: str) -> str:
    """A run's id, from its log's relative path (with forward slashes) or its first stamp."""
    return hashlib.sha256(f"{campaign}\n{source}\n{origin}".encode()).hexdigest()[:12]


class _Record(Struct, kw_only=True, tag_field="type"):
    campaign: Name

    @property
    def key(self) -> str:
        """The Kafka key."""
        return self.campaign


class _SourceRecord(_Record, kw_only=True):
    source: Name
    """A vehicle, or a whole tunnel."""

    @property
    def key(self) -> str:
        return f"{self.campaign}/{self.source}"


class RunStart(_SourceRecord, kw_only=True, tag="start"):
    """Opens an upload of a run, which must then bring the run's rows from their beginning.

    A later upload of the same run takes over once it has come as far as the one before, or has
    ended. If it holds the same rows so far, under the same settings, the run simply continues;
    otherwise it becomes a new revision. An agent that resumes keeps its upload.
    """

    run: Name
    upload: Name = field(default_factory=new_nonce)
    settings: RunSettings
    log: Remark | None = None
    """The log's relative path; None for live instruments."""
    dated: bool = True
    """False if the rows' times are elapsed seconds."""
    columns: dict[str, str] = {}
    """The header that each channel was read from."""
    ignored: tuple[str, ...] = ()


class Frame(_SourceRecord, kw_only=True, tag="frame"):
    """Uncorrected readings. The same rows may come again, cut differently."""

    run: Name
    upload: Name
    rows: Rows


class RunEnd(_SourceRecord, kw_only=True, tag="end"):
    """The run has ended if its rows reach to `end_s`; any row beyond that reopens it."""

    run: Name
    upload: Name
    end_s: Second


class Marks(_SourceRecord, kw_only=True, tag="marks"):
    """A set of marks, which replaces the source's earlier set of the same name."""

    name: Name
    marks: tuple[Mark, ...]
    nonce: Name = field(default_factory=new_nonce)


class Amendment(_SourceRecord, kw_only=True, tag="amendment"):
    """A correction to a run, which makes a new revision and outlasts later uploads."""

    run: Name
    by: Remark
    at_s: Second
    reason: Remark
    changes: dict[str, Any] = {}
    """Settings, laid over those of the run; tables are merged key by key."""
    marks: dict[Name, tuple[Mark, ...]] = {}
    """Sets of marks to replace, by name."""
    void: bool | None = None
    """True withdraws the run, False brings it back."""
    nonce: Name = field(default_factory=new_nonce)


class Heartbeat(_SourceRecord, kw_only=True, tag="heartbeat"):
    """An agent's word on itself. It affects no result."""

    station: Name | None = None
    at_s: Second
    backlog_s: Annotated[int, Meta(ge=0)] = 0
    """Seconds of readings in its spool that Kafka has not acknowledged."""
    faults: Annotated[tuple[Remark, ...], Meta(max_length=50)] = ()


class Attachment(_Record, kw_only=True, tag="sheet"):
    """What a campaign stores that belongs to no one source: a lab sheet, activity, groupings.

    It replaces the attachment of the same name whole. With no content, it withdraws it.
    """

    name: Annotated[str, Meta(min_length=1, max_length=300)]
    content: AttachmentContent | None
    nonce: Name = field(default_factory=new_nonce)


Record: TypeAlias = RunStart | Frame | RunEnd | Marks | Amendment | Heartbeat | Attachment


def check_size(attachment: Attachment, place: object) -> None:
    """An attachment is one message, on its way in and as a result."""
    size = len(msgspec.json.encode(attachment))
    if size > 0.95 * MAX_MESSAGE_BYTES:
        limit = f"a message holds {MAX_MESSAGE_BYTES / 2**20:g}"
        cause = f"{attachment.name!r} takes {size / 2**20:.1f} MiB, and {limit}"
        raise InputError(place, cause, "Give it fewer rows; `analyze` and `export` have no limit")
