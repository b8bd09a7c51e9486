"""What the viewer does to a board and to files, without a browser."""

import json
import re
import time
from contextlib import closing, contextmanager

import pytest

from host_tests.harness import quaternions, served, streamed_quaternions, table
from host_tests.tools.running import on_disk
from host_tests.tools.scripted_board import q_line, scripted
from ninedof_tools.client import Client
from ninedof_tools.connection.monitor import Monitor
from ninedof_tools.errors import NinedofError
from ninedof_tools.sim import presets
from ninedof_tools.sim.motion import Hold, Script, Tumble
from ninedof_tools.viewer.session import Session


class Page:
    """Stands in for the browser, and steps the session while it waits."""

    def __init__(self, session, events):
        self.session, self._events = session, events
        self.state, self.samples, self.points, self.texts = {}, [], [], []

    def until(self, condition):
        deadline = time.monotonic() + 60
        while not (self.state and condition()):
            assert time.monotonic() < deadline, (self.state, self.texts)
            self._step()

    def press(self, action):
        outcome = self.session.request(action)
        self._step()
        outcome.result(0)

    def _step(self):
        self.session.step()
        while not self._events.empty():
            for name, data in re.findall(r"event: (\w+)\ndata: (.*)", self._events.get().decode()):
                if name == "state":
                    self.state = json.loads(data)
                elif name == "samples":
                    self.samples += json.loads(data)
                elif name == "points":
                    self.points += json.loads(data)
                else:
                    self.texts.append(json.loads(data)["text"])

    def has_readings(self):
        return self.samples and self.samples[-1]["accel_g"]


@contextmanager
def page_of(port_name, folder):
    with (
        Monitor(port_name) as monitor,
        closing(Session(monitor, folder)) as session,
        session.broadcast.listen() as events,
    ):
        yield Page(session, events)


def test_the_borrowed_fields_are_never_saved_shown_as_unsaved_or_left_behind(tmp_path):
    with served(settings={"fields": ["angles"]}) as (board, port):
        with page_of(port.name, tmp_path) as page:
            page.until(page.has_readings)
            page.press("hide-cloud")  # any action brings a new state
            assert not page.state["unsaved"]
            page.press("tare")
            assert page.state["unsaved"]
            page.press("save")
            assert not page.state["unsaved"]
            page.samples.clear()
            page.until(page.has_readings)
        with Client(port.name) as client:
            assert not client.command("status")["unsaved"]
            assert client.settings["fields"] == ["angles"]
    settings, _ = on_disk(board)
    assert settings.tare and settings.fields == ("angles",)


def test_a_pyboards_own_fit_shows_as_unsaved_until_it_is_saved(tmp_path):
    rig, _ = presets.beside_iron(Script(Hold(1e9)))
    with (
        served(rig=rig, calibration=None, name="pyboard") as (board, port),
        page_of(port.name, tmp_path) as page,
    ):
        page.until(lambda: page.points)
        assert not page.state["unsaved"] and page.state["raw_sensors"] == ["mag"]
        rig.motion = Script(Hold(board.time_s), Tumble())
        page.until(lambda: page.state["unsaved"] and page.state["fit"]["hard_iron_ut"])
        page.press("save")
    assert on_disk(board)[1].has_field


def test_a_recording_replays_as_streamed_and_replaces_no_file(ninedof, tmp_path, monkeypatch):
    monkeypatch.setattr(time, "strftime", lambda *_: "now")
    (tmp_path / "now.csv").write_text("mine")
    with served(Script(Tumble())) as (_, port), page_of(port.name, tmp_path) as page:
        page.until(page.has_readings)
        page.press("record")
        page.until(lambda: page.state["recorded_s"] > 1 and page.has_readings())
        with pytest.raises(NinedofError, match="stop the recording"):
            page.press("tare")
        page.press("stop-recording")
    recording = tmp_path / "now-2.csv"
    assert page.texts[-1].endswith(f"s to {recording}")
    assert (tmp_path / "now.csv").read_text() == "mine"
    replayed = quaternions(table(ninedof("replay", recording).out))
    assert replayed == pytest.approx(streamed_quaternions(recording), abs=1e-4)


@pytest.mark.parametrize("output_hz", [1, 100])
def test_any_output_rate_is_shown_and_recorded(tmp_path, output_hz):
    with (
        served(settings={"output_hz": output_hz}) as (_, port),
        page_of(port.name, tmp_path) as page,
    ):
        page.until(page.has_readings)
        page.press("calibrate")
        page.samples.clear()
        page.until(lambda: len(page.points) > 100 and page.state["rate_hz"])
        assert len(page.samples) / len(page.points) == pytest.approx(output_hz / 25, rel=0.75)
        assert page.state["rate_hz"] == pytest.approx(output_hz, rel=0.05)
        page.press("record")
        page.until(lambda: page.state["recorded_s"] > 1)
        page.press("stop-recording")
        assert (page.state["settings"]["output_hz"], page.state["lost"]) == (output_hz, 0)


def test_a_recording_that_cannot_go_on_ends_and_says_why(tmp_path):
    folder = tmp_path / "later"
    with served() as (_, port), page_of(port.name, folder) as page:
        page.until(page.has_readings)
        page.press("record")
        page.until(lambda: any("cannot write" in text for text in page.texts))
        folder.mkdir()
        page.press("record")
        page.until(lambda: page.state["recorded_s"])
        port.unplug()
        page.until(lambda: page.state["recorded_s"] is None)
    (recording,) = folder.iterdir()
    assert re.fullmatch(rf"lost the connection.*; saved .* s to {recording}", page.texts[-1])


def test_the_first_releases_firmware_shows_raw_readings(tmp_path):
    def answer(line):
        if line == "!set fields raw":
            board.settings["fields"] = ["raw"]
            return "# ok\r\n"
        if line == "!status":
            raw = "R,1,40,10000,0,3,16 0 0 48 0 0,0 0 4096,100 0 0\r\n"
            lines = (q_line(1) + raw) * (board.settings["fields"] == ["raw"])
            return lines + '# ok {"calibrated": true, "unsaved": false, "saves": 0}\r\n'
        return board.usual_answer(line)

    with scripted(answer) as board, page_of(board.port, tmp_path) as page:
        board.settings["fields"] = []
        page.until(page.has_readings)
    sample = page.samples[-1]
    assert (sample["gyro_dps"], sample["accel_g"]) == ([2, 0, 0], [0, 0, 1])
    assert sample["accuracy_deg"] is None
    assert page.state["raw_sensors"] == ["gyro", "accel", "mag"]
