"""Bad rows cost only themselves; what is ambiguous or wrong throughout is refused."""

import gzip
import io
import zipfile

import numpy as np
import openpyxl
import pytest

from plumeline.errors import InputError
from plumeline.readers.tables import text
from plumeline.schema.reading import Column
from tests.support.reading import flags_of, opened, rows_of


def table(header, row, count=20):
    return "\n".join([header, *(row(i) for i in range(count))]) + "\n"


@pytest.mark.parametrize(
    "bad",
    ["7,1", "7,10,58,10,5", "seven,10,5", ",10,5", "\udcff\udcfe\0\0", '"7,10,5', "1e400,10,5"],
)
def test_one_bad_row_is_counted_and_named(tmp_path, bad):
    content = table("time,speed_kmh,nox_ppm", lambda i: bad if i == 7 else f"{i},10,5")
    log = opened(tmp_path, content.encode(errors="surrogateescape"))
    rows = log.rows()
    assert rows.time_s.tolist() == [i for i in range(20) if i != 7]
    assert rows.get("speed_kmh").tolist() == [10] * 19
    assert flags_of(rows) == {"bad_row": 1}
    (warning,) = log.warnings
    assert "log.csv, line 9" in warning


def test_a_short_and_a_long_row_do_not_cancel(tmp_path):
    odd = {5: "5,1", 9: "9,1,0,x"}
    rows = rows_of(tmp_path, table("time,speed_kmh,note", lambda i: odd.get(i, f"{i},10,x")))
    assert flags_of(rows) == {"bad_row": 2}
    assert set(rows.get("speed_kmh")) == {10}


def test_an_unreadable_cell_costs_only_itself(tmp_path):
    cells = ["1", "#DIV/0!", "NaN", "", "n/a", "1 2", "3"]
    log = opened(tmp_path, table("time,speed_kmh,nox_ppm", lambda i: f"{i},10,{cells[i]}", 7))
    rows = log.rows()
    assert np.nansum(rows.get("nox_ppm")) == 4
    assert rows.get("speed_kmh").sum() == 70
    assert flags_of(rows) == {"unreadable_value:nox_ppm": 2}
    assert "line 3: nox_ppm is '#DIV/0!'" in log.warnings[0]


def test_only_the_first_faults_are_named(tmp_path):
    log = opened(tmp_path, table("time,speed_kmh,nox_ppm", lambda i: f"{i},10,x", 1000))
    log.rows()
    assert len(log.warnings) == 4
    assert "1000 values of nox_ppm are not numbers" in log.warnings[-1]


def test_sentinels_are_missing_and_negative_noise_is_kept(tmp_path):
    flows = ["600", "-999", "1e10", "600", "600", "-9999"]
    content = table("time,exhaust (L/min),nox_ppm", lambda i: f"{i},{flows[i]},-0.5", 6)
    rows = rows_of(tmp_path, content)
    np.testing.assert_allclose(rows.get("exhaust_m3_h"), [36, np.nan, np.nan, 36, 36, np.nan])
    assert flags_of(rows) == {"impossible_value:exhaust_m3_h": 3}
    assert rows.get("nox_ppm").tolist() == [-0.5] * 6


def test_a_sentinel_is_masked_before_its_second_is_averaged(tmp_path):
    rows = rows_of(tmp_path, "time,speed_kmh\n0.0,10\n0.3,-999\n0.6,20\n1.0,30\n")
    assert rows.get("speed_kmh").tolist() == [15, 30]


def test_a_sensor_stuck_on_no_signal_is_not_a_wrong_unit(tmp_path):
    rows = rows_of(tmp_path, table("time,speed_kmh", lambda i: f"{i},{36 if i < 10 else 255}", 70))
    assert np.nansum(rows.get("speed_kmh")) == 360
    assert flags_of(rows) == {"impossible_value:speed_kmh": 60}


def test_a_column_in_the_wrong_unit_is_refused_with_the_likely_one(tmp_path):
    content = table("time,co2_pct", lambda i: f"{i},{0 if i < 12 else 84_000}")
    with pytest.raises(InputError) as raised:
        rows_of(tmp_path, content)
    assert "line 14: co2_pct is 84000, above the maximum of 25 %" in str(raised.value)
    assert "looks like ppm. If it is, rename it to co2_ppm" in raised.value.fix
    rows = rows_of(tmp_path, content, columns={"co2": Column("co2_pct", "ppm")})
    assert rows.get("co2_pct")[-1] == pytest.approx(8.4)


