"""Each format, read back with csv, openpyxl, sqlite or primap2 by the rules of its own manual."""

import csv
import json
import re
import sqlite3
import subprocess
import sys
from pathlib import Path

import openpyxl
import pytest

import plumeline
from plumeline.errors import InputError
from plumeline.exports.export import ExportData
from plumeline.exports.write import write_export
from plumeline.schema.inventory import Activity
from plumeline.schema.results import CurrentAttachment
from tests.support.fleets import results_of, run, steady_campaign, sums, used
from tests.support.logs import write_campaign, write_csv
from tests.support.reference import skip_or_fail
from tests.support.tunnels import HOUR, counts, every, stream_of

RUNS = [
    run("truck", sums(nox=6, hc=2, pm=0.5, co2=900)),
    run("bus", sums(nox=10), category="bus"),
    run("digger", sums(km=None, nox=30), category="excavator"),
]
ON_ROAD = [used(), used(category="bus"), used(category="car"), used(500, year=2025)]
DIGGER = used(km=None, fuel_kg_per_year=1000, category="excavator")


def export(tmp_path, name, activity=ON_ROAD, year=None, runs=RUNS, **codes):
    export_data = ExportData(results_of(runs, activity, exports={name: codes}), year=year)
    return write_export(export_data, name, tmp_path / ("out.xlsx" if name == "nfr" else "out"))


def read_ff10(path):
    """As SMOKE does: headers first, then 45 fields by position, split at any separator."""
    lines = path.read_text(encoding="ascii").splitlines()
    head = [line for line in lines if line.startswith("#")]
    assert lines[: len(head)] == head
    assert head[0].startswith("#FORMAT=")
    assert not any("_POINT" in line.upper() or line.startswith("#UNITS") for line in head)
    assert not any(re.search(r"[;\t !]", re.sub('"[^"]*"', "", row)) for row in lines[len(head) :])
    names, *rows = csv.reader(lines[len(head) :])
    assert [names[i] for i in (1, 5, 7, 8, 20, 32, 44)] == [
        *("region_cd", "scc", "poll", "ann_value", "jan_value", "jan_pctred", "comment")
    ]
    assert all(len(row) == 45 and row[1].isdigit() and not any(row[20:32]) for row in rows)
    keys = dict(line[1:].split("=") for line in head if not line.startswith("#DESC"))
    return keys, {(r[0], r[1], r[5], r[7]): float(r[8]) * 907.18474 / 1000 for r in rows}


def test_ff10_is_in_short_tons_and_passes_nothing_off(tmp_path):
    path, notes = export(tmp_path, "ff10")
    keys, tonnes = read_ff10(path)
    assert keys == {"FORMAT": "FF10_ONROAD", "COUNTRY": "US", "YEAR": "2026", "VALUE_UNITS": "TON"}
    truck, bus = ("US", "06037", "2202610080"), ("US", "06037", "2202420080")
    assert tonnes == pytest.approx(
        {(*truck, "NOX"): 6, (*truck, "THC"): 2, (*truck, "CO2"): 900, (*bus, "NOX"): 10}
    )
    assert any("pm is not PM2.5" in note for note in notes)
    assert "#DESC Made by plumeline" in path.read_text()


def test_ff10_takes_the_campaigns_codes_and_year(tmp_path):
    codes = {"regions": {"06037": 1001}, "categories": {"hddt3/diesel": 2202620401}}
    pollutants = {"pm": {"PM25-PRI": 0.9}, "hc": {}, "co2": {}, "nox": {}}
    path, notes = export(tmp_path, "ff10", year=2025, country="CN", pollutants=pollutants, **codes)
    assert read_ff10(path)[1] == pytest.approx({("CN", "01001", "2202620401", "PM25-PRI"): 0.225})
    assert "PM25-PRI is taken as 0.9 times pm, as the campaign file says" in notes


