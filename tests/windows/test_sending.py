"""`edge` and `replay` as Windows programs, against a real stack."""

from contextlib import closing

import pytest

from plumeline.schema.records import RunEnd
from tests.support.compare import assert_same
from tests.support.field import HEADER, TcpInstrument, append, lines, spooled
from tests.support.logs import document_of, write_campaign
from tests.support.waiting import wait_for

pytestmark = pytest.mark.timeout(900)  # on a busy machine, Wine takes minutes to start a command


def seconds(stack, campaign):
    return sum(run["seconds"] for run in (stack.document(campaign) or {}).get("runs", []))


def reaches(stack, campaign, wanted):
    wait_for(lambda: seconds(stack, campaign) >= wanted, f"{wanted} s of {campaign}", 240)


def source(stack, campaign):
    return stack.get(f"/api/v1/campaigns/{campaign}/sources").json()["items"][0]


def test_a_replay_has_the_runs_and_numbers_that_it_has_on_linux(connected, stack):
    (connected.d / "logs").mkdir()
    append(connected.d / "logs" / "卡车.csv", HEADER + lines(0, 300))
    file = write_campaign(connected.d, "replayed", vehicles={"truck": {"logs": [r"logs\*.csv"]}})
    connected.run("replay", r"D:\campaign.toml", "--wait")
    assert_same(stack.document("replayed"), document_of(file))


def test_a_log_on_another_drive_is_followed_through_a_lock_a_kill_and_a_rotation(connected, stack):
    append(log := connected.e / "log.csv", HEADER + lines(0, 100))
    write_campaign(connected.d, "drives", vehicles={"truck": {"logs": [r"E:\*.csv"]}})
    with connected.window("edge", ".", "truck") as end:
        reaches(stack, "drives", 99)
        with connected.locked(r"E:\log.csv"):
            append(log, lines(100, 200))
            wait_for(lambda: "cannot be read" in str(source(stack, "drives")), "the fault")
        reaches(stack, "drives", 199)
        assert b"already running" in connected.run("edge", ".", "truck", status=2).stderr
        end("kill")
    append(log, lines(200, 300))
    with connected.window("edge", ".", "truck") as end:
        reaches(stack, "drives", 299)
        log.rename(connected.e / "old.csv")
        append(log, HEADER + lines(1000, 1100))
        reaches(stack, "drives", 399)
        assert end("ctrl-c").returncode == 0
    connected.run("replay", ".", "--wait")
    runs = stack.document("drives")["runs"]
    assert sorted(run["seconds"] for run in runs) == [100, 300]
    assert sum(run["distance_km"] for run in runs) == pytest.approx(4)


def test_a_file_input_on_another_drive_goes_on_where_it_was(connected, stack):
    append(log := connected.e / "log.csv", HEADER + lines(0, 100))
    write_campaign(connected.d, "input", vehicles={"truck": {"inputs": [{"file": r"E:\*.csv"}]}})
    with connected.window("edge", ".", "truck") as end:
        reaches(stack, "input", 99)
        end("kill")
    append(log, lines(100, 200))
    with connected.window("edge", ".", "truck") as end:
        reaches(stack, "input", 199)
        end("ctrl-c")
    wait_for(lambda: source(stack, "input")["state"] == "ended", "the run's end")
    assert [run["seconds"] for run in stack.document("input")["runs"]] == [200]


@pytest.mark.parametrize("event", ["close", "ctrl-c", "ctrl-break"])
def test_a_live_run_ends_with_its_last_second(connected, stack, event):
    with closing(TcpInstrument()) as pems:
        listen = {"tcp": pems.address, "fields": HEADER.strip().split(","), "lag_s": 600}
        write_campaign(connected.d, event, vehicles={"truck": {"inputs": [listen]}})
        with connected.window("edge", ".", "truck") as end:
            pems.send(lines(0, 100))
            reaches(stack, event, 99)
            end(event)
    wait_for(lambda: source(stack, event)["state"] == "ended", "the run's end")
    assert seconds(stack, event) == 100


def test_a_window_closed_with_no_coverage_leaves_an_ended_run_in_the_spool(
    connected, stack, closed_port
):
    with closing(TcpInstrument()) as pems:
        listen = {"tcp": pems.address, "fields": HEADER.strip().split(","), "lag_s": 600}
        write_campaign(connected.d, "offline", vehicles={"truck": {"inputs": [listen]}})
        with connected.window("edge", ".", "truck", "--kafka", f"127.0.0.1:{closed_port}") as end:
            pems.send(lines(0, 100))
            pems.hang_up()
            assert pems.client  # it has come back, and so has read to the end
            end("close")
    assert isinstance(spooled(connected.d / "state")[-1], RunEnd)
    connected.run("edge", ".", "truck", "--exit")
    wait_for(lambda: seconds(stack, "offline") == 100, "every second")
