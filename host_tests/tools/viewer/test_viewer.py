"""`ninedof view` in real Chromium, against the virtual board."""

import http.client
import shutil
import threading
from contextlib import contextmanager

import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright

from host_tests.harness import served
from host_tests.tools.scripted_board import ScriptedBoard, wait_for
from ninedof_tools.connection.monitor import Monitor
from ninedof_tools.sim import presets
from ninedof_tools.sim.motion import Script, Still, Tumble, pose
from ninedof_tools.viewer.server import Server
from ninedof_tools.viewer.session import Session

expect.set_options(timeout=30_000)
# The mean place of the pixels of each axis's colour, from the canvas's middle: right and up.
ARROWS = """() => {
  const canvas = document.getElementById("scene"), { width, height } = canvas;
  const { data } = canvas.getContext("2d").getImageData(0, 0, width, height);
  return [0, 1, 2].map((axis) => {
    const colour = [[255, 93, 98], [61, 220, 132], [77, 163, 255]][axis];
    let [right, up, count] = [0, 0, 0];
    for (let at = 0; at < width * height; at++) {
      if (colour.some((part, index) => data[4 * at + index] !== part)) continue;
      right += (at % width) - width / 2; up += height / 2 - at / width; count++;
    }
    return [right / count / height, up / count / height];
  });
}"""


@pytest.fixture(scope="module")
def browser():
    program = (
        shutil.which("chromium")
        or shutil.which("chromium-browser")
        or shutil.which("google-chrome")
    )
    if not program:
        pytest.skip("Chromium is not installed")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@contextmanager
def serving(port_name):
    stop = threading.Event()
    with Monitor(port_name) as monitor, Server(Session(monitor)) as server:

        def follow():
            while not stop.is_set():
                server.session.step()

        thread = threading.Thread(target=follow)
        thread.start()
        try:
            yield server
        finally:
            stop.set()
            thread.join()


@contextmanager
def viewing(browser, port_name):
    with serving(port_name) as server, browser.new_page() as page:
        troubles = []
        page.on("pageerror", troubles.append)
        page.on(
            "request",
            lambda request: request.url.startswith(server.url) or troubles.append(request),
        )
        page.goto(server.url)
        yield page
        assert not troubles


@pytest.mark.parametrize(
    ("frame", "turn", "view", "directions"),
    [
        ("enu", ("z", 0), "From above", {0: (1, 0), 1: (0, 1)}),
        ("enu", ("z", -90), "From above", {0: (0, -1), 1: (1, 0)}),  # heading east
        ("ned", ("z", -90), "From above", {0: (0, -1), 1: (1, 0)}),
        ("enu", ("y", 90), "From south", {0: (0, -1), 2: (1, 0)}),  # right side down
        ("enu", ("x", 90), "From south", {0: (1, 0), 1: (0, 1)}),  # nose up
    ],
)
def test_known_rotations_are_drawn_the_right_way_round(browser, frame, turn, view, directions):
    with (
        served(Still(pose(turn)), settings={"frame": frame}) as (_, port),
        viewing(browser, port.name) as page,
    ):
        page.get_by_text(view).click()
        expect(page.locator("[data-flag=rest]")).to_contain_class("on")
        page.wait_for_timeout(300)
        places = np.array(page.evaluate(ARROWS))
    for axis, direction in directions.items():
        assert places[axis] / np.linalg.norm(places[axis]) == pytest.approx(direction, abs=0.2)


def test_tare_and_unplugging(browser):
    with (
        served(Still(pose(("z", -90), ("x", 30)))) as (_, port),
        viewing(browser, port.name) as page,
    ):
        expect(page.locator("#point")).to_have_text("E")
        expect(page.locator("#pitch")).to_have_text("30.0°")
        page.get_by_role("button", name="Tare", exact=True).click()
        expect(page.locator("#pitch")).to_have_text("0.0°")
        port.unplug()
        expect(page.locator("#link")).to_have_text("Disconnected")
        port.plug()
        expect(page.locator("#link")).to_have_text("Streaming")
        expect(page.locator("#pitch")).to_have_text("30.0°")


def test_calibrating_fills_the_map(browser):
    rig, _ = presets.beside_iron(Script(Tumble()))
    with (
        served(rig=rig, calibration=None, speed=10) as (_, port),
        viewing(browser, port.name) as page,
    ):
        page.get_by_role("button", name="Calibrate").click()
        expect(page.locator("#verdict")).to_have_text("good")
        assert page.locator("#cells .seen").count() >= 22


def test_the_boards_text_is_shown_as_text(browser):
    with ScriptedBoard() as board, viewing(browser, board.port) as page:
        board.say("# <img src=x onerror=alert(1)><b>bold</b>\r\n")
        expect(page.locator("#messages")).to_contain_text("<b>bold</b>")
        assert page.locator("#messages img, #messages b").count() == 0


def test_commands_are_taken_only_from_its_own_page():
    with ScriptedBoard() as board, serving(board.port) as server:
        assert server.server_address[0] == "127.0.0.1"
        ours = {"Origin": server.url.rstrip("/"), "X-Ninedof-Token": server.token}

        def status(method, path, headers):
            connection = http.client.HTTPConnection(*server.server_address)
            connection.request(method, path, headers=headers)
            return connection.getresponse().status

        for change in (
            {"Origin": "http://other.example"},
            {"X-Ninedof-Token": "x"},
            {"Host": "other.example"},
        ):
            assert status("POST", "/actions/tare", ours | change) == 403
        assert status("GET", "/events", {"Host": "other.example"}) == 403
        assert status("GET", "/../server.py", {}) == 404
        assert not any("tare" in line for line in board.heard)
        wait_for(lambda: server.session._monitor.settings)
        status("POST", "/actions/tare", ours)
        assert wait_for(lambda: "!tare" in board.heard)
