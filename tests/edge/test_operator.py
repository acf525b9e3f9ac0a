"""What the operator sees while the test runs, and types."""

import pytest

from plumeline.errors import InputError
from plumeline.schema.records import Marks
from plumeline.schema.results import RunEntry
from plumeline_cli.views.agent import screen
from plumeline_edge.commands.amend import changes_of, chosen_runs, runs_of
from plumeline_edge.commands.lookup import KnownSource
from plumeline_edge.commands.mark import make_mark, moment_s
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
        "fault: nox_ppm has not changed for 60 s or more nox_ppm 412.5 speed_kmh 98"
    )
    assert screen("[b]truck", field.agent.report(), 80).plain.split() == expected.split()


@pytest.mark.parametrize(
    ("text", "expected"),
    [("10:05", T0 + 300), ("2026-05-04 10:00:07", T0 + 7), ("2026-05-04T02:00Z", T0), ("90", 90)],
)
def test_a_time_is_read_in_the_campaigns_zone(text, expected):
    assert moment_s(text, "Asia/Shanghai", T0) == expected


@pytest.mark.parametrize(("text", "message"), [("10:05", "no zone"), ("25:00", "not a time")])
def test_a_time_is_never_guessed(text, message):
    with pytest.raises(InputError, match=message):
        moment_s(text, None, T0)


def test_marks_take_the_operators_words():
    assert make_mark("Filter", "F12", start_s=0).kind == "sample"
    assert make_mark("mode", "Idle", start_s=0).value == "idling"
    with pytest.raises(InputError, match="'exclusion'"):
        make_mark("exclussion", start_s=0)
    with pytest.raises(InputError, match="not a gas"):
        make_mark("span", "bottle 2", start_s=0)


def test_settings_are_written_as_in_the_campaign_file_with_or_without_quotes():
    typed = ["delay_s.nox=2", "delay_s.co = 3.5", "standard=China V", 'dry=["co"]', "fuel=lpg"]
    assert changes_of(typed, lambda name: {"name": name}) == {
        "delay_s": {"nox": 2, "co": 3.5},
        "standard": "China V",
        "dry": ["co"],
        "fuel": {"name": "lpg"},
    }


def test_a_mistyped_station_is_named():
    tunnel = KnownSource([RunEntry("a", "out.csv", "outlet", 0, 50, 1, False)], {})
    assert runs_of(tunnel, "outlet", "wzs/outlet") == runs_of(tunnel, None, "wzs") == tunnel.runs
    with pytest.raises(InputError, match="If you meant 'outlet'"):
        runs_of(tunnel, "outlt", "wzs/outlt")


def test_one_of_several_runs_must_be_named_unless_a_mark_shows_it():
    runs = [RunEntry(n, f"{n}.csv", None, s, s + 50, 1, False) for n, s in (("a", 0), ("b", 100))]
    assert chosen_runs(runs, "a.csv", [], "truck") == runs[:1]
    assert chosen_runs(runs, "last", [], "truck") == runs[1:]
    assert chosen_runs(runs, None, [make_mark("zero", start_s=20)], "truck") == runs[:1]
    with pytest.raises(InputError, match=r"(?s)2 runs.*b \(b.csv\)"):
        chosen_runs(runs, None, [], "truck")
