"""The built firmware under real MicroPython on the emulated RP2040."""

import numpy as np
import pytest

from host_tests.harness import NO_IRON, Harness, only, rms
from ninedof.fusion.flags import HEADING_VALID, SAMPLES_LOST, SENSOR_FAULT
from ninedof_tools.bench.speed_runs import Scenario
from ninedof_tools.install.build import build_files
from ninedof_tools.messages import Estimate, Lost, Unknown
from ninedof_tools.sim import presets
from ninedof_tools.sim.emulator import EmulatedBoard
from ninedof_tools.sim.motion import Hold, Script, Still, Tumble, error_deg, pose
from ninedof_tools.sim.rig import SensorRig
from ninedof_tools.sim.scoring import timed_messages
from ninedof_tools.sim.virtual import stored_files

pytestmark = pytest.mark.emulator
MOVING = Script(Hold(2), Tumble(rate_dps=60))
LATENCY_S = 0.011  # the filter and the line take some 5 ms here


@pytest.fixture(scope="module")
def firmware():
    return build_files("pico_w")


def boot(files, rig, calibration=NO_IRON, **settings):
    stored = stored_files(settings, calibration) if calibration else {}
    harness = Harness(EmulatedBoard(rig, files | stored))
    harness.run(1.3)
    return harness


def test_the_stream_follows_the_optical_truth_of_a_broad_trial(firmware, recordings):
    rig, calibration = presets.playing(next((recordings / "broad").glob("07_*")), 20)
    board = boot(firmware, rig, calibration).board
    lost = rig.fxas.samples_lost + rig.fxos.samples_lost
    errors_deg = [
        error_deg(message.quaternion, rig.motion.orientation(time_s))
        for time_s, message in timed_messages(board, 14, LATENCY_S)
        if isinstance(message, Estimate)
    ]
    assert len(errors_deg) >= 349
    assert rms([each for each in errors_deg if np.isfinite(each)]) < 4
    assert rig.fxas.samples_lost + rig.fxos.samples_lost == lost


def test_calibrate_cut_the_power_and_the_heading_is_valid_at_once(firmware):
    rig, _ = presets.beside_iron(Script(Tumble(21)))
    harness = boot(firmware, rig, calibration=None)
    assert not harness.estimate().flags & HEADING_VALID
    lost = harness.samples_lost()
    harness.run(22)
    assert harness.samples_lost() == lost
    assert harness.faults() == {}
    harness.board.power_cycle()
    assert harness.estimates(2)[-1].flags & HEADING_VALID
    assert harness.error_deg() < 3


@pytest.mark.parametrize("fields", ["none", "raw"])
def test_a_host_that_stops_reading_costs_no_sample(firmware, fields):
    harness = boot(firmware, SensorRig(MOVING), fields=fields)
    lost = harness.samples_lost()
    for pause_s in (1.5, 0.53, 0.31):  # the buffer fills at another point of a line each time
        harness.board.host_reads = False
        harness.run(pause_s)
        harness.board.host_reads = True
        messages = harness.run(0.3)
        assert only(Lost, messages)
        assert not only(Unknown, messages)
    assert harness.samples_lost() == lost
    assert harness.error_deg() < 2


def test_unplugged_chips_and_a_held_sda_are_recovered_from(firmware):
    harness = boot(firmware, SensorRig(Still(pose(("x", 30)))))
    harness.rig.unplug()
    harness.run(1)
    harness.rig.plug()
    harness.run(1.5)
    harness.rig.bus.hold_sda(15)  # MicroPython itself sends ten pulses after a failure
    harness.run(1.5)
    assert not harness.estimate().flags & (SENSOR_FAULT | SAMPLES_LOST)
    assert harness.error_deg() < 2
    assert {"gyro_missing", "accel_missing", "bus_stuck"} <= harness.faults().keys()


def test_the_heap_stays_flat():
    sizes = np.array([size for _, size in Scenario(12).measure_heap(lambda _: None).samples])
    third = len(sizes) // 3
    assert sizes[-third:].min() < sizes[third : 2 * third].min() + 1500


def test_every_command_runs(firmware):
    harness = boot(firmware, SensorRig(Still(pose(("x", 30)))))
    harness.run(1.5)
    lost = harness.samples_lost()
    for command in (
        *("help", "identity", "status", "get", "ping 5", "calibration gyro", "tare heading"),
        *("set mounting -y+x+z", "set declination_deg 2.5", "tare", "set frame ned"),
        *("calibration", "calibration begin", "calibration progress", "restart"),
        'calibration set {"accel_gain":[1,1,1.01]}',
        "set fields angles,acceleration,gyro_offset,inclination,raw,heading_accuracy,readings",
        *("set watchdog on", "save"),
    ):
        harness.command(command)
    for command in (
        "set tare 1",
        "calibration set " + "[" * 60,
        "set declination_deg 1e99",
        "\xff",
    ):
        assert harness.ask(command).error in ("bad_value", "unknown_command"), command
    assert not only(Unknown, harness.messages)
    assert harness.samples_lost() == lost
    for name in ("an5023", "default", "an5023"):
        harness.command(f"set filter {name}")
    harness.command("save")
    assert "internal_error" not in harness.faults()
    saved = harness.command("get")
    harness.board.power_cycle()
    harness.run(1.6)
    assert harness.command("get") == saved | {"tare": pytest.approx(saved["tare"], abs=1e-6)}
    for name, start in ("adafruit", b"\nQuaternion: "), ("plotter", b"\nroll:"):
        harness.command(f"set format {name}")
        harness.board.read_until(start, 0.2)
    resets = harness.board.resets
    harness.board.write(b"x" * 3000)
    assert harness.board.execute("print(6 * 7)") == "42\n"
    harness.board.run(10)  # the watchdog has let go
    assert harness.board.resets == resets


def test_at_100_hz_no_sample_is_lost_and_the_gyro_carries_the_estimate(firmware):
    motion = Script(Hold(2), Tumble(rate_dps=100))
    harness = boot(firmware, SensorRig(motion), output_hz=100)
    harness.run(2)
    lost = harness.samples_lost()
    errors_deg = [
        error_deg(message.quaternion, motion.orientation(time_s))
        for time_s, message in timed_messages(harness.board, 2, 0.008)
        if isinstance(message, Estimate)
    ]
    assert len(errors_deg) == pytest.approx(200, abs=4)
    assert rms(errors_deg) < 1.5
    assert harness.samples_lost() == lost
