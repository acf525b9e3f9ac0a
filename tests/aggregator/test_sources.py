"""Agents' states, and their metrics."""

import numpy as np

from plumeline.schema.records import Heartbeat
from plumeline_aggregator.metrics import freshness
from plumeline_aggregator.metrics.gauge import MAX_SOURCES
from plumeline_aggregator.sources import LATE_S, as_of, source_statuses
from tests.support.folding import CAMPAIGN, T0, Stream, rows_of, upload_of, vehicle


def driving(source, speed_kmh=36):
    return upload_of([rows_of(speed_kmh=np.full(10, speed_kmh))], vehicle(), source)[:-1]


def test_states_and_faults():
    beat = Heartbeat(
        campaign=CAMPAIGN, source="behind", at_s=T0, backlog_s=4000, faults=("no CAN",)
    )
    stream = Stream().send(*driving("behind"), beat, *driving("broken", 999), *driving("sound"))
    stream.send(*upload_of([rows_of(speed_kmh=[1])], vehicle(), "done"))
    statuses = source_statuses(stream.publish())  # all were heard at time 0

    assert [(s.name, s.state, len(s.faults)) for s in as_of(statuses, LATE_S)] == [
        ("behind", "draining", 1),
        ("broken", "live", 1),
        ("done", "ended", 0),
        ("sound", "live", 0),
    ]
    assert [s.state for s in as_of(statuses, LATE_S + 1)] == ["late", "late", "ended", "late"]


def test_an_agent_with_a_fault_and_no_readings_is_listed():
    beat = Heartbeat(campaign=CAMPAIGN, source="mute", at_s=T0, faults=("not connected",))
    (status,) = source_statuses(Stream().send(beat).publish())
    assert (status.state, status.run, status.faults) == ("live", None, ["not connected"])


def test_series_are_capped_and_a_faulty_source_is_among_them():
    stream = Stream().send(*driving("zz-broken", 999))
    for number in range(MAX_SOURCES + 5):
        stream.send(*driving(f"truck-{number}"))
    samples = list(freshness.samples(stream.publish(), 0))
    faults = {s.labels[1]: s.value for s in samples if s.gauge is freshness.FAULTS}
    assert (len(faults), faults["zz-broken"]) == (MAX_SOURCES, 1)
    assert sum(s.value for s in samples if s.gauge is freshness.SOURCES) == MAX_SOURCES + 6


def test_a_fault_clears_when_the_agent_says_so():
    beat = Heartbeat(campaign=CAMPAIGN, source="mended", at_s=T0)
    (status,) = source_statuses(Stream().send(*driving("mended", 999), beat).publish())
    assert (status.state, status.faults) == ("live", [])


def test_a_source_is_live_after_its_clock_was_set_back():
    ahead = upload_of([rows_of([9000], speed_kmh=1)], vehicle(), "truck", "ahead")
    (status,) = source_statuses(Stream().send(*ahead, *driving("truck")).publish())
    assert (status.state, status.run) == ("live", "run")