REFUSED = {
    "percent called ppm": (table("time,co2_ppm", lambda i: f"{i},8.4"), "looks like %"),
    "kelvin called celsius": (
        table("time,coolant_temp_c", lambda i: f"{i},{350 + i}"),
        "looks like K",
    ),
    "no unit": ("time,Speed\n0,1\n", r"'Speed' has no unit.\nSet columns.speed"),
    "1,632": (
        'time,speed_kmh,engine_rpm\n0,1.5,900\n1,2.5,"1,632"\n',
        r"line 3: .*1.632 or 1632.\nSet decimal",
    ),
    "1.632": ("time;speed_kmh;engine_rpm\n0;1,5;900\n1;2,5;1.632\n", "Set decimal"),
    "bare decimal commas": (
        table("time,speed_kmh,nox_ppm", lambda i: f"{i},10,5,80,25"),
        "more cells",
    ),
    "day or month": ("time,speed_kmh\n04/05/2026 09:00:00,1\n", 'date_order = "dmy" or "mdy"'),
    "points for thousands": ("time;engine_rpm\n0;980\n1;1.020\n", "1.020 or 1020"),
    "seconds lost in a spreadsheet": (
        table("time,speed_kmh", lambda i: f"2026-05-04 9:10,{i}"),
        "no seconds",
    ),
    "two units": ("time,speed_kmh\ns,mph\n0,1\n", "'mph' in the row of units"),
    "two of a name": ("time,nox_ppm,NOx_ppm\n0,1,2\n", "two columns are called"),
    "header changes": (
        "time,co_ppm,nox_ppm\n0,1,2\ntime,nox_ppm,co_ppm\n1,2,1\n",
        "line 3: the header",
    ),
    "unit changes": ("time,speed\ns,km/h\n0,1\ns,mph\n1,2\n", "line 4: the header"),
    "clock begins again": (
        table("time,speed_kmh", lambda i: f"{i % 50},{i}", 100),
        "line 52: 50 of the stamps",
    ),
    "two vehicles": (
        table("time,vehicle,speed_kmh", lambda i: f"{i // 2},v{i % 2},{i}"),
        "several sources",
    ),
    "clock never set": ("time,speed_kmh\n1970-01-01 00:00:01,1\n", "1990 to 2099"),
    "no time": ("speed_kmh,nox_ppm\n1,2\n", "none of these columns is the time"),
    "nothing known": ("time,a,b\n0,1,2\n", "no column of a vehicle log"),
    "empty": ("", "the file is empty"),
    "header only": ("time,speed_kmh\n", "no rows"),
    "no header": ("0,1,2\n1,2,3\n", "no header"),
    "free text as mode": (table("time,mode", lambda i: f"{i},note {i}", 100), "different texts"),
    "cut gzip": (
        gzip.compress(table("time,speed_kmh", lambda i: f"{i},1").encode())[:-12],
        "cut short",
    ),
    "long line": ("time,speed_kmh\n0," + "1" * 2_000_000, "longer than 1 MB"),
    "many columns": ("time,speed_kmh" + ",x" * 2000 + "\n", "more than 2000 columns"),
    "not a workbook": (b"PK\x03\x04 and no more", "not a readable workbook"),
}


@pytest.mark.parametrize("case", REFUSED)
def test_refusals_name_the_cause(tmp_path, case):
    content, message = REFUSED[case]
    with pytest.raises(InputError, match=message):
        rows_of(tmp_path, content)


@pytest.mark.parametrize(("decimal", "rpm"), [(".", 1632), (",", 1.632)])
def test_the_decimal_setting_settles_the_doubt(tmp_path, decimal, rpm):
    rows = rows_of(tmp_path, "time;engine_rpm\n0;1,632\n", decimal=decimal)
    assert rows.get("engine_rpm").tolist() == [rpm]


def test_a_clear_decimal_comma_settles_the_others(tmp_path):
    rows = rows_of(tmp_path, "time;speed_kmh\n0;1,632\n1;0,500\n")
    assert rows.get("speed_kmh").tolist() == [1.632, 0.5]


def test_a_clock_set_back_a_little_costs_a_warning(tmp_path):
    log = opened(tmp_path, table("time,speed_kmh", lambda i: f"{i - 5 * (i >= 100)},{i}", 200))
    assert len(log.rows()) == 195
    assert "line 102: 5 of the stamps come again" in log.warnings[0]


def test_what_unpacks_beyond_reason_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(text, "MAX_WHOLE_BYTES", 1 << 20)
    with pytest.raises(InputError, match="unpacks to more than 200 times"):
        rows_of(tmp_path, gzip.compress(b"time,speed_kmh\n" + b"0,0\n" * 2_000_000))
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", b" " * (5 << 20))
    with pytest.raises(InputError, match="workbook unpacks to more than"):
        rows_of(tmp_path, packed.getvalue())


def test_a_stray_cell_in_the_far_corner_of_a_sheet_is_refused(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "time", 1
    book.save(data := io.BytesIO())
    with pytest.raises(InputError, match="stray cells"):
        rows_of(tmp_path, data.getvalue())


def test_a_second_vehicle_far_down_the_file_is_refused(tmp_path):
    rows = "".join(f"{second},36,{'AB'[second // 600]}\n" for second in range(700))
    with pytest.raises(InputError, match="several sources, such as 'A' and 'B'"):
        rows_of(tmp_path, f"time,speed_kmh,vehicle\n{rows}")


def test_a_vehicle_that_is_listed_twice_is_reported(tmp_path):
    content = "time,class,speed\n0,car,50\n0,car,61\n\n9,bus,40\n0,car,61\n"
    log = opened(tmp_path, content, "traffic")
    assert np.nansum(log.rows().get("vehicles")) == 4
    (warning,) = log.warnings
    assert "line 6: this row is the same as an earlier one in every cell, as are 1 of 4" in warning


@pytest.mark.parametrize(("cell", "modes"), [("Idle", ["idling"]), ("11", [])])
def test_an_operating_mode_is_a_mode_unless_it_is_a_bin(tmp_path, cell, modes):
    rows = rows_of(tmp_path, f"time,speed_kmh,Operating mode\n0,0,{cell}\n")
    assert list(rows.labels("mode")) == modes
