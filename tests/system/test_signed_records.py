"""A campaign that requires signed records, through the commands and on real servers.

tests/processor/test_gate.py has each rule, in memory.
"""

import json

import pytest

from plumeline.clients.api_client import route
from tests.support.compare import assert_same
from tests.support.field import HEADER, append, lines
from tests.support.logs import write_campaign
from tests.support.servers import services_on
from tests.support.waiting import wait_for

WHY = "--reason", "a test", "--by", "the tester"
MARKS = route("campaigns", "city", "sources", "truck", "marks")
NOTE = {"kind": "note", "value": "from afar"}


@pytest.mark.timeout(900)
def test_keys_for_a_device_and_for_corrections_through_a_rebuild_and_an_archive(
    own_servers, tmp_path
):
    def holder(name):
        """The public key and the settings of someone with a key and a spool."""
        public = own_servers.run("keys", "new", file := tmp_path / f"{name}.key").stdout.strip()
        state = tmp_path / f"{name}-state"
        return public, {"PLUMELINE_SIGNING_KEY_FILE": str(file), "PLUMELINE_STATE": str(state)}

    (_, owner), (office_key, office), (truck_key, truck) = map(holder, ["owner", "office", "truck"])
    campaign = write_campaign(tmp_path, "city", vehicles={"truck": {"logs": ["log.csv"]}})
    append(log := tmp_path / "log.csv", HEADER + lines(0, 100))
    amend = "amend", campaign, "truck", "--set", "standard=China V", *WHY

    with services_on(own_servers) as stack:

        def refusal(*arguments, env=None):
            return stack.run(*arguments, env=env, status=2).stderr

        stack.run("keys", "require", campaign, env=owner)
        assert "another key has already" in refusal("keys", "require", "city", env=truck)
        stack.run("keys", "allow", "city", office_key, "--corrections", env=owner)
        assert "is not signed" in refusal("replay", campaign, "--wait")

        stack.run("edge", campaign, "truck", "--exit", env=truck)  # too early, and so refused
        stack.run("keys", "allow", campaign, truck_key, "--source", "truck", env=owner)
        assert not stack.document("city")["runs"]
        stack.run("edge", campaign, "truck", "--exit", "--resend", env=truck)
        wait_for(lambda: stack.document("city")["runs"], "the device's run")
        assert "needs a key for corrections" in refusal(*amend, env=truck)

        stack.run("keys", "revoke", "city", truck_key, env=owner)
        assert f"{truck_key}  device of truck, revoked" in stack.run("keys", "list", "city").stdout
        append(log, lines(100, 200))
        stack.run("edge", campaign, "truck", "--exit", env=truck)
        stack.run(*amend, env=office)
        (run,) = stack.document("city")["runs"]
        assert (run["seconds"], run["standard"], run["signers"]) == (100, "China V", [truck_key])
        assert [each["signer"] for each in run["amendments"]] == [office_key]

        answer = stack.post(MARKS, json=NOTE)
        assert answer.status_code == 400
        assert "PLUMELINE_AGGREGATOR_KEY_FILE" in answer.text

    own_servers.wipe_redis()
    lent = {"PLUMELINE_AGGREGATOR_KEY_FILE": office["PLUMELINE_SIGNING_KEY_FILE"]}
    with services_on(own_servers, lent) as stack:
        wait_for(lambda: stack.post(MARKS, json=NOTE).status_code == 200, "the rebuild")
        source = route("campaigns", "city", "sources", "truck")
        wait_for(lambda: stack.get(source).json().get("marks"), "the signed mark")
        assert_same(stack.document("city")["runs"], [run])

    own_servers.run("archive", "city", tmp_path / "kept")
    document = own_servers.run("analyze", tmp_path / "kept", "--json").stdout
    assert_same(json.loads(document)["runs"], [run])
