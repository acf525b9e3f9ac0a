"""NMEA 0183. The drive's figures are those of its README."""

from datetime import UTC, datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from plumeline.errors import InputError
from plumeline.readers.instruments import nmea
from plumeline.readers.logs import read_log
from plumeline.schema.reading import Reading
from tests.support.field import NMEA_LOG, fix, sentence
from tests.support.folding import T0
from tests.support.reading import opened, rows_of
from tests.support.reference import reference

GGA = "GPGGA,020000.00,3730.000,S,12115.000,E,{},12,0.9,41.5,M,-30.0,M,,"


def test_the_drive_has_the_figures_of_its_readme():
    rows = read_log(reference(NMEA_LOG), Reading(), "vehicle").rows()
    speed_kmh, altitude_m = rows.get("gps_speed_kmh"), rows.get("altitude_m")
    assert (len(rows), rows.start_s, rows.end_s - rows.start_s) == (1653, 1581041657, 1728)
    assert speed_kmh.sum() / 3600 == pytest.approx(8.162, abs=5e-4)
    assert speed_kmh.max() == pytest.approx(62.4, abs=0.05)
    assert (np.nanmin(altitude_m), np.nanmax(altitude_m)) == (-0.4, 4.4)
    assert (rows.get("longitude") < -122).all()


@pytest.mark.parametrize("order", [1, -1])
def test_altitude_joins_the_fix_of_its_second_in_either_order(tmp_path, order):
    rows = rows_of(tmp_path, b"".join([fix(T0), sentence(GGA.format(1))][::order]))
    assert rows.time_s.tolist() == [T0]
    assert {name: values[0] for name, values in rows.channels.items()} == pytest.approx(
        {"altitude_m": 41.5, "gps_speed_kmh": 18.52, "latitude": -37.5, "longitude": 121.25}
    )


def test_no_fix_and_a_wrong_checksum_are_no_reading(tmp_path):
    garbled = fix(T0 + 2).replace(b",10.0,", b",90.0,")
    log = opened(tmp_path, fix(T0) + sentence(GGA.format(0)) + fix(T0 + 1, "V") + garbled)
    rows = log.rows()
    assert rows.time_s.tolist() == [T0]
    assert "altitude_m" not in rows.channels
    assert "1 RMC or GGA sentences are corrupt" in log.warnings[0]


def test_a_loggers_own_words_around_a_sentence_do_no_harm(tmp_path):
    assert len(rows_of(tmp_path, b"NMEA," + fix(T0).rstrip() + b",1777860000123\n")) == 1


def test_a_log_with_no_fix_says_so(tmp_path):
    with pytest.raises(InputError, match="no fix"):
        rows_of(tmp_path, fix(T0, "V"))


@given(
    st.sampled_from([fix(T0), sentence(GGA.format(1))]),
    st.dictionaries(st.integers(1, 14), st.text("0123456789.-eEinfaNSWV ", max_size=12)),
    st.integers(1, 16),
    st.binary(max_size=60),
)
def test_any_fields_and_any_bytes_give_possible_values_or_none(line, changes, width, noise):
    fields = line[1 : line.index(b"*")].decode().split(",")
    changed = [changes.get(index, field) for index, field in enumerate(fields)][:width]
    rows = nmea.Decoder("gps", Reading()).parse(
        fix(T0) + sentence(",".join(changed)) + noise + b"\n"
    )
    assert rows.start_s == T0
    assert not (np.abs(rows.get("latitude")) > 90).any()
    assert not np.isinf(list(rows.channels.values())).any()


def test_a_week_rollover_is_named_and_start_corrects_it(tmp_path):
    lines = b"".join(fix(T0 - 1024 * 7 * 86_400 + second) for second in range(3))
    log = opened(tmp_path, lines)
    log.rows()
    assert "week rollover" in log.warnings[0]
    assert "set start = 2026-05-04T02:00:00Z" in log.warnings[0]
    log = opened(tmp_path, lines, start=datetime(2026, 5, 1, tzinfo=UTC))
    assert (log.rows().start_s, log.warnings) == (T0, [])


def test_a_declared_value_is_missing(tmp_path):
    rows = rows_of(tmp_path, fix(T0) + sentence(GGA.format(1)), missing={"altitude": (41.5,)})
    assert "altitude_m" not in rows.channels
