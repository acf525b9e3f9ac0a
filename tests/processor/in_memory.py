"""A worker's clock, topics and checkpoints in memory, for tests of what it decides and when.

What Kafka and Redis themselves do is tested on real servers, in tests/system/test_faults.py.
"""

from collections import defaultdict
from concurrent.futures import Future

from plumeline.clients.frame_index import FrameIndex
from plumeline.clients.history import Message
from plumeline.codec import encode_records
from plumeline_processor.partition import partition_of
from plumeline_processor.store import FencedError, StoredCheckpoint


class ManualClock:
    def __init__(self):
        self.now_s = self.cpu_s = 0.0

    def monotonic(self):
        return self.now_s

    def thread_time(self):
        return self.cpu_s

    def wait(self, seconds):
        self.now_s += seconds

    def work(self, seconds):
        self.now_s += seconds
        self.cpu_s += seconds


class FramesTopic:
    """Stands in for History."""

    def __init__(self, partitions):
        self.messages = [[] for _ in range(partitions)]
        self.picked = []

    def append(self, *records):
        """A message for each record. Returns them, as Faust would bring them."""
        added = []
        for record in records:
            number = partition_of(record.key, len(self.messages))
            added.append(self.append_bytes(number, encode_records([record])))
        return added

    def append_bytes(self, number, value):
        self.messages[number].append(Message(number, len(self.messages[number]), 0, b"", value))
        return self.messages[number][-1]

    def ends(self):
        return dict(enumerate(map(len, self.messages)))

    def read(self, partition, start, stop):
        return self.messages[partition][start:stop]

    def pick(self, partition, wanted):
        offsets = sorted(set().union(*wanted))
        self.picked += offsets
        return [self.messages[partition][offset] for offset in offsets]


class Producer:
    """Stands in for ResultProducer. Only what was flushed is sure to be in Kafka."""

    def __init__(self):
        self.sent, self.flushed = [], []

    def send(self, _partition, result):
        self.sent.append(result)

    def reject(self, reject):
        self.sent.append(reject)

    def flush(self):
        self.flushed = list(self.sent)


class Store:
    """Stands in for CheckpointStore."""

    def __init__(self):
        self.checkpoints = defaultdict(StoredCheckpoint)
        self.indexes = defaultdict(lambda: FrameIndex(0, 0, {}))
        self.writes = []

    def read(self, partition):
        return self.checkpoints[partition]

    def check(self, partition, token):
        if token != self.read(partition).token:
            raise FencedError(partition)

    def field(self, partition, token, name):
        self.check(partition, token)
        return self.read(partition).fields[name]

    def frame_index(self, partition, uploads):
        index = self.indexes[partition]
        entries = {upload: index.entries.get(upload, bytearray()) for upload in uploads}
        return FrameIndex(index.since, index.until, entries)

    def write(self, partition, token, written, deleted, index):
        self.check(partition, token)
        uploads = [*self.indexes[partition].entries, *index.entries]
        self.indexes[partition] = self.frame_index(partition, uploads).followed_by(index)
        self.writes.append(partition)
        kept = {k: v for k, v in self.read(partition).fields.items() if k not in deleted}
        self.checkpoints[partition] = StoredCheckpoint(b"%d" % len(self.writes), kept | written)
        return self.read(partition).token


class Background:
    """An executor whose work is done when the test says so."""

    def __init__(self):
        self.jobs = []

    def submit(self, function, *arguments):
        self.jobs.append((future := Future(), function, arguments))
        return future

    def finish(self):
        while self.jobs:
            future, function, arguments = self.jobs.pop(0)
            future.set_result(function(*arguments))
