"""Logs that grow, as vendors' software writes them. `analyze` of the finished file is the truth."""

import gzip
import random

import pytest

from plumeline.errors import InputError
from plumeline.schema.records import RunStart
from tests.support.compare import assert_same
from tests.support.field import HEADER, J1939_LOG, append, lines, spooled
from tests.support.folding import T0, Stream
from tests.support.logs import document_of
from tests.support.reference import reference
from tests.support.tunnels import write_study


@pytest.fixture
def log(field):
    field.describe(logs=["log.csv"])
    return field.folder / "log.csv"


def assert_as_analysed(field, ignore=()):
    field.rest()
    assert_same(field.document(), document_of(field.folder), ignore)


def seconds(field):
    return [run.seconds for run in field.document().runs]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_log_cut_anywhere_and_an_agent_killed_give_each_row_once(field, log, encoding):
    data, dice = (HEADER + lines(0, 120)).encode(encoding), random.Random(1)
    field.start()
    assert "no log is there yet" in field.faults()
    while data:
        cut = dice.randint(1, 400)
        append(log, data[:cut])
        data = data[cut:]
        field.start() if dice.random() < 0.3 else field.step()
    assert len(field.rows()) == 119  # the last second may yet get another sample
    assert_as_analysed(field)
    assert (field.rows().time_s - T0).tolist() == list(range(120))
    assert sum(isinstance(record, RunStart) for record in spooled(field.state)) == 1


def test_a_guessed_encoding_is_warned_of_while_the_log_grows(field, log):
    append(log, ("試驗記錄\n" + HEADER + lines(0, 10)).encode("big5"))
    field.start()
    append(log, lines(10, 20))
    field.step()
    assert sum("is not UTF-8" in warning for warning in field.warnings) == 1


def test_half_a_line_is_not_taken_for_the_end_after_a_short_pause(field, log):
    append(log, HEADER + lines(0, 50)[:-2])
    field.start()
    field.step(passing_s=60)
    field.start()
    append(log, lines(0, 60)[len(lines(0, 50)) - 2 :])
    assert_as_analysed(field)


def test_a_large_log_is_ended_without_being_read_whole(field, log, monkeypatch):
    monkeypatch.setattr("plumeline_edge.logs.follower._SMALL_BYTES", 0)
    monkeypatch.delattr("plumeline_edge.logs.follower.read_log")
    append(log, HEADER + lines(0, 20_000).rstrip())
    field.start()
    assert_as_analysed(field)


def test_a_finished_log_is_not_sent_again_but_goes_on_when_it_grows(field, log):
    append(log, HEADER + lines(0, 50))
    field.start()
    field.rest()
    field.start()
    field.rest()
    assert len(field.rows()) == 50
    append(log, lines(50, 80))
    assert_as_analysed(field)


@pytest.mark.parametrize("row", [3, 2500])
@pytest.mark.parametrize("is_running", [True, False])
def test_a_corrected_row_makes_a_new_revision(field, log, row, is_running):
    append(log, HEADER + lines(0, 3000))
    field.start()
    log.write_text(log.read_text().replace(f"{T0 + row},36", f"{T0 + row},72"))
    if not is_running:
        field.start()
    assert_as_analysed(field, ignore=["revision"])
    assert [run.revision for run in field.document().runs] == [2]


def test_changed_settings_make_a_new_revision(field, log):
    append(log, HEADER + lines(0, 50))
    field.start()
    field.rest()
    field.describe(logs=["log.csv"], fuel="petrol")
    field.start()
    assert_as_analysed(field, ignore=["revision"])


def test_new_settings_leave_a_log_that_is_no_longer_named_alone(field, log):
    append(log, HEADER + lines(0, 50))
    field.start()
    field.rest()
    field.describe(logs=["day-2.csv"], fuel="petrol")
    field.start()
    field.rest()
    assert [run.fuel for run in field.document().runs] == ["diesel"]


