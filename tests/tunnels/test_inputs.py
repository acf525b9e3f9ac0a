"""Tunnels from a campaign file and the logs that it names."""

import json

import pytest

from plumeline.campaign.analysis import analyze_campaign
from plumeline.campaign.document import build_document
from plumeline.campaign.load import load_campaign
from plumeline.errors import InputError
from plumeline.tunnels import views
from plumeline_cli.console import show
from tests.support.reference import reference
from tests.support.tunnels import codes, write_study

TABLE = """
name = "study"
timezone = "Asia/Shanghai"
[tunnels.wzs]
length_m = 1000
area_m2 = 50
inlet = { logs = ["in.csv"] }
outlet = { logs = ["out.csv"] }
traffic = { logs = ["counts.csv"] }
"""
FILES = {
    "in.csv": "time,wind_m_s,pm25_ug_m3\n2026-05-04 09:00,2,20\n2026-05-04 10:00,2,20\n",
    "out.csv": "time,wind_m_s,PM2.5 (mg/m3)\n2026-05-04 09:00,2,0.12\n2026-05-04 10:00,2,0.22\n",
    "counts.csv": "time,Diesel,Gasoline\n2026-05-04 09:00,100,900\n2026-05-04 10:00,300,700\n",
}


def analysed(folder, table=TABLE, files=None):
    for name, text in (FILES | {"campaign.toml": table} | (files or {})).items():
        (folder / name).write_text(text)
    (tunnel,) = build_document(analyze_campaign(load_campaign(folder))).tunnels
    return tunnel


def with_logs(**paths):
    table = TABLE
    for name, path in paths.items():
        table = table.replace(f'"{name}.csv"', json.dumps(str(reference(f"data/stations/{path}"))))
    return table


def test_hourly_logs_give_factors_by_class(tmp_path):
    tunnel = analysed(tmp_path)
    assert [each.start for each in tunnel.intervals] == [f"2026-05-04T0{h}:00:00Z" for h in (1, 2)]
    assert [each.mg_per_vehicle_km["pm25"] for each in tunnel.intervals] == pytest.approx([36, 72])
    by_class = {name: each["pm25"].mg_per_vehicle_km for name, each in tunnel.by_class.items()}
    assert by_class == pytest.approx({"diesel": 198, "gasoline": 18})


def test_a_list_of_vehicles_gives_what_their_counts_give(tmp_path):
    lines = [
        f"2026-05-04 {9 + at_s // 3600:02}:{at_s // 60 % 60:02}:{at_s % 60:02},"
        + ("diesel" if n % 10 < 1 + 2 * (n // 1000) else "gasoline")
        for n, at_s in ((n, 2 + n * 36 // 10) for n in range(2000))
    ]
    listed = analysed(tmp_path, files={"counts.csv": "\n".join(["time,class", *lines])})
    assert listed.intervals == analysed(tmp_path).intervals


def test_logs_in_elapsed_seconds_join_each_other_but_no_dated_one(tmp_path):
    elapsed = {
        name: text.replace("2026-05-04 09:00", "0").replace("2026-05-04 10:00", "3600")
        for name, text in FILES.items()
    }
    tunnel = analysed(tmp_path, files=elapsed)
    assert (tunnel.intervals[0].start, tunnel.profiles) == (None, [])
    assert tunnel.intervals[0].mg_per_vehicle_km["pm25"] == pytest.approx(36)
    assert "run_left_out" in codes(analysed(tmp_path, files={"in.csv": elapsed["in.csv"]}))


def test_a_real_sonic_anemometer_at_20_hz_gives_the_speed_of_its_mean_vector(tmp_path):
    log = "toa5-sonic/TOA5_6843.ts_Above_2012_06_07_1245.dat"
    interval = analysed(tmp_path, with_logs(out=log)).intervals[0]
    # The last second has one sample of twenty, and counts as a whole one.
    assert interval.outlet_wind_m_s == pytest.approx(1.537, abs=0.005)
    assert interval.outlet_ug_m3["co2"] == pytest.approx(662_680, rel=1e-4)


def test_every_vehicle_of_a_real_counter_is_in_one_interval_and_one_class(tmp_path):
    classes = "classes = { light = [1, 2, 3], heavy = [4, 5, 6, 7, 8, 9, 10, 11, 12, 13] }"
    tunnel = analysed(tmp_path, with_logs(counts="traffic-jamar/166905.txt") + classes)
    counted = [each for each in tunnel.intervals if each.vehicles is not None]
    assert sum(each.vehicles for each in counted) == 8706
    assert sum(sum(each.vehicles_by_class.values()) for each in counted) == 8706
    assert {"light", "heavy"} < counted[0].vehicles_by_class.keys()


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("length_m = 1000", "lenght_m = 1000", "If you meant 'length_m'"),
        ("length_m = 1000", "", "the key 'length_m' is missing"),
        ("area_m2 = 50", "area_m2 = nan", "area_m2"),
        ('inlet = { logs = ["in.csv"] }', "", "the key 'inlet' is missing"),
        ('inlet = { logs = ["in.csv"] }', 'inlet = "in.csv"', "tunnels.wzs, inlet: expected"),
        ('["in.csv"]', '["in.csv"], area_m2 = 9', "Set it for the tunnel"),
        ('["in.csv"]', '["in.csv"], calibration = { co2 = { slope = 2 } }', "such as co2_ppm"),
        ("[tunnels.wzs]", "[tunnels.wzs]\nclasses = { a = [1], b = [1] }", "has '1' twice"),
        ("[tunnels.wzs]", "[tunnels.wzs]\ntimezone = 'Shanghai'", "Asia/Shanghai"),
        ("[tunnels.wzs]", "[tunnels.wzs]\nside_by_side = [{ start = 9, end = 1 }]", "ends before"),
    ],
)
def test_a_fault_in_the_table_is_named(tmp_path, old, new, expected):
    with pytest.raises(InputError, match=r"tunnels\.wzs") as caught:
        analysed(tmp_path, TABLE.replace(old, new))
    assert expected in str(caught.value)


def test_the_terminal_shows_factors_classes_and_flags(tmp_path, capsys):
    document = build_document(analyze_campaign(write_study(tmp_path, "study")))
    show(views.brief(document.tunnels, document.tunnel_pools))
    shown = " ".join(capsys.readouterr().out.split())
    diesel = document.tunnels[0].by_class["diesel"]["pm25"]
    assert diesel.mg_per_vehicle_km == pytest.approx(415, rel=0.15)
    assert f"{diesel.mg_per_vehicle_km:.4g} ± {diesel.ci95:.2g}" in shown
    assert "fans 1" in shown
