"""`ninedof calibrate` for one sensor at a time."""

import json

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from host_tests.harness import served
from host_tests.tools.running import on_disk
from ninedof_tools.calibrate.advice import next_move
from ninedof_tools.sim import presets
from ninedof_tools.sim.motion import Hold, Script, Tumble, Turn
from ninedof_tools.sim.rig import HARD_IRON_UT, SensorRig


def test_calibrate_mag_guides_judges_and_saves(ninedof):
    rig, calibration = presets.beside_iron(Script(Tumble()))
    options = {"calibration": calibration}
    with served(rig=rig, settings={"auto_calibrate": "off"}, **options) as (board, port):
        outcome = ninedof("calibrate", "mag", "--port", port.name, "--seconds", 60)
    assert "Turn it about its" in outcome.err
    assert outcome.out.startswith("Good.")
    assert on_disk(board)[1].fit_error_percent > 0
    assert on_disk(board)[1].hard_iron_ut == pytest.approx(HARD_IRON_UT, abs=1)


def test_the_advised_turn_brings_the_field_towards_the_gap():
    random = np.random.default_rng(0)
    for missing, field in Rotation.random(60, rng=random).apply((1, 0, 0)).reshape(-1, 2, 3):
        advice = next_move({"state": "rough", "missing": list(missing), "field": list(field)})
        if "axis" in advice:
            turn = Rotation.from_euler(advice[-2].lower(), 0.1 if "counter" in advice else -0.1)
            assert turn.inv().apply(field) @ missing > field @ missing


@pytest.mark.parametrize("action", ["all", "mag"])
def test_calibrating_without_moving_fails_and_changes_nothing(ninedof, action):
    with served() as (board, port):
        before = board.files()
        outcome = ninedof("calibrate", action, "--port", port.name, "--seconds", 1)
    assert outcome.status == 1
    assert "turn the board every way" in outcome.err
    assert board.files() == before


def test_six_faces_and_the_gyro_then_export_clear_and_import(ninedof, tmp_path):
    turns = [Turn("x", 88, 0.5)] * 3 + [Turn("z", 85, 0.5), Turn("y", 180, 0.5)]
    turns += [Turn("y", 90, 0.5), Turn("y", 180, 0.5)]  # in case the first face went by unseen
    rig = SensorRig(Script(Hold(6), *(step for turn in turns for step in (turn, Hold(2.5)))))
    rig.fxos.offset_g, rig.fxos.gain = (0.03, -0.02, 0.04), (1.025, 0.98, 1.01)
    path = tmp_path / "calibration.json"
    with served(rig=rig) as (board, port):

        def calibrate(*words):
            assert ninedof("calibrate", *words, "--port", port.name, "--seconds", 40).status == 0
            return on_disk(board)

        settings, stored = calibrate("accel")
        assert stored.accel_offset_g == pytest.approx(rig.fxos.offset_g, abs=0.001)
        assert stored.accel_gain == pytest.approx(1 / np.array(rig.fxos.gain), abs=0.001)
        assert settings.fields == ()
        stored = calibrate("gyro")[1]
        assert stored.gyro_offset_dps == pytest.approx(rig.fxas.offset_dps, abs=0.1)
        calibrate("export", path)
        assert not calibrate("clear")[1].has_field
        assert calibrate("import", path)[1].to_dict() == stored.to_dict()


def test_calibrate_from_three_columns(ninedof, tmp_path):
    log, output = tmp_path / "field.csv", tmp_path / "calibration.json"
    readings = Rotation.random(500, rng=0).apply((0, 0, 45)) * (1.05, 1 / 1.05, 1) + (60, -40, 10)
    np.savetxt(log, readings, delimiter=",", header="mx_ut,my_ut,mz_ut", comments="")
    assert ninedof("calibrate", "--from", log, "--output", output).out.startswith("Good.")
    found = json.loads(output.read_text())
    assert found["hard_iron_ut"] == pytest.approx((60, -40, 10), abs=0.1)
    assert found["soft_iron"] == pytest.approx(np.diag([1 / 1.05, 1.05, 1]), abs=0.003)
    assert (found["field_ut"], found["fit_error_percent"]) == pytest.approx((45, 0), abs=0.3)
    assert "same file" in ninedof("calibrate", "--from", log, "--output", log).err


def test_a_log_of_an_accelerometer_alone_needs_six_faces(ninedof, tmp_path):
    log, output = tmp_path / "faces.csv", tmp_path / "calibration.json"
    ups = np.repeat([sign * axis for axis in np.eye(3) for sign in (1, -1)], 60, axis=0)
    readings = np.random.default_rng(0).normal(ups * (1.02, 0.98, 1) + (0.03, 0, -0.02), 0.002)
    np.savetxt(log, readings[:-60], delimiter=",", header="ax_g,ay_g,az_g", comments="")
    assert "with -Z up" in ninedof("calibrate", "--from", log, "--output", output).err
    np.savetxt(log, readings, delimiter=",", header="ax_g,ay_g,az_g", comments="")
    assert ninedof("calibrate", "--from", log, "--output", output).status == 0
    found = json.loads(output.read_text())
    assert found["accel_offset_g"] == pytest.approx((0.03, 0, -0.02), abs=0.002)
    assert found["accel_gain"] == pytest.approx((1 / 1.02, 1 / 0.98, 1), abs=0.002)
