"""The simulated campaign, given out in portions so that records are under way at every fault.

A few sources have real agents, whose logs grow. A gateway in this process sends the others: in
frames of any length, some of them late, with wrong settings that amendments later put right.
"""

import shutil
from collections import Counter

import msgspec
from msgspec import structs

from plumeline import codec
from plumeline.campaign.load import load_campaign
from plumeline.campaign.records import campaign_records, uploads_of
from plumeline.clients import kafka_client
from plumeline.schema import topics
from plumeline.schema.records import Amendment, Frame, Marks
from plumeline_cli.simulator.campaign import write_campaign
from plumeline_edge.commands.teams import from_file

WITH_AGENTS = ("truck-01", "excavator-01", "wzs/inlet", "wzs/outlet")
AMENDED = ("truck-02", "bus-01", "loader-01")
LATE_SHARE = 0.03


class Traffic:
    def __init__(self, folder, kafka, rng, portions):
        self.files, self.growing_files = folder / "campaign", folder / "growing"
        write_campaign(self.files, rng.randrange(2**32))
        shutil.copytree(self.files, self.growing_files)
        self.campaign = load_campaign(self.files)
        self.seconds = Counter()
        """How many the gateway has sent of each vehicle, repeats aside."""
        self.revisions = Counter()
        """How many each vehicle has had since its first."""
        self.garbage = 0
        self.runs = {}
        """The id of each of its vehicles' run."""
        self._rng, self._portions = rng, portions
        self._due = []
        self._sent, self._lines, self._failures = [], {}, []
        self._kinds = {feed.source: feed.log_kind for feed in self.campaign.feeds}
        self._producer = kafka_client.producer(kafka, {"message.timeout.ms": 0})
        for record in from_file(self.campaign, campaign_records(self.campaign)):
            self._due.append((0 if isinstance(record, Marks) else rng.random(), record))
        for upload in uploads_of(self.campaign):
            feed, path = upload.feed, upload.path
            if feed.name in WITH_AGENTS:
                self._lines[self.growing_files / path.name] = path.read_bytes().splitlines(True)
                (self.growing_files / path.name).write_bytes(b"")
            else:
                self._plan(feed, upload)
        self._due.sort(key=lambda pair: pair[0])
        self._share = 0

    def send_portion(self):
        self._advance(min(self._share + 1 / self._portions, 1))

    def send_rest(self):
        self._advance(1)

    def send(self, *records):
        for record in records:
            self._produce(record.key, codec.encode_records([record]))

    def send_repeats(self):
        """Earlier records of every kind again, with frames cut anew."""
        for record in self._rng.choices(self._sent, k=50):
            if isinstance(record, Frame):
                rows = record.rows[self._rng.randrange(len(record.rows)) :]
                record = structs.replace(record, rows=rows)
            self._produce(record.key, codec.encode_records([record]))

    def send_garbage(self):
        """Under the keys of real sources."""
        record = self._rng.choice(self._sent)
        whole = codec.encode_records([record])
        newer = msgspec.msgpack.encode({"format": codec.FORMAT + 1, "records": []})
        for value in b"", b"\xc1" + self._rng.randbytes(999), whole[: len(whole) // 2], newer:
            self._produce(self._rng.choice(self._sent).key, value)
            self.garbage += 1

    def is_delivered(self):
        is_empty = self._producer.flush(0.1) == 0
        assert not any(self._failures), "Kafka refused a message of the gateway"
        return is_empty

    def _plan(self, feed, upload):
        """Give each record of a log the share of the campaign at which it is due."""
        rng = self._rng
        rows = sum(len(frame.rows) for frame in upload.frames())
        start, *frames, end = upload.records(
            max(1, int(rows / self._portions * rng.uniform(0.5, 2)))
        )
        self.runs[feed.name] = start.run
        if feed.name in AMENDED:
            right = dict(start.settings.delay_s)
            wrong = structs.replace(start.settings, delay_s=right | {"nox": 9.0})
            start = structs.replace(start, settings=wrong)
            about = {"campaign": start.campaign, "source": start.source, "run": start.run}
            for changes in {"delay_s": {"co2": 7.5}}, {"delay_s": right}:
                amendment = Amendment(**about, by="chaos", at_s=0, reason="delay", changes=changes)
                after = self._due[-1][0] if isinstance(self._due[-1][1], Amendment) else 0
                self._due.append((rng.uniform(after, 1), amendment))
        self._due.append((0, start))
        for index, frame in enumerate(frames):
            share = index / len(frames)
            is_late = index and rng.random() < LATE_SHARE
            self._due.append((rng.uniform(share, 1) if is_late else share, frame))
        self._due.append((1, end))

    def _advance(self, share):
        for path, lines in self._lines.items():
            with path.open("ab") as log:
                log.writelines(lines[int(self._share * len(lines)) : int(share * len(lines))])
        self._share = share
        while self._due and self._due[0][0] <= share:
            _, record = self._due.pop(0)
            self._produce(record.key, codec.encode_records([record]))
            self._sent.append(record)
            if isinstance(record, Amendment):
                self.revisions[record.source] += 1
            elif isinstance(record, Frame) and self._kinds[record.source] == "vehicle":
                self.seconds[record.source] += len(record.rows)

    def _produce(self, key, value):
        def note(error, _):
            self._failures.append(error)

        self._producer.produce(topics.FRAMES, value, key, on_delivery=note)
