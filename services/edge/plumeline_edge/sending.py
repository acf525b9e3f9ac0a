"""Sending a few records, such as a mark or a sheet, through the spool."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from plumeline.errors import ServiceError
from plumeline.wire.connections import ApiSettings, KafkaSettings
from plumeline.wire.records import Record
from plumeline_edge.spool import COMMANDS, Entry, Spool
from plumeline_edge.uplink import Receipt, Uplink

CONNECT_S = 10


@dataclass(frozen=True)
class Route:
    """The way that records take."""

    state: Path
    kafka: KafkaSettings
    api: ApiSettings | None = None
    """Where to wait until the records are in the results; None not to wait."""
    timeout_s: float = 120
    """How long Kafka, or the results, may make no progress."""

    @property
    def outcome(self) -> str:
        """What is true of a campaign once its records have been sent this way."""
        return "Kafka has it all" if self.api is None else "its results are complete"

    def wait_for(self, receipts: set[Receipt]) -> None:
        if self.api is not None:
            from plumeline_edge.waiting import wait_for_results

            wait_for_results(self.api, receipts, self.timeout_s)


class NotSentError(ServiceError):
    """The records are in the spool, but Kafka has not acknowledged them."""


def send(records: Sequence[Record], route: Route) -> None:
    """Store records and send them, after any that earlier commands had to leave in the spool."""
    if not records:
        return
    with Spool(route.state) as spool, Uplink(route.kafka) as uplink:
        ours = spool.add(COMMANDS, records)
        timeout_s = route.timeout_s if route.api else min(route.timeout_s, CONNECT_S)

        def deliver(batch: list[Entry]) -> None:
            uplink.send(batch)
            try:
                sent = uplink.finish(timeout_s)
            except ServiceError as error:
                kept = f"It is kept in {spool.path}, and goes with the next agent or command"
                raise NotSentError(error.place, error.cause, f"{kept}. {error.fix}") from None
            spool.mark_sent(sent, time.time())

        while earlier := [
            each for each in spool.unsent([COMMANDS]) if each.number < ours[0].number
        ]:
            deliver(earlier)
        # An agent may have sent ours by now. They go all the same, for the sake of the receipts.
        deliver(ours)
    route.wait_for(set(uplink.receipts))
