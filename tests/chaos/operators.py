"""What operators do in the midst of the faults. None of it may change the campaign's results.

Their records go through the gateway's producer, which waits out whatever else is broken.
"""

import shutil
import tomllib
from itertools import chain

from plumeline.campaign.load import campaign_from
from plumeline.schema.marks import Mark
from plumeline.schema.records import Amendment, Attachment, Marks, Removal, new_nonce, removal_name
from plumeline_edge.commands.replay import Replay
from tests.chaos.traffic import AMENDED, WITH_AGENTS
from tests.support.field import HEADER, lines

FOLLOWED = WITH_AGENTS[0]
ROTATED = "rotated"
"""A campaign of its own, whose one log holds a new recording each time that it is sent."""
ROTATED_S = 50
WHO = {"by": "chaos", "at_s": 0, "reason": "an operator's action"}


class Operators:
    def __init__(self, folder, traffic, rng):
        self.rotations = 0
        self._laptop, self._traffic, self._rng = folder / "laptop", traffic, rng
        self._name = traffic.campaign.name

    def replay_beside_an_agent(self):
        self._replay_followed_log()

    def replay_an_old_copy(self):
        self._replay_followed_log(share=self._rng.uniform(0.2, 0.8))

    def replay_a_moved_log(self):
        self._replay_followed_log(folder="moved")

    def replay_as_another_team_and_remove_its_truck(self):
        source = f"truck-{new_nonce()}"
        replay = self._replay_of(self._name, source, HEADER + lines(0, 50))
        self._traffic.send(*replay.first(), *chain(*replay.streams()), self._removal(source))

    def rotate_a_log(self):
        rows = lines(self.rotations * ROTATED_S, (self.rotations + 1) * ROTATED_S)
        self._traffic.send(*chain(*self._replay_of(ROTATED, "truck", HEADER + rows).streams()))
        self.rotations += 1

    def remove_and_restore(self):
        source = self._rng.choice([None, FOLLOWED, *AMENDED])
        restoring = Attachment(campaign=self._name, name=removal_name(source), content=None)
        self._traffic.send(self._removal(source), restoring)

    def void_and_restore(self):
        source = self._rng.choice(AMENDED)
        self._amend(source, void=True)
        self._amend(source, void=False)

    def mark_withdraw_and_send_again(self):
        source, name = self._rng.choice(AMENDED), new_nonce()
        marks = (Mark(kind="exclusion", start_s=0, end_s=4 * 10**9),)
        self._traffic.send(Marks(campaign=self._name, source=source, name=name, marks=marks))
        self._amend(source, marks={name: ()})
        self._traffic.send(Marks(campaign=self._name, source=source, name=name, marks=marks))

    def _amend(self, source, **change):
        run = self._traffic.runs[source]
        self._traffic.send(Amendment(campaign=self._name, source=source, run=run, **WHO, **change))
        self._traffic.revisions[source] += 1

    def _removal(self, source):
        removal = Removal(source=source, **WHO)
        return Attachment(campaign=self._name, name=removal_name(source), content=removal)

    def _replay_followed_log(self, share=1, folder=""):
        files = self._traffic.growing_files
        table = tomllib.loads((files / "campaign.toml").read_text("utf-8"))
        (name,) = (keys := table["vehicles"][FOLLOWED])["logs"]
        rows = (files / name).read_text("utf-8").splitlines(True)
        text = "".join(rows[: int(share * len(rows))])
        table["vehicles"] = {FOLLOWED: keys | {"logs": [f"{folder}/{name}".lstrip("/")]}}
        self._traffic.send(*chain(*self._replay(table | {"tunnels": {}}, text).streams()))

    def _replay_of(self, campaign, source, text):
        return self._replay({"name": campaign, "vehicles": {source: {"logs": ["log.csv"]}}}, text)

    def _replay(self, table, text):
        """From a laptop that has one log, and cannot ask the API."""
        shutil.rmtree(self._laptop, ignore_errors=True)
        (keys,) = table["vehicles"].values()
        (log := self._laptop / keys["logs"][0]).parent.mkdir(parents=True)
        log.write_text(text, encoding="utf-8")
        return Replay(campaign_from(table, self._laptop / "campaign.toml"), None)


ACTIONS = {name: each for name, each in vars(Operators).items() if not name.startswith("_")}
