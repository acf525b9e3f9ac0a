import csv
import hashlib
import json
from pathlib import Path
from zipfile import ZipFile

import polars as pl
import pytest

import plumeline
from plumeline.errors import InputError, ServiceError
from plumeline.exports.export import ExportData
from plumeline.exports.tidy import tables_of
from plumeline.exports.write import write_export
from plumeline_cli.simulator.campaign import write_campaign
from tests.support.fleets import results_of, run, sums, used

FORMULAS = ["=1+1", "+1", "-x", "@SUM(A1)", " =1"]


def export_data(nox=-2):
    runs = [run("a", sums(nox=nox), attributes={"note": "=HYPERLINK(1)", "year": 2020})]
    return ExportData(results_of(runs, [used(region=text) for text in FORMULAS]))


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_every_table_has_the_documents_figures(tmp_path):
    write_campaign(tmp_path, seed=1)
    analysis = plumeline.analyze(tmp_path)
    analysis.export("parquet", tmp_path / "out")
    tables = {path.stem: pl.read_parquet(path) for path in (tmp_path / "out").glob("*.parquet")}
    document = analysis._export_data.document

    def column(table, name, **where):
        return tables[table].filter(**where)[name].to_list()

    first, tunnel, nox = document.runs[0], document.tunnels[0], {"pollutant": "nox"}
    own = {"run": first.run, **nox}
    assert column("runs", "fuel_kg") == [run.fuel_kg for run in document.runs]
    assert column("pollutants", "g_per_km", **own) == [first.pollutants["nox"].g_per_km]
    assert sum(column("windows", "mass_g", **own)) == pytest.approx(first.pollutants["nox"].mass_g)
    assert sum(column("bins", "seconds", scheme="moves", **own)) == first.seconds
    assert sum(column("modes", "time_share", kind="mode", **own)) == pytest.approx(1)
    assert column("tunnels", "mg_per_vehicle_km", tunnel=tunnel.tunnel, pollutant="pm25") == [
        each.mg_per_vehicle_km["pm25"] for each in tunnel.intervals
    ]
    assert column("samples", "oc_to_ec") == [sample.oc_to_ec for sample in document.samples]
    assert column("compliance", "value", method="work_windows", figure="cf_p90.nox") == [
        each.cf_p90["nox"] for run in document.runs if (each := run.compliance.work_windows)
    ]
    assert column("fleet", "mean", basis="as_driven", unit="g_per_kg", **nox) == [
        row.g_per_kg.mean for row in document.fleet if row.pollutant == "nox"
    ]
    assert column("inventory", "tonnes") == [row.tonnes for row in document.inventory]

    cars = tables["inventory"].filter(category="car", pollutant="pm25").row(0, named=True)
    fitted = document.tunnel_pools[0].by_class["gasoline"]["pm25"]
    million_km = cars["population"] * cars["km_per_year"] / 1e6
    assert cars["tonnes"] == pytest.approx(fitted.mg_per_vehicle_km / 1000 * million_km)
    assert (cars["factor_origin"], cars["sample_size"]) == (
        "tunnel: all, gasoline",
        fitted.intervals,
    )
    assert any(column("inventory", "tonnes", pollutant="oc", category="HDDT3"))
    assert {"pm", "pm_filter"} <= set(tables["fleet"]["pollutant"])

    for name, empty in tables_of(ExportData(results_of([]))).items():
        assert empty.is_empty()
        assert empty.schema.items() <= tables[name].schema.items()


def test_a_users_text_stays_text_and_a_negative_number_a_number(tmp_path):
    write_export(export_data(), "csv", tmp_path)
    rows = list(csv.DictReader((tmp_path / "inventory.csv").read_text().splitlines()))
    assert {(row["region"], row["tonnes"]) for row in rows} == {(f"'{f}", "-2.0") for f in FORMULAS}
    (row,) = csv.DictReader((tmp_path / "runs.csv").read_text().splitlines())
    assert (row["attribute_note"], row["attribute_year"]) == ("'=HYPERLINK(1)", "2020.0")
    write_export(export_data(), "parquet", tmp_path)
    assert set(pl.read_parquet(tmp_path / "inventory.parquet")["region"]) == set(FORMULAS)


def test_the_provenance_names_each_run_and_hashes_each_file(tmp_path):
    with ZipFile(write_export(export_data(), "csv", tmp_path / "out.zip")[0]) as archive:
        files = {name: archive.read(name) for name in archive.namelist()}
    provenance = json.loads(files.pop("provenance-csv.json"))
    assert provenance["files"] == {n: hashlib.sha256(data).hexdigest() for n, data in files.items()}
    assert [(run["run"], run["revision"]) for run in provenance["runs"]] == [("a-a", 1)]


def test_an_export_replaces_an_earlier_one_and_nothing_else(tmp_path):
    (tmp_path / "samples.csv").write_text("mine")
    with pytest.raises(InputError, match="it is in the way"):
        write_export(export_data(), "csv", tmp_path)
    assert contents(tmp_path) == {"samples.csv": b"mine"}
    (tmp_path / "samples.csv").rename(tmp_path / "mine.csv")
    write_export(export_data(), "csv", tmp_path, lambda folder: (folder / "stale.csv").touch())
    write_export(export_data(7), "csv", tmp_path)
    assert contents(tmp_path).keys() & {"mine.csv", "stale.csv"} == {"mine.csv"}
    assert pl.read_csv(tmp_path / "fleet.csv")["mean"][0] == 7


def test_one_format_does_not_take_the_file_of_another(tmp_path):
    write_export(export_data(), "csv", tmp_path)
    with pytest.raises(InputError, match=r"inventory\.csv"):
        write_export(export_data(), "primap2", tmp_path)


def test_a_failure_halfway_leaves_the_earlier_export(tmp_path, monkeypatch):
    write_export(export_data(), "csv", tmp_path)
    before, replace = contents(tmp_path), Path.replace

    def failing(source, target):
        if (source.parent.name, source.name) == ("draft", "runs.csv"):
            raise OSError(28, "No space left on device")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", failing)
    with pytest.raises(ServiceError, match="No space left"):
        write_export(export_data(7), "csv", tmp_path)
    assert contents(tmp_path) == before
