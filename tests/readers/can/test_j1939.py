"""J1939 frames and their logs. Scales are the digital annex's, totals the recording's own."""

import gzip
from datetime import UTC, datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from plumeline.errors import InputError
from plumeline.readers.can import j1939
from plumeline.readers.can.can_logs import python_can
from plumeline.readers.logs import read_log
from plumeline.schema.reading import Reading
from tests.support.field import J1939_LOG
from tests.support.folding import T0
from tests.support.logs import analysed
from tests.support.reading import assert_same_rows, opened, rows_of
from tests.support.reference import reference

EEC1 = "F07D859B0FFFFF85"  # 499.375 rpm, 8 % torque
FRICTION = "18FEDF00#80FFFFFFFFFFFFFF"  # 3 %


def decoded(*frames, step_s=0.01, **keys):
    decoder = j1939.Decoder(Reading(**keys))
    for index, frame in enumerate(frames):
        can_id, data = frame.split("#")
        decoder.push(T0 + index * step_s, int(can_id, 16), bytes.fromhex(data))
    return {name: v.tolist() for name, v in decoder.take(everything=True).channels.items()}


def broadcast(sender, reference_nm):
    """The engine's configuration, as its announcement and six packets."""
    body = (bytes(19) + reference_nm.to_bytes(2, "little")).ljust(42, b"\xff")
    packets = [f"1CEBFF{sender}#{n + 1:02X}{body[7 * n : 7 * n + 7].hex()}" for n in range(6)]
    return [f"1CECFF{sender}#20270006FFE3FE00", *packets]


@pytest.mark.parametrize("can_id", ["0CF00400", "18F00400"])
def test_a_frame_is_matched_on_its_group_and_not_its_whole_id(can_id):
    values = decoded(FRICTION, f"{can_id}#{EEC1}", reference_torque_nm=2000)
    assert values == {"engine_rpm": [499.375], "torque_nm": [100]}


@pytest.mark.parametrize(
    ("frame", "expected"),
    [
        ("18FEF100#FF8050FFFFFFFFFF", {"speed_kmh": 80.5}),
        ("18FEF200#9001FFFFFFFFFFFF", {"fuel_l_h": 20}),
        ("18F00A00#FFFFE02EFFFFFFFF", {"intake_air_kg_h": 600}),
        ("18FEDF00#FFFFFFFFFFB80BFF", {"exhaust_kg_h": 600}),
        ("18F00F52#B036FFFFDFFFFFFF", {"nox_ppm": 500}),
        ("18FD3E00#6041FF203BFFFFFF", {"scr_inlet_temp_c": 250, "scr_outlet_temp_c": 200}),
        ("0CF02552#6810FFFFFFFFFFFF", {"nh3_ppm": 10}),
        ("18FEEE00#7DFFFFFFFFFFFFFF", {"coolant_temp_c": 85}),
        ("18FEF500#C8FFFFA024FFFFFF", {"ambient_pressure_kpa": 100, "ambient_temp_c": 20}),
    ],
)
def test_each_parameter_has_its_place_and_scale(frame, expected):
    assert decoded(frame) == {name: [pytest.approx(value)] for name, value in expected.items()}


@pytest.mark.parametrize("data", ["00FB", "00FE", "FFFA", "B036FFFFCF", "B036FFFFEF"])
def test_a_status_or_an_unstable_sensor_is_no_reading(data):
    assert decoded(f"18F00F52#{data:F<16}") == {"flag=instrument_status:nox_ppm": [1]}


def test_what_is_not_available_is_just_missing():
    assert decoded("18F00F52#FFFFFFFFFFFFFFFF", "18FEF100#FF") == {}


def test_interleaved_broadcasts_keep_to_their_senders():
    pairs = zip(broadcast("00", 2000), broadcast("0F", 900), strict=True)
    mixed = [frame for pair in pairs for frame in pair]
    assert decoded(*mixed, FRICTION, f"0CF00400#{EEC1}")["torque_nm"] == [100]


def test_a_broadcast_that_lost_a_packet_or_stalled_gives_nothing():
    frames = broadcast("00", 2000)
    assert "torque_nm" not in decoded(*frames[:2], *frames[3:], FRICTION, f"0CF00400#{EEC1}")
    assert "torque_nm" not in decoded(*frames, FRICTION, f"0CF00400#{EEC1}", step_s=1.5)


def test_of_two_senders_the_lower_address_counts():
    assert decoded("18FEF117#FF0020", "18FEF100#FF0010")["speed_kmh"] == [16]


