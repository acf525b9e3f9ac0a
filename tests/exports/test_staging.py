"""An export replaces nothing but its own earlier output."""

from zipfile import ZipFile

import openpyxl
import pytest

from plumeline.errors import InputError
from plumeline.exports.export import ExportData
from plumeline.exports.write import write_export
from tests.support.fleets import results_of, run, sums, used


def export(name, out):
    results = results_of([run("truck", sums(nox=6))], [used()], exports={"nfr": {"country": "DE"}})
    return write_export(ExportData(results), name, out)[0]


def edit(path):
    if path.suffix == ".xlsx":
        book = openpyxl.load_workbook(path)
        book.properties.lastModifiedBy = "a compiler"
        book.save(path)
    elif path.suffix == ".zip":
        ZipFile(path, "w").close()
    else:
        path.write_text("time,speed_kmh\n0,36\n")


@pytest.mark.parametrize(
    ("name", "out", "file"),
    [("ff10", "a.csv", ""), ("nfr", "a.xlsx", ""), ("csv", "a.zip", ""), ("csv", "a", "runs.csv")],
)
def test_its_own_output_is_replaced_and_another_file_is_left_alone(tmp_path, name, out, file):
    export(name, tmp_path / out)
    edit(path := export(name, tmp_path / out) / file)
    before = path.read_bytes()
    with pytest.raises(InputError, match="in the way"):
        export(name, tmp_path / out)
    assert (path.read_bytes(), len(list(tmp_path.iterdir()))) == (before, 1)
