"""`ninedof calibrate` for the whole sensor: live, from a log, and the files that it writes."""

import json
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from host_tests.harness import quaternions, rms, served, table
from host_tests.lockstep import in_lockstep
from host_tests.tools.calibrate.tumbles import TUMBLE, left_deg, read, write_log
from host_tests.tools.running import on_disk
from ninedof.calibration.model import Calibration
from ninedof_tools.calibrate import live
from ninedof_tools.calibrate.board import install
from ninedof_tools.calibrate.file import read_calibration
from ninedof_tools.install.build import build_files
from ninedof_tools.sim.chip_errors import ChipErrors
from ninedof_tools.sim.emulator import EmulatedBoard
from ninedof_tools.sim.motion import Hold, Script, Tumble, Turn
from ninedof_tools.sim.rig import SensorRig
from ninedof_tools.sim.trials import errors_deg
from ninedof_tools.sim.virtual import stored_files

ERRORS = ChipErrors.draw(2)
LEVEL_POSES = Rotation.from_rotvec(np.outer(np.arange(0, 360, 10), (0, 0, 1)), degrees=True)


class Boat(Script):
    """Waits for 5 s, then circles at 12 deg/s, and rolls and pitches throughout."""

    def __init__(self, rocking_deg):
        super().__init__()
        self.rocking_deg = rocking_deg

    def orientations(self, times_s):
        rocking = self.rocking_deg * np.sin(2 * np.pi * times_s[:, None] / (5, 3.5))
        angles = np.column_stack([12 * np.maximum(times_s - 5, 0), rocking])
        return Rotation.from_euler("ZYX", angles, degrees=True).as_quat()[:, (3, 0, 1, 2)]


@pytest.fixture(scope="module")
def log(tmp_path_factory):
    return write_log(tmp_path_factory.mktemp("logs") / "tumble.csv", read(TUMBLE, ERRORS, 30, 50))


