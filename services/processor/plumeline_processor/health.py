"""A processor's own `/metrics` and `/healthz`. The campaigns' metrics are the aggregator's."""

import threading
import time
from collections.abc import Iterator
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple

import msgspec
from prometheus_client import (
    CONTENT_TYPE_PLAIN_0_0_4,
    CollectorRegistry,
    Metric,
    ProcessCollector,
    generate_latest,
)
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily
from prometheus_client.registry import Collector

from plumeline.errors import ServiceError

STALLED_S = 30
"""A step takes well under a second, unless it waits for a server or computes a long run again."""


class Work(NamedTuple):
    """What a worker holds after a step, and what it has done since it started."""

    partitions: int
    unread_messages: int
    unpublished_sources: int
    messages: int
    rejects: int


class Health(Collector):
    """Told of each step by the worker's thread, and read by the server's."""

    def __init__(self) -> None:
        self._last: tuple[float, Work] | None = None

    def note(self, work: Work) -> None:
        self._last = time.monotonic(), work

    def problem(self) -> str | None:
        if self._last is None:
            return "it has not yet joined the processors' group and read its checkpoints"
        if (silent_s := time.monotonic() - self._last[0]) > STALLED_S:
            return f"it has been in one step for {silent_s:.0f} s; its log says what it waits for"
        return None

    def collect(self) -> Iterator[Metric]:
        def gauge(name: str, text: str, value: float) -> Metric:
            return GaugeMetricFamily(f"plumeline_processor_{name}", text, value)

        def counter(name: str, text: str, value: float) -> Metric:
            return CounterMetricFamily(f"plumeline_processor_{name}", text, value)

        yield gauge("healthy", "1 if it has joined its group and is at work.", not self.problem())
        if self._last is not None:
            work = self._last[1]
            yield gauge("partitions", "Partitions that are assigned to it.", work.partitions)
            yield gauge("unread_messages", "Messages yet to be folded in.", work.unread_messages)
            yield gauge("unpublished_sources", "Sources with news.", work.unpublished_sources)
            yield counter("messages", "Messages that it has folded in.", work.messages)
            yield counter("rejects", "Records that it has rejected.", work.rejects)


def serve(health: Health, host: str, port: int) -> None:
    """Answer in the background, for as long as the process runs."""
    registry = CollectorRegistry()
    registry.register(health)
    ProcessCollector(registry=registry)

    class Handler(BaseHTTPRequestHandler):
        timeout = 10

        def do_GET(self) -> None:
            match self.path.partition("?")[0]:
                case "/metrics":
                    self._reply(HTTPStatus.OK, CONTENT_TYPE_PLAIN_0_0_4, generate_latest(registry))
                case "/healthz":
                    problem = health.problem()
                    body = msgspec.json.encode({"healthy": not problem, "problem": problem})
                    status = HTTPStatus.SERVICE_UNAVAILABLE if problem else HTTPStatus.OK
                    self._reply(status, "application/json", body)
                case _:
                    self._reply(HTTPStatus.NOT_FOUND, "text/plain", b"Try /metrics or /healthz\n")

        def log_message(self, *_: object) -> None:
            """A scrape is no news."""

        def _reply(self, status: HTTPStatus, content_type: str, body: bytes) -> None:
            self.send_response(status)
            self.send_header("Content-Type", content_type)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

    try:
        server = ThreadingHTTPServer((host, port), Handler)
    except OSError as error:
        cause = f"the processor's metrics cannot be served there ({error.strerror})"
        fix = "Give another --metrics-port or --metrics-host"
        raise ServiceError(f"{host}:{port}", cause, fix) from None
    threading.Thread(target=server.serve_forever, daemon=True).start()
