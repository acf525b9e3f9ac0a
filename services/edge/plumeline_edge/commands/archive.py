"""Writes a campaign's records from the frames topic to an archive on disk."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path

from plumeline import codec
from plumeline.campaign.archive import CURRENT, REPLACED, Item, Part, write_index, write_rows
from plumeline.clients import kafka_client
from plumeline.clients.connections import KafkaSettings
from plumeline.clients.history import History
from plumeline.engine.fold import Fold, FoldState
from plumeline.engine.upload import Upload
from plumeline.errors import InputError, ServiceError
from plumeline.kinds import KINDS
from plumeline.schema.records import Frame, Heartbeat, Record, RunEnd, RunStart
from plumeline.schema.rows import Rows

_PART_ROWS = 100_000
_LOOSE_FRAMES = 600

Partitions = Sequence[tuple[int, int]]


def campaign_history(
    name: str,
    kafka: KafkaSettings,
    progress: Callable[[Partitions], Iterable[tuple[int, int]]] = iter,
) -> Iterator[Record]:
    """All that Kafka has of a campaign now."""
    kafka_client.reach(kafka)
    with closing(History(kafka)) as history:
        for partition, end in progress(sorted(history.ends().items())):
            for message in history.read(partition, 0, end):
                # Not by its key: a gateway's message may hold the records of many sources.
                if name.encode() in message.value:
                    for record in codec.decode_records(message.value):
                        if not isinstance(record, InputError) and record.campaign == name:
                            yield record


def write_archive(name: str, records: Iterable[Record], folder: Path) -> int:
    """Leaves out heartbeats, repeats and what was rejected. Returns the number of runs."""
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(folder, "it is not an empty folder", "Name a new one")
    writer = _Writer(folder)
    try:
        for offset, record in enumerate(records):
            writer.add(record, offset)
        if not writer.items:
            fix = "Check the name; `plumeline status` lists the campaigns"
            raise InputError(name, "Kafka has no records of such a campaign", fix)
        runs = writer.finish()
        write_index(folder, name, writer.items)
    except OSError as error:
        cause = f"the archive cannot be written ({error.strerror or error})"
        raise ServiceError(folder, cause, "Check the space and the permissions") from None
    return runs


@dataclass
class _Unwritten:
    upload: Upload
    """Knows which seconds it has brought."""
    chunks: list[Rows] = field(default_factory=list)
    unjoined: list[Rows] = field(default_factory=list)
    """The latest frames, which are joined from time to time, since each costs memory."""
    count: int = 0
    end_s: int | None = None


class _Writer:
    """Folds the records as a processor would, to learn which it refuses and which rows count."""

    def __init__(self, folder: Path) -> None:
        self.items: list[Item] = []
        self._folder = folder
        self._folds: dict[str, Fold] = {}
        self._uploads: dict[str, dict[str, _Unwritten]] = {}
        self._open: dict[str, dict[str, _Unwritten]] = {}
        """For each key and run, the upload whose frames came last."""

    def add(self, record: Record, offset: int) -> None:
        if isinstance(record, Heartbeat):
            return
        if record.key not in self._folds:
            self._folds[record.key] = Fold(FoldState(record.key), KINDS)
        fold = self._folds[record.key]
        nonces = len(fold.state.nonces)
        try:
            fold.apply(record, offset)
        except InputError:
            return
        uploads = self._uploads.setdefault(record.key, {})
        if isinstance(record, Frame):
            if unwritten := uploads.get(record.upload):
                self._add_rows(unwritten, record)
        elif isinstance(record, RunEnd) or len(fold.state.nonces) > nonces:
            self._write_key(record.key)
            self.items.append(record)
            if isinstance(record, RunStart):
                uploads[record.upload] = _Unwritten(Upload(record, offset))
            fold.results()  # which frees what an ended run held

    def finish(self) -> int:
        for key in self._folds:
            self._write_key(key)
        runs = [run for fold in self._folds.values() for run in fold.state.runs.values()]
        current = {(run.upload.start.run, run.upload.start.upload) for run in runs if not run.void}
        self._folder.mkdir(parents=True, exist_ok=True)
        for part in self.items:
            if isinstance(part, Part) and (part.run, part.upload) not in current:
                moved = part.file.replace(CURRENT, REPLACED, 1)
                (self._folder / REPLACED).mkdir(exist_ok=True)
                (self._folder / part.file).rename(self._folder / moved)
                part.file = moved
        return sum(bool(run.upload.edges_s) and not run.void for run in runs)

    def _add_rows(self, unwritten: _Unwritten, frame: Frame) -> None:
        try:
            rows = unwritten.upload.admit(frame.rows)
        except InputError:
            return
        if not len(rows):
            return
        runs = self._open.setdefault(frame.key, {})
        last = runs.get(frame.run, unwritten)
        goes_back = unwritten.end_s is not None and rows.start_s < unwritten.end_s
        if last is not unwritten or goes_back or unwritten.count >= _PART_ROWS:
            self._write(last)
        runs[frame.run] = unwritten
        unwritten.unjoined.append(rows)
        unwritten.count += len(rows)
        unwritten.end_s = rows.end_s
        if len(unwritten.unjoined) >= _LOOSE_FRAMES:
            unwritten.chunks.append(Rows.join(unwritten.unjoined))
            unwritten.unjoined = []

    def _write_key(self, key: str) -> None:
        for unwritten in self._open.pop(key, {}).values():
            self._write(unwritten)

    def _write(self, unwritten: _Unwritten) -> None:
        if not unwritten.count:
            return
        start = unwritten.upload.start
        file = f"{CURRENT}/{start.source}_{start.run}_{len(self.items):05d}.parquet"
        (self._folder / CURRENT).mkdir(parents=True, exist_ok=True)
        write_rows(self._folder / file, Rows.join(unwritten.chunks + unwritten.unjoined))
        self.items.append(Part(source=start.source, run=start.run, upload=start.upload, file=file))
        unwritten.chunks, unwritten.unjoined, unwritten.count, unwritten.end_s = [], [], 0, None
