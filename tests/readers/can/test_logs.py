"""The dialects and clocks of CAN logs, and DBC files. The trip is 60 s at 36 km/h."""

from datetime import UTC, datetime

import pytest

from plumeline.errors import InputError
from plumeline.readers.can.can_logs import CanLog, python_can
from plumeline.readers.logs import read_log
from plumeline.schema.reading import Column, Reading
from plumeline.schema.rows import Rows
from tests.support.folding import T0
from tests.support.reading import assert_same_rows, flags_of, opened, rows_of

START = datetime.fromtimestamp(T0, UTC)
TIMES_S = [n / 2 for n in range(120)]
STEPS_S = [0, *[0.4, 0.6] * 59, 0.4]
ASC_FRAME = " {:.6f} 1  18FEF100x       Rx   d 3 FF 00 24\n"
DBC = """VERSION ""
BU_:
BO_ 291 Own: 8 Vector__XXX
 SG_ Sensor3 : 7|16@0+ (0.1,0) [0|0] "" Vector__XXX
 SG_ VehicleSpeed : 16|8@1+ (1,0) [0|0] "mph" Vector__XXX
BO_ 2565875198 A1SCRAI: 8 Vector__XXX
 SG_ Aftertreatment1OutletNH3 : 0|16@1+ (0.1,-400) [0|0] "ppm" Vector__XXX
"""


def candump(stamps_s, frame="18FEF100#FF0024"):
    return "".join(f"({stamp_s:010.6f}) can0 {frame}\n" for stamp_s in stamps_s)


def asc(date, base, stamps_s):
    return f"date {date} 2026\nbase hex  {base}\n// x\n" + "".join(map(ASC_FRAME.format, stamps_s))


@pytest.mark.parametrize(
    "log",
    [
        candump(STEPS_S),
        candump([0, *[0.5] * 119]),
        candump(TIMES_S),
        candump(int(n / 5) for n in range(300)),
        candump((T0 + s for s in TIMES_S), " 18FEF100   [3]  FF 00 24"),
        candump((T0 + s for s in TIMES_S), " RX - -  18FEF100   [3]  FF 00 24   '..$'"),
        "".join(f" (2026-05-04 15:00:{s:09.6f})  can0  18FEF100  [3]  FF 00 24\n" for s in TIMES_S),
        asc("Mon May 4 03:00:00.000 pm", "timestamps relative", STEPS_S),
        asc("Mon May 4 03:00:00.000 pm", "timestamps relative", TIMES_S),
        asc("Mon May 4 15:00:00.000 pm", "timestamps absolute", TIMES_S),
        asc("Mo Mai 4 15:00:00", "no internal events logged", range(60)),
    ],
    ids=range(11),
)
def test_every_dialect_gives_the_trip(tmp_path, log):
    rows = rows_of(tmp_path, log, start=START, timezone="Etc/GMT-13")
    assert (rows.start_s, rows.get("speed_kmh").tolist()) == (T0, [36] * 60)


def test_steps_are_added_up_alike_however_the_log_is_cut(tmp_path):
    text = candump(STEPS_S * 3)
    log = CanLog("log", Reading(start=START))
    pieces = [*map(log.parse, text.encode().splitlines()), log.finish()]
    assert_same_rows(Rows.join(pieces), rows_of(tmp_path, text, start=START))
    assert "time since the frame before" in log.warnings[0]


@pytest.mark.parametrize(
    ("stamps_s", "line"), [(TIMES_S * 2, 121), ([0, 0.25, 0.5, 0.75] * 60, 5)], ids=["once", "loop"]
)
@pytest.mark.parametrize("first_s", [0, T0])
def test_a_clock_that_begins_again_is_refused_with_its_cure(tmp_path, stamps_s, line, first_s):
    log = candump(first_s + s for s in stamps_s)
    with pytest.raises(InputError, match=f"(?s)goes back at line {line},.*clock_restarts = true"):
        rows_of(tmp_path, log, start=START)

    rows = rows_of(tmp_path, log, start=START, clock_restarts=True)
    seconds = 120 if line == 121 else 60
    assert (rows.start_s, rows.get("speed_kmh").tolist()) == (T0, [36] * seconds)


