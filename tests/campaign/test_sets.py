"""One file with many vehicles or trips, and fleets in a notebook."""

import numpy as np
import polars as pl
import pytest

import plumeline
from plumeline.campaign import runs as campaign_runs
from plumeline.campaign.load import load_campaign
from plumeline.errors import InputError
from tests.support.logs import write_campaign
from tests.support.several_files import speeds_kmh, stamps

VEHICLES = ("007", "LZ 2", "京A1")


def table_of(index, count=200):
    speed = speeds_kmh(count, index)
    return pl.DataFrame(
        {
            "time": stamps(range(count)),
            "speed_kmh": speed,
            "exhaust_kg_h": 200 + 5 * speed,
            "co2_pct": 4 + speed / 10,
            "nox_ppm": 100 * (index + 1) + speed,
        }
    )


def platform():
    """The vehicles' rows in order of time, as a platform exports them."""
    tables = [table_of(i).with_columns(VIN=pl.lit(name)) for i, name in enumerate(VEHICLES)]
    return pl.concat(tables).sort("time", maintain_order=True)


def campaign(folder, register=None, **keys):
    platform().write_csv(folder / "platform.csv")
    keys = {"logs": ["platform.csv"], "vehicle_column": "VIN", **keys}
    if register is not None:
        (folder / "register.csv").write_text(register, "utf-8")
        keys["register"] = "register.csv"
    return write_campaign(folder, "c", vehicle_sets={"city": keys})


def masses(analysis):
    return {run["source"]: run["pollutants"]["nox"]["mass_g"] for run in analysis.document["runs"]}


def alone(**keys):
    each = (plumeline.analyze(table_of(index), **keys) for index in range(len(VEHICLES)))
    return pytest.approx({n: masses(a)["table"] for n, a in zip(VEHICLES, each, strict=True)}, 1e-9)


def test_each_vehicle_of_a_set_is_as_if_it_had_its_own_log(tmp_path):
    marks = [{"kind": "exclusion", "start": stamps([10])[0], "end": stamps([50])[0]}]
    assert masses(plumeline.analyze(campaign(tmp_path, marks=marks))) == alone(marks=marks)


def test_a_dict_of_tables_and_a_table_with_a_vehicle_column_are_fleets(tmp_path):
    table_of(2).write_csv(tmp_path / "third.csv")
    logs = [table_of(0), table_of(1).lazy(), tmp_path / "third.csv"]
    by_name = plumeline.analyze(dict(zip(VEHICLES, logs, strict=True)), category="bus")
    register = pl.DataFrame({"vehicle": VEHICLES, "category": ["bus"] * 3})
    in_one = plumeline.analyze(platform(), vehicle_column="VIN", register=register)
    for analysis in by_name, in_one:
        assert masses(analysis) == alone()
        assert {run["category"] for run in analysis.document["runs"]} == {"bus"}
        assert analysis.table("seconds").height == 600


def test_a_list_of_tables_can_be_merged():
    table = table_of(0)
    halves = [table.select("time", "co2_pct", "nox_ppm"), table.drop("co2_pct", "nox_ppm")]
    assert masses(plumeline.analyze(halves, merge=True)) == masses(plumeline.analyze(table))


def test_a_register_gives_keys_and_attributes_and_its_gaps_are_named(tmp_path):
    register = (
        "VIN;Category;standard;delay_s.nox;Model year;mass_t;depot\n"
        "007;bus;China VI;2,5;2020;12,5;north\nLZ 2;;China V;;;14;7\ngone;bus;;;;;\n"
    )
    analysis = plumeline.analyze(campaign(tmp_path, register, category="HDDT1"))
    first, second, third = analysis.document["runs"]
    assert [run["category"] for run in (first, second, third)] == ["bus", "HDDT1", "HDDT1"]
    assert (first["standard"], second["standard"]) == ("China VI", "China V")
    settings = load_campaign(tmp_path).feed("007").settings
    assert (settings.attributes, settings.model_year) == ({"mass_t": 12.5, "depot": "north"}, 2020)
    delayed = plumeline.analyze(table_of(0), delay_s={"nox": 2.5})
    assert masses(analysis)["007"] == pytest.approx(masses(delayed)["table"], 1e-9)
    assert any("the register lacks 京A1" in each for each in analysis.warnings)
    assert any("no rows of gone" in each for each in analysis.warnings)


