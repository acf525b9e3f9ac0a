"""The aggregator's API on one kept connection, so that asking it costs little."""

import time

import httpx

from plumeline.clients.api_client import route

POLL_S = 0.1
TIMEOUT_S = 300


class Api:
    def __init__(self, stack):
        self.http = httpx.Client(base_url=stack.url, timeout=120, trust_env=False)

    def get(self, *parts, **query):
        return self.http.get(route(*parts), params=query).raise_for_status().json()

    def progress(self):
        """How far the routes reach and how far the metrics do, as offsets by partition.

        None while the aggregator has no current results.
        """
        response = self.http.get(route("progress"))
        if response.status_code == httpx.codes.SERVICE_UNAVAILABLE:
            return None
        body = response.raise_for_status().json()
        return [{int(p): at for p, at in body[name].items()} for name in ("stored", "offsets")]

    def wait_until(self, ends, meanwhile=lambda: None):
        """Return once routes and metrics show all that lies before these offsets."""
        deadline = time.monotonic() + TIMEOUT_S
        while (reached := self.progress()) != [ends, ends]:
            assert time.monotonic() < deadline, f"results reach {reached}, and not {ends}"
            meanwhile()
            time.sleep(POLL_S)
