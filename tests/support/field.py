"""Instruments for an agent to listen to, and an agent with no broker that a test steps by hand."""

import os
import socket
import sqlite3
import time
from contextlib import ExitStack, closing, contextmanager
from datetime import UTC, datetime
from functools import reduce
from operator import xor

from plumeline import codec
from plumeline.campaign.load import load_campaign
from plumeline.clients.connections import KafkaSettings
from plumeline.schema.records import Frame
from plumeline.schema.rows import Rows
from plumeline_edge.agent import open_agent
from plumeline_edge.delivery.spool import FILE
from tests.support.folding import CAMPAIGN, T0, Stream
from tests.support.logs import write_campaign
from tests.support.waiting import wait_for

J1939_LOG = "data/vehicles/j1939-diesel-idle/00000001.candump.log"
NMEA_LOG = "data/vehicles/nmea-drive/MTV.Local1.ublox-F9K.20200206-181434.nmea"

HEADER = "time,speed_kmh,co2_pct,exhaust_kg_h\n"


def lines(start, stop, origin=T0):
    """Rows of a made-up drive at 36 km/h, so that each is 10 m."""
    return "".join(f"{origin + s},36,{8 + s % 7 / 10},{200 + s % 11}\n" for s in range(start, stop))


def append(path, content):
    with path.open("ab") as file:
        file.write(content.encode() if isinstance(content, str) else content)


def sentence(body):
    return f"${body}*{reduce(xor, body.encode(), 0):02X}\r\n".encode()


def fix(time_s, status="A"):
    at = datetime.fromtimestamp(time_s, UTC)
    return sentence(
        f"GPRMC,{at:%H%M%S}.00,{status},3730.000,S,12115.000,E,10.0,75.0,{at:%d%m%y},,,A"
    )


class TcpInstrument:
    """A server on loopback, which sends what it is told to."""

    def __init__(self):
        self._server = socket.create_server(("127.0.0.1", 0))
        self._server.settimeout(30)
        self._client = None
        self.address = f"127.0.0.1:{self._server.getsockname()[1]}"

    @property
    def client(self):
        self._client = self._client or self._server.accept()[0]
        return self._client

    def send(self, content):
        self.client.sendall(content.encode() if isinstance(content, str) else content)

    def hang_up(self):
        if self._client:
            self._client.close()
        self._client = None

    def close(self):
        self.hang_up()
        self._server.close()


@contextmanager
def pseudo_terminal():
    """The end to write to, and the name of the port."""
    import tty

    ours, theirs = os.openpty()
    tty.setraw(theirs)
    with os.fdopen(ours, "wb") as instrument, os.fdopen(theirs, "rb"):
        yield instrument, os.ttyname(theirs)


def spooled(state):
    with closing(sqlite3.connect(state / FILE)) as spool:
        messages = spool.execute("SELECT message FROM records ORDER BY number").fetchall()
    return [record for (message,) in messages for record in codec.decode_records(message)]


class ManualClock:
    """Stands still until it is moved. It begins at the real time, which files are dated by."""

    def __init__(self):
        self._monotonic_s, self._offset_s = 0.0, time.time()

    def monotonic(self):
        return self._monotonic_s

    def time(self):
        return self._monotonic_s + self._offset_s

    def advance(self, by_s):
        self._monotonic_s += by_s

    def jump(self, by_s):
        """As when someone sets the system's clock."""
        self._offset_s += by_s


class Field:
    """A folder with a campaign of one truck. Its time passes only when a test says so."""

    def __init__(self, folder, port):
        self.folder, self.state = folder, folder / "state"
        self.warnings = []
        self.agent = None
        self._kafka = KafkaSettings(f"127.0.0.1:{port}")
        self._running = ExitStack()
        self.clock = ManualClock()

    def describe(self, **truck):
        return write_campaign(self.folder, CAMPAIGN, timezone="UTC", vehicles={"truck": truck})

    def start(self, source="truck"):
        """After the agent before it, if any, has died with no word."""
        self.kill()
        campaign = load_campaign(self.folder)
        opened = open_agent(
            campaign, source, self.state, self._kafka, self.warnings.append, self.clock
        )
        self.agent = self._running.enter_context(opened)
        self.agent.listen()
        for each in self.agent.inputs:
            self._running.callback(each.close)
        self.step()

    def kill(self):
        self._running.close()

    def step(self, passing_s=0):
        self.clock.advance(passing_s)
        while self.agent.step():
            pass

    def rest(self):
        """Let the logs be seen to have come to rest."""
        self.step()
        self.step(passing_s=130)

    def until(self, condition, what):
        return wait_for(lambda: self.step() or condition(), what, timeout_s=10)

    def jump(self, by_s):
        self.clock.jump(by_s)

    def faults(self):
        return "\n".join(self.agent.report().faults)

    def rows(self):
        """Of all frames in the spool, repeats included."""
        return Rows.join([each.rows for each in spooled(self.state) if isinstance(each, Frame)])

    def document(self):
        return Stream().send(*spooled(self.state)).document()
