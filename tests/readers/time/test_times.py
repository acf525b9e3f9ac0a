from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from plumeline.errors import InputError
from plumeline.readers.tables import text
from tests.support.reading import flags_of, opened, rows_of

MAY_4 = 1_777_852_800  # date -u -d 2026-05-04 +%s
BERLIN_GOES_BACK = 1_792_890_000  # 2026-10-25 01:00 UTC
BERLIN_GOES_ON = 1_774_746_000  # 2026-03-29 01:00 UTC


def log_of(stamps, header="time"):
    return f"{header},nox_ppm\n" + "".join(f"{stamp},1\n" for stamp in stamps)


def test_a_stamp_with_no_zone_uses_the_declared_one(tmp_path):
    stamps = ["2026-05-04 08:00:00", "2026-05-04T00:00:01Z", "2026-05-04T02:00:02+02:00"]
    rows = rows_of(tmp_path, log_of(stamps), timezone="Asia/Shanghai")
    assert (rows.time_s - MAY_4).tolist() == [0, 1, 2]


def test_with_none_declared_it_is_utc_with_a_warning(tmp_path):
    log = opened(tmp_path, log_of(["2026-05-04 00:00:00"]), timezone=None)
    assert log.rows().start_s == MAY_4
    assert "Set timezone" in log.warnings[0]


def test_a_header_that_says_utc_overrules_the_campaign(tmp_path):
    content = log_of(["2026-05-04 00:00:00"], "Time (UTC)")
    assert rows_of(tmp_path, content, timezone="Asia/Shanghai").start_s == MAY_4


@pytest.mark.parametrize("change_s", [BERLIN_GOES_BACK, BERLIN_GOES_ON])
@pytest.mark.parametrize(("step_s", "count"), [(1, 100), (60, 150), (1800, 6), (3600, 4)])
def test_local_stamps_across_a_clock_change(tmp_path, change_s, step_s, count):
    true_s = change_s + step_s * np.arange(-count, count)
    stamps = [f"{datetime.fromtimestamp(t, ZoneInfo('Europe/Berlin')):%F %T}" for t in true_s]
    rows = rows_of(tmp_path, log_of(stamps), "station", timezone="Europe/Berlin")
    assert rows.time_s.tolist() == true_s.tolist()


@pytest.mark.parametrize(
    "wild", ["2026-03-29 02:30:00", "1970-01-01 00:00:00", "2026-02-30 01:00:00"]
)
def test_a_time_that_never_was_is_a_bad_row(tmp_path, wild):
    stamps = ["2026-03-29 01:00:00", wild, "2026-03-29 01:00:01"]
    rows = rows_of(tmp_path, log_of(stamps), timezone="Europe/Berlin")
    assert (len(rows), flags_of(rows)) == (2, {"bad_row": 1})


def test_date_order_settles_day_and_month(tmp_path):
    content = log_of(["04/05/2026 00:00:00"])
    assert rows_of(tmp_path, content, date_order="dmy").start_s == MAY_4
    assert rows_of(tmp_path, content, date_order="mdy").start_s == MAY_4 - 29 * 86_400


@pytest.mark.parametrize(
    ("header", "stamp", "days"),
    [("time", "05/05/2026", 1), ("Date (MM/dd/yyyy)", "05/04/2026", 0)],
)
def test_dates_that_leave_no_doubt(tmp_path, header, stamp, days):
    assert rows_of(tmp_path, log_of([f"{stamp} 0:00:00"], header)).start_s == MAY_4 + days * 86_400


@pytest.mark.parametrize("stamp", ["04.05.2026 00:00:00", "04.05.26 0:00"])
def test_a_date_with_points_is_day_first_with_a_warning(tmp_path, stamp):
    log = opened(tmp_path, log_of([stamp]))
    assert log.rows().start_s == MAY_4
    assert "is taken as 2026-05-04. Set date_order" in log.warnings[0]
    (log := opened(tmp_path, log_of([stamp]), date_order="dmy")).rows()
    assert log.warnings == []


@pytest.mark.parametrize("stamp", ["2026-05-04 12:00:01 AM", "5/4/2026 0:00:01.5"])
def test_dials_and_fractions_of_a_second(tmp_path, stamp):
    assert rows_of(tmp_path, log_of([stamp]), date_order="mdy").start_s == MAY_4 + 1


def test_the_only_column_of_changing_stamps_is_the_time_under_any_name(tmp_path):
    stamps = [f"2026-05-03 08:00:00,2026-05-04 00:00:0{second}" for second in range(3)]
    assert rows_of(tmp_path, log_of(stamps, "calibrated,Время")).start_s == MAY_4
    with pytest.raises(InputError, match="none of these columns is the time"):
        opened(tmp_path, log_of(["2026-05-03 08:00:00"] * 3, "calibrated"))


def test_a_short_year_may_come_first(tmp_path):
    with pytest.raises(InputError, match='"dmy" or "ymd"'):
        rows_of(tmp_path, log_of(["26-05-04 00:00:00"]))


@pytest.mark.parametrize("form", ["%m/%d/%Y %H:%M", "%m.%d.%Y %H:%M:%S", "%d.%m.%Y %I:%M:%S %p"])
def test_a_date_far_down_the_file_settles_the_order(tmp_path, monkeypatch, form):
    monkeypatch.setattr(text, "BLOCK_BYTES", 4096)
    hours = [datetime.fromtimestamp(MAY_4 + 600 * i, UTC) for i in range(1400)]
    log = opened(tmp_path, log_of(t.strftime(form) for t in hours), "station")
    assert log.rows().time_s.tolist() == [t.timestamp() for t in hours]
    assert log.warnings == []


def test_elapsed_seconds_are_dated_only_by_start(tmp_path):
    log = opened(tmp_path, log_of([-1, 0, 1]))
    assert (log.dated, log.rows().start_s) == (False, -1)
    start = datetime.fromisoformat("2026-05-04T08:00:00")
    log = opened(tmp_path, log_of([5, 6]), start=start, timezone="Asia/Shanghai")
    assert (log.dated, log.rows().start_s) == (True, MAY_4 + 5)


def test_times_of_day_run_on_through_midnight(tmp_path):
    content = log_of(["23:59:58", "23:59:59", "00:00:00", "00:00:01"])
    assert rows_of(tmp_path, content).time_s.tolist() == [86_398, 86_399, 86_400, 86_401]
    start = datetime(2026, 5, 3, tzinfo=UTC)
    assert rows_of(tmp_path, content, start=start).start_s == MAY_4 - 2


def test_a_start_date_in_every_row_is_not_taken_for_the_time(tmp_path):
    content = log_of([f"2026-05-04,{i}" for i in range(5)], "date,time")
    assert rows_of(tmp_path, content).time_s.tolist() == [0, 1, 2, 3, 4]


def test_seconds_of_the_day_at_100_hz_are_not_a_spreadsheets_days(tmp_path):
    rows = rows_of(tmp_path, log_of(46_000 + i / 100 for i in range(200)))
    assert rows.time_s.tolist() == [46_000, 46_001]
