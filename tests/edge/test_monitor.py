"""What the operator is shown while an agent runs."""

import pytest

from plumeline.schema.records import Marks
from plumeline_cli.views.agent import screen
from plumeline_edge.commands.mark import make_mark
from plumeline_edge.delivery.spool import COMMANDS, Spool
from tests.support.field import append
from tests.support.folding import CAMPAIGN, T0


def watch(field, **columns):
    """An agent on 100 s of a log, each of whose columns is a function of the second."""
    rows = [[T0 + s, *(value(s) for value in columns.values())] for s in range(100)]
    text = "".join(",".join(map(str, row)) + "\n" for row in [["time", *columns], *rows])
    append(field.folder / "log.csv", text)
    field.describe(logs=["log.csv"])
    field.start()


@pytest.mark.parametrize(
    ("columns", "fault"),
    [
        ({"nox_ppm": lambda s: 300 + s}, ""),
        ({"nox_ppm": lambda s: 300 + min(s, 20)}, "nox_ppm has not changed"),
        ({"nox_ppm": lambda s: 50 - s}, "nox_ppm has been negative"),
        ({"nox_ppm": lambda s: 1e10 if s > 90 else s}, "nox_ppm cannot be readings"),
        ({"nox_ppm": lambda s: 1e10 if s == 20 else s}, ""),
        ({"sample_flow_l_min": lambda s: 0.1}, "near zero"),
        ({"speed_kmh": lambda s: s, "latitude": lambda s: 37.5 if s < 70 else ""}, "no position"),
        ({"co2_g_s": lambda s: 10, "fuel_kg_h": lambda s: 20}, "0.57 times the logged fuel"),
    ],
)
def test_the_engines_checks_run_while_the_log_grows(field, columns, fault):
    watch(field, **columns)
    assert fault in field.faults() if fault else not field.faults()


def test_a_leak_check_marked_by_another_process_is_judged(field):
    watch(field, sample_vacuum_kpa=lambda s: 80 - s / 2)
    assert not field.faults()
    with Spool(field.state) as spool:
        marks = (make_mark("leak", start_s=T0 + 60),)
        spool.add(COMMANDS, [Marks(campaign=CAMPAIGN, source="truck", name="a", marks=marks)])
    field.step(passing_s=5)
    assert "a leak check lost over 5%" in field.faults()


def test_the_screen_has_backlog_faults_and_channels(field):
    watch(field, nox_ppm=lambda s: 412.5, speed_kmh=lambda s: s)
    expected = (
        "[b]truck last reading 2026-05-04T02:01:38Z, backlog 99 s "
        "fault: nox_ppm has not changed for 60 s or more, and may be stuck "
        "nox_ppm 412.5 speed_kmh 98"
    )
    assert screen("[b]truck", field.agent.report(), 80).plain.split() == expected.split()
