"""`inventory`, `freeze` and `export` on a campaign file, with no server."""

import hashlib

from typer.testing import CliRunner

from plumeline_cli.main import app
from tests.support.fleets import steady_campaign


def plumeline(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).stdout


def test_an_inventory_is_shown_frozen_compared_and_exported(tmp_path):
    path = steady_campaign(tmp_path, "c", (4, 5, 9))
    shown = " ".join(plumeline("inventory", path, "--by", "year,category").split())
    assert "2026 HDDT3 NOx 300 ± 328.6" in shown
    assert "no vehicle of the class bus, China V, cng was measured" in shown

    sha256 = plumeline("freeze", tmp_path, "v1").strip()
    assert hashlib.sha256((tmp_path / "frozen/c/v1.json").read_bytes()).hexdigest() == sha256
    assert plumeline("freeze", path, "v1").strip() == sha256

    steady_campaign(tmp_path, "c", (4, 5))
    changed = " ".join(plumeline("inventory", path, "--since", "v1").split())
    assert "2026 NOx 300 225 -25 factor" in changed
    assert "Runs removed: truck-3" in changed

    plumeline("export", path, "--format", "csv", "--frozen", "v1", "--out", tmp_path / "out")
    written = {each.stem for each in (tmp_path / "out").glob("*.csv")}
    assert written >= {"inventory", "inventory_changes", "inventory_totals"}
    assert all(name.startswith("inventory") for name in written)
    assert sha256 in (tmp_path / "out/provenance-csv.json").read_text()
