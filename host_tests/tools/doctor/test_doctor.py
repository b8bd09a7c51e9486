"""`ninedof doctor` against the virtual board."""

import pytest

from host_tests.harness import Harness, served
from ninedof_tools.sim.rig import SensorRig


def test_doctor_reports_a_port_that_it_cannot_open(ninedof, tmp_path):
    report = ninedof("doctor", "--port", tmp_path / "ttyACM9")
    assert report.status == 1
    assert "FAIL  port" in report.out


@pytest.mark.parametrize(
    ("upset", "subject"),
    [
        (lambda rig: None, None),
        (lambda rig: rig.unplug(), "wiring"),
        (lambda rig: rig.bus.hold_sda(), "wiring"),
        (lambda rig: setattr(rig.fxas, "identity", 0xD1), "FXAS21002"),
        (lambda rig: setattr(rig.fxos, "self_test_counts", (0, 0, 0)), "accelerometer self-test"),
        (lambda rig: setattr(rig.fxos, "mag_dead", True), "magnetometer noise"),
        (lambda rig: setattr(rig.fxas, "noise", 9), "gyro noise"),
        (lambda rig: setattr(rig.fxas, "clock_error", 0.2), "gyro rate"),
        (lambda rig: setattr(rig.fxos, "hard_iron_ut", (0, 40, 0)), "calibration"),
    ],
)
@pytest.mark.parametrize("name", ["pico", "pyboard"])
def test_doctor_names_each_fault_with_a_cure_and_restarts_the_board(ninedof, name, upset, subject):
    rig = SensorRig()
    upset(rig)
    with served(rig=rig, name=name, speed=30) as (board, port):
        report = ninedof("doctor", "--port", port.name)
    lines = report.out.splitlines()
    failures = [number for number, line in enumerate(lines) if line.startswith("FAIL")]
    assert report.status == bool(subject) == bool(failures), report.out
    if subject:
        assert lines[failures[0]].startswith(f"FAIL  {subject}")
        assert "->" in lines[failures[0] + 1]
    board.host_connected = True
    assert Harness(board).command("identity")["board"] == name
