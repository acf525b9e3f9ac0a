"""Marks, amendments, rotated logs and archives, through the commands."""

import json

import pytest

from plumeline_cli.simulator.campaign import NAME, write_campaign
from tests.support.compare import assert_same
from tests.support.field import HEADER, lines
from tests.support.logs import document_of
from tests.support.logs import write_campaign as write_own_campaign
from tests.support.steady_drive import steady_drive

START_S = 1_777_856_400


def test_each_correction_is_a_revision_with_who_when_and_why(stack, tmp_path):
    campaign = steady_drive(tmp_path, "amended")
    stack.run("replay", campaign, "--wait")

    def amend(*words, status=0):
        why = "--reason", "a test", "--by", "the tester"
        return stack.run("amend", "amended", "truck-07", *words, *why, status=status)

    def run():
        (only,) = stack.document("amended")["runs"]
        return only

    exclusion = "exclusion", "--at", START_S, "--for", 25, "--wait"
    mark, _ = stack.run("mark", campaign, "truck-07", *exclusion).stdout.split(":", 1)
    assert (run()["revision"], run()["distance_km"]) == (2, pytest.approx(0.75))

    moved = "--withdraw-mark", mark, "--mark", "exclusion", "--at", START_S, "--until", START_S + 10
    assert "revision 3" in amend(*moved, "--set", "fuel=cng", "--set", "standard=China V").stdout
    assert (run()["fuel"], run()["standard"]) == ("cng", "China V")
    assert run()["distance_km"] == pytest.approx(0.9)
    assert "the tester" in json.dumps(run()["amendments"])

    assert "If you meant 'delay_s'" in amend("--set", "delay.nox=2", status=2).stderr
    assert run()["revision"] == 3
    amend("drive.csv", "--void")
    assert stack.document("amended")["runs"] == []
    amend("--restore")
    assert run()["revision"] == 5


def test_a_mark_under_a_mistyped_name_is_warned_of(stack):
    said = stack.run("mark", "mistyped", "truck-7", "exclusion", "--for", 5).stderr
    assert "no readings have come from truck-7 in mistyped" in said


def test_a_rotated_log_replaces_no_run_unless_that_is_asked_for(stack, tmp_path):
    write_own_campaign(tmp_path, "rotated", vehicles={"truck": {"logs": ["log*.csv"]}})

    def replay(start, stop, *flags, status=0):
        (tmp_path / "log.csv").write_text(HEADER + lines(start, stop))
        said = stack.run("replay", tmp_path, "--wait", *flags, status=status).stderr
        return said, [run["seconds"] for run in stack.document("rotated")["runs"]]

    replay(0, 100)
    said, seconds = replay(100, 150, status=2)
    assert ("--replace" in said, seconds) == (True, [100])
    (tmp_path / "log.1.csv").write_text(HEADER + lines(0, 100))
    assert replay(100, 150)[1] == [100, 50]
    (tmp_path / "log.1.csv").unlink()
    assert sorted(replay(3600, 3630, "--replace")[1]) == [30, 50]


def test_an_archive_of_every_feature_analyses_and_replays_to_the_same_document(stack, tmp_path):
    (files := tmp_path / "files").mkdir()
    write_campaign(files, seed=3)

    def rename(folder, old, new):
        path = folder / "campaign.toml"
        path.write_text(path.read_text("utf-8").replace(f'"{old}"', f'"{new}"'), "utf-8")

    rename(files, NAME, "archived")
    stack.run("replay", files, "--wait")
    before = stack.document("archived")
    tunnel, why = before["tunnels"][0]["tunnel"], ("--reason", "measured again")
    stack.run("amend", files, tunnel, "all", "--set", "length_m=1234", *why)
    stack.run("amend", files, before["runs"][0]["source"], "last", "--void", *why)
    live = stack.document("archived")
    assert live["tunnels"] != before["tunnels"]
    assert all(live[part] for part in ("runs", "samples", "fleet", "inventory"))

    stack.run("archive", "archived", archive := tmp_path / "archive")
    assert_same(document_of(archive), live)
    rename(archive, "archived", "restored")
    stack.run("replay", archive, "--wait")
    assert_same(stack.document("restored"), live, ignore=["campaign"])
