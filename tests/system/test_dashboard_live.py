"""The dashboard while things happen: new frames, faults, marks, logins and outages."""

import itertools
import re
import socket
import time

import pytest
from playwright.sync_api import expect

from plumeline.codec import encode_records
from plumeline.schema import topics
from plumeline.schema.records import Frame, Heartbeat, RunStart
from plumeline_cli.stack import services
from plumeline_cli.stack.ports import free_port
from tests.support import browser
from tests.support.browser import card, plot, stat, table
from tests.support.folding import rows_of, vehicle
from tests.support.logs import write_csv
from tests.support.waiting import wait_for

HTML = '<img src=x onerror="window.hacked=1"><b>bold</b>'
READ, WRITE = "read-token-of-this-test", "write-token-of-this-test"


class Truck:
    """Drives at 36 km/h and burns 3.6 kg/h, so 100 s are 1 km and 0.1 kg."""

    numbers = itertools.count()

    def __init__(self, stack, **settings):
        self.stack, self.seconds = stack, 0
        self.source = {"campaign": f"watched-{next(self.numbers)}", "source": "truck"}
        self.start = RunStart(**self.source, run="run", settings=vehicle(**settings))
        self.send(self.start)
        self.drive(200, nox_g_s=0.01)

    def send(self, record):
        self.stack.send(topics.FRAMES, [(record.key, encode_records([record]))])

    def drive(self, seconds, **channels):
        time_s = range(self.seconds, self.seconds + seconds)
        rows = rows_of(time_s, speed_kmh=36, fuel_kg_h=3.6, **channels)
        self.send(Frame(**self.source, run="run", upload=self.start.upload, rows=rows))
        self.seconds += seconds

    def view(self, name, url=None):
        return f"{url or self.stack.url}/?campaign={self.source['campaign']}&view={name}"


@pytest.fixture(scope="module")
def chromium():
    with browser.chromium() as running:
        yield running


@pytest.fixture
def page(chromium, stack):
    with browser.watched_page(chromium, stack.url, tolerated="status of 400") as page:
        yield page


def test_new_frames_change_a_vehicle_and_keep_zoom_scroll_and_typing(page, stack):
    truck = Truck(stack)
    page.goto(truck.view("vehicle"))
    expect(stat(page, "Distance")).to_have_text("2.00")
    by_mouse, by_key = plot(page, "NOx by window"), plot(page, "The latest seconds")
    box = by_mouse.bounding_box()
    page.mouse.move(box["x"] + 200, box["y"] + 60)
    page.mouse.down()
    page.mouse.move(box["x"] + 350, box["y"] + 60, steps=4)
    page.mouse.up()
    by_key.press("+")
    page.get_by_label("Value").fill("half a thought")
    page.evaluate("scrollTo(0, 300)")

    def zooms():
        axes = [each.evaluate("plot => plot.layout.xaxis") for each in (by_mouse, by_key)]
        return [(axis["autorange"], axis["range"]) for axis in axes]

    before = zooms()
    assert [is_auto for is_auto, _ in before] == [False, False]
    truck.drive(200, nox_g_s=0.03)
    expect(stat(page, "Distance")).to_have_text("4.00")
    page.wait_for_function("plot => plot.data[0].y.at(-1) === 30", arg=by_mouse.element_handle())
    assert zooms() == before
    assert page.evaluate("scrollY") == 300
    expect(page.get_by_label("Value")).to_have_value("half a thought")
    expect(page.get_by_label("Value")).to_be_focused()


def test_new_frames_change_the_overview_and_the_fleet(page, stack):
    truck = Truck(stack)
    page.goto(truck.view("overview"))
    expect(page.locator("tbody")).to_contain_text("10.0")
    truck.drive(200, nox_g_s=0.03)
    truck.send(Heartbeat(**truck.source, at_s=int(time.time()), backlog_s=600, faults=(HTML,)))
    expect(stat(page, "Draining")).to_have_text("1")
    assert table(page, "Sources")["truck"]["NOx g/kg"] == "20.0"
    expect(card(page, "Open faults")).to_contain_text(HTML)

    page.get_by_role("link", name="Fleet").click()
    expect(card(page, "NOx factors")).to_contain_text("20.0")
    truck.drive(400, nox_g_s=0.06)
    expect(card(page, "NOx factors")).to_contain_text("40.0")


def test_an_agent_with_a_fault_and_no_readings_is_shown(page, stack):
    truck = Truck(stack)
    mute = truck.source | {"source": "mute"}
    truck.send(Heartbeat(**mute, at_s=int(time.time()), faults=("the port is gone",)))
    page.goto(truck.view("overview"))
    card(page, "Open faults").get_by_role("link", name="mute").click()
    expect(page.locator(".empty")).to_contain_text("mute has no readings")
    expect(page.locator(".notes")).to_contain_text("The port is gone.")


