"""Random sequences of what operators do, against a model of what they meant.

The model knows recordings and nothing of run ids, uploads or records. After each action the results
are the model's, unless a command has refused or warned; the operator then does as it says.
"""

import random
import shutil
from dataclasses import dataclass
from itertools import count
from pathlib import Path

import pytest

from plumeline.errors import InputError
from plumeline.schema.records import Marks, new_nonce
from plumeline_edge.commands.mark import make_mark
from tests.support.compare import assert_same
from tests.support.field import HEADER, append, lines
from tests.support.folding import CAMPAIGN, T0
from tests.support.logs import write_campaign
from tests.support.site import Site

STEPS = 30
EXCLUDED_S = 5


@dataclass
class Recording:
    path: Path | None
    first_s: int
    rows: int = 20
    sent: int = 0
    excluded_s: int = 0
    standard: str | None = None
    void: bool = False


class Operator:
    """Each method in ACTIONS acts on the real code, and says what that means in the model."""

    def __init__(self, field, dice):
        self.field, self.dice, self.site = field, dice, Site()
        self.logs = field.folder / "logs"
        self.recordings, self.is_removed, self.is_following = [], False, False
        self._numbers = count()
        self._name_the_truck()
        self._begin_a_recording()

    def grow(self):
        last, more = self.recordings[-1], self.dice.randint(1, 80)
        append(last.path, lines(last.first_s + last.rows, last.first_s + last.rows + more))
        last.rows += more

    def edge(self):
        if not self.is_following or self.dice.random() < 0.2:
            self.field.start(self.source)
        self.is_following = True
        self.field.step()
        if is_at_rest := self.dice.random() < 0.4:
            self.field.rest()
        self.site.forward(self.field)
        counted = {
            first_s: seconds for first_s, (seconds, *_) in self._results(all_runs=True).items()
        }
        for each in self._on_disk():  # a growing log's last second may yet get another sample
            lacks_one = not is_at_rest and counted.get(each.first_s) == each.rows - 1
            each.sent = max(each.sent, each.rows - lacks_one)

    def replace_the_device(self):
        self.field.kill()
        self.field.state = self.field.folder / f"device-{next(self._numbers)}"
        self.is_following = False
        self.edge()

    def replay(self):
        try:
            self.site.replay(self.field.folder, with_api=self.dice.random() < 0.7)
        except InputError:  # only if a recording that had a log's name is nowhere to be found
            assert any(each.path is None and each.sent for each in self.recordings)
            return
        for each in self._on_disk():
            each.sent = each.rows

    def replay_an_old_copy_from_a_second_laptop(self):
        copy = self.dice.choice(self.recordings)
        if copy.sent < 3:
            return
        laptop = self.field.folder / "laptop"
        shutil.rmtree(laptop, ignore_errors=True)
        (laptop / "logs").mkdir(parents=True)
        shutil.copy(self.field.folder / "campaign.toml", laptop)
        rows = lines(copy.first_s, copy.first_s + self.dice.randint(2, copy.sent - 1))
        (laptop / "logs" / "log.csv").write_text(HEADER + rows)
        self.site.replay(laptop, with_api=self.dice.random() < 0.5)
        assert all("--replace" in reject.fix for reject in self.site.rejects)
        self.site.rejects.clear()

    def rotate(self):
        last = self.recordings[-1]
        if last.sent == last.rows and self.dice.random() < 0.3:
            last.path.unlink()
            last.path = None
        else:
            last.path = last.path.rename(self.logs / f"log.{next(self._numbers)}.csv")
        self._begin_a_recording()

    def move(self):
        each = self.dice.choice(self._on_disk())
        (folder := self.logs / f"day-{next(self._numbers)}").mkdir()
        each.path = each.path.rename(folder / each.path.name)

    def rename(self):
        old, counted = self.source, any(each.sent and not each.void for each in self._on_disk())
        self.field.kill()
        self._name_the_truck()
        said = self.site.replay(self.field.folder)
        assert (f"plumeline remove test {old}" in said) == (counted and not self.is_removed)
        self.site.remove(old)
        self.recordings = [Recording(r.path, r.first_s, r.rows, r.rows) for r in self._on_disk()]
        self.is_removed = self.is_following = False

    def mark(self):
        each = self.dice.choice(self.recordings)
        start_s = T0 + each.first_s
        mark = make_mark("exclusion", start_s=start_s, end_s=start_s + EXCLUDED_S)
        self.site.send(
            Marks(campaign=CAMPAIGN, source=self.source, name=new_nonce(), marks=(mark,))
        )
        each.excluded_s = EXCLUDED_S

    def amend(self):
        if (each := self.dice.choice(self.recordings)).sent:
            each.standard = None if each.standard else "China V"
            change = (
                {"changes": {"standard": "China V"}} if each.standard else {"unset": ("standard",)}
            )
            self.site.amend(self.source, self._run_of(each), **change)

    def void(self):
        if (each := self.dice.choice(self.recordings)).sent:
            each.void = not each.void
            self.site.amend(self.source, self._run_of(each), void=each.void)

    def remove(self):
        self.site.remove(self.source, restore=self.is_removed)
        self.is_removed = not self.is_removed

    def restart_the_processor(self):
        self.site.restart()

    def check(self):
        meant = {
            each.first_s: (each.sent, each.sent - each.excluded_s, each.standard)
            for each in self.recordings
            if each.sent and not (each.void or self.is_removed)
        }
        assert (self._results(), self.site.rejects) == (meant, [])
        assert len(self.site.results.runs()) == len(meant)

    def _results(self, *, all_runs=False):
        """By first second: the run's length, the seconds that count at 10 m each, its standard."""
        results = self.site.results
        runs = results.all_summaries.values() if all_runs else results.runs()
        return {
            run.start_s - T0: (
                run.end_s - run.start_s,
                round(100 * (run.totals.sums.total("distance_km") or 0)),
                run.settings.standard if run.settings.standard == "China V" else None,
            )
            for run in runs
            if run.source == self.source
        }

    def _run_of(self, recording):
        runs = self.site.contents().sources[self.source].runs
        return next(run.run for run in runs if run.start_s == T0 + recording.first_s)

    def _on_disk(self):
        return [each for each in self.recordings if each.path]

    def _name_the_truck(self):
        self.source = f"truck-{next(self._numbers)}"
        vehicles = {self.source: {"logs": ["logs/**/*.csv"]}}
        write_campaign(self.field.folder, CAMPAIGN, timezone="UTC", vehicles=vehicles)

    def _begin_a_recording(self):
        first_s = max((each.first_s + each.rows for each in self.recordings), default=0)
        self.logs.mkdir(exist_ok=True)
        self.recordings.append(new := Recording(self.logs / "log.csv", first_s))
        new.path.write_text(HEADER + lines(first_s, first_s + new.rows))


ACTIONS = [name for name in vars(Operator) if not name.startswith("_") and name != "check"]
USUAL = ["grow", "grow", "grow", "edge", "edge", "edge", "replay"]


@pytest.mark.parametrize("seed", range(12))
def test_the_results_are_what_the_operator_meant(field, seed):
    dice = random.Random(seed)
    operator = Operator(field, dice)
    for action in dice.choices(ACTIONS + USUAL, k=STEPS):
        print(action)  # shown if it fails
        getattr(operator, action)()
        operator.check()
    rebuilt = Site().send_bytes(*operator.site.messages)
    assert_same(rebuilt.document(), operator.site.document())
