"""Which run a log belongs to, and how much of it has been stored."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from msgspec import Struct, structs

from plumeline.engine.run import ROTATION_OVERLAP_S
from plumeline.engine.upload import digest_of
from plumeline.errors import Warn
from plumeline.readers.campaign import Campaign
from plumeline.readers.layout import Layout
from plumeline.readers.logs import Log
from plumeline.schema.records import Record, RunStart, run_id
from plumeline.schema.rows import Rows
from plumeline.schema.source import Feed
from plumeline_edge.delivery.uploads import OpenUpload, further_run
from plumeline_edge.logs.tail import Fingerprint, Stamp, Tail


class ChangedError(Exception):
    """The rows that were stored are not those that the log now gives."""


class Place(Struct):
    upload: OpenUpload
    path: str
    """Where the file now is, relative to the campaign file."""
    first_s: int
    from_s: int
    """Rows before this are in the run of the file that this one succeeded."""
    digest: int = 0
    fingerprint: Fingerprint = Fingerprint()
    size: int = 0
    ended: tuple[Stamp, str] | None = None
    """The file and the settings as they were when the run was ended."""


@dataclass
class Source:
    """What the followers of one source's logs share."""

    campaign: Campaign
    feed: Feed
    store: Callable[[list[Record], Place], None]
    warn: Warn
    places: list[Place] = field(default_factory=list)

    @property
    def settings(self) -> str:
        return repr((self.feed.settings, structs.replace(self.feed.reading, logs=(), inputs=())))


class Pass:
    """One reading of a log from its first row. What was stored before is compared, not stored."""

    def __init__(self, source: Source, path: Path, place: Place | None, *, anew: bool) -> None:
        self.place = place
        self._source = source
        self.tail = Tail(path)
        self._anew = anew
        self._has_begun = False
        self._digest = 0
        self._end_s: int | None = None

    def add(self, rows: Rows, head: Layout | Log | None) -> None:
        """Raises ChangedError, after which only a pass made `anew` can go on."""
        if not len(rows):
            return
        place = self.place if self.place and self._has_begun else self._begin(rows.start_s, head)
        rows = rows[rows.index_of(place.from_s) :]
        stored_s = place.upload.end_s
        cut = 0 if stored_s is None else rows.index_of(stored_s)
        self._count(rows[:cut])
        if len(new := rows[cut:]):
            self._check(place)
            self._count(new)
            place.digest = self._digest
            self._store(place, place.upload.extend(new))

    def end(self, stamp: Stamp) -> None:
        if place := self.place:
            self._check(place)
            place.ended = (stamp, self._source.settings)
            self._store(place, place.upload.end())

    def _begin(self, first_s: int, head: Layout | Log | None) -> Place:
        campaign, feed = self._source.campaign, self._source.feed
        log = campaign.relative(self.tail.path)
        start = RunStart(
            campaign=campaign.name,
            source=feed.source,
            run=run_id(campaign.name, feed.name, log),
            settings=feed.settings,
            log=log,
            dated=head.dated if head else True,
            columns=dict(head.columns) if head else {},
            ignored=tuple(head.ignored) if head else (),
        )
        place = self.place = self.place or self._place_for(start, log, first_s)
        old = place.upload.start
        differs = old.settings != start.settings or (head and old.columns != start.columns)
        # Once a run has ended, `replay` may have taken it over, and its upload would be refused.
        if self._anew or place.ended or differs or old.dated != start.dated:
            place.upload = OpenUpload(structs.replace(start, run=old.run, log=old.log))
            place.digest, place.ended = 0, None
        if first_s != place.first_s:
            place.first_s = place.from_s = first_s
        self._has_begun = True
        return place

    def _place_for(self, start: RunStart, log: str, first_s: int) -> Place:
        """A corrected log keeps its run. One that has taken another's name is a further run."""
        places, size = self._source.places, Stamp.of(self.tail.path).size
        earlier = [place for place in places if log in (place.upload.start.log, place.path)]
        for place in reversed(earlier):
            # Logs in elapsed seconds all have one first stamp, so more of them must be alike.
            has_grown = size >= place.size and place.fingerprint.fits(self.tail.path)
            is_alike = start.dated or has_grown or abs(size - place.size) < size / 10
            if place.first_s == first_s and is_alike:
                return place
        from_s = first_s
        if earlier:
            self._source.warn(f"{self.tail.path} has begun again, and is sent as a further run")
            start = further_run(start, first_s)
            end_s = earlier[-1].upload.end_s
            if start.dated and end_s is not None and 0 < end_s - first_s <= ROTATION_OVERLAP_S:
                from_s = end_s
        places.append(Place(OpenUpload(start), log, first_s, from_s))
        return places[-1]

    def _count(self, rows: Rows) -> None:
        if len(rows):
            self._digest = (self._digest + digest_of(rows)) % 2**64
            self._end_s = rows.end_s

    def _check(self, place: Place) -> None:
        if (self._digest, self._end_s) != (place.digest, place.upload.end_s):
            raise ChangedError

    def _store(self, place: Place, records: list[Record]) -> None:
        place.path = self._source.campaign.relative(self.tail.path)
        place.fingerprint, place.size = self.tail.fingerprint, Stamp.of(self.tail.path).size
        self._source.store(records, place)
