"""The host's tools, and the real mpremote, against the emulated RP2040's serial port."""

import sys
from unittest import mock

import mpremote.main
import numpy as np
import pytest

from host_tests.harness import NO_IRON, quaternions, streamed_quaternions, table
from host_tests.lockstep import in_lockstep
from ninedof_tools.install import sources
from ninedof_tools.install.build import build_files
from ninedof_tools.sim import presets
from ninedof_tools.sim.emulator import EmulatedBoard
from ninedof_tools.sim.motion import Still, pose
from ninedof_tools.sim.rig import SensorRig
from ninedof_tools.sim.trials import errors_deg
from ninedof_tools.sim.virtual import stored_files

pytestmark = pytest.mark.emulator
ROOT = sources.MAIN.parents[1]


def test_flash_then_watch(ninedof):
    kept = stored_files({"watchdog": "on"}, NO_IRON) | {"notes.txt": b"mine"}
    rig = SensorRig(Still(pose(("z", -120))))
    board = EmulatedBoard(rig, kept | {"main.py": b"print('mine')"})
    with in_lockstep(board) as port:
        flashed = ninedof("flash", "--port", port.name)
        assert (flashed.status, "is streaming" in flashed.out) == (0, True), flashed
        lost = rig.fxas.samples_lost + rig.fxos.samples_lost
        assert board.files() == build_files("pico_w") | kept | {"main.py.bak": b"print('mine')"}
        watched = ninedof("watch", "--port", port.name, "--count", 75)
        assert rig.fxas.samples_lost + rig.fxos.samples_lost == lost
        rows = table(watched.out)
        assert (np.diff(rows["sequence"]) == 1).all()
        assert np.diff(rows["time_ms"]).mean() == pytest.approx(40, abs=0.5)
        assert rows["heading_deg"][-1] == pytest.approx(120, abs=2)
        # Now the firmware runs with its watchdog on, which must not spoil a second flash.
        assert "wrote 0 of" in ninedof("flash", "--port", port.name).out
        assert board.resets == 0


@pytest.mark.parametrize("name", ["default", "an5023"])
def test_float32_agrees_with_cpython_on_the_same_samples(ninedof, recordings, tmp_path, name):
    rig, calibration = presets.playing(next((recordings / "broad").glob("07_*")), 20)
    files = build_files("pico_w") | stored_files({"filter": name}, calibration)
    path = tmp_path / "recording.csv"
    with in_lockstep(EmulatedBoard(rig, files)) as port:
        assert ninedof("record", path, "--port", port.name, "--seconds", 12).status == 0
    on_board = streamed_quaternions(path)
    on_host = quaternions(table(ninedof("replay", path).out))
    assert len(on_board) >= 299
    assert errors_deg(on_board[:1].repeat(len(on_board), 0), on_board)[:, 0].max() > 45
    assert errors_deg(on_host, on_board)[:, 0].max() < 0.05


def test_doctor_needs_only_micropython(ninedof):
    board = EmulatedBoard(SensorRig(fxos_address=0x1E))
    with in_lockstep(board) as port:
        report = ninedof("doctor", "--port", port.name)
    assert report.status == 0, report.out
    for words in ("not installed", "at 0x1e", "gyro self-test", "none for the magnetometer"):
        assert words in report.out
    assert board.files() == {}


def mip_install(board, manifest):
    board.run(1)  # mpremote sends one Ctrl-C, which a booting board loses
    with in_lockstep(board) as port:
        command = ["mpremote", "connect", port.name, "mip", "install", str(ROOT / manifest)]
        with mock.patch.object(sys, "argv", command):
            assert mpremote.main.main() == 0
    board.host_connected = True


def test_mip_installs_one_driver_alone():
    board = EmulatedBoard(SensorRig(ideal=True))
    mip_install(board, "drivers/fxos8700.json")
    assert list(board.files()) == ["lib/fxos8700.py"]
    source = "import machine, fxos8700\nprint(fxos8700.FXOS8700(machine.I2C(0)).accel())"
    assert board.execute(source) == "(0.0, 0.0, 1.0)\n"


def test_mip_installs_the_library():
    board = EmulatedBoard(SensorRig(Still(pose(("x", 30)))))
    mip_install(board, "package.json")
    source = """
from ninedof.device.sensor import OrientationSensor
from ninedof_ports.rp2 import Rp2Board
sensor = OrientationSensor(Rp2Board("mine", bus=0, sda=4, scl=5))
while sensor.sequence < 5:
    sensor.poll()
print(sensor.angles_deg()[1])"""
    assert float(board.execute(source)) == pytest.approx(30, abs=0.5)
