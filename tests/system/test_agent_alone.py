"""The install of the agent alone, made as a user makes it, against a real stack."""

import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from plumeline_cli.demo import write_files
from plumeline_cli.installs import NOT_IN_THE_AGENT
from plumeline_cli.stack import services
from tests.support.compare import assert_same
from tests.support.deployment import ROOT
from tests.support.field import HEADER, append, lines
from tests.support.logs import document_of, write_campaign
from tests.support.reference import skip_or_fail
from tests.support.waiting import wait_for


@pytest.fixture(scope="module")
def install(tmp_path_factory):
    folder, uv = tmp_path_factory.mktemp("agent-alone"), Path(sys.executable).with_name("uv")
    subprocess.run([uv, "venv", "--quiet", "--python", sys.executable, folder], check=True)
    pinned = "--constraint", ROOT / "requirements.lock", "--reinstall-package", "plumeline-agent"
    command = [uv, "pip", "install", "--quiet", "--python", folder, *pinned, ROOT / "deploy/agent"]
    if (done := subprocess.run(command, capture_output=True, text=True)).returncode:
        skip_or_fail(f"needs a package index: {done.stderr}")
    return folder


@pytest.fixture
def alone(stack, install, monkeypatch):
    """The stack, with commands that are run from that install."""
    monkeypatch.setattr(services, "PLUMELINE", (install / "bin" / "plumeline",))
    return stack


def test_it_asks_for_the_versions_that_the_whole_asks_for():
    whole, agent = (
        tomllib.loads((folder / "pyproject.toml").read_text(encoding="utf-8"))["project"]
        for folder in (ROOT, ROOT / "deploy" / "agent")
    )
    assert set(agent["dependencies"]) < set(whole["dependencies"])
    assert agent["requires-python"] == whole["requires-python"]


def test_it_is_small_and_has_no_server(install):
    files = [path for path in install.rglob("*") if path.is_file() and not path.is_symlink()]
    assert sum(path.stat().st_size for path in files) < 400e6
    assert not {path.name for path in files} & {"java", "valkey-server"}


def test_it_replays_the_demo(alone, tmp_path):
    write_files(tmp_path, 1)
    file = tmp_path / "campaign.toml"
    name = document_of(file).campaign
    file.write_text(file.read_text("utf-8").replace(f'"{name}"', '"alone-demo"', 1), "utf-8")
    alone.run("replay", file, "--wait", timeout_s=240)
    assert_same(alone.document("alone-demo"), document_of(file))
    for command in "status", "archive":
        alone.run(command, "alone-demo", *[tmp_path / "archive"] * (command == "archive"))
    alone.run("lab", file)


def test_it_drafts_follows_checks_marks_and_amends(alone, tmp_path):
    append(log := tmp_path / "log.csv", HEADER + lines(0, 100))
    assert "speed_kmh" in alone.run("inspect", log).stdout
    alone.run("init", tmp_path / "draft", log)
    file = write_campaign(tmp_path, "alone", vehicles={"truck": {"logs": [log.name]}})
    with alone.spawn("edge", file, "truck", stderr=subprocess.PIPE) as agent:
        wait_for(lambda: (alone.document("alone") or {}).get("runs"), "the run")
        agent.terminate()
        said = agent.communicate(timeout=30)[1]
    assert "Kafka has everything" in said
    assert "cannot be checked" not in said
    alone.run("mark", file, "truck", "note", "from the agent alone", "--wait")
    assert_same(alone.document("alone"), document_of(file))
    alone.run("amend", file, "truck", "--void", "--reason", "a leak")


@pytest.mark.parametrize("command", sorted(NOT_IN_THE_AGENT))
def test_a_command_that_it_lacks_says_so(alone, command):
    said = alone.run(command, "campaign.toml", "--json", status=1).stderr
    assert said.startswith(f"error: plumeline {command}: this install is the agent alone")
