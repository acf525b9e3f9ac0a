"""Which run `replay` sends a log to, given the runs that the aggregator has."""

import pytest

from plumeline.campaign.load import load_campaign
from plumeline.campaign.records import logs_of
from plumeline.errors import InputError
from plumeline.schema.records import RunStart, run_id
from plumeline.schema.results import RunEntry
from plumeline_edge.commands.rotation import starts_of
from tests.support.field import HEADER, append, lines, spooled
from tests.support.folding import CAMPAIGN, T0
from tests.support.logs import write_campaign

FIRST = run_id(CAMPAIGN, "truck", "log.csv")


def runs_for(folder, sent_runs, **logs):
    """The run of each log that does not simply go by its name. Times are seconds from T0."""
    for name, span in logs.items():
        (folder / f"{name}.csv").write_text(HEADER + lines(*span))
    truck = {"logs": [f"{name}.csv" for name in logs]}
    campaign = load_campaign(write_campaign(folder, CAMPAIGN, vehicles={"truck": truck}))
    runs = [RunEntry(run, "log.csv", None, T0 + a, T0 + b, 1, False) for run, a, b in sent_runs]
    starts = starts_of(campaign, logs_of(campaign), {"truck": runs})
    return {path.stem: start.run for (_, path), start in starts.items()}


@pytest.mark.parametrize("span", [(0, 100), (0, 900), (80, 100), (-20, 80)])
def test_a_log_that_has_grown_or_was_cut_or_corrected_keeps_its_run(tmp_path, span):
    assert runs_for(tmp_path, [(FIRST, 0, 100)], log=span) == {"log": FIRST}


@pytest.mark.parametrize("span", [(100, 200), (98, 200), (-100, 0)])
def test_another_recording_may_not_take_the_run_of_its_name(tmp_path, span):
    with pytest.raises(InputError, match=f"(?s)would replace run {FIRST}.*--replace"):
        runs_for(tmp_path, [(FIRST, 0, 100)], log=span)


def test_logs_find_their_runs_after_two_rotations(tmp_path):
    sent_runs = [(FIRST, 0, 100), ("further", 100, 200)]
    runs = runs_for(tmp_path, sent_runs, log=(200, 300), newer=(100, 200), older=(0, 100))
    assert (runs["older"], runs["newer"]) == (FIRST, "further")
    assert runs["log"] not in (FIRST, "further")


def test_another_log_of_the_same_time_takes_no_run(tmp_path):
    assert runs_for(tmp_path, [(FIRST, 0, 100)], gps=(0, 100)) == {}
    assert runs_for(tmp_path, [(FIRST, 0, 100)], gps=(0, 100), log=(0, 100)) == {"log": FIRST}


def test_replay_and_an_agent_give_a_further_run_the_same_id(field):
    field.describe(logs=["log.csv"])
    append(log := field.folder / "log.csv", HEADER + lines(0, 100))
    field.start()
    log.rename(field.folder / "older.csv")
    append(log, HEADER + lines(100, 200))
    field.rest()
    sent = [each.run for each in spooled(field.state) if isinstance(each, RunStart)]
    runs = runs_for(field.folder, [(FIRST, 0, 100)], log=(100, 200), older=(0, 100))
    assert [runs["older"], runs["log"]] == sent