@pytest.mark.parametrize(
    ("activity", "kind"), [([DIGGER], "FF10_NONROAD"), ([DIGGER, used()], "FF10_NONPOINT")]
)
def test_ff10_of_machines(tmp_path, activity, kind):
    path, _ = export(tmp_path, "ff10", activity, pollutants={"my_point": "X"})
    keys, tonnes = read_ff10(path)
    assert (keys["FORMAT"], tonnes["US", "06037", "2270002036", "NOX"]) == (kind, pytest.approx(30))


def test_ff10_warns_of_a_region_that_smoke_would_cut(tmp_path):
    assert "six digits" in " ".join(export(tmp_path, "ff10", [used(region="370600")])[1])


@pytest.mark.parametrize(
    ("name", "keys", "message"),
    [
        ("ff10", {"activity": [used(region="Yantai")]}, "'Yantai' is not a code"),
        ("ff10", {"pollutants": {"nox": "NO X"}}, "does not fit"),
        ("ff10", {"pollutants": {"hc": "NOX"}}, "would both count as NOX"),
        ("ff10", {"year": 2020}, "Use one of: 2025, 2026"),
        ("nfr", {"categories": {"bus": "1A3biiii"}}, "no NFR code"),
        ("nfr", {"pollutants": {"hc": "VOC"}}, "no column 'VOC'"),
        ("nfr", {"activity": []}, "no activity"),
        (
            "nfr",
            {"runs": [run("a", sums(nox=1), category="van")], "activity": [used(category="van")]},
            "van on diesel has no code",
        ),
        ("primap2", {"activity": [used(category="car")]}, "no row of the inventory is estimated"),
        ("moves", {}, "no run has operating modes"),
    ],
)
def test_what_does_not_fit_is_refused_and_nothing_is_written(tmp_path, name, keys, message):
    with pytest.raises(InputError, match=message):
        export(tmp_path, name, **keys)
    assert not list(tmp_path.iterdir())


def test_activity_with_no_factor_needs_no_code(tmp_path):
    path, notes = export(tmp_path, "ff10", [used(), used(category="tractor")])
    assert len(read_ff10(path)[1]) == 3
    assert any("not estimated" in note for note in notes)


def test_nfr_has_each_figure_in_its_cell(tmp_path):
    book = openpyxl.load_workbook(export(tmp_path, "nfr", [*ON_ROAD, DIGGER], country="=A")[0])
    assert book.sheetnames == ["2025", "2026"]
    sheet = book["2026"]
    expected = {
        "A2": "NFR 2019-1",
        "B4": "=A",
        "B6": 2026,
        "B7": "v1.0",
        "AE12": None,
        "E12": "NOx (as NO2)",
        "F12": "NMVOC",
        "I12": "PM2.5",
        "K12": "TSP",
        "M12": "CO",
        "N12": "Pb",
        "V12": "Zn",
        "AB12": "Total 1-4",
        "AD12": "PCBs",
        "AF12": "Liquid Fuels",
        "M13": "kt",
        "N13": "t",
        "W13": "g I-TEQ",
        "X13": "t",
        "AC13": "kg",
        "AJ13": "TJ NCV",
        "B14": "1A1a",
        "B23": "1A2gvii",
        "A23": "I_Offroad",
        "B24": "1A2gviii",
        "B27": "1A3bi",
        "B29": "1A3biii",
        "A29": "F_RoadTransport",
        "B33": "1A3bvii",
        "B44": "1A4cii",
        "B140": "6A",
        "B141": "NATIONAL TOTAL",
        "B143": "1A3bi(fu)",
        "B149": "1A3bvii(fu)",
        "E23": 0.030,
        "E29": 0.016,
        "K29": 0.0005,
        "E141": 0.046,
        "E24": "NE",
        "E27": "NE",
        "F29": "NE",
        "I29": "NE",
        "AB29": "NE",
        "D29": "Partly not estimated: TSP",
    }
    assert {cell: sheet[cell].value for cell in expected} == pytest.approx(expected)
    assert re.fullmatch(r"\d\d\.\d\d\.\d{4}", sheet["B5"].value)
    assert not any(cell.data_type == "f" for row in sheet.iter_rows() for cell in row)
    figures = [cell.value for row in sheet["E14:AD141"] for cell in row]
    assert all(value == "NE" or isinstance(value, float) for value in figures)
    assert book["2025"]["E29"].value == pytest.approx(0.003)
    assert "campaign test" in book.properties.description