def test_parts_that_were_joined_in_the_wrong_order_are_sorted(tmp_path):
    log = opened(tmp_path, candump(T0 + s for s in TIMES_S[60:] + TIMES_S[:60]))
    assert (len(log.rows()), log.warnings) == (60, [])


def test_a_clock_that_stands_still_is_reported(tmp_path):
    log = opened(tmp_path, candump([T0] * 120))
    assert len(log.rows()) == 1
    assert "120 frames of one kind fall within 1 s" in log.warnings[0]


def test_frames_with_no_stamps_are_refused_with_the_flag_that_writes_them(tmp_path):
    with pytest.raises(InputError, match="candump -L"):
        rows_of(tmp_path, "  can0  18FEF100   [3]  FF 00 24\n" * 5)


@pytest.mark.parametrize(
    ("suffix", "own", "other"),
    [("blf", b"\x05\0\0\0\x02", b"\x02\0\0\0\x02"), ("trc", b"python-can", b"PCAN-View")],
)
def test_python_can_writes_utc_and_others_local_time(tmp_path, suffix, own, other):
    can, path = python_can(), tmp_path / f"bus.{suffix}"
    with can.Logger(path) as write:
        write(can.Message(T0 + 0.5, 0x18FEF100, data=b"\xff\0\x24", channel=0))
    reading = Reading(timezone="Asia/Shanghai")
    assert read_log(path, reading, "vehicle").rows().start_s == T0
    path.write_bytes(path.read_bytes().replace(own, other, 1))
    assert read_log(path, reading, "vehicle").rows().start_s == T0 - 8 * 3600


@pytest.mark.parametrize(
    ("data", "missing", "code"),
    [("8890", {"nox": (1650,)}, "declared_missing"), ("0000", (), "status_code")],
)
def test_a_code_is_not_averaged_into_its_second(tmp_path, data, missing, code):
    log = candump([T0], f"18F00F52#{data}") + candump([T0 + 0.5], "18F00F52#B036")
    rows = rows_of(tmp_path, log, missing=missing)
    assert (rows.get("nox_ppm").tolist(), flags_of(rows)) == ([500], {f"{code}:nox_ppm": 1})


def test_a_dbc_file_adds_its_signals_to_the_standard_ones(tmp_path):
    (dbc := tmp_path / "own.dbc").write_text(DBC)
    frames = "123#03E80A0000000000", "18FEF100#FF0024", "18FEF200#6801"
    frames += "0CF02552#6810FFFFFFFFFFFF", "0CF02552#FFFFFFFFFFFFFFFF"
    log = "".join(candump([T0], frame) for frame in frames)
    rows = rows_of(tmp_path, log, dbc=str(dbc), columns={"nox": Column("Sensor3", "ppm")})
    assert {name: values[0] for name, values in rows.channels.items()} == pytest.approx(
        {"nox_ppm": 100, "speed_kmh": 16.09344, "fuel_l_h": 18, "nh3_ppm": 20}
    )


@pytest.mark.parametrize(
    ("content", "columns", "cause"),
    [
        ("hello", {}, "not a DBC file"),
        (None, {}, "cannot be read"),
        (DBC, {"nox": Column("Sensor3")}, "no unit that fits nox"),
        ('VERSION ""\n', {}, "no signal in it"),
    ],
)
def test_a_dbc_file_that_cannot_be_used_says_why(tmp_path, content, columns, cause):
    dbc = tmp_path / "own.dbc"
    if content:
        dbc.write_text(content)
    with pytest.raises(InputError, match=cause):
        rows_of(tmp_path, candump([T0]), dbc=str(dbc), columns=columns)
