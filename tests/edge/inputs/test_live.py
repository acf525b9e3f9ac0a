"""Live instruments, on sockets of the test's own, through the merge into the spool."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from plumeline.errors import InputError, ServiceError
from plumeline.readers.incremental import IncrementalLog
from plumeline.schema.reading import Reading
from plumeline.schema.records import RunEnd
from plumeline_edge.inputs.ports import LinesInput
from plumeline_edge.inputs.settings import InputSettings
from tests.support.field import HEADER, append, fix, lines, spooled
from tests.support.folding import CAMPAIGN, T0
from tests.support.logs import write_campaign

FIELDS = HEADER.strip().split(",")


def heard(field, index, instrument, content):
    """Send whole lines, and step until the agent has them."""
    intake = field.agent._live._intakes[index]
    before = intake._heard_at
    field.clock.advance(0.001)
    instrument.send(content)
    field.until(lambda: intake._heard_at != before, "the lines to arrive")


def nox(start, stop):
    return "".join(f"{T0 + second};{second},5\r\n" for second in range(start, stop))


@pytest.fixture
def two(field, instrument, second_instrument):
    analyser = {"fields": ["time", "NOx (ppb)"], "delimiter": ";", "name": "analyser"}
    field.describe(
        inputs=[
            {"tcp": instrument.address, "fields": FIELDS},
            {"tcp": second_instrument.address, **analyser},
        ]
    )
    field.start()
    return instrument, second_instrument


def test_instruments_meet_by_their_stamps_and_a_silent_one_has_no_value(field, two):
    heard(field, 0, two[0], lines(0, 20))
    assert not len(field.rows())
    heard(field, 1, two[1], nox(0, 10))
    field.step(passing_s=4)
    heard(field, 0, two[0], lines(20, 30))
    field.step(passing_s=2)
    rows = field.rows()
    assert (rows.time_s - T0).tolist() == list(range(29))
    assert rows.get("nox_ppm")[:10] == pytest.approx((np.arange(10) + 0.5) / 1000)
    assert np.isnan(rows.get("nox_ppm")[10:]).all()
    assert field.faults() == "analyser: it gives no readings"


def test_what_waited_in_the_merge_outlives_a_kill(field, two):
    heard(field, 0, two[0], lines(0, 20))
    heard(field, 1, two[1], nox(0, 5))
    field.start()
    for each in two:
        each.hang_up()
    heard(field, 1, two[1], nox(5, 20))
    field.rest()
    rows = field.rows()
    assert (rows.time_s - T0).tolist() == list(range(20))
    assert not np.isnan([rows.get("speed_kmh"), rows.get("nox_ppm")]).any()
    assert len(field.document().runs) == 1


def test_draining_ends_the_run_of_a_killed_agent_with_all_that_it_held(field, two):
    heard(field, 0, two[0], lines(0, 20))
    field.start()
    with pytest.raises(ServiceError, match="does not answer"):
        field.agent.drain(timeout_s=0)
    assert len(field.rows()) == 20
    assert isinstance(spooled(field.state)[-1], RunEnd)


@pytest.fixture
def one(field, instrument):
    field.describe(inputs=[{"tcp": instrument.address, "fields": FIELDS}])
    field.start()
    return instrument


def test_it_reconnects_and_drops_half_a_line_and_repeats(field, one):
    heard(field, 0, one, lines(0, 10) + f"{T0 + 10},36,8,2")
    one.hang_up()
    field.until(lambda: "not connected" in field.faults(), "the fault")
    heard(field, 0, one, lines(5, 20))
    field.rest()
    assert (field.rows().time_s - T0).tolist() == list(range(20))
    assert field.rows().get("exhaust_kg_h").min() == 200


def test_an_instruments_clock_that_is_set_back_begins_a_new_run(field, one):
    heard(field, 0, one, lines(0, 20))
    for start in range(0, 16, 4):
        heard(field, 0, one, lines(start, start + 4, T0 - 3600))
        field.step(passing_s=4)
    field.rest()
    assert [run.seconds for run in field.document().runs] == [16, 20]


def test_an_instrument_that_begins_again_with_its_first_line_replaces_no_run(field, one):
    heard(field, 0, one, lines(0, 100))
    for start in range(0, 16, 4):
        heard(field, 0, one, lines(start, start + 4))
        field.step(passing_s=4)
    field.rest()
    runs = field.document().runs
    assert sorted(run.seconds for run in runs) == [16, 100]
    assert all("overlap" in [flag.code for flag in run.flags] for run in runs)


def test_one_wild_stamp_costs_nothing_else(field, one):
    heard(field, 0, one, lines(0, 10) + lines(0, 1, T0 + 10**8))
    field.rest()
    heard(field, 0, one, lines(10, 20))
    field.rest()
    field.rest()
    assert sum(run.seconds for run in field.document().runs) == 21


def test_a_long_silence_ends_the_run(field, one):
    heard(field, 0, one, lines(0, 10))
    field.rest()
    field.step(passing_s=1801)
    assert isinstance(spooled(field.state)[-1], RunEnd)


def test_lines_that_do_not_fit_are_a_fault(field, one):
    one.send("READY\n" * 5)
    field.until(lambda: "do not fit the description, such as 'READY'" in field.faults(), "it")


@pytest.fixture
def unstamped(field, instrument):
    described = {"fields": ["speed_kmh"], "pattern": r"v=(\S+)"}
    field.describe(inputs=[{"tcp": instrument.address, **described}])
    field.jump(T0 + 0.4 - field.clock.time())
    field.start()
    instrument.send("v=3\n")  # which may be the tail of a line
    return instrument


def drive(field, instrument, seconds):
    for _ in range(seconds):
        heard(field, 0, instrument, "t=20 v=36\n")
        field.step(passing_s=1.5 - field.clock.time() % 1)


@pytest.mark.parametrize("jump_s", [-4, -3600, 600])
def test_a_jump_of_the_system_clock_neither_doubles_nor_drops(field, unstamped, jump_s):
    drive(field, unstamped, 4)
    field.jump(jump_s)
    field.step()
    drive(field, unstamped, 3)
    field.rest()
    runs = field.document().runs
    assert sorted(run.seconds for run in runs) == [3, 4]
    assert sum(run.distance_km for run in runs) == pytest.approx(0.07)
    assert "the system clock has jumped" in field.warnings[-1]


def test_a_clock_that_was_never_set_gives_a_run_with_no_date(field, unstamped):
    field.jump(100 - T0)
    field.step()
    drive(field, unstamped, 3)
    field.rest()
    assert [run.seconds for run in field.document().runs] == [3]
    assert "the system clock is not set" in field.faults()


def test_a_fix_shows_the_clocks_error_and_still_meets_its_second(
    field, instrument, second_instrument
):
    speed = {"tcp": instrument.address, "fields": ["speed_kmh"], "request": "?\r"}
    field.describe(inputs=[speed, {"tcp": second_instrument.address, "format": "nmea"}])
    field.jump(T0 + 90.2 - field.clock.time())
    field.start()
    assert instrument.client.recv(2) == b"?\r"
    heard(field, 0, instrument, "36.0\n")
    heard(field, 1, second_instrument, fix(T0) * 2)
    assert "the system clock is 90 s ahead of the satellites'" in field.faults()
    field.rest()
    assert sorted(field.rows()[:1].channels) == [
        "flag=clock_error",
        "gps_speed_kmh",
        "latitude",
        "longitude",
        "speed_kmh",
    ]


def test_growing_files_are_merged_through_rotation_and_kills(field):
    field.describe(inputs=[{"file": "pems/*.csv"}, {"file": "nox.txt"}])
    (pems := field.folder / "pems").mkdir()
    append(field.folder / "nox.txt", "time;NOx (ppb)\r\n" + nox(0, 2500))
    append(pems / "a.csv", HEADER + lines(0, 2000) + lines(2000, 2001)[:9])
    field.start()
    append(pems / "a.csv", lines(2000, 2100)[9:])
    (pems / "a.csv").rename(pems / "a-done.csv")
    append(pems / "a.csv", HEADER + lines(2100, 3000))
    field.start()
    append(field.folder / "nox.txt", nox(2500, 3000))
    field.start()
    field.rest()
    rows = field.rows()
    assert (rows.time_s - T0).tolist() == list(range(3000))
    assert not np.isnan([rows.get("speed_kmh"), rows.get("nox_ppm")]).any()


def test_a_new_device_does_not_send_a_merged_files_past_again(field, instrument):
    append(log := field.folder / "pems.csv", HEADER + lines(0, 50))
    field.describe(inputs=[{"file": log.name}, {"tcp": instrument.address, "format": "nmea"}])
    field.start()
    append(log, lines(50, 60))
    field.rest()
    assert (field.rows().time_s - T0).tolist() == list(range(50, 60))
    assert "are left out" in field.warnings[0]


@pytest.mark.parametrize(
    ("described", "message"),
    [
        ({}, "where to listen"),
        ({"tcp": "analyser", "format": "nmea"}, "not an address"),
        ({"serial": "none"}, "what is in a line"),
        ({"serial": "none", "feilds": []}, "If you meant 'fields'"),
        ({"serial": "none", "fields": ["nox"]}, "unit"),
        ({"serial": "none", "fields": ["co_ppm"], "pattern": "(a)(b)"}, "2 groups"),
        ({"can": {"interface": "virtul", "channel": "x"}}, "If you meant 'virtual'"),
    ],
)
def test_a_wrong_description_is_refused_at_the_start(field, described, message):
    field.describe(inputs=[described])
    with pytest.raises(InputError, match=f"(?s)input 1 of truck.*{message}"):
        field.start()


NOISE = st.binary(max_size=80) | st.text('0123456789,.-:TZ"#\t e', max_size=40).map(str.encode)


@given(st.booleans(), st.lists(NOISE | st.just(lines(0, 1).encode()), max_size=8))
def test_no_line_stops_an_input(is_stamped, sent):
    settings = InputSettings(
        serial="none", fields=tuple(FIELDS if is_stamped else ["n", *FIELDS[1:]])
    )
    source = LinesInput(settings, Reading(), "vehicle", "test")
    for line in sent:
        source.parse([(T0, line.decode(errors="replace").encode())])
    good = source.parse([(T0 + s, lines(s, s + 1).encode()) for s in range(1, 30)])
    assert (good.get("speed_kmh") == 36).sum() == 29


@given(st.sampled_from(["", HEADER, HEADER + lines(0, 5)]), st.lists(NOISE, max_size=8))
def test_any_bytes_in_a_growing_file_give_samples_or_a_clear_error(opening, chunks):
    log = IncrementalLog("log", Reading(), "vehicle")
    try:
        samples = [
            *(log.push(chunk + b"\n") for chunk in [opening.encode(), *chunks]),
            log.finish(),
        ]
    except InputError as error:
        assert error.fix  # noqa: PT017
    else:
        assert sum(map(len, samples)) >= opening.count("\n") - 1


def test_a_files_channels_that_are_polled_in_turn_are_filled_in_across_a_restart(field):
    def polled(start, stop):
        cells = ["36,,", ",18,", ",,900"]
        return "".join(f"{T0 + s},{cells[s % 3]}\n" for s in range(start, stop))

    append(log := field.folder / "obd.csv", "time,speed_kmh,fuel_l_h,engine_rpm\n" + polled(0, 151))
    field.describe(inputs=[{"file": log.name}])
    field.start()
    append(log, polled(151, 300))
    field.start()
    field.rest()
    rows = field.rows()
    assert (rows.time_s - T0).tolist() == list(range(300))
    for name, value in ("speed_kmh", 36), ("fuel_l_h", 18), ("engine_rpm", 900):
        assert rows.get(name).tolist() == [value] * 300


@pytest.mark.parametrize("is_inherited", [False, True])
def test_a_files_stamps_may_mark_the_end_of_their_step(field, is_inherited):
    def minutes(start, stop):
        return "".join(f"{T0 + 60 * m},{400 + m}\n" for m in range(start, stop))

    append(log := field.folder / "air.csv", "time,co2_ppm\n" + minutes(1, 51))
    file, ends = {"file": log.name, "step_s": 60}, {"stamps_mark": "end"}
    inlet = {"inputs": [file]} | ends if is_inherited else {"inputs": [file | ends]}
    tunnel = {"length_m": 1000, "area_m2": 50, "inlet": inlet, "outlet": {}}
    write_campaign(field.folder, CAMPAIGN, timezone="UTC", tunnels={"wzs": tunnel})
    field.start("wzs/inlet")
    append(log, minutes(51, 61))
    field.start("wzs/inlet")
    field.step(passing_s=600)
    rows = field.rows()
    assert (rows.time_s - T0).tolist() == list(range(0, 3600, 60))
    assert rows.get("co2_ppm").tolist() == list(range(401, 461))


@pytest.mark.parametrize("is_deleted", [False, True])
def test_a_short_file_gives_all_its_rows_when_the_next_one_comes(field, is_deleted):
    field.describe(inputs=[{"file": "*.csv"}])
    append(first := field.folder / "a.csv", HEADER + lines(0, 2).rstrip())
    field.start()
    field.step()
    if is_deleted:
        first.unlink()
    append(field.folder / "b.csv", HEADER + lines(2, 100))
    field.rest()
    assert (field.rows().time_s - T0).tolist() == list(range(100))
