"""A vehicle whose frames a test sends to a stack by hand."""

import secrets

from plumeline.codec import encode_records
from plumeline.schema import topics
from plumeline.schema.records import Frame, RunEnd, RunStart
from tests.support.folding import rows_of, vehicle
from tests.support.waiting import wait_for


class Truck:
    """Drives at 36 km/h and burns 3.6 kg/h, so 100 s are 1 km and 0.1 kg."""

    def __init__(self, stack, **settings):
        self.stack, self.seconds = stack, 0
        self.campaign = f"watched-{secrets.token_hex(3)}"
        self.source = {"campaign": self.campaign, "source": "truck"}
        self.api = f"/api/v1/campaigns/{self.campaign}"
        self.begin("run", **settings)
        self.drive(200, nox_g_s=0.01)
        wait_for(lambda: (stack.document(self.campaign) or {}).get("runs"), "the truck's run")

    def send(self, record):
        self.stack.send(topics.FRAMES, [(record.key, encode_records([record]))])

    def begin(self, run, **settings):
        self.start = RunStart(**self.source, run=run, settings=vehicle(**settings))
        self.send(self.start)

    def drive(self, seconds, **channels):
        time_s = range(self.seconds, self.seconds + seconds)
        rows = rows_of(time_s, **{"speed_kmh": 36, "fuel_kg_h": 3.6} | channels)
        self.send(Frame(**self.source, run=self.start.run, upload=self.start.upload, rows=rows))
        self.seconds, self.end_s = self.seconds + seconds, rows.end_s

    def end(self):
        start = self.start
        self.send(RunEnd(**self.source, run=start.run, upload=start.upload, end_s=self.end_s))

    def view(self, name, url=None):
        return f"{url or self.stack.url}/?campaign={self.campaign}&view={name}"

    def marks(self):
        return self.stack.get(f"{self.api}/sources/truck/marks").json()["items"]
