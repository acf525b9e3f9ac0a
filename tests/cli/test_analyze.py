"""`plumeline analyze` as a user runs it: output streams and exit statuses."""

import json
import subprocess

from plumeline_cli.stack import services
from tests.support.logs import write_csv


def analyze(*arguments, **env):
    command = [*services.PLUMELINE, "analyze", *map(str, arguments)]
    return subprocess.run(command, env=services.environment(env), capture_output=True, text=True)


def test_results_go_to_standard_output_and_warnings_to_standard_error(tmp_path):
    log = write_csv(tmp_path / "trip.csv", {"time": [0, 1, 2], "speed_kmh": [36, "fault", 36]})
    done = analyze(log, "--json")
    assert (done.returncode, json.loads(done.stdout)["runs"][0]["distance_km"]) == (0, 0.02)
    assert "taken as diesel, category HDDT3" in done.stderr
    assert "trip.csv, line 3" in done.stderr


def test_bad_input_gets_one_message_and_status_2(tmp_path):
    log = write_csv(tmp_path / "trip.csv", {"time": [0, 1], "co2_pct": [84_000, 85_000]})
    done = analyze(log, "--fuel", "diesel", "--category", "bus")
    cause, fix = done.stderr.splitlines()
    assert (done.returncode, done.stdout) == (2, "")
    assert cause.startswith(f"error: {log}, line 2: co2_pct is 84000")
    assert "ppm" in fix
    assert "Settings go in a campaign file" in fix


def test_a_name_that_the_terminal_cannot_show_is_no_crash(tmp_path):
    log = write_csv(tmp_path / "卡车.csv", {"time": [0, 1], "speed_kmh": [36, 36], "afr": [1, 2]})
    done = analyze(log, PYTHONIOENCODING="ascii")
    assert (done.returncode, "0.02" in done.stdout) == (0, True)
    assert "Columns left out: afr" in done.stdout
