"""The agent on real recordings and a real Kafka: each kind of input, outages, a full disk."""

import os
import resource
import signal
import sqlite3
import subprocess
import threading
from contextlib import closing, suppress

import pytest

from plumeline import codec
from plumeline.campaign.load import load_campaign
from plumeline.readers.can.can_logs import python_can
from plumeline.schema import topics
from plumeline.schema.records import Frame
from plumeline_edge.agent import open_agent
from plumeline_edge.commands.archive import campaign_history
from tests.support.compare import assert_same
from tests.support.field import (
    HEADER,
    J1939_LOG,
    NMEA_LOG,
    TcpInstrument,
    append,
    lines,
    pseudo_terminal,
    spooled,
)
from tests.support.logs import document_of, write_campaign
from tests.support.reference import reference
from tests.support.servers import services_on
from tests.support.waiting import wait_for

HORIBA_LOG = "data/vehicles/horiba-obs-petrol/pems1.csv"
HORIBA = {"category": "car", "fuel": "petrol", "delay_s": {"co2": 3, "co": 3, "nox": 1}}


def run_with(stack, campaign, seconds):
    def found():
        runs = (stack.document(campaign) or {}).get("runs", [])
        return next((run for run in runs if run["seconds"] >= seconds), None)

    return wait_for(found, f"{seconds} s of {campaign}")


def agents(stack, campaign):
    return stack.get(f"/api/v1/campaigns/{campaign}/sources").json().get("items", [])


def stop(agent):
    agent.send_signal(signal.SIGTERM)
    assert agent.wait(30) == 0


def has_ended(stack, campaign):
    wait_for(lambda: agents(stack, campaign)[0]["state"] == "ended", "the run's end")
    (run,) = stack.document(campaign)["runs"]
    return run


def seconds_stored(state):
    records = []
    if (state / "spool.sqlite-wal").exists():
        with suppress(sqlite3.OperationalError):  # the agent has yet to make its tables
            records = spooled(state)
    return len({s for each in records if isinstance(each, Frame) for s in each.rows.time_s})


def test_a_pems_on_a_tcp_socket(stack, tmp_path):
    names, units, *rows = reference(HORIBA_LOG).read_text().replace('"', "").splitlines(True)
    pairs = zip(names.strip().split(","), units.strip().split(","), strict=True)
    fields = ["time", *(f"{name} ({unit})" if unit else name for name, unit in list(pairs)[1:])]
    with closing(TcpInstrument()) as pems:
        car = HORIBA | {"inputs": [{"tcp": pems.address, "fields": fields}]}
        campaign = write_campaign(tmp_path, "on-tcp", timezone="UTC", vehicles={"car": car})
        with stack.spawn("edge", campaign, "car") as agent:
            pems.send("".join(rows[:500]) + rows[500][:30])
            pems.hang_up()
            pems.send("".join(rows[500:]))
            run_with(stack, "on-tcp", 999)
            stop(agent)
    run = has_ended(stack, "on-tcp")
    grams = [run["pollutants"][gas]["mass_g"] for gas in ("co2", "co", "nox")]
    assert run["seconds"] == 1000
    # As the R package pems.utils computes them.
    assert [run["distance_km"], *grams] == pytest.approx([6.186, 1919.2, 15.152, 3.299], rel=0.002)


def test_a_closed_terminal_ends_the_run_with_its_last_second(stack, tmp_path):
    with closing(TcpInstrument()) as pems:
        listen = {"tcp": pems.address, "fields": HEADER.strip().split(","), "lag_s": 600}
        campaign = write_campaign(tmp_path, "hung-up", vehicles={"car": {"inputs": [listen]}})
        window, terminal = os.openpty()
        in_it = {"stderr": terminal, "preexec_fn": lambda: os.login_tty(os.dup(terminal))}
        with stack.spawn("edge", campaign, "car", **in_it) as agent:
            os.close(terminal)
            pems.send(lines(0, 100))
            run_with(stack, "hung-up", 99)
            os.close(window)
            agent.wait(30)
    assert has_ended(stack, "hung-up")["seconds"] == 100


def test_a_satellite_receiver_on_a_pseudo_terminal(stack, tmp_path):
    with pseudo_terminal() as (receiver, port):
        car = {"inputs": [{"serial": port, "baud": 115_200, "format": "nmea", "name": "gps"}]}
        campaign = write_campaign(tmp_path, "on-serial", vehicles={"car": car})
        with stack.spawn("edge", campaign, "car") as agent:
            wait_for(lambda: stack.document("on-serial"), "the agent's first heartbeat")
            receiver.write(reference(NMEA_LOG).read_bytes())
            receiver.flush()
            run_with(stack, "on-serial", 1652)
            wait_for(lambda: "the satellites'" in str(agents(stack, "on-serial")), "the fault")
            stop(agent)
    run = has_ended(stack, "on-serial")
    assert (run["seconds"], run["distance_km"]) == (1653, pytest.approx(8.162, abs=5e-4))


