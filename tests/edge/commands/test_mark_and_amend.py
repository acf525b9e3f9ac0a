"""Times, marks and settings as an operator types them."""

import pytest

from plumeline.engine.contents import HeldRun, HeldSource
from plumeline.errors import InputError
from plumeline_edge.commands.amend import changes_of, check_unset, chosen_runs, runs_of
from plumeline_edge.commands.mark import make_mark, moment_s
from tests.support.folding import T0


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


def held(run, start_s, station=None, **more):
    rest = {"channels": frozenset(), "dated": False, "void": False, "revision": 1, "ended": True}
    times = {"start_s": start_s, "end_s": start_s + 50}
    return HeldRun(run=run, log=f"{run}.csv", station=station, **times, **rest, **more)


def test_only_what_was_amended_can_be_unset():
    runs = [held("a", 0, amended={"delay_s": {"nox": 25}})]
    check_unset(["delay_s", "delay_s.nox"], runs)
    with pytest.raises(InputError, match=r"If you meant 'delay_s\.nox'"):
        check_unset(["delay.nox"], runs)


def test_a_mistyped_station_is_named():
    tunnel = HeldSource([held("a", 0, "outlet")])
    assert runs_of(tunnel, "outlet", "wzs/outlet") == runs_of(tunnel, None, "wzs") == tunnel.runs
    with pytest.raises(InputError, match="If you meant 'outlet'"):
        runs_of(tunnel, "outlt", "wzs/outlt")


def test_one_of_several_runs_must_be_named_unless_a_mark_shows_it():
    runs = [held("a", 0), held("b", 100)]
    assert chosen_runs(runs, "a.csv", [], "truck") == runs[:1]
    assert chosen_runs(runs, "last", [], "truck") == runs[1:]
    assert chosen_runs(runs, None, [make_mark("zero", start_s=20)], "truck") == runs[:1]
    with pytest.raises(InputError, match=r"(?s)2 runs.*b \(b.csv\)"):
        chosen_runs(runs, None, [], "truck")
