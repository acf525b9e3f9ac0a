"""A backlog's results wait, but only for so much memory."""

from plumeline_processor import pacing


def test_records_are_overdue_once_too_much_has_come_after_them():
    arrivals = pacing.Arrivals()
    arrivals.note(10, 1000)
    arrivals.note(20, pacing.WAITING_BYTES)
    assert arrivals.overdue_before() == 0
    arrivals.note(30, pacing.WAITING_BYTES + 1001)
    assert arrivals.overdue_before() == 10
