"""`plumeline inspect` shows what is made of any file."""

import json

import pytest

from plumeline.errors import InputError
from plumeline_cli.commands.inspect import inspect
from tests.support.field import J1939_LOG
from tests.support.reference import reference

LOG = """time,speed (m/s),nox,driver,mode
2026-05-04T09:00:00Z,5,1,[b]x,idle
2026-05-04T09:00:01Z,,2,x,work
2026-05-04T09:00:02Z,15,3,x,work
"""


@pytest.fixture
def shown(tmp_path, capfd):
    def run(content, **flags):
        (path := tmp_path / "file.csv").write_text(content, "utf-8")
        inspect(path, as_json=True, **flags)
        return json.loads(capfd.readouterr().out)

    return run


def test_each_column_has_its_channel_and_figures_or_a_reason(shown):
    found = shown(LOG)
    assert (found["kind"], found["rows"], found["start"]) == ("vehicle", 3, "2026-05-04T09:00:00Z")
    speed, mode = found["columns"]
    assert speed == {"header": "speed (m/s)", "channel": "speed_kmh", "unit": "m/s"} | {
        "valid": 2,
        "least": 18,
        "mean": 36,
        "most": 54,
    }
    assert (mode["valid"], mode["mean"]) == (3, None)
    assert {each["header"]: each["reason"] for each in found["left_out"]} == {
        "nox": "'nox' has no unit",
        "driver": "its name is not known",
    }
    assert 'columns.nox = { from = "nox"' in found["problems"][0]


def test_a_real_bus_has_the_means_of_its_readme(capfd):
    inspect(reference(J1939_LOG), as_json=True)
    found = json.loads(capfd.readouterr().out)
    means = {each["channel"]: each["mean"] for each in found["columns"]}
    assert means["engine_rpm"] == pytest.approx(650.05, abs=0.005)
    assert found["flags"] == {"instrument_status:nox_ppm": 128}


def test_a_flag_settles_a_log_with_no_date(shown):
    assert shown("(0.5) can0 18FEF100#FF000A\n", start="2026-05-04T09:00:00Z")["rows"] == 1


def test_a_lab_sheet_and_an_activity_table_are_shown_too(shown):
    lab = shown("sample,species,value,unit\nF1,Pb,<0.02,ug\nF1,Fe,1.5,ug\n")
    assert (lab["kind"], lab["flags"]) == ("lab", {"not_detected": 1})
    header = "year,region,category,standard,fuel,population,km_per_year\n"
    activity = shown(header + "2026,North,bus,China V,diesel,10,50000\n")
    assert (activity["kind"], activity["rows"]) == ("activity", 1)


def test_a_faulty_lab_sheet_gets_the_error_of_a_lab_sheet(shown):
    with pytest.raises(InputError, match="Fe has the unit 'cups'"):
        shown("sample,species,value,unit\nF1,Fe,1.5,cups\n")


def test_a_refused_log_still_shows_its_columns(tmp_path, capfd):
    (path := tmp_path / "log.csv").write_text("time,co2_pct\n0,84000\n1,85000\n2,86000\n")
    with pytest.raises(InputError, match="looks like ppm"):
        inspect(path)
    assert "Columns read" in capfd.readouterr().out