def replayed_errors_deg(ninedof, motion, *words):
    rows = table(ninedof("replay", *words).out)
    return errors_deg(quaternions(rows), motion.orientations(rows["time_s"]))[len(rows) // 10 :]


def test_a_live_tumble_is_guided_fitted_and_saved(ninedof):
    rig = SensorRig(Script(Tumble()), errors=ERRORS)
    with served(rig=rig, calibration=None) as (board, port):
        outcome = ninedof("calibrate", "--port", port.name)
    assert "Turn it about its" in outcome.err
    assert outcome.out.startswith("Good."), outcome
    assert "after one full turn" in outcome.out
    settings, stored = on_disk(board)
    assert settings.fields == ()
    assert np.less(left_deg(stored, ERRORS), (3, 0.5, 2)).all()


@pytest.mark.emulator
def test_a_live_tumble_on_the_emulated_rp2040(ninedof, monkeypatch):
    monkeypatch.setattr(live, "TURNING_S", 25)  # the emulator is slow, so the hand is quick
    rig = SensorRig(Script(Tumble(rate_dps=240)), errors=ERRORS)
    board = EmulatedBoard(rig, build_files("pico_w") | stored_files({"auto_calibrate": "off"}))
    with in_lockstep(board) as port:
        outcome = ninedof("calibrate", "--port", port.name, "--seconds", 400)
    assert outcome.status == 0, outcome
    assert np.less(left_deg(on_disk(board)[1], ERRORS), (7, 0.8, 3)).all()


@pytest.mark.parametrize("action", ["level", "all"])
def test_three_level_circles_are_guided(ninedof, action):
    errors = ChipErrors(hard_iron_ut=np.array([70.0, -60.0, 35.0]))
    rig = SensorRig(Script(Hold(1), Turn("z", -60 * 360, 60 * 6)), errors=errors)
    options = {"calibration": None, "settings": {"auto_calibrate": "off"}}
    with served(rig=rig, **options) as (board, port):
        outcome = ninedof("calibrate", action, "--port", port.name)
    assert "Keep it level and circle on: 2." in outcome.err
    assert outcome.out.startswith("Good for level use"), outcome
    stored = on_disk(board)[1]
    assert stored.level_axis == pytest.approx((0, 0, 1), abs=0.02)
    assert stored.level_doubt_ut > 10
    assert left_deg(stored, errors, LEVEL_POSES)[2] < 1


def test_a_failure_on_a_pyboard_writes_nothing_and_tells_what_is_unsaved(ninedof):
    with served(name="pyboard") as (board, port):
        before = board.files()
        assert "not saved" not in ninedof("calibrate", "export", "--port", port.name).err
        ninedof("config", "set", "frame", "ned", "--port", port.name)
        assert "not saved" in ninedof("calibrate", "export", "--port", port.name).err
        assert "not saved" in ninedof("calibrate", "--port", port.name, "--seconds", 0.3).err
    assert board.files() == before


def test_a_logs_calibration_serves_replay_and_import(ninedof, log, tmp_path):
    output, plot = tmp_path / "calibration.json", tmp_path / "fit.png"
    assert ninedof("calibrate", "--from", log, "-o", output, "--plot", plot).status == 0
    assert plot.read_bytes().startswith(b"\x89PNG")
    assert rms(replayed_errors_deg(ninedof, TUMBLE, log)[:, 0]) > 5
    assert rms(replayed_errors_deg(ninedof, TUMBLE, log, "--calibration", output)[:, 0]) < 2
    with served() as (board, port):
        assert ninedof("calibrate", "import", output, "--port", port.name).status == 0
    assert on_disk(board)[1].to_dict() == read_calibration(output).to_dict()


def test_a_calibration_too_long_for_one_command_is_imported_whole(ninedof, tmp_path):
    document = ERRORS.calibration(48.123).to_dict()
    document |= {"level_axis": [-0.577] * 3, "level_doubt_ut": 12.34, "field_error_ut": 10.12}
    document |= {"fit_error_percent": 10.23, "hard_iron_ut": [-1234.567] * 3}
    assert len("calibration set " + json.dumps(document, separators=(",", ":"))) > 600
    (path := tmp_path / "long.json").write_text(json.dumps(document))
    with served() as (board, port):
        assert ninedof("calibrate", "import", path, "--port", port.name).status == 0
    assert on_disk(board)[1].to_dict() == document


def test_a_firmware_that_ignores_the_optional_keys_is_named(capsys):
    released = SimpleNamespace(command=lambda text: Calibration().to_dict())
    install(released, ERRORS.calibration(48).to_dict())
    assert "too old for gyro_matrix" in capsys.readouterr().err


def test_a_partial_calibration_leaves_a_logs_field_in_use(ninedof, tmp_path):
    errors = replace(ERRORS, mag_matrix=np.eye(3), hard_iron_ut=np.zeros(3))
    motion = Script(Hold(2), *(Turn("x", angle, 5) for angle in (360, -360) * 2))
    log, output = (
        write_log(tmp_path / "log.csv", read(motion, errors, 22, 50)),
        tmp_path / "c.json",
    )
    assert "Partly done" in ninedof("calibrate", "--from", log, "-o", output).out
    assert "hard_iron_ut" not in json.loads(output.read_text())
    rows = table(ninedof("replay", log, "--calibration", output).out)
    assert rows["inclination_deg"][-1] == pytest.approx(60, abs=5)


@pytest.mark.parametrize("rocking_deg", [0, 3, 10])
def test_report_29_a_level_log_gives_a_level_fit(ninedof, tmp_path, rocking_deg):
    motion, errors = Boat(rocking_deg), ChipErrors(hard_iron_ut=np.array([30.0, -20.0, 25.0]))
    log, output = (
        write_log(tmp_path / "log.csv", read(motion, errors, 95, 25)),
        tmp_path / "c.json",
    )
    assert ninedof("calibrate", "--from", log, "-o", output).out.startswith("Good for level use")
    assert replayed_errors_deg(ninedof, motion, log, "--calibration", output)[:, 1].max() < 4


@pytest.mark.parametrize("flag", ["--output", "--plot"])
def test_no_output_replaces_a_log_unless_forced(ninedof, log, tmp_path, flag):
    other = tmp_path / "other.png"
    other.write_bytes(log.read_bytes())
    assert "--force" in ninedof("calibrate", "--from", log, flag, other).err
    assert "--force" in ninedof("calibrate", "--from", other, flag, other).err
    assert "--force" in ninedof("calibrate", "export", other).err
    assert other.read_bytes() == log.read_bytes()
    if flag == "--output":
        assert ninedof("calibrate", "--from", log, flag, other, "--force").status == 0
        assert read_calibration(other).has_field


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "it is empty"),
        ('// mine\n{"hard_iron_ut": [1, 2, 3]}', "line 1 is not plain JSON at '// mine'"),
        ('{"version": "1", "hard_iron_ut": [1, 2, 3]}', "the number 1"),
    ],
)
def test_a_file_that_is_no_calibration_is_refused_with_the_cause(ninedof, tmp_path, text, cause):
    (path := tmp_path / "calibration.json").write_text(text)
    assert cause in ninedof("calibrate", "import", path).err
