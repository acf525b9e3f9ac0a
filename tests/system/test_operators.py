"""Operators' ordinary actions and mishaps, through the commands and on real servers.

tests/edge/commands/test_operators.py has their variants, in memory.
"""

import json
import resource
import subprocess
import time
from contextlib import closing
from dataclasses import replace
from urllib.parse import urlsplit

import pytest
from confluent_kafka.admin import AlterConfigOpType, ConfigEntry, ConfigResource

from plumeline import codec
from plumeline.clients import kafka_client, redis_client
from plumeline.clients.connections import LOOPBACK, redis_settings
from plumeline.clients.frame_index import FrameIndex
from plumeline.clients.retry import partition_count
from plumeline.schema import topics
from plumeline.schema.records import Heartbeat
from plumeline_cli.stack.ports import free_port
from plumeline_cli.stack.redis_server import start_redis
from plumeline_cli.stack.supervisor import Supervisor
from plumeline_processor.store import CheckpointStore
from tests.chaos.relay import Relay
from tests.support import lab
from tests.support.field import HEADER, append, lines
from tests.support.folding import T0
from tests.support.logs import write_campaign
from tests.support.waiting import wait_for

WHY = "--reason", "a test", "--by", "the tester"


def describe(folder, name, source="truck", **keys):
    folder.mkdir(exist_ok=True)
    return write_campaign(folder, name, vehicles={source: {"logs": ["**/*.csv"], **keys}})


def seconds(stack, name):
    return [run["seconds"] for run in (stack.document(name) or {"runs": []})["runs"]]


def test_a_replay_beside_an_agent_an_old_copy_and_a_replaced_device(stack, tmp_path):
    campaign = describe(device := tmp_path / "device", "beside")
    append(log := device / "log.csv", HEADER + lines(0, 111))
    with stack.spawn("edge", campaign, "truck", "--state", tmp_path / "first"):
        wait_for(lambda: seconds(stack, "beside"), "the agent's rows")
        stack.run("replay", campaign, "--wait")
        append(log, lines(111, 1000))
        wait_for(lambda: seconds(stack, "beside")[0] >= 999, "the agent to go on")

    old_copy = describe(tmp_path / "laptop", "beside")
    append(old_copy.with_name("log.csv"), HEADER + lines(0, 60))
    assert "--replace" in stack.run("replay", old_copy, "--wait").stderr

    (device / "may").mkdir()
    log.rename(device / "may" / "log.1.csv")
    append(log, HEADER + lines(1000, 1100))
    stack.run("edge", campaign, "truck", "--exit", "--state", tmp_path / "second")
    stack.run("mark", campaign, "truck", "note", "all is sent", "--wait")
    assert seconds(stack, "beside") == [1000, 100]
    stack.run("replay", old_copy, "--wait", "--replace")
    assert seconds(stack, "beside") == [60, 100]


def test_a_renamed_source_and_a_whole_campaign_are_removed_and_restored(stack, tmp_path):
    append(tmp_path / "log.csv", HEADER + lines(0, 100))
    stack.run("replay", describe(tmp_path, "renamed", "truk-07"), "--wait")
    said = stack.run("replay", describe(tmp_path, "renamed", "truck-07"), "--wait").stderr
    assert "plumeline remove renamed truk-07" in said
    assert "stay in Kafka" in stack.run("remove", "renamed", "truk-07", *WHY).stdout
    assert [run["source"] for run in stack.document("renamed")["runs"]] == ["truck-07"]
    assert "no source 'truk-7'" in stack.run("remove", "renamed", "truk-7", status=2).stderr

    stack.run("remove", "renamed", *WHY)
    assert stack.document("renamed") is None
    assert 'campaign="renamed"' not in stack.get("/metrics").text
    assert "was removed" in stack.run("replay", tmp_path, "--wait").stderr
    stack.run("remove", "renamed", "--restore")
    assert seconds(stack, "renamed") == [100]


def test_another_teams_replay_keeps_the_lab_results(stack, tmp_path):
    (a := tmp_path / "a").mkdir()
    ours = lab.write_campaign(a, {"F1": lab.period()}, {"F1": {"OC": 1}}, name="teams")
    stack.run("replay", ours, "--wait")
    before = stack.document("teams")["samples"]
    theirs = describe(tmp_path / "b", "teams", "bus")
    append(theirs.with_name("log.csv"), HEADER + lines(0, 50))
    stack.run("replay", theirs, "--wait")
    assert stack.document("teams")["samples"] == before
    assert before[0]["species"]["oc"]["mg_per_kg"] == pytest.approx(5)