def test_a_stale_value_adds_no_fuel_mass_or_distance(tmp_path):
    running = ["0CF00400#FFFFFF401FFFFFFF", "18FEF100#FF0024", "18FEF200#D002"]
    running += ["18FEDF00#FFFFFFFFFFB80BFF", "18F00F52#B036FFFFFFFFFFFF"]
    stopped = ["0CF00400#FFFFFF0000FFFFFF", "18FEF100#FFFFFF"]
    lines = [f"({T0 + s}.0) can0 {f}\n" for s in range(70) for f in (running, stopped)[s >= 10]]
    (log := tmp_path / "bus.log").write_text("".join(lines))
    run = analysed(log)
    assert run.seconds == 70
    assert run.distance_km == pytest.approx(0.1)  # 36 km/h for 10 s
    assert run.fuel_kg == pytest.approx(0.1 * 0.84, rel=0.02)  # 36 L/h for 10 s
    assert run.pollutants["nox"].mass_g == pytest.approx(0.001586 * 500 * 600 / 360, rel=0.002)


def test_the_diesel_at_idle_has_the_figures_of_its_readme_in_both_its_files():
    rows = read_log(reference(J1939_LOG), Reading(), "vehicle").rows()
    mf4 = reference(J1939_LOG.replace("candump.log", "MF4"))
    assert_same_rows(read_log(mf4, Reading(), "vehicle").rows(), rows)
    assert len(rows) == 128
    assert rows.get("fuel_l_h").sum() / 3600 == pytest.approx(0.0946, abs=5e-5)
    assert rows.get("engine_rpm").mean() == pytest.approx(650.05, abs=0.005)
    assert np.nanmean(rows.get("torque_nm")) == pytest.approx(0.02 * 2386, rel=0.03)
    run = analysed(reference(J1939_LOG))
    assert list(run.pollutants) == ["nox_engine_out"]
    assert run.pollutants["nox_engine_out"].mass_g == pytest.approx(0.514, abs=5e-4)


@pytest.mark.parametrize("suffix", ["asc", "blf", "trc", "csv"])
def test_each_format_of_python_can_gives_the_same_values(tmp_path, suffix):
    can, path = python_can(), tmp_path / f"bus.{suffix}"
    with can.Logger(path) as write:
        for second in range(5):
            data = bytes([0xFF, 0, 10 + second])
            write(can.Message(T0 + second, 0x18FEF100, data=data, channel=0))
    path.rename(path := tmp_path / "known by its content")
    rows = read_log(path, Reading(timezone="UTC"), "vehicle").rows()
    assert rows.get("speed_kmh").tolist() == [10, 11, 12, 13, 14]
    assert np.diff(rows.time_s).tolist() == [1] * 4


def test_the_date_of_an_asc_log_is_in_the_declared_zone(tmp_path):
    head = (
        "date Mon May 04 10:00:00.000 2026\nbase hex  timestamps absolute\ninternal events logged\n"
    )
    frame = " 0.500000 1  18FEF100x       Rx   d 3 FF 00 0A\n"
    assert rows_of(tmp_path, head + frame, timezone="Asia/Shanghai").start_s == T0


def test_a_log_with_no_date_needs_a_start(tmp_path):
    log = "(0.5) can0 18FEF100#FF000A\n"
    with pytest.raises(InputError, match="`start`"):
        rows_of(tmp_path, log)
    assert rows_of(tmp_path, log, start=datetime.fromtimestamp(T0, UTC)).start_s == T0


def test_a_damaged_line_or_packing_costs_nothing_else(tmp_path):
    lines = [f"({T0 + second}.0) can0 18FEF100#FF000A\r\n" for second in range(5)]
    clean = rows_of(tmp_path, "".join(lines))
    log = opened(tmp_path, gzip.compress("".join([*lines, "(17778"]).encode("utf-16")))
    assert_same_rows(log.rows(), clean)
    assert "1 lines or frames are unreadable" in log.warnings[0]


IDS = st.sampled_from([0x18000000 | pgn << 8 for pgn in j1939.WANTED]) | st.integers(0, 2**29 - 1)


@given(st.lists(st.tuples(IDS, st.binary(max_size=9) | st.binary(min_size=8, max_size=8))))
def test_any_frames_give_finite_values_or_none(frames):
    values = decoded(*(f"{can_id:X}#{data.hex()}" for can_id, data in frames))
    assert all(abs(value) < 1e5 for column in values.values() for value in column if value == value)


@given(
    st.sampled_from(
        [
            b"(1777860000.0) can0 18FEF100#FF000A\n",
            b"base hex timestamps absolute\n 0.5 1 18FEF100x Rx d ",
            b"LOGG",
            b";$FILEVERSION=2.1\n",
            b"timestamp,arbitration_id,extended,remote,error,dlc,data\n",
        ]
    ),
    st.binary(max_size=300) | st.text("()0123456789.#,F \nnaix", max_size=200).map(str.encode),
)
def test_any_bytes_give_rows_or_a_clear_error(tmp_path_factory, opening, rest):
    try:
        assert len(rows_of(tmp_path_factory.mktemp("any"), opening + rest))
    except InputError as error:
        assert error.fix  # noqa: PT017
