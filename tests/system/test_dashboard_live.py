"""The dashboard while things happen: new frames, faults, marks, logins and outages."""

import re
import socket
import time

import httpx
import pytest
from playwright.sync_api import expect

from plumeline.schema.records import Heartbeat
from plumeline_cli.stack import services
from plumeline_cli.stack.ports import free_port
from tests.support import browser
from tests.support.browser import card, plot, stat, table
from tests.support.logs import write_csv
from tests.support.truck import Truck
from tests.support.waiting import wait_for

HTML = '<img src=x onerror="window.hacked=1"><b>bold</b>'
READ, WRITE = "read-token-of-this-test", "write-token-of-this-test"
WRITES = [
    ("POST", "/sources/truck/marks"),
    ("PUT", "/sources/truck/marks/one"),
    ("DELETE", "/sources/truck/marks/one"),
    ("POST", "/sources/truck/logs"),
    ("POST", "/runs/run/amendments"),
    ("POST", "/frozen"),
]


@pytest.fixture
def page(chromium, stack):
    with browser.watched_page(chromium, stack.url, tolerated="status of 400") as page:
        yield page


def test_new_frames_change_a_vehicle_and_keep_zoom_scroll_and_typing(page, stack):
    truck = Truck(stack)
    page.goto(truck.view("vehicle"))
    expect(stat(page, "Distance")).to_have_text("2.00")
    by_mouse, by_key = plot(page, "NOx by window"), plot(page, "The latest seconds")
    browser.drag(page, by_mouse, 0.4, 0.7)
    expect(page.get_by_role("link", name="Show the whole run")).to_be_visible()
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
        tabs["chemistry"].get_by_role("region", name="Ratios by sample").locator("td").nth(1),
        stat(tabs["inventory"], "PM2.5 in 2026"),
    )
    for each, text in zip(shown, ("100", "1.25", "1.00"), strict=True):
        expect(each).to_have_text(text)
    tabs["inventory"].get_by_label("Name of the edition").fill("v1")
    tabs["inventory"].get_by_role("button", name="Freeze").click()
    expect(card(tabs["inventory"], "Frozen editions")).to_contain_text("v1")
    replay([1000] * 10 + [3000] * 10, oc_ug=20)
    for each, text in zip(shown, ("200", "2.50", "2.00"), strict=True):
        expect(each).to_have_text(text)

    inventory = tabs["inventory"]
    inventory.get_by_role("link", name="Compare with today's").click()
    expect(card(inventory, "Totals")).to_contain_text("factor")
    assert table(inventory, "Totals")["2026"]["Change (%)"] == "100"
    inventory.goto(f"{stack.url}/?campaign=watched-tunnel&view=inventory&frozen=v1")
    expect(stat(inventory, "PM2.5 in 2026")).to_have_text("1.00")
    with inventory.expect_download() as started:
        inventory.get_by_role("link", name="This edition").click()
    assert '"frozen_as":"v1"' in started.value.path().read_text(encoding="utf-8")


def test_a_mark_is_set_and_html_stays_text(page, stack):
    truck = Truck(stack, standard="<b>Euro</b> & co")
    page.goto(truck.view("vehicle"))
    expect(page.locator(".subtitle")).to_contain_text("<b>Euro</b> & co")
    page.get_by_label("Kind").select_option("mode")
    page.get_by_role("button", name="Set", exact=True).click()
    expect(page.locator("#mark .outcome")).to_contain_text("does not say which mode")

    page.get_by_label("Value").fill(HTML)
    page.get_by_label("From (").fill("2026-05-04T03:01")
    page.get_by_label("Until (").fill("2026-05-04T03:02")
    page.get_by_label("Value").press("Enter")
    expect(card(page, "Marks")).to_contain_text(HTML)
    expect(plot(page, "NOx by mode")).to_contain_text(HTML)
    expect(plot(page, "NOx by window")).to_contain_text(HTML[:10])
    (run,) = stack.document(truck.source["campaign"])["runs"]
    assert run["modes"][HTML]["seconds"] == 60
    page.get_by_role("link", name="Fleet").click()
    expect(plot(page, "NOx by class and standard, g/kg fuel")).to_contain_text("<b>Euro</b> & co")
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
            expect(page.get_by_role("alert")).not_to_contain_text(
                re.compile("Try again|plumeline up")
            )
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
            log_in("needs the write token", "a-guess")
            expect(page.get_by_role("dialog")).to_contain_text("was refused")
            page.get_by_role("button", name="Cancel").click()
            expect(page.locator("#mark .outcome")).to_contain_text("Nothing was changed")
            assert page.evaluate("sessionStorage.token") == READ
            for method, path in WRITES:
                headers = {"Authorization": f"Bearer {READ}"}
                answer = httpx.request(
                    method, url + truck.api + path, headers=headers, trust_env=False
                )
                assert answer.status_code == 403, path
            page.get_by_label("Value").press("Enter")
            log_in("needs the write token", WRITE)
            expect(card(page, "Marks")).to_contain_text("checked")

            with stack.stopped("watched"):
                expect(page.get_by_role("alert")).to_contain_text("The connection is lost")
                expect(page.get_by_role("alert")).to_contain_text("stale")
                truck.drive(100, nox_g_s=0.01)
            expect(stat(page, "Distance")).to_have_text("3.00")
            expect(page.get_by_role("alert")).to_be_hidden()
            page.get_by_role("button", name="Log out").click()
            expect(page.get_by_role("dialog")).to_contain_text("asks for a token")
    finally:
        supervisor.stop("watched")