@pytest.mark.parametrize(
    ("register", "message"),
    [
        ("vehicle,fuel\n007,diesel\n007,cng\n", "line 3: 007 is in the register twice"),
        ("vehicle,fuel\n007,coal\n", "line 2: the fuel 'coal'"),
        ("vehicle,rated_power_kw\n007,much\n", "line 2, rated_power_kw"),
        ("name,fuel\n007,cng\n", "no column 'vehicle'"),
        ("vehicle,logs\n007,a.csv\n", "not set for one vehicle"),
    ],
)
def test_a_bad_register_is_refused_with_its_place(tmp_path, register, message):
    with pytest.raises(InputError, match=message):
        plumeline.analyze(campaign(tmp_path, register))


def test_a_register_is_missed_only_when_its_set_is_used(tmp_path):
    path = campaign(tmp_path, "vehicle\n007\n")
    (tmp_path / "register.csv").unlink()
    assert load_campaign(path).name == "c"
    with pytest.raises(InputError, match=r"no file matches 'register\.csv'"):
        plumeline.analyze(path)


def test_vehicles_are_read_by_their_own_keys():
    columns = {"engine_rpm": 1500 + np.arange(600) % 7, "torque_pct": 50, "friction_torque_pct": 0}
    table = platform().with_columns(**columns, time=pl.col("time").str.head(19))
    register = pl.DataFrame(
        {
            "vehicle": VEHICLES,
            "reference_torque_nm": [1000, 2000, None],
            "timezone": [None, "Asia/Shanghai", None],
        }
    )
    runs = plumeline.analyze(table, vehicle_column="VIN", register=register).document["runs"]
    work_kwh = 500 * 1503 * 2 * np.pi / 60 / 1000 * 200 / 3600
    assert [run["work_kwh"] for run in runs] == [
        *(pytest.approx(n * work_kwh, 1e-3) for n in (1, 2)),
        None,
    ]
    assert [run["start"][11:13] for run in runs] == ["09", "01", "09"]


def test_two_values_never_become_one_vehicle():
    table = platform().with_columns(pl.col("VIN").replace({"007": "a/1", "LZ 2": "a:1"}))
    with pytest.raises(InputError, match="would both be called a_1"):
        plumeline.analyze(table, vehicle_column="VIN")


def test_a_new_run_begins_wherever_the_run_column_changes():
    table = table_of(0).with_columns(trip=np.repeat([1, 2, 1], [50, 80, 70]))
    runs = plumeline.analyze(table, run_column="trip").document["runs"]
    expected = [("table#1", 50), ("table#2", 80), ("table#1#2", 70)]
    assert [(run["log"], run["seconds"]) for run in runs] == expected


def test_stale_runs_and_every_output_cost_one_more_reading_of_the_file(tmp_path, monkeypatch):
    split_log, calls = campaign_runs.split_log, []

    def counted(*args, **keys):
        calls.append(args)
        return split_log(*args, **keys)

    monkeypatch.setattr(campaign_runs, "split_log", counted)
    analysis = plumeline.analyze(campaign(tmp_path, delay_s="auto"))
    assert (masses(analysis), len(calls)) == (alone(delay_s="auto"), 1)
    analysis.write_report(tmp_path / "report.html")
    analysis.write_tables(tmp_path / "out")
    analysis.export("moves", tmp_path / "moves")
    assert (analysis.table("seconds").height, len(calls)) == (600, 2)


def test_an_analysis_shows_a_summary_in_which_text_stays_text():
    tables = {f"truck-{index:02}": table_of(index % 3) for index in range(30)}
    analysis = plumeline.analyze(tables, standard="<b>Euro</b>")
    for shown in str(analysis), analysis._repr_html_():
        assert "truck-00" in shown
        assert "is taken as diesel" in shown
        assert "truck-22" not in shown
    assert "&lt;b&gt;Euro" in analysis._repr_html_()
