"""Readings that are no measurements give the same results through Kafka as from files."""

import json

from tests.support.compare import assert_same
from tests.support.wrong_readings import check_cases, write_cases


def test_the_cases_in_small_frames_and_amended(stack, tmp_path):
    path = write_cases(tmp_path, "wrong-readings")
    stack.run("replay", path, "--wait", "--speed", 400)
    document = stack.document("wrong-readings")
    check_cases(document)
    assert_same(document, json.loads(stack.run("analyze", path, "--json").stdout))

    def stuck_coverage(*changes):
        stack.run("amend", path, "stuck", "--reason", "a test", *changes)
        (run,) = (r for r in stack.document("wrong-readings")["runs"] if r["source"] == "stuck")
        return run["pollutants"]["nox"]["coverage"]

    assert stuck_coverage("--set", 'keep=["frozen"]') == 1
    assert stuck_coverage("--set", "missing.nox=[1650]") == 200 / 600
