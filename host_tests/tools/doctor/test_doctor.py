"""`ninedof doctor` against the virtual board."""

import pytest

from host_tests.harness import Harness, served
from ninedof_tools.install import sources
from ninedof_tools.install.build import PINS_FILE
from ninedof_tools.sim.motion import Script, Tumble, Turn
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
        (lambda rig: setattr(rig.fxas, "offset_dps", (0, 0, 25)), "gyro offset"),
        (lambda rig: setattr(rig.fxas, "clock_error", 0.2), "gyro rate"),
        (lambda rig: setattr(rig.fxos, "hard_iron_ut", (0, 40, 0)), "calibration"),
    ],
)
@pytest.mark.parametrize("name", ["pico", "pyboard"])
def test_doctor_names_each_fault_with_a_cure_and_restarts_the_board(ninedof, name, upset, subject):
    rig = SensorRig()
    upset(rig)
    with served(rig=rig, name=name) as (board, port):
        report = ninedof("doctor", "--port", port.name)
    lines = report.out.splitlines()
    failures = [number for number, line in enumerate(lines) if line.startswith("FAIL")]
    assert report.status == bool(subject) == bool(failures), report.out
    if subject:
        assert lines[failures[0]].startswith(f"FAIL  {subject}")
        assert "->" in lines[failures[0] + 1]
    board.host_connected = True
    assert Harness(board).command("identity")["board"] == name


@pytest.mark.parametrize(
    "step",
    [Tumble(rate_dps=150), Tumble(rate_dps=10, seed=3), Turn("z", 15e3, 1e3), Turn("z", 2e5, 1e3)],
    ids=["waved", "held", "slow turntable", "fast turntable"],
)
def test_a_board_that_is_moved_has_no_faults(ninedof, step):
    with served(Script(step)) as (_, port):
        report = ninedof("doctor", "--port", port.name)
    assert report.status == 0, report.out
    assert "the board is being moved" in report.out


def test_movement_hides_no_dead_sensor(ninedof):
    rig = SensorRig(Script(Tumble()))
    rig.fxos.mag_dead = True
    with served(rig=rig) as (_, port):
        assert "FAIL  magnetometer noise" in ninedof("doctor", "--port", port.name).out


def test_doctor_uses_the_pins_that_flash_kept_or_that_it_is_given(ninedof):
    with served(files={PINS_FILE: b'{"bus": 1, "sda": 2, "scl": 3}'}) as (_, port):
        assert "SDA on GP2, SCL on GP3" in ninedof("doctor", "--port", port.name).out
        report = ninedof("doctor", "--port", port.name, "--sda", 4, "--scl", 5)
    assert "ok    wiring                   SDA on GP4, SCL on GP5" in report.out


def test_doctor_notices_a_frozen_copy(ninedof):
    frozen = {".frozen/fxos8700.py": (sources.DRIVERS / "fxos8700.py").read_bytes()}
    with served(files=frozen) as (_, port):
        report = ninedof("doctor", "--port", port.name)
    assert report.status == 0
    assert "has fxos8700 frozen in" in report.out and "flash --frozen" in report.out
