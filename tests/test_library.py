"""The library as an analyst uses it in a notebook."""

from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import polars as pl
import pytest

import plumeline
from tests.support.compare import assert_same
from tests.support.logs import write_csv

COLUMNS = {
    "time": [f"2026-05-04T02:{t // 60:02}:{t % 60:02}Z" for t in range(120)],
    "speed_kmh": np.full(120, 36.0),
    "co2_g_s": np.full(120, 10.0),
    "nox_g_s": np.linspace(0, 0.2, 120),
    "road": ["=urban"] * 120,
}
BUS = {"category": "bus", "fuel": "diesel"}


@pytest.mark.parametrize("kind", [pd.DataFrame, pl.DataFrame])
def test_a_table_gives_the_result_of_the_same_file(kind, tmp_path):
    analysis = plumeline.analyze(kind(COLUMNS), **BUS)
    (run,) = analysis.document["runs"]
    assert (run["distance_km"], run["pollutants"]["nox"]["g_per_km"]) == pytest.approx((1.2, 10))
    assert analysis.warnings == []
    from_file = plumeline.analyze(write_csv(tmp_path / "table", COLUMNS), **BUS)
    assert_same(analysis.document, from_file.document)


STAMPS = pd.date_range("2026-05-04 10:00", periods=3, freq="s")
INDEXED = pd.DataFrame({"speed_kmh": 36, "nox_g_s": 0.09, "mode": "working"}, index=STAMPS)
PLAIN = INDEXED.reset_index(names="time")
NOTEBOOK_TABLES = {
    "naive index": INDEXED,
    "aware index": INDEXED.tz_localize("Asia/Shanghai").tz_convert("America/Denver"),
    "index of any name": INDEXED.rename_axis("when"),
    "periods": INDEXED.to_period("s"),
    "index and column": PLAIN.set_index("time", drop=False),
    "index of two levels": PLAIN.assign(trip=1).set_index(["trip", "time"]),
    "nullable": PLAIN.assign(co_ppm=None).convert_dtypes().astype({"co_ppm": "Int64"}),
    "categorical": PLAIN.astype({"mode": "category", "speed_kmh": "category"}),
    "float32": PLAIN.astype({"nox_g_s": "float32"}),
    "a number as a header": PLAIN.reset_index(names=[0]),
    "truth values": PLAIN.assign(regeneration=False),
    "odd headers": PLAIN.set_axis([" Time ", "Speed\n(km/h)", "NOₓ [g s⁻¹]", "mode"], axis=1),
    "header of two rows": PLAIN.set_axis(
        pd.MultiIndex.from_arrays([["time", "v speed", "NOx", "mode"], ["", "km/h", "g/s", ""]]),
        axis=1,
    ),
    "lazy": pl.LazyFrame(PLAIN.to_dict("list")).with_columns(pl.col("mode").cast(pl.Categorical)),
}


@pytest.mark.parametrize("table", NOTEBOOK_TABLES.values(), ids=NOTEBOOK_TABLES)
def test_a_table_as_a_notebook_has_it(table):
    keys = {"timezone": ZoneInfo("Asia/Shanghai"), "window_s": np.int64(30), "standard": None}
    analysis = plumeline.analyze(table, **BUS, **keys)
    (run,) = analysis.document["runs"]
    assert run["pollutants"]["nox"]["g_per_km"] == pytest.approx(0.09 * 3600 / 36, rel=1e-12)
    warnings = [each for each in analysis.warnings if "Columns left out" not in each]
    found = run["start"], list(run["modes"]), warnings
    assert found == ("2026-05-04T02:00:00Z", ["working"], [])


def test_a_bad_row_is_named_by_its_position_and_later_changes_do_not_count():
    table = pd.DataFrame({"time": [0, 1, 2], "speed_kmh": [36.0, 999.0, 36.0]})
    analysis = plumeline.analyze(table, **BUS)
    table.loc[0, "speed_kmh"] = 72
    assert analysis.warnings[0].startswith("the table, row 1: speed_kmh is 999")
    assert analysis.pandas_table("seconds")["speed_kmh"].max() == 36


def test_tables_come_back_for_polars_and_pandas():
    analysis = plumeline.analyze(pd.DataFrame(COLUMNS).astype({"time": "datetime64[s, UTC]"}))
    assert "taken as diesel, category HDDT3" in analysis.warnings[0]
    assert analysis.table("seconds")["nox_g_s"].sum() == pytest.approx(12)
    pollutants = analysis.pandas_table("pollutants").set_index("pollutant")
    assert pollutants.loc["nox", "mass_g"] == pytest.approx(12)
    assert pollutants["g_per_kwh"].dtype == float
    assert analysis.pandas_table("seconds")["time"][0] == pd.Timestamp("2026-05-04T02:00Z")
    for name in analysis.table_names:
        assert analysis.pandas_table(name).shape == analysis.table(name).shape


def test_files_are_written_and_text_stays_text(tmp_path):
    analysis = plumeline.analyze(pl.DataFrame(COLUMNS), **BUS)
    analysis.write_tables(tmp_path / "out")
    (seconds,) = map(pl.read_csv, (tmp_path / "out" / "seconds").iterdir())
    assert (seconds["time"].to_list(), set(seconds["road"])) == (COLUMNS["time"], {"'=urban"})
    analysis.export("parquet", tmp_path / "parquet")
    assert pl.read_parquet(tmp_path / "parquet" / "runs.parquet").equals(analysis.table("runs"))
    analysis.write_report(tmp_path / "report.html")
    assert "<html" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_mistakes_are_named():
    with pytest.raises(plumeline.InputError, match="If you meant 'delay_s'"):
        plumeline.analyze(pl.DataFrame(COLUMNS), delays={"nox": 1})
    with pytest.raises(plumeline.InputError, match="If you meant 'runs'"):
        plumeline.analyze(pl.DataFrame(COLUMNS)).table("run")
    with pytest.raises(plumeline.InputError, match="table"):
        plumeline.analyze([1, 2, 3])
    with pytest.raises(plumeline.InputError, match="empty"):
        plumeline.analyze(pd.DataFrame())