def test_amendments_outlast_a_replay_until_they_are_unset(stack, tmp_path):
    append(tmp_path / "log.csv", HEADER + lines(0, 100))
    marks = [{"kind": "exclusion", "start": T0, "end": T0 + 20}]
    stack.run("replay", describe(tmp_path, "outlasts", marks=marks), "--wait")
    amend = "amend", "outlasts", "truck", *WHY
    stack.run(*amend, "--withdraw-mark", "campaign", "--set", "standard=China V")
    campaign = describe(tmp_path, "outlasts", marks=marks, standard="China IV")
    assert "--unset standard" in stack.run("replay", campaign, "--wait").stderr
    stack.run(*amend, "--unset", "standard")
    (run,) = stack.document("outlasts")["runs"]
    assert (run["standard"], run["distance_km"]) == ("China IV", pytest.approx(1))


def test_a_result_that_cannot_be_read_fails_only_its_run_and_amend_cures_it(stack, tmp_path):
    append(tmp_path / "log.csv", HEADER + lines(0, 100))
    stack.run("replay", describe(tmp_path, "spoilt"), "--wait")
    last = [m for m in stack.messages(topics.RESULTS) if m.key().startswith(b"run/spoilt/")][-1]
    producer, spoilt = (
        kafka_client.producer(stack.kafka),
        json.loads(last.value()) | {"end_s": None},
    )
    producer.produce(topics.RESULTS, json.dumps(spoilt), last.key(), last.partition())
    assert producer.flush(60) == 0
    wait_for(lambda: not seconds(stack, "spoilt"), "the run to fail")
    assert "has failed" in stack.run("status", "spoilt", "--json").stdout
    stack.run("amend", "spoilt", "truck", "--restore", *WHY)
    assert seconds(stack, "spoilt") == [100]


def test_a_clock_that_is_65_minutes_fast_is_taken_on_topics_of_the_first_release(servers):
    def refusal():
        errors, producer = [], kafka_client.producer(servers.kafka)
        beat = Heartbeat(campaign="fast-clock", source="truck", at_s=int(time.time()) + 3900)
        message = topics.FRAMES, codec.encode_records([beat]), beat.key
        producer.produce(
            *message, timestamp=beat.at_s * 1000, on_delivery=lambda e, _: errors.append(e)
        )
        assert producer.flush(60) == 0
        return errors[0]

    assert refusal() is None
    default = ConfigEntry(
        "message.timestamp.type", None, incremental_operation=AlterConfigOpType.DELETE
    )
    admin = kafka_client.admin(servers.kafka)
    as_released = ConfigResource("topic", topics.FRAMES, incremental_configs=[default])
    admin.incremental_alter_configs([as_released])[as_released].result()
    assert "clock" in kafka_client.explain(servers.kafka, wait_for(refusal, "a refusal")).cause
    partition_count(servers.kafka)  # as a service does when it starts
    wait_for(lambda: refusal() is None, "the topic to take the broker's time")


def test_a_writer_reconnects_when_the_old_primary_keeps_its_connection(tmp_path):
    with Supervisor(tmp_path / "logs") as one, Supervisor(tmp_path / "more logs") as other:
        urls = []
        for name, supervisor in ("old", one), ("new", other):
            (tmp_path / name).mkdir()
            urls.append(start_redis(supervisor, tmp_path / name, free_port()))
            supervisor.wait_until_ready()
        old, new = (redis_client.connect(redis_settings(url, env={})) for url in urls)
        password = urlsplit(urls[0]).password
        new.config_set("requirepass", password)
        with old, new, closing(Relay(urlsplit(urls[0]).port)) as relay:
            settings = redis_settings(urls[0], env={})
            store = CheckpointStore(replace(settings, url=f"redis://{LOOPBACK}:{relay.port}/0"))
            store.read(0)
            old.config_set("masterauth", password)
            old.replicaof(LOOPBACK, urlsplit(urls[1]).port)
            relay.server_port = urlsplit(urls[1]).port
            store.write(0, b"", {"field": b"value"}, [], FrameIndex(0, 0, {}))
            assert [new.hget(key, "field") for key in new.scan_iter("*:checkpoint")] == [b"value"]


def test_a_full_disk_gives_one_message_and_no_partial_file(stack, tmp_path, monkeypatch):
    # Under the limit, Python would leave cut-off bytecode behind, which breaks later commands.
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    append(log := tmp_path / "log.csv", HEADER + lines(0, 5000))
    stack.run("replay", describe(tmp_path, "no-room"), "--wait")
    (out := tmp_path / "out").mkdir()

    def no_room():
        resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000))

    with (json_file := tmp_path / "out.json").open("wb") as file:
        for command in ("archive", "no-room", out / "archive"), ("analyze", log, "--json"):
            options = {"stdout": file, "stderr": subprocess.PIPE, "preexec_fn": no_room}
            with stack.spawn(*command, **options) as process:
                said = process.communicate(timeout=120)[1]
            assert (process.returncode, said.count("error:")) == (1, 1), said
            assert "Traceback" not in said
    assert (list(out.iterdir()), json_file.read_bytes()) == ([], b"")