def test_a_diesel_on_a_virtual_can_bus(stack, tmp_path):
    can, bus = python_can(), {"interface": "virtual", "channel": str(tmp_path)}
    truck = {"inputs": [{"can": bus, "stamps": "own"}]}
    campaign = load_campaign(write_campaign(tmp_path, "on-can", vehicles={"truck": truck}))
    stopping = threading.Event()

    def work():  # a virtual bus does not reach beyond its process
        with open_agent(campaign, "truck", tmp_path, stack.kafka) as agent:
            agent.run(stopping)

    with can.Bus(**bus, preserve_timestamps=True) as engine:
        (thread := threading.Thread(target=work)).start()
        try:
            wait_for(lambda: len(engine.channel) == 2, "the agent to listen")
            for message in can.LogReader(reference(J1939_LOG)):
                engine.send(message)
            run_with(stack, "on-can", 127)
        finally:
            stopping.set()
            thread.join()
        assert engine.recv(0) is None
    run = has_ended(stack, "on-can")
    frames = [each for each in campaign_history("on-can", stack.kafka) if isinstance(each, Frame)]
    fuel_l = sum(frame.rows.get("fuel_l_h").sum() for frame in frames) / 3600
    assert fuel_l == pytest.approx(0.0946, abs=5e-5)
    assert list(run["pollutants"]) == ["nox_engine_out"]
    assert run["pollutants"]["nox_engine_out"]["mass_g"] == pytest.approx(0.514, abs=5e-4)


def test_an_outage_three_kills_and_a_resend_end_as_analyze_does(own_servers, tmp_path):
    data, log, state = reference(HORIBA_LOG).read_bytes(), tmp_path / "pems.csv", tmp_path / "state"
    car = HORIBA | {"logs": [log.name]}
    campaign = write_campaign(tmp_path, "outage", timezone="UTC", vehicles={"car": car})
    command = "edge", campaign, "car", "--state", state

    def grow_to(tenths):
        append(log, data[log.stat().st_size if log.exists() else 0 : len(data) * tenths // 10])
        wait_for(lambda: seconds_stored(state) > 100 * tenths - 20, "the rows to be stored")

    with services_on(own_servers) as stack:
        with stack.spawn(*command) as agent:
            grow_to(2)
            run_with(stack, "outage", 150)
            with stack.stopped("kafka-1"):
                grow_to(4)
                agent.kill()
                with stack.spawn(*command):
                    grow_to(6)
                said = stack.run("mark", campaign, "car", "note", "a tunnel", "--state", state)
                assert "The mark is stored" in said.stderr
        with stack.spawn(*command):
            grow_to(8)
            run_with(stack, "outage", 750)
        with stack.spawn(*command) as agent:
            grow_to(10)
            stop(agent)
        stack.run(*command, "--exit")
        has_ended(stack, "outage")
        assert_same(stack.document("outage"), document_of(campaign))
        assert len(stack.get("/api/v1/campaigns/outage/sources/car").json()["marks"]) == 1

        before = len(stack.messages(topics.FRAMES))
        assert "1000 s of readings" in stack.run(*command, "--exit", "--resend").stderr
        resent = [codec.decode_records(m.value()) for m in stack.messages(topics.FRAMES)[before:]]
        assert sum(len(r.rows) for each in resent for r in each if isinstance(r, Frame)) == 1000
        stack.run("mark", "outage", "car", "note", "after the resend", "--wait")
        assert_same(stack.document("outage"), document_of(campaign))


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="needs Linux")
def test_with_a_full_disk_kafka_still_gets_everything(stack, tmp_path):
    append(log := tmp_path / "log.csv", HEADER + lines(0, 100))
    campaign = write_campaign(tmp_path, "full-disk", vehicles={"truck": {"logs": [log.name]}})
    command = "edge", campaign, "truck", "--state", tmp_path
    with stack.spawn(*command, stderr=subprocess.PIPE) as agent:
        run_with(stack, "full-disk", 99)
        resource.prlimit(agent.pid, resource.RLIMIT_FSIZE, (0, 0))  # no file of its can be written
        append(log, lines(100, 200))
        run_with(stack, "full-disk", 199)
        wait_for(lambda: "free some space" in str(agents(stack, "full-disk")), "the fault")
    stack.run(*command, "--exit")
    has_ended(stack, "full-disk")
    assert_same(stack.document("full-disk"), document_of(campaign))


def test_with_no_broker_commands_fail_in_plain_words(servers, tmp_path, closed_port):
    append(log := tmp_path / "log.csv", HEADER + lines(0, 10))
    away = "--kafka", f"127.0.0.1:{closed_port}", "--timeout", 0.5
    assert "it does not answer" in servers.run("replay", log, *away, status=1).stderr
