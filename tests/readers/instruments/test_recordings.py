"""Real files, opened as they are. The figures were computed apart from this code."""

from datetime import UTC, datetime

import numpy as np
import pytest

from plumeline.errors import InputError
from plumeline.readers.logs import read_log
from plumeline.schema.reading import Column, Reading
from tests.support.reading import assert_same_rows, flags_of, followed, rows_of
from tests.support.reference import reference

AE33 = "stations/ae33/AE33_AE33-S05-00503_2025030"
BANGALORE = "stations/onroad-bangalore/2019_09_25_h091000_KAN_"
JAMAR = "stations/traffic-jamar/"
SONIC = "stations/toa5-sonic/TOA5_6843.ts_Above_2012_06_07_1245.dat"
RDE = "vehicles/eu-rde-exchange/Sample_Data_Exchange_File.csv"


def read(name, kind="station", **settings):
    return read_log(reference(f"data/{name}"), Reading(timezone="UTC", **settings), kind).rows()


def printed(text):
    """A figure, to the digits given."""
    return pytest.approx(float(text), abs=0.51 * 10 ** -len(text.partition(".")[2]))


def span(rows):
    return [f"{datetime.fromtimestamp(t, UTC):%F %T}" for t in rows.time_s[[0, -1]].tolist()]


# A file; its rows, first stamp and usual step; rows with a status; a channel, its scale and mean.
STATIONS = [
    (f"{AE33}4.dat", 521, "2025-03-04 14:18:00", 60, 20, "bc_ug_m3", 1000, "582.82"),
    (f"{AE33}5.dat", 1440, "2025-03-05 00:00:00", 60, 0, "bc_ug_m3", 1000, "471.92"),
    (f"{BANGALORE}DT8530.csv", 14_106, "2019-09-25 09:10:01", 1, 0, "pm_ug_m3", 1e-3, "0.2023"),
    # Four of its 13,692 rows repeat a second, which moves the mean of 483.85 in its last digit.
    (f"{BANGALORE}LI_COR.csv", 13_688, "2019-09-25 09:16:47", 1, 0, "co2_ppm", 1, "483.9"),
    # Its clock is 120 minutes ahead of UTC.
    (
        "stations/ma200/Sample_Aetholometer.csv",
        102,
        "2022-12-01 06:20:00",
        300,
        1,
        "bc_ug_m3",
        1000,
        "98.95",
    ),
    (
        "stations/picarro/CFADS2283-20180801-152218Z-DataLog_User.dat",
        20,
        "2018-08-01 15:22:13",
        1,
        0,
        "co2_ppm",
        1,
        "413.121",
    ),
    (
        "stations/thermo-42i/iport_42iTL.dat",
        9,
        "2015-10-30 11:07:00",
        60,
        0,
        "nox_ppm",
        1000,
        "6.952",
    ),
    (
        "stations/sunset-ocec/SLI_OCEC_20231210_001801_LCRes.csv",
        23,
        "2023-12-10 01:00:01",
        3600,
        0,
        "oc_ug_m3",
        1,
        "3.3868",
    ),
    (
        "stations/xact-elements/Xact_merged_test.csv",
        28,
        "2024-12-31 22:00:00",
        3600,
        2,
        "fe_ug_m3",
        1000,
        "489.26",
    ),
]


@pytest.mark.parametrize("case", STATIONS, ids=lambda case: case[0].split("/")[-1])
def test_station_files(case):
    name, count, start, step_s, flagged, channel, scale, mean = case
    rows = read(name)
    assert (len(rows), span(rows)[0]) == (count, start)
    assert np.median(rows.ends_s - rows.time_s) == step_s
    assert flags_of(rows) == ({"instrument_status": flagged} if flagged else {})
    assert np.nanmean(rows.get(channel)) * scale == printed(mean)


