"""`analyze` and `init` as Windows programs. What they give is compared with Linux's result."""

import json
import tomllib

import pytest

from plumeline_cli.demo import write_files
from tests.support.compare import assert_same
from tests.support.field import HEADER, append, lines
from tests.support.logs import document_of, write_campaign


def test_the_demo_has_the_numbers_that_it_has_on_linux(laptop):
    write_files(folder := laptop.d / "烟台 2026", 1)
    written = "--report", r"E:\Bericht ü.html", "--out", r"E:\tables"
    done = laptop.run("analyze", r"D:\烟台 2026", "--json", *written)
    assert_same(json.loads(done.stdout), document_of(folder))
    assert "</html>" in (laptop.e / "Bericht ü.html").read_text(encoding="utf-8")
    assert b"\r\r" not in (laptop.e / "tables" / "runs.csv").read_bytes()


def test_a_name_outside_the_code_page_is_printed(laptop):
    append(laptop.e / "卡车.csv", HEADER + lines(0, 100))
    assert b"CO2" in laptop.run("analyze", r"E:\卡车.csv").stdout


def test_init_takes_a_pattern_on_another_drive_and_gives_a_command_that_cmd_can_run(laptop):
    (logs := laptop.e / "day one").mkdir()
    append(logs / "truck.csv", (HEADER + lines(0, 100)).replace("\n", "\r\n"))
    said = laptop.run("init", r"D:\my campaign", r"E:\day one\*.csv").stderr
    assert rb'plumeline analyze "D:\my campaign\campaign.toml"' in said
    draft = tomllib.loads((laptop.d / "my campaign" / "campaign.toml").read_text(encoding="utf-8"))
    assert draft["vehicles"]["truck"]["logs"] == ["E:/day one/truck.csv"]
    (run,) = json.loads(laptop.run("analyze", r"D:\my campaign", "--json").stdout)["runs"]
    assert (run["seconds"], run["distance_km"]) == (100, pytest.approx(1))


def test_a_log_named_twice_in_another_case_counts_once(laptop):
    append(laptop.e / "log.csv", HEADER + lines(0, 100))
    write_campaign(laptop.d, "case", vehicles={"truck": {"logs": [r"E:\log.csv", "e:/*.CSV"]}})
    assert len(json.loads(laptop.run("analyze", ".", "--json").stdout)["runs"]) == 1


def test_a_report_that_is_open_elsewhere_is_a_message_and_is_kept(laptop):
    append(laptop.d / "log.csv", HEADER + lines(0, 100))
    (laptop.d / "report.html").write_text("the old one")
    with laptop.locked(r"D:\report.html"):
        said = laptop.run("analyze", "log.csv", "--report", "report.html", status=1).stderr
    assert b"close any program that has it open" in said
    assert (laptop.d / "report.html").read_text() == "the old one"


def test_a_log_that_is_open_elsewhere_is_a_message(laptop):
    append(laptop.d / "log.csv", HEADER + lines(0, 100))
    with laptop.locked(r"D:\log.csv"):
        assert b"cannot be read" in laptop.run("analyze", "log.csv", status=2).stderr


def test_times_that_the_windows_calendar_lacks_are_written(laptop):
    code = "from plumeline.present.words import iso; print(iso(-2208988800), iso(64060588800))"
    with laptop.python("-c", code) as process:
        out, said = process.communicate(timeout=120)
    assert out.split() == [b"1900-01-01T00:00:00Z", b"4000-01-01T00:00:00Z"], said


@pytest.mark.parametrize("command", [["up"], ["demo", "--exit"], ["processor"]], ids=str)
def test_what_needs_linux_says_so(laptop, command):
    assert b"WSL" in laptop.run(*command, status=1).stderr
