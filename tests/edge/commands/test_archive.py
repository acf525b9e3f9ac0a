"""An archive gives the document of the records that it was made from."""

import shutil
from pathlib import Path

import polars as pl
import pytest

from plumeline.campaign.analysis import analyze_campaign, run_seconds
from plumeline.campaign.load import load_campaign
from plumeline.errors import InputError
from plumeline.schema.marks import Mark
from plumeline.schema.records import Amendment, Heartbeat, Marks
from plumeline_edge.commands.archive import write_archive
from tests.support.compare import assert_same
from tests.support.folding import CAMPAIGN, T0, Stream, rows_of, upload_of, vehicle
from tests.support.logs import document_of

STORED = Path(__file__).parents[1] / "stored" / "archive"
TRUCK = {"campaign": CAMPAIGN, "source": "truck"}


def amendment(run="run", **keys):
    return Amendment(**TRUCK, run=run, by="a test", at_s=T0, reason='a "reason"\n[records]', **keys)


def history():
    """A run with repeats and a hole, corrected, marked and amended; and one that is void."""
    settings = vehicle(bsfc_kg_kwh=0.2, attributes={"b": 1.0, "a": "x"})
    wrong = rows_of(speed_kmh=[18] * 100, co2_g_s=5)
    rows = rows_of(speed_kmh=[36] * 100, co2_g_s=5, nox_g_s=[0.02, float("nan")] * 50)
    return [
        *upload_of([wrong], settings),
        *upload_of([rows[:30], rows[60:], rows[20:70], rows[:10]], settings),
        Marks(**TRUCK, name="m", marks=(Mark(kind="exclusion", start_s=T0, end_s=T0 + 10),)),
        amendment(changes={"standard": "China V", "bsfc_kg_kwh": None}),
        Heartbeat(**TRUCK, at_s=T0),
        *upload_of([wrong], settings, run="copy"),
        amendment("copy", void=True),
    ]


def test_revisions_marks_and_amendments_come_back_and_rejects_stay_out(tmp_path):
    records = history()
    rejected = amendment(changes={"no_such_key": 1})
    assert write_archive(CAMPAIGN, [*records, rejected, *records[3:]], tmp_path) == 1
    assert_same(document_of(tmp_path), Stream().send(*records).document())


def test_its_rows_folder_holds_each_second_that_counts_once(tmp_path):
    write_archive(CAMPAIGN, history(), tmp_path)
    table = pl.concat(map(pl.read_parquet, (tmp_path / "rows").iterdir()))
    assert sorted(table["time_s"]) == list(range(T0, T0 + 100))
    assert (table["speed_kmh"].mean(), table["nox_g_s"].null_count()) == (36, 50)
    results = analyze_campaign(campaign := load_campaign(tmp_path))
    assert sum(map(len, run_seconds(campaign, results, *results.runs()))) == 100


@pytest.mark.parametrize("folder", ["archive", "archive-2"])
def test_an_archive_of_every_format_opens(folder):
    (run,) = document_of(STORED.with_name(folder)).runs
    assert (run.revision, run.standard, run.distance_km) == (4, "China V", pytest.approx(0.9))


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("campaign.toml", "archive = 1", "archive = 99", "format 99"),
        ("records.toml", 'file = "rows/', 'file = "rows/gone', "missing or damaged"),
        ("records.toml", 'file = "rows/', 'file = "../rows/', "record 5"),
    ],
)
def test_a_newer_or_damaged_archive_is_refused(tmp_path, file, old, new, message):
    path = shutil.copytree(STORED, tmp_path / "copy") / file
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        document_of(path.parent)


def test_nothing_is_written_over_and_an_unknown_campaign_leaves_nothing(tmp_path):
    with pytest.raises(InputError, match="no records"):
        write_archive("unknown", [], tmp_path / "new")
    assert not (tmp_path / "new").exists()
    (tmp_path / "notes.txt").touch()
    with pytest.raises(InputError, match="not an empty folder"):
        write_archive(CAMPAIGN, history(), tmp_path)