def test_ae51_keeps_negative_noise_and_honours_its_status():
    unmasked = read(f"{BANGALORE}AE51.csv", ignore=("Status",)).get("bc_ug_m3") * 1000
    assert np.nanmean(unmasked) == printed("33765.3")
    assert (unmasked < 0).sum() == 1064
    rows = read(f"{BANGALORE}AE51.csv")
    assert flags_of(rows) == {"instrument_status": 1855}
    assert np.isfinite(rows.get("bc_ug_m3")).sum() == 13_893 - 1855 - 1


def test_the_42c_takes_its_year_from_the_export_and_is_flagged_while_it_warms():
    name = "stations/thermo-42i/iport_42c.dat"
    assert read(name, ignore=("Flags",)).get("nox_ppm").mean() * 1000 == printed("23.648")
    rows = read(name)
    assert span(rows) == ["2019-04-16 10:41:00", "2019-04-16 10:49:00"]
    assert flags_of(rows) == {"instrument_status": 8}


def test_a_42c_export_in_january_holds_december_of_the_year_before(tmp_path):
    content = ";; 42C x.dat Thu Jan  1 08:00:00 2026\nTime Date Flags NOx\n"
    content += "23:59 12-31 -------- 5\n00:00 01-01 -------- 6\n"
    rows = rows_of(tmp_path, content, "station")
    assert span(rows) == ["2025-12-31 23:59:00", "2026-01-01 00:00:00"]


def test_ae33_tape_warnings_keep_the_value_and_errors_do_not(tmp_path):
    content = "Date(yyyy/MM/dd); Time(hh:mm:ss); Timebase; Sen1Ch1; Status; BC6;\n\n"
    for minute, status in enumerate([0, 128, 256, 384, 2048, 4]):
        content += f"2026/05/04 00:0{minute}:00 60 1 {status} -999 5 0\n"
    values = rows_of(tmp_path, content, "station").get("bc_ug_m3")
    np.testing.assert_allclose(values, [-0.999] * 3 + [np.nan] * 3)


def test_both_rows_of_each_li850_second_count():
    name = "stations/li850/LI850.txt"
    stamps = [
        line.split("\t")[1]
        for line in reference(f"data/{name}").read_text("utf-8").splitlines()[2:]
    ]
    weights = np.unique(stamps, return_counts=True)[1]
    assert np.average(read(name).get("co2_ppm"), weights=weights) == printed("418.802")


def test_the_sonic_keeps_its_signed_components():
    rows = read(SONIC)
    weights = [19, *[20] * 299, 1]  # from 12:45:00.05 to 12:50:00 at 20 Hz
    means = {name: np.average(values, weights=weights) for name, values in rows.channels.items()}
    assert means["wind_u_m_s"] == printed("1.338")
    assert means["wind_v_m_s"] == printed("-0.756")
    assert means["co2_ug_m3"] / 1000 == printed("662.68")


def test_a_plain_table_needs_columns_for_what_it_does_not_state():
    rows = read("stations/onroad-nox/DemoData.csv", columns={"nox": Column("Original", "ppb")})
    assert span(rows) == ["2018-03-30 10:00:00", "2018-03-30 14:30:55"]
    assert (len(rows), rows.get("nox_ppm").mean() * 1000) == (15_741, printed("7.422"))


def test_jamar_single_vehicles():
    rows = read(f"{JAMAR}166905.txt", "traffic")
    counts = {name[6:]: np.nansum(v) for name, v in rows.channels.items() if "count:" in name}
    assert counts == {
        "1": 58,
        "2": 6420,
        "3": 1538,
        "4": 41,
        "5": 498,
        "6": 52,
        "8": 26,
        "9": 4,
        "14": 69,
    }
    assert rows.get("vehicles").sum() == 8706
    assert span(rows) == ["2023-11-06 10:59:45", "2023-11-08 10:51:28"]
    assert (rows.ends_s[:-1] == rows.time_s[1:]).all()


