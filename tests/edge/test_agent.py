"""The agent's timers, on a clock that the test moves."""

import pytest

from plumeline.schema.records import RunEnd
from tests.support.field import HEADER, append, lines, spooled


@pytest.fixture
def log(field):
    field.describe(logs=["log.csv"])
    return field.folder / "log.csv"


def heartbeats_of(field):
    """A list that collects the heartbeats which the agent hands to its outbox."""
    heartbeats = []
    field.agent.outbox.beat = heartbeats.append
    return heartbeats


def has_ended(field):
    return any(isinstance(record, RunEnd) for record in spooled(field.state))


def test_a_heartbeat_goes_every_ten_seconds(field, log):
    field.start()
    heartbeats, began_s = heartbeats_of(field), int(field.clock.time())
    for _ in range(25):
        field.agent.report()
        field.step(passing_s=1)
    assert [each.at_s - began_s for each in heartbeats] == [0, 10, 20]


def test_a_heartbeat_goes_at_once_when_a_fault_clears(field, log):
    field.start()
    heartbeats = heartbeats_of(field)
    field.agent.report()
    append(log, HEADER)
    field.step(passing_s=1)
    field.agent.report()
    assert [each.faults for each in heartbeats] == [("no log is there yet",), ()]


def test_setting_the_system_clock_back_delays_no_heartbeat(field, log):
    field.start()
    heartbeats = heartbeats_of(field)
    field.agent.report()
    field.jump(-3600)
    field.step(passing_s=10)
    field.agent.report()
    assert heartbeats[1].at_s - heartbeats[0].at_s == -3590


def test_a_reading_is_shown_with_its_age(field, log):
    append(log, HEADER + lines(0, 20))
    field.start()
    field.step(passing_s=7)
    assert field.agent.report().latest["speed_kmh"] == (36, 7)


def test_a_log_ends_after_ten_quiet_seconds(field, log):
    append(log, HEADER + lines(0, 20))
    field.start()
    field.step(passing_s=9.9)
    assert not has_ended(field)
    field.step(passing_s=0.2)
    assert has_ended(field)


def test_a_log_that_is_written_once_a_minute_ends_after_three_minutes(field, log):
    append(log, HEADER + lines(0, 60))
    field.start()
    for minute in range(1, 4):
        field.clock.advance(60)
        append(log, lines(60 * minute, 60 * minute + 60))
        field.step()
    field.step(passing_s=179)
    assert not has_ended(field)
    field.step(passing_s=2)
    assert has_ended(field)


def test_sent_frames_are_dropped_after_a_week(field, log):
    append(log, HEADER + lines(0, 20))
    field.start()
    field.rest()
    spool = field.agent.outbox.spool
    spool.set_sent(spool.unsent(spool.unsent_writers()), field.clock.time())
    field.step(passing_s=7 * 86_400 - 1)
    assert len(field.rows()) == 20
    field.step(passing_s=600)
    assert len(field.rows()) == 0
