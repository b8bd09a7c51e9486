"""The API for a user's own loop."""

import numpy as np
import pytest

from host_tests.harness import only, start
from ninedof_tools.messages import HeadingAccuracy, Readings
from ninedof_tools.sim import presets
from ninedof_tools.sim.board import ExecutionError
from ninedof_tools.sim.motion import (
    Hold,
    Script,
    Still,
    Tumble,
    Turn,
    error_deg,
    pose,
    tilt_error_deg,
)
from ninedof_tools.sim.rig import SensorRig

TILTED = pose(("z", 50), ("x", 30))
START = "sensor = OrientationSensor(create_board()).start_background()"
IMPORTS = """
import time
from ninedof_board import create_board
from ninedof.device.sensor import OrientationSensor
"""
PROGRAM = f"""{IMPORTS}
sensor = OrientationSensor(create_board())
while True:
    if sensor.poll() and sensor.sequence == 20 and not sensor.settings.tare:
        sensor.set("declination_deg", 4)
        sensor.tare()
        sensor.save()
    time.sleep_ms(140)
"""


def test_a_slow_loop_loses_nothing_and_can_set_tare_and_save():
    harness = start(Still(pose(("z", 50), ("x", 30))), main=PROGRAM, seconds=5)
    lost = harness.samples_lost()
    harness.run(5)
    assert harness.samples_lost() == lost
    harness.board.power_cycle()
    harness.run(3)
    sensor = harness.board.variables["sensor"]
    assert sensor.sequence < 20
    assert sensor.settings.declination_deg == 4
    assert error_deg(sensor.quaternion, pose()) < 3
    with pytest.raises(ValueError, match="frame takes"):
        sensor.set("frame", "up")


def at_the_repl(rig, source, **options):
    board = start(rig=rig, main=None, seconds=0.1, **options).board
    board.execute(IMPORTS + source)
    return board


def test_it_tells_whether_there_is_an_estimate_and_waits_for_one():
    board = at_the_repl(SensorRig(Still(TILTED)), "sensor = OrientationSensor(create_board())")
    sensor = board.variables["sensor"]
    assert (sensor.ready, sensor.heading_accuracy_deg, sensor.accel_g) == (False, 180, None)
    board.execute("sensor.wait_ready()")
    assert sensor.ready
    assert tilt_error_deg(sensor.quaternion, TILTED) < 1


@pytest.mark.parametrize("method", ["wait_ready", "start_background"])
@pytest.mark.parametrize(("chip", "words"), [("fxas", "no FXAS21002"), ("fxos", "no FXOS8700")])
def test_waiting_for_a_missing_chip_ends_in_time_and_names_it(method, chip, words):
    rig = SensorRig()
    getattr(rig, chip).unplug()
    board = at_the_repl(rig, "sensor = OrientationSensor(create_board())")
    began_s = board.time_s
    with pytest.raises(ExecutionError, match=f"OSError: no estimate in 1.5 s: .*{words}"):
        board.execute(f"sensor.{method}(1.5)")
    assert board.time_s - began_s == pytest.approx(1.5, abs=0.1)


@pytest.mark.parametrize(
    ("argument", "words"),
    [("gyro_address=0x1F", "0x20 or 0x21"), ("accel_address='a'", "0x1c"), ("name='a/b'", "name")],
)
def test_a_wrong_argument_is_refused_at_once(argument, words):
    with pytest.raises(ExecutionError, match=f"ValueError: .*{words}"):
        at_the_repl(SensorRig(), f"OrientationSensor(create_board(), {argument})")


def test_readings_are_calibrated_and_in_the_users_axes():
    rig, calibration = presets.beside_iron(Script(Hold(4), Turn("z", 300, 10)))
    rig.fxas.offset_dps = (3, -2, 4)
    settings = {"mounting": "+z+x+y", "fields": "readings,heading_accuracy"}
    messages = start(rig=rig, calibration=calibration, settings=settings, seconds=9).messages
    readings = only(Readings, messages)[-1]
    time_s = np.array([8.97])
    assert readings.accel_g == pytest.approx((1, 0, 0), abs=0.01)
    assert readings.gyro_dps == pytest.approx(
        rig.motion.gyro_dps(time_s, 0.04)[0, [2, 0, 1]], abs=0.5
    )
    assert readings.mag_ut == pytest.approx(rig.motion.mag_ut(time_s)[0, [2, 0, 1]], abs=3)
    assert 0 < only(HeadingAccuracy, messages)[-1].heading_accuracy_deg < 20