def test_nfr_takes_a_stated_ratio_and_keeps_fuel_used_out_of_the_total(tmp_path):
    codes = {"pollutants": {"hc": {"NMVOC": 0.98}}, "categories": {"bus": "1A3biii(fu)"}}
    sheet = openpyxl.load_workbook(export(tmp_path, "nfr", **codes)[0])["2026"]
    found = [sheet[cell].value for cell in ("F29", "E145", "E141")]
    assert found == pytest.approx([0.00196, 0.010, 0.006])


def test_nfr_has_metals_in_tonnes_and_dioxins_in_grams(tmp_path):
    path, _ = export(tmp_path, "nfr", pollutants={"pm": {"Pb": 0.01, "PCDD/F": 1e-9, "HCB": 1e-6}})
    sheet = openpyxl.load_workbook(path)["2026"]
    found = [sheet[cell].value for cell in ("N29", "W29", "AC29")]  # of 0.5 t of PM
    assert found == pytest.approx([0.005, 0.0005, 0.0005])


VALIDATE = """
import json, sys
from primap2 import pm2io
data = pm2io.from_interchange_format(pm2io.read_interchange_format(sys.argv[1]))
data.pr.ensure_valid()
year = data.pr.loc[{"time": "2026"}]
print(json.dumps({
    "kt_nox": year["NOx"].pint.to("kt NOx / yr").sum().pint.magnitude.item(),
    "t_pm": year["PM"].pint.to("t / yr").sum().pint.magnitude.item(),
    "entities": sorted(data), "area": data.attrs["area"], "comment": data.attrs["comment"],
}))
"""