def test_jamar_volumes():
    rows = read(f"{JAMAR}168193.txt", "traffic")
    assert [rows.get(f"count:channel {n}").sum() for n in (1, 2)] == [8253, 8723]
    assert span(rows) == ["2024-01-03 11:30:00", "2024-01-05 11:15:00"]
    assert set(rows.get("step_s")) == {900}


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        (f"{JAMAR}166905.txt", "traffic"),
        (f"{AE33}4.dat", "station"),
        (SONIC, "station"),
        (RDE, "vehicle"),
    ],
)
def test_a_recording_followed_as_it_grows(name, kind):
    data = reference(f"data/{name}").read_bytes()
    size = max(len(data) // 20, 20_000)
    pieces = [data[start : start + size] for start in range(0, len(data), size)]
    assert_same_rows(followed(pieces, kind), read(name, kind))


def test_an_instruments_file_is_not_read_as_another_kind():
    with pytest.raises(InputError, match=r"a station log \(AE33 aethalometer\), not a vehicle"):
        read(f"{AE33}5.dat", "vehicle")


def test_horiba():
    rows = read("vehicles/horiba-obs-petrol/pems1.csv", "vehicle")
    assert span(rows) == ["2005-09-08 11:46:07", "2005-09-08 12:02:46"]
    assert rows.get("speed_kmh").sum() / 3600 == printed("6.186")
    assert rows.get("gps_speed_kmh").sum() / 3600 == printed("6.182")
    assert [(rows.get(c) < 0).sum() for c in ("exhaust_m3_h", "engine_rpm", "nox_ppm")] == [
        48,
        60,
        3,
    ]
    # The source's own formula, with no alignment.
    mol = rows.get("exhaust_m3_h") / 3.6 / 22.415 * 273.15 / 293.15
    assert mol @ rows.get("co2_pct") / 100 * 44.01 == printed("1871.0")
    assert mol @ rows.get("co_ppm") / 1e6 * 28.01 == printed("15.484")


def test_rde_exchange_file():
    rows = read(RDE, "vehicle")
    sums = {name: values.sum() for name, values in rows.channels.items()}
    assert sums["gps_speed_kmh"] / 3600 == printed("91.010")
    assert sums["speed_kmh"] / 3600 == printed("90.553")
    assert sums["exhaust_kg_h"] / 3600 == printed("72.230")
    assert [sums[f"{gas}_g_s"] for gas in ("co2", "nox", "co")] == [
        *map(printed, ["14104.1", "10.576", "5.335"])
    ]
    assert np.argmax(rows.get("coolant_temp_c") >= 70 - 1e-9) == 443
    assert flags_of(rows) == {"impossible_value:torque_nm": 46}
    assert "latitude" not in sums
    assert "co2_g_s" not in read(RDE, "vehicle", ignore=("CO2 mass",)).channels


def test_chinese_trucks_need_their_unit():
    name = "vehicles/china-truck-opmodes/data1.csv"
    with pytest.raises(InputError, match=r"columns\.speed"):
        read(name, "vehicle")
    rows = read(name, "vehicle", columns={"speed": Column("Speed", "m/s")})
    assert rows.get("speed_kmh").sum() / 3600 == printed("5.283")


@pytest.mark.parametrize(
    ("name", "km", "top_kmh"),
    [
        ("udds", 11.990, "91.3"),
        ("HHDDTCruiseSmooth", 37.141, "94.3"),
        ("longHaulDriveCycle", 804.61, "120.5"),
    ],
)
def test_speed_traces(name, km, top_kmh):
    speed = read(f"vehicles/speed-traces/{name}.csv", "vehicle").get("speed_kmh")
    # The distances are by the trapezoid rule, which adds 31 m over HHDDT's opening gap.
    assert speed.sum() / 3600 == pytest.approx(km, abs=0.035 if name.startswith("HH") else 0.005)
    assert speed.max() == printed(top_kmh)