def test_an_uncalibrated_field_is_left_empty_and_its_heading_is_unknown():
    harness = start(calibration=None, settings={"fields": "readings,heading_accuracy"})
    assert only(Readings, harness.messages)[-1].mag_ut is None
    assert only(HeadingAccuracy, harness.messages)[-1].heading_accuracy_deg == 180
    assert harness.command("status")["heading_accuracy_deg"] == 180


@pytest.mark.parametrize("port", ["pico", "pyboard"])
def test_in_the_background_it_stays_current_until_stopped(port):
    rig = SensorRig(Script(Hold(3), Tumble(rate_dps=20)))
    board = at_the_repl(rig, START, name=port)
    sensor = board.variables["sensor"]
    board.execute("time.sleep(5); sensor.set('output_hz', 100); time.sleep(1)")
    assert error_deg(sensor.quaternion, rig.motion.orientation(board.time_s)) < 2
    assert sensor.faults.counts == {}
    held = "with sensor.hold():\n n = sensor.sequence; time.sleep_ms(90); print(sensor.sequence-n)"
    assert board.execute(held) == "0\n"
    board.execute("sensor.save(); sensor.stop_background()")
    sequence = sensor.sequence
    board.run(1)
    assert sensor.sequence == sequence
    assert "ninedof_0.dat" in board.files()


def test_a_program_sees_that_there_is_something_to_save():
    board = at_the_repl(SensorRig(), START, name="pyboard")
    assert board.execute("print(sensor.unsaved)") == "False\n"
    assert board.execute("sensor.set('declination_deg', 4); print(sensor.unsaved)") == "True\n"
    assert board.execute("sensor.save(); print(sensor.unsaved)") == "False\n"


def test_a_second_start_takes_over_from_the_first():
    board = at_the_repl(SensorRig(), START + "\nfirst = sensor\n" + START)
    first, second = board.variables["first"], board.variables["sensor"]
    before = first.sequence, second.sequence
    board.run(2)
    assert first.sequence == before[0]
    assert second.sequence - before[1] == pytest.approx(50, abs=1)


def test_two_breakouts_each_keep_their_own_calibration():
    rig = SensorRig(Script(Tumble(30)), hard_iron_ut=(40, 0, 0))
    other = SensorRig(
        Script(Tumble(30, 1)), 1, hard_iron_ut=(0, -30, 0), fxos_address=0x1E, fxas_address=0x20
    )
    rig.bus.devices += other.bus.devices
    source = """
from machine import I2C, Pin
board = create_board(i2c=I2C(0, sda=Pin(4), scl=Pin(5)))
one = OrientationSensor(board, accel_address=0x1F, gyro_address=0x21).start_background()
two = OrientationSensor(board, accel_address=0x1E, gyro_address=0x20).start_background()
"""
    board = at_the_repl(rig, source, calibration=None)
    board.run(40)
    board.power_cycle()
    board.execute(IMPORTS + source)
    one, two = board.variables["one"], board.variables["two"]
    assert one.calibration.hard_iron_ut == pytest.approx((40, 0, 0), abs=2)
    assert two.calibration.hard_iron_ut == pytest.approx((0, -30, 0), abs=2)
    board.run(1)  # the first estimate rests on a single reading of the field
    assert error_deg(two.quaternion, other.motion.orientation(board.time_s)) < 5


def test_what_is_not_used_is_not_loaded():
    source = "sensor = OrientationSensor(create_board()); sensor.wait_ready()"
    board = at_the_repl(SensorRig(), source, settings={"auto_calibrate": "off"})
    loaded = board.execute("import sys; print(*sys.modules)")
    assert "ninedof.ahrs" in loaded
    for part in ("protocol", "background", "autosave", "magnetometer", "rules", "files"):
        assert part not in loaded


@pytest.mark.parametrize("pause_ms", [45, 130])
def test_a_loop_slower_than_the_output_rate_gets_a_fresh_estimate_each_time(pause_ms):
    rig = SensorRig(Script(Hold(2), Tumble(rate_dps=60)))
    source = "sensor = OrientationSensor(create_board()); sensor.wait_ready()"
    board = at_the_repl(rig, source, settings={"output_hz": 100})
    board.execute(f"for _ in range(60):\n time.sleep_ms({pause_ms})\n assert sensor.poll()")
    sensor = board.variables["sensor"]
    assert tilt_error_deg(sensor.quaternion, rig.motion.orientation(board.time_s)) < 1.5
    assert sensor.faults.counts == {}
