"""From samples at any rate to rows: averaged, filled out, or given a step."""

import numpy as np
import pytest

from plumeline.errors import InputError
from tests.support.reading import flags_of, followed, opened, rows_of


def speeds(times, speed=lambda t: 36):
    return "time,speed_kmh\n" + "".join(f"{t},{speed(t)}\n" for t in times)


def steps(tmp_path, times, **settings):
    content = "time,nox_ppb\n" + "".join(f"{t},1\n" for t in times)
    rows = rows_of(tmp_path, content, "station", **settings)
    return (rows.ends_s - rows.time_s).tolist()


def test_a_repeated_stamp_counts_once_and_a_gap_stays_a_gap(tmp_path):
    rows = rows_of(tmp_path, speeds([0, 1, 1, 2, 602]))
    assert rows.time_s.tolist() == [0, 1, 2, 602]
    assert rows.get("speed_kmh").sum() / 3.6 == 40


def test_faster_rows_are_averaged_and_take_their_commonest_mode(tmp_path):
    lines = [f"{i / 10},{i},{'Idle' if i < 13 else 'working'}\n" for i in range(20)]
    rows = rows_of(tmp_path, "time,speed_kmh,mode\n" + "".join(lines))
    assert rows.get("speed_kmh").tolist() == [4.5, 14.5]
    np.testing.assert_array_equal(rows.get("mode=idling"), [1, np.nan])
    np.testing.assert_array_equal(rows.get("mode=working"), [np.nan, 1])


@pytest.mark.parametrize("step_s", [2, 5, 10])
def test_a_slow_log_is_filled_out_with_its_true_acceleration(tmp_path, step_s):
    rows = rows_of(tmp_path, speeds(range(0, 100, step_s), lambda t: t / 2))
    assert rows.time_s.tolist() == list(range(100))
    np.testing.assert_allclose(np.diff(rows.get("speed_kmh"))[: 100 - step_s], 0.5)
    assert flags_of(rows) == {"resampled": 100 - 100 // step_s}


def test_nothing_is_held_past_the_usual_step(tmp_path):
    rows = rows_of(tmp_path, speeds([0, 5, 10, 15, 100, 105], lambda t: t))
    assert rows.time_s.tolist() == [*range(20), *range(100, 110)]
    assert rows.get("speed_kmh")[15:20].tolist() == [15] * 5


def test_a_log_with_rows_lost_at_random_is_still_one_at_1_hz(tmp_path):
    kept = np.flatnonzero(np.random.default_rng(1).random(3600) < 0.55)
    assert rows_of(tmp_path, speeds(kept)).time_s.tolist() == kept.tolist()


def test_a_station_row_meets_the_next_unless_there_is_a_gap(tmp_path):
    assert steps(tmp_path, [0, 60, 121, 180, 240, 600, 660]) == [60, 61, 59, 60, 60, 60, 60]


def test_an_odd_short_step_is_clipped_and_changes_nothing_else(tmp_path):
    times = [*range(0, 600, 60), *range(547, 1100, 60)]
    assert steps(tmp_path, times) == [60] * 9 + [7] + [60] * 10


def test_an_instrument_may_change_its_rate(tmp_path):
    found = steps(tmp_path, [*range(120), *range(120, 6000, 60), *range(6000, 6100)])
    assert found[:120] + found[-100:] == [1] * 220
    assert found[155:-100] == [60] * 63


def test_a_stated_step_serves_where_the_stamps_show_none(tmp_path):
    assert steps(tmp_path, [0], step_s=3600) == [3600]
    assert steps(tmp_path, [0, 86_400], step_s=3600) == [3600, 3600]


def test_counts_by_class(tmp_path):
    content = "No.,time,Diesel,gasoline,Total,mean speed,note\n1,0,3,4,7,50,a\n2,900,,5,5,51,b\n"
    log = opened(tmp_path, content, "traffic")
    rows = log.rows()
    assert log.ignored == ["No.", "Total", "mean speed", "note"]
    np.testing.assert_array_equal(rows.get("count:diesel"), [3, np.nan])
    np.testing.assert_array_equal(rows.get("vehicles"), [7, np.nan])
    assert rows.end_s == 1800


@pytest.mark.parametrize(
    "content",
    [
        "time,lane,bus,car\n0,1,1,4\n0,2,2,6\n60,1,0,1\n60,2,0,1\n",
        "time,class,count\n0,bus,3\n0,car,10\n60,Car,2\n",
    ],
)
def test_lanes_and_classes_add_up(tmp_path, content):
    rows = rows_of(tmp_path, content, "traffic")
    assert rows.get("count:car").tolist() == [10, 2]
    assert rows.get("vehicles").tolist() == [13, 2]


def test_two_counts_for_one_interval_are_refused_unless_equal(tmp_path):
    rows = rows_of(tmp_path, "time,car\n0,4\n0,4\n60,1\n", "traffic")
    assert rows.get("count:car").tolist() == [4, 1]
    with pytest.raises(InputError, match=r"line 3: .* other values"):
        rows_of(tmp_path, "time,car\n0,4\n0,6\n60,1\n", "traffic")


def test_quiet_time_between_single_vehicles_is_covered(tmp_path):
    rows = rows_of(tmp_path, "time,class\n0,car\n0,car\n30,bus\n28,car\n90000,\n", "traffic")
    assert rows.time_s.tolist() == [0, 1, 28, 29, 30, 90_000]
    assert rows.ends_s.tolist() == [1, 28, 29, 30, 31, 90_001]
    assert rows.get("count:car").tolist() == [2, 0, 1, 0, 0, 0]
    assert rows.get("count:unclassified")[-1] == 1


def test_a_followed_row_that_comes_too_late_is_flagged():
    rows = followed([speeds(range(5)).encode(), b"1,99\n5,36\n"])
    assert rows.get("speed_kmh").tolist() == [36] * 6
    assert flags_of(rows) == {"late_row": 1}


def test_one_wild_stamp_does_not_make_all_later_rows_late():
    rows = followed([speeds(range(5)).encode(), b"99999,36\n", b"5,36\n6,36\n"])
    assert rows.time_s.tolist() == [*range(7), 99_999]
