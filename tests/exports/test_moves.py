"""What a MOVES project run needs beyond the modes, by the checks of its own importers."""

import csv

import pytest

from plumeline.exports.export import ExportData
from plumeline.exports.write import write_export
from tests.support.folding import Stream, rows_of, run_of, upload_of, vehicle


def exported(folder, stream):
    _, notes = write_export(ExportData(stream.publish()), "moves", folder / "out")
    files = (folder / "out").glob("*.csv")
    return {f.stem: list(csv.DictReader(f.read_text().splitlines())) for f in files}, notes


def driven(source, start_s=0, speed_kmh=36, **keys):
    rows = rows_of(range(start_s, start_s + 120), speed_kmh=speed_kmh, nox_g_s=0.1)
    return upload_of([rows], vehicle(**keys), source)


@pytest.mark.parametrize(
    ("category", "year", "a", "fixed_mass_t"),
    [
        ("HDDT3", None, 1.53819, 17.1),
        ("HDDT3", 2009, 1.53819, 17.1),
        ("HDDT3", 2010, 1.64062, 10),
        ("HDDT3", 2018, 1.509, 10),
        ("bus", 2018, 1.03968, 10),
        ("HDDT2", 2018, 0.596526, 7),
        ("HDDT1", 2018, 0.235008, 5),
        ("car", 2018, 0.156461, 1.4788),
    ],
)
def test_the_terms_are_those_of_the_model_year(category, year, a, fixed_mass_t):
    terms = vehicle(category=category, model_year=year).road_loads["moves"].terms
    assert (terms["a"], terms["fixed_mass_t"]) == (a, fixed_mass_t)


def test_a_newer_truck_is_in_a_higher_mode_at_the_same_speed():
    """At 25 m/s, 101 kW over 17.1 t is 5.9 kW/t, and 96 kW over 10 t is 9.6."""
    for year, mode in (2009, "33"), (2018, "35"):
        bins = run_of(rows_of(range(60), speed_kmh=90), model_year=year).bins["moves"]
        assert [name for name, each in bins.items() if each.seconds] == [mode]


def test_a_project_has_one_hour_and_every_link_a_source_type_and_a_road(tmp_path):
    stream = Stream().send(*driven("a", model_year=2018), *driven("b" * 60, category="bus"))
    tables, notes = exported(tmp_path, stream.send(*driven("c", 7200, 90)))
    assert {row["hourDayID"] for row in tables["opModeDistribution"]} == {"35"}
    assert [list(row.values()) for row in tables["linkSourceTypeHour"]] == [
        ["1", "61", "1"],
        ["2", "42", "1"],
        ["3", "61", "1"],
    ]
    assert list(tables["linkSourceTypeHour"][0]) == [
        *("linkID", "sourceTypeID", "sourceTypeHourFraction")
    ]
    assert [row["roadTypeID"] for row in tables["link"]] == ["5", "5", "2"]
    assert all(all(row.values()) and len(row["linkDescription"]) <= 50 for row in tables["link"])
    text = "\n".join(notes)
    assert "of a use A = 1.509" in text
    assert "fixed mass of 10 t: those of HDDT3 from model year 2014" in text
    assert "17.1 t: those of HDDT3 before model year 2010, since there is no model_year" in text
    assert "hour 3 (02:00 to 03:00) of a weekday" in text


def test_the_notes_name_the_sources_with_faults_and_open_runs(tmp_path):
    starved = rows_of(range(120), speed_kmh=36, nox_g_s=0.1, sample_flow_l_min=0)
    stream = Stream().send(*upload_of([starved], vehicle(), "starved"), *driven("open")[:-1])
    notes = exported(tmp_path, stream)[1]
    assert notes[0].startswith("A fault (low_flow) in starved: ")
    assert any(note.startswith("A warning (provisional) in open: ") for note in notes)