def test_primap2_validates_the_export(tmp_path):
    python = Path(sys.prefix) / "primap2/bin/python"
    if not python.exists():
        skip_or_fail("needs primap2: make .venv/primap2/installed")
    activity = [*ON_ROAD, DIGGER, used(region='=烟台, "x"')]
    folder, _ = export(tmp_path, "primap2", activity, pollutants={"臭: 'x' #": "X"})
    done = subprocess.run(
        [python, "-c", VALIDATE, folder / "inventory.yaml"], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    found = json.loads(done.stdout)
    assert found["entities"] == ["CO2", "NOx", "PM", "THC"]
    assert (found["kt_nox"], found["t_pm"]) == pytest.approx((0.052, 1))
    assert "campaign test" in found["comment"]


def test_primap2_adds_up_a_countrys_regions(tmp_path):
    folder, _ = export(tmp_path, "primap2", [*ON_ROAD, used(region="b")], country="CHN")
    lines = (folder / "inventory.csv").read_text().splitlines()
    assert lines[0] == '"source","area (ISO3)","entity","unit","category (IPCC2006)","2025","2026"'
    assert '"plumeline test","CHN","NOx","t NOx / yr","1.A.3.b.iii",3.0,22.0' in lines
    assert '"plumeline test","CHN","NOx","t NOx / yr","1.A.3.b.i","",""' in lines


def moves_database(campaign, folder):
    """The files in tables with the types and keys of MOVES."""
    plumeline.analyze(campaign).export("moves", folder)
    database = sqlite3.connect(":memory:")
    database.executescript("""
        create table opModeDistribution (sourceTypeID int, hourDayID int, linkID int,
            polProcessID int, opModeID int, opModeFraction real,
            primary key (sourceTypeID, hourDayID, linkID, polProcessID, opModeID)) strict;
        create table driveScheduleSecondLink (linkID int, secondID int check (secondID <= 32767),
            speed real not null check (speed >= 0), grade real not null,
            primary key (linkID, secondID)) strict;
    """)
    for table in "opModeDistribution", "driveScheduleSecondLink":
        with (folder / f"{table}.csv").open() as file:
            names, *rows = csv.reader(file)
        marks = ",".join("?" * len(names))
        database.executemany(f"insert into {table} ({','.join(names)}) values ({marks})", rows)
    return lambda query: database.execute(query).fetchall()


def test_moves_ids_and_units(tmp_path):
    ask = moves_database(steady_campaign(tmp_path, "c", [4]), tmp_path / "out")
    # 10:00 on a Monday; 22.4 mph at 1.1 kW per tonne of the fixed mass.
    assert ask("select * from opModeDistribution where polProcessID = 301") == [
        (61, 115, 1, 301, 12, 1)
    ]
    assert ask("select count(*), max(speed) from driveScheduleSecondLink") == [(120, 22.3694)]


def test_moves_fractions_add_up_and_schedules_have_no_gaps(tmp_path):
    time = [*range(7), *range(100, 33_000)]
    log = {"time": time, "speed_kmh": [t * 7 % 101 for t in time], "grade_pct": [2] * len(time)}
    write_csv(tmp_path / "log.csv", log | {"nox_g_s": [1] * len(time)})
    campaign = write_campaign(tmp_path, "c", vehicles={"a": {"logs": ["log.csv"]}})
    ask = moves_database(campaign, tmp_path / "out")
    fractions = "select round(sum(opModeFraction), 9) from opModeDistribution group by polProcessID"
    assert set(ask(fractions)) == {(1,)}
    assert ask(
        "select linkID, min(secondID), max(secondID), count(*), avg(grade) "
        "from driveScheduleSecondLink group by linkID"
    ) == [(2, 1, 7, 7, 2), (3, 1, 32_767, 32_767, 2), (4, 1, 133, 133, 2)]
    assert len((tmp_path / "out/link.csv").read_text().splitlines()) == 5


@pytest.mark.parametrize(
    ("name", "file"), [("nfr", "a.csv"), ("ff10", "a.xlsx"), ("ff10", "a.zip")]
)
def test_a_file_is_not_written_under_the_ending_of_another_kind(tmp_path, name, file):
    with pytest.raises(InputError, match="End its name in"):
        write_export(ExportData(results_of(RUNS, ON_ROAD)), name, tmp_path / file)
    assert not list(tmp_path.iterdir())


def test_a_moves_link_is_in_miles_and_mph(tmp_path):
    plumeline.analyze(steady_campaign(tmp_path, "c", [4])).export("moves", tmp_path / "out")
    (link,) = csv.DictReader((tmp_path / "out/link.csv").read_text().splitlines())
    found = float(link["linkLength"]), float(link["linkAvgSpeed"])
    assert found == pytest.approx((1.2 / 1.609344, 36 / 1.609344), abs=1e-4)


def test_moves_has_no_year_to_choose(tmp_path):
    with pytest.raises(InputError, match="holds driving"):
        export(tmp_path, "moves", year=2026)


def test_an_export_repeats_the_warnings_of_the_tunnels_that_it_rests_on(tmp_path):
    inlet = every(HOUR, co2_ppm=420, nox_ppm=0, temp_c=10)
    outlet = every(HOUR, co2_ppm=470, nox_ppm=0.5, temp_c=15)
    results = stream_of(
        inlet, outlet, counts(car=1000), correct_for_density=False, density_stated=True
    ).publish()
    activity = Activity([used(km=None, fuel_kg_per_year=1000, factor="tunnel:bore/all")])
    results.add(
        CurrentAttachment(campaign=results.name, name="activity", content=activity, version=0)
    )
    path, notes = write_export(ExportData(results), "ff10", tmp_path)
    assert "bore: the air's density differs" in notes[0]
    assert "nox 33.2 in place of 38.9" in path.read_text()
