"""The demo's SCR trucks, as `plumeline analyze` shows them."""

from plumeline.campaign.analysis import analyze_campaign
from plumeline.campaign.document import build_document
from plumeline.campaign.load import load_campaign
from plumeline.reports.brief import brief
from plumeline.vehicles import views
from plumeline_cli.console import show
from plumeline_cli.simulator import campaign, compliance
from tests.support.folding import rows_of, run_of


def test_the_cold_and_the_dead_scr_are_told_apart_and_fail(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(campaign, "PARTS", (compliance.add,))
    campaign.write_campaign(tmp_path, seed=1)
    document = build_document(analyze_campaign(load_campaign(tmp_path)))
    found = {
        run.source: (run.compliance.work_windows.verdict, run.compliance.diagnostics.scr.finding)
        for run in document.runs
    }
    assert found.pop("scr-cold") == ("fail", "cold")
    assert found.pop("scr-dead") == ("fail", "inactive")
    assert set(found.values()) == {("pass", "active")}
    assert [row.source for row in document.high_emitters if row.high] == ["scr-dead", "scr-cold"]

    show(brief(document))
    assert "the SCR converts 5% of the NOx even when it is hot" in capsys.readouterr().out


def test_the_terminal_says_what_is_lacking_and_what_is_unverified(capsys):
    rows = rows_of(range(900), power_kw=90, nox_g_s=0.01, co2_g_s=15)
    table = {"max_torque_nm": 900, "co2_fcl_g_hp_h": 500}
    keys = {"standard": "国六", "rated_power_kw": 200, "reference_work_kwh": 10}
    show(views.brief([run_of(rows, compliance=table, **keys)]))
    shown = " ".join(capsys.readouterr().out.split())
    assert "no not-to-exceed events: it needs compliance.low_speed_rpm" in shown
    assert "The test has 22.5 kWh that count; it must have 40.0 to 80.0, so 17.5 more" in shown
    assert "Bin 2 (under load) has 601 windows; it must have 10,000 or more" in shown
    assert "CF, the conformity factor, is" in shown
    assert "Void means" in shown
    assert "unverified in moving windows: the whole rule, the nox limit" in shown
    assert "g/hp·h" in shown
