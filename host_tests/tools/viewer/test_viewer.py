"""`ninedof view` in real Chromium, against the virtual board."""

import http.client
import re
import shutil
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from playwright.sync_api import expect, sync_playwright

from host_tests.harness import served_live
from host_tests.tools.running import read_until, running, wait_for
from host_tests.tools.scripted_board import scripted
from host_tests.tools.viewer.serving import serving
from ninedof_tools.sim import presets
from ninedof_tools.sim.motion import FIELD_UT, Hold, Script, Still, Tumble, Turn, pose
from ninedof_tools.sim.rig import SensorRig
from ninedof_tools.sim.serial_port import serve

PATIENCE_MS = 60_000
expect.set_options(timeout=PATIENCE_MS)
NO_READING = "\N{EN DASH}"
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
def opened(browser, url, **options):
    with browser.new_page(**options) as page:
        page.set_default_timeout(PATIENCE_MS)
        troubles = []
        page.on("pageerror", troubles.append)
        page.on("request", lambda request: request.url.startswith(url) or troubles.append(request))
        page.goto(url)
        yield page
        assert not troubles


@contextmanager
def viewing(browser, port_name, folder=Path(), **options):
    with serving(port_name, folder) as server, opened(browser, server.url, **options) as page:
        yield page


def readings(page, sensor):
    texts = page.locator(f"#{sensor} output").all_text_contents()
    return [
        float(text.replace("\N{MINUS SIGN}", "-").replace(NO_READING, "nan")) for text in texts
    ]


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
        served_live(Still(pose(turn)), settings={"frame": frame}) as (_, port),
        viewing(browser, port.name) as page,
    ):
        page.get_by_text(view).click()
        expect(page.locator("[data-flag=rest]")).to_contain_class("on")
        page.evaluate("new Promise(requestAnimationFrame)")  # the one that draws the new view
        places = np.array(page.evaluate(ARROWS))
    for axis, direction in directions.items():
        assert places[axis] / np.linalg.norm(places[axis]) == pytest.approx(direction, abs=0.2)


def test_tare_and_unplugging(browser):
    with (
        served_live(rig=SensorRig(Still(pose(("z", -90), ("x", 30))), ideal=True)) as (_, port),
        viewing(browser, port.name) as page,
    ):
        expect(page.locator("#point")).to_have_text("E")
        expect(page.locator("#pitch")).to_have_text("30.0°")
        page.get_by_role("button", name="Tare", exact=True).click()
        expect(page.locator("#pitch")).to_have_text("0.0°")
        expect(page.locator("#unsaved")).to_be_visible()
        port.unplug()
        expect(page.locator("#link")).to_have_text("Disconnected")
        port.plug()
        expect(page.locator("#link")).to_have_text("Streaming")
        expect(page.locator("#unsaved")).to_be_hidden()
        expect(page.locator("#pitch")).to_have_text("30.0°")


def test_calibrating_fills_the_map_and_puts_the_points_on_a_sphere(browser):
    rig, _ = presets.beside_iron(Still())
    with (
        served_live(rig=rig, calibration=None, speed=10) as (board, port),
        viewing(browser, port.name) as page,
    ):
        with page.expect_response("**/actions/calibrate"):
            page.get_by_role("button", name="Calibrate").click()
        with port.paused():  # not before, or the board might be done when it is asked to begin
            rig.motion = Script(Hold(board.time_s), Tumble())
        expect(page.locator("#verdict")).to_have_text("good")
        expect(page.locator("#cells .seen").nth(21)).to_be_attached()
        on_sphere = re.compile(r"\d{3,} points, (9\d|100) % on a sphere of 4[789] ")
        expect(page.locator("#cloud-note")).to_have_text(on_sphere)
        page.get_by_role("button", name="Hide").click()
        expect(page.locator("#cloud")).to_be_hidden()


def test_a_phones_width_holds_the_sensors_the_accuracy_and_the_record_button(browser, tmp_path):
    with (
        served_live(Still(pose(("x", 30)))) as (_, port),
        viewing(browser, port.name, tmp_path, viewport={"width": 360, "height": 740}) as page,
    ):
        expect(page.locator("#accel output").nth(1)).to_have_text(re.compile(r"0\.(49|50)\d"))
        wait_for(lambda: np.linalg.norm(readings(page, "mag")) == pytest.approx(FIELD_UT, abs=5))
        expect(page.locator("#accuracy")).to_have_text(re.compile(r"±[\d.]+°"))
        page.get_by_role("button", name="Record").click()
        expect(page.locator("#record")).to_have_text(re.compile(r"Stop (?!0:00)"))
        expect(page.get_by_role("button", name="Tare", exact=True)).to_be_disabled()
        page.locator("#record").click()
        expect(page.locator("#messages")).to_contain_text(f"s to {tmp_path}")
        assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_a_log_is_played_and_scrubbed(browser, tmp_path):
    motion = Script(Hold(20), Turn("z", -90, 2), Hold(8))
    times_s = np.arange(0, 30, 0.02)
    gyro_dps = motion.gyro_dps(times_s, 0.02)
    columns = [times_s, motion.accel_g(times_s), gyro_dps, motion.mag_ut(times_s)]
    header = "time_s,ax_g,ay_g,az_g,gx_dps,gy_dps,gz_dps,mx_ut,my_ut,mz_ut"
    np.savetxt(
        tmp_path / "turn.csv", np.column_stack(columns), "%f", ",", header=header, comments=""
    )
    with running("view", tmp_path / "turn.csv", "--no-browser") as view:
        url = read_until(view.stdout, "http://127.0.0.1:").split()[3]
        with opened(browser, url) as page:
            page.get_by_role("button", name="Pause").click()
            for time_s, point, rate_dps in (28, "E", 0), (5, "N", 0), (21, "NE", -45):
                page.locator("#position").fill(str(time_s))
                expect(page.locator("#point")).to_have_text(point)
                assert readings(page, "gyro") == pytest.approx([0, 0, rate_dps], abs=0.5)
            page.keyboard.press("ArrowRight")
            expect(page.locator("#clock")).to_contain_text("0:22.0 / 0:")
            page.get_by_label("Speed").select_option("16")
            page.get_by_role("button", name="Play").click()
            expect(page.locator("#clock")).to_have_text(re.compile(r"(\S+) / \1"))
            expect(page.locator("#play")).to_have_text("Play")
            expect(page.locator("#record")).to_be_hidden()


def test_the_boards_text_is_shown_as_text(browser):
    with scripted(serve=serve) as board, viewing(browser, board.port) as page:
        wait_for(lambda: "!get" in board.heard)  # a first line is dropped, as it may be spliced
        board.say("# <img src=x onerror=alert(1)><b>bold</b>\r\n")
        expect(page.locator("#messages")).to_contain_text("<b>bold</b>")
        assert page.locator("#messages img, #messages b").count() == 0


def test_commands_are_taken_only_from_its_own_page():
    with scripted(serve=serve) as board, serving(board.port) as server:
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