def test_a_longer_log_changes_tunnel_chemistry_and_inventory(page, stack, tmp_path):
    """1 mg/m³ more, in 2 m/s through 50 m², from a vehicle a second over 1 km, is 100 mg/km."""
    (tmp_path / "campaign.toml").write_text("""
        name = "watched-tunnel"
        timezone = "UTC"
        activity = "activity.csv"
        lab = "lab.csv"
        [tunnels.bore]
        length_m = 1000
        area_m2 = 50
        interval_s = 600
        inlet = { logs = ["inlet.csv"] }
        outlet = { logs = ["outlet.csv"] }
        traffic = { logs = ["traffic.csv"] }
        [samples.F1]
        source = "bore/outlet"
        start = 2026-05-04T02:00:00Z
        end = 2026-05-04T02:10:00Z
        flow_l_min = 10
    """)
    (tmp_path / "activity.csv").write_text(
        "year,region,category,standard,fuel,population,km_per_year,factor\n"
        "2026,town,car,any,petrol,1000,10000,tunnel:bore/all\n"
    )

    def replay(added_ug_m3, oc_ug):
        time_s = {"time": [1_777_860_000 + 60 * minute for minute in range(len(added_ug_m3))]}
        air = time_s | {"wind_m_s": [2] * len(added_ug_m3)}
        write_csv(tmp_path / "inlet.csv", air | {"pm25_ug_m3": [0] * len(added_ug_m3)})
        write_csv(tmp_path / "outlet.csv", air | {"pm25_ug_m3": added_ug_m3})
        write_csv(tmp_path / "traffic.csv", time_s | {"gasoline": [60] * len(added_ug_m3)})
        (tmp_path / "lab.csv").write_text(
            f"sample,species,value,unit\nF1,OC,{oc_ug},ug\nF1,EC,8,ug\n"
        )
        stack.run("replay", tmp_path, "--wait")

    replay([1000] * 10, oc_ug=10)
    tabs = {
        "tunnel": page,
        "chemistry": page.context.new_page(),
        "inventory": page.context.new_page(),
    }
    for view, tab in tabs.items():
        tab.goto(f"{stack.url}/?campaign=watched-tunnel&view={view}")
    shown = (
        stat(tabs["tunnel"], "PM2.5, mixed fleet"),
        tabs["chemistry"].locator("tbody td:nth-last-child(2)"),
        stat(tabs["inventory"], "PM2.5 in 2026"),
    )
    for each, text in zip(shown, ("100", "1.25", "1.00"), strict=True):
        expect(each).to_have_text(text)
    replay([1000] * 10 + [3000] * 10, oc_ug=20)
    for each, text in zip(shown, ("200", "2.50", "2.00"), strict=True):
        expect(each).to_have_text(text)


def test_a_mark_is_set_and_html_stays_text(page, stack):
    truck = Truck(stack, standard="<b>Euro</b> & co")
    page.goto(truck.view("vehicle"))
    expect(page.locator(".subtitle")).to_contain_text("<b>Euro</b> & co")
    page.get_by_label("Kind").select_option("mode")
    page.get_by_role("button", name="Set", exact=True).click()
    expect(page.get_by_role("status")).to_contain_text("does not say which mode")

    page.get_by_label("Value").fill(HTML)
    page.get_by_label("From").fill("2026-05-04T02:01")
    page.get_by_label("Until").fill("2026-05-04T02:02")
    page.get_by_label("Value").press("Enter")
    expect(card(page, "Marks")).to_contain_text(HTML)
    expect(plot(page, "NOx by mode")).to_contain_text(HTML)
    expect(plot(page, "NOx by window")).to_contain_text(HTML[:10])
    (run,) = stack.document(truck.source["campaign"])["runs"]
    assert run["modes"][HTML]["seconds"] == 60
    page.get_by_role("link", name="Fleet").click()
    expect(plot(page, "NOx by class and standard")).to_contain_text("<b>Euro</b> & co")
    assert page.evaluate("window.hacked") is None


def _listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def test_an_aggregator_with_no_redis_says_so_in_the_banner(chromium, stack, closed_port):
    port, env = free_port(), stack.env | {"PLUMELINE_REDIS": f"redis://127.0.0.1:{closed_port}"}
    url = services.api_url(port)
    stack.supervisor.start(services.aggregator(stack.folder, env, port, "waiting"))
    try:
        wait_for(lambda: _listens(port), "the aggregator to listen")
        with browser.watched_page(chromium, url, tolerated="status of 503") as page:
            page.goto(url)
            expect(page.get_by_role("alert")).to_contain_text(re.compile("Redis.*keeps trying"))
            expect(page.get_by_role("alert")).not_to_contain_text("Try again")
    finally:
        stack.supervisor.stop("waiting")


def test_logging_in_and_losing_the_connection(chromium, stack):
    truck, port = Truck(stack), free_port()
    tokens = {"PLUMELINE_READ_TOKEN": READ, "PLUMELINE_WRITE_TOKEN": WRITE}
    url, supervisor = services.api_url(port), stack.supervisor
    supervisor.start(services.aggregator(stack.folder, stack.env | tokens, port, "watched"))

    def log_in(reason, token):
        expect(page.get_by_role("dialog")).to_contain_text(reason)
        page.get_by_label("Token").fill(token)
        page.keyboard.press("Enter")

    try:
        supervisor.wait_until_ready()
        with browser.watched_page(chromium, url, tolerated="Failed to load resource") as page:
            page.goto(truck.view("vehicle", url))
            log_in("asks for a token", "a-guess")
            log_in("was refused", READ)
            expect(stat(page, "Distance")).to_have_text("2.00")
            with page.expect_download() as started:
                page.get_by_role("link", name="Report").click()
            assert "Emission report" in started.value.path().read_text(encoding="utf-8")
            page.get_by_label("Value").fill("checked")
            page.keyboard.press("Enter")
            log_in("needs the write token", WRITE)
            expect(card(page, "Marks")).to_contain_text("checked")

            with stack.stopped("watched"):
                expect(page.get_by_role("alert")).to_contain_text("The connection is lost")
                expect(page.get_by_role("alert")).to_contain_text("stale")
                truck.drive(100, nox_g_s=0.01)
            expect(stat(page, "Distance")).to_have_text("3.00")
            expect(page.get_by_role("alert")).to_be_hidden()
    finally:
        supervisor.stop("watched")