@pytest.mark.parametrize("pattern", ["log.csv", "*.csv"])
@pytest.mark.parametrize("is_running", [True, False])
@pytest.mark.parametrize("by_copying", [True, False])
def test_rotation_neither_loses_nor_repeats(field, log, pattern, is_running, by_copying):
    field.describe(logs=[pattern])
    append(log, HEADER + lines(0, 40))
    field.start()
    append(log, lines(40, 60))
    if by_copying:
        log.with_name("old.csv").write_bytes(log.read_bytes())
    else:
        log.rename(log.with_name("old.csv"))
    log.write_text(HEADER + lines(60, 90))
    if not is_running:
        field.start()
    field.rest()
    assert seconds(field) == [60, 30]
    field.start()
    field.rest()
    assert len(field.rows()) == 90


@pytest.mark.parametrize(("origin", "again"), [(T0, T0 + 100), (T0, T0 - 3600), (0, 0)])
def test_a_log_that_is_emptied_keeps_its_run_and_begins_another(field, log, origin, again):
    append(log, HEADER + lines(0, 40, origin))
    field.start()
    log.write_text("")
    field.step()
    append(log, HEADER + lines(0, 15, again))
    field.rest()
    assert sorted(seconds(field)) == [15, 40]
    assert "has begun again" in field.warnings[-1]


def test_a_folder_gets_a_run_for_each_file_of_any_kind(field):
    field.describe(logs=["day/*"])
    (day := field.folder / "day").mkdir()
    field.start()
    append(day / "1.csv", HEADER + lines(0, 30))
    append(day / "2.csv.gz", gzip.compress((HEADER + lines(40, 60)).encode()))
    append(day / "3.log", reference(J1939_LOG).read_bytes()[:300_000].rpartition(b"\n")[0])
    assert_as_analysed(field)
    assert len(seconds(field)) == 3


def test_rows_out_of_order_are_a_fault_and_are_put_right_at_the_end(field, log):
    append(log, HEADER + lines(0, 20) + lines(30, 50))
    field.start()
    append(log, lines(20, 30))
    field.step()
    assert "its stamps have gone back" in field.faults()
    assert_as_analysed(field, ignore=["revision"])
    assert not field.faults()


def test_a_wrong_unit_is_a_fault_and_nothing_is_sent_until_it_is_settled(field, log):
    append(log, "time,co2_pct\n" + "".join(f"{T0 + s},{84000 + s}\n" for s in range(20)))
    field.start()
    assert "looks like ppm" in field.faults()
    field.rest()
    assert not spooled(field.state)
    field.describe(logs=["log.csv"], columns={"co2": {"from": "co2_pct", "unit": "ppm"}})
    field.start()
    assert_as_analysed(field)


def test_a_tunnels_agents_share_a_spool(field):
    write_study(field.folder, "test")
    (tunnel,) = document_of(field.folder).tunnels
    for station in "inlet", "outlet", "traffic":
        field.start(f"{tunnel.tunnel}/{station}")
        field.faults()
        field.rest()
    assert_same(field.document().tunnels, [tunnel])


def test_a_vehicle_listed_twice_in_a_large_log_is_reported_at_its_end(field, monkeypatch):
    monkeypatch.setattr("plumeline_edge.logs.follower._SMALL_BYTES", 0)
    write_study(field.folder, "test")
    passed = "".join(f"{T0 + second},car,50\n" for second in [*range(60), 59])
    (field.folder / "counts.csv").write_text(f"time,class,speed\n{passed}")
    field.start("wzs/traffic")
    field.rest()
    assert sum("line 62: this row is the same as an" in each for each in field.warnings) == 1
    assert field.document().tunnels[0].intervals[0].vehicles_by_class == {"gasoline": 61}


def test_a_replaced_device_sends_the_log_again_and_doubles_nothing(field, log):
    append(log, HEADER + lines(0, 40))
    field.start()
    first, field.state = spooled(field.state), field.folder / "new device"
    append(log, lines(40, 70))
    field.start()
    field.rest()
    assert_same(Stream().send(*first, *spooled(field.state)).document(), document_of(field.folder))


def test_a_second_agent_for_one_source_is_refused(field, log):
    field.start()
    running = field._running.pop_all()
    with running, pytest.raises(InputError, match="already running"):
        field.start()
