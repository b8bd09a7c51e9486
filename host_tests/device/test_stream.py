"""The firmware on the virtual board, when nothing goes wrong."""

import re

import numpy as np
import pytest

from host_tests.harness import only, start
from ninedof.fusion.flags import HEADING_VALID, SATURATED
from ninedof_tools.install.build import board_names
from ninedof_tools.messages import Acceleration, Angles, GyroOffset, Inclination, RawBlock
from ninedof_tools.sim.motion import Hold, Script, Still, Tumble, Turn, error_deg, pose
from ninedof_tools.sim.rig import SensorRig


@pytest.mark.parametrize("name", board_names())
def test_a_blank_board_boots_into_streaming_at_25_hz(name):
    harness = start(Script(Tumble()), name=name, calibration=None)
    lost = harness.samples_lost()
    harness.board.read_until(b"\n")
    harness.board.run(4)
    lines = harness.board.read().split(b"\r\n")[:-1]
    assert len(lines) in (99, 100, 101)
    assert all(re.fullmatch(rb"Q,\d+,\d+(,-?[01]\.\d{5,}){4},0", line) for line in lines)
    assert harness.samples_lost() == lost
    assert harness.tilt_error_deg() < 1.5
    assert not harness.rig.fxos.violations + harness.rig.fxas.violations
    assert harness.board.files() == {}  # report 25: running writes nothing


@pytest.mark.parametrize("fxos_address", [0x1C, 0x1D, 0x1E, 0x1F])
@pytest.mark.parametrize("fxas_address", [0x20, 0x21])
def test_report_10_any_straps_will_do_and_strangers_are_left_alone(fxos_address, fxas_address):
    rig = SensorRig(fxos_address=fxos_address, fxas_address=fxas_address)
    free = {0x1E, 0x1F, 0x20, 0x21} - {fxos_address, fxas_address}
    strangers = [rig.add_foreign_device(address, 0x48) for address in free]
    chips = start(rig=rig).command("identity")["chips"]
    assert chips == {"FXOS8700": fxos_address, "FXAS21002": fxas_address}
    assert not any(stranger.bytes_written for stranger in strangers)


@pytest.mark.parametrize("range_dps", [250, 500, 1000, 2000, 4000])
@pytest.mark.parametrize("axis", "xyz")
def test_report_1_a_quarter_turn_is_one_on_every_range(range_dps, axis):
    motion = Script(Hold(2), Turn(axis, 90, 1))
    harness = start(motion, seconds=3, settings={"gyro_range_dps": range_dps, "sensors": "6dof"})
    assert harness.error_deg() < 1.5


@pytest.mark.parametrize("clock_error", [-0.03, 0.03])
@pytest.mark.parametrize("rest_s", [1.5, 5])
def test_report_13_three_turns_with_a_wrong_clock_jitter_and_a_wrap(clock_error, rest_s):
    rig = SensorRig(Script(Hold(rest_s), Turn("z", 1080, 12)), gyro_clock_error=clock_error)
    harness = start(rig=rig, seconds=0, settings={"sensors": "6dof"}, ticks_wrap_s=8)
    harness.board.sleep_jitter_s = 0.01
    estimates = harness.estimates(rest_s + 12.5)
    assert harness.error_deg() < 3
    assert np.diff([each.time_ms for each in estimates]).min() > 0
    assert np.diff([each.time_ms for each in estimates]).max() < 70
    rate_hz = harness.command("status")["gyro_rate_hz"]
    assert rate_hz == pytest.approx(200 * (1 + clock_error), abs=0.1)


def test_report_18_a_flick_is_flagged_and_recovered_from():
    harness = start(Script(Hold(3), Turn("x", -500, 0.2)), seconds=3)
    assert any(each.flags & SATURATED for each in harness.estimates(3.2))
    assert harness.error_deg() < 5


@pytest.mark.parametrize("sensors", ["9dof", "6dof"])
@pytest.mark.parametrize("name", ["default", "an5023"])
def test_each_filter_follows_a_tumble(name, sensors):
    motion = Script(Hold(2), Tumble(rate_dps=60))
    harness = start(motion, seconds=8, settings={"filter": name, "sensors": sensors})
    assert harness.tilt_error_deg() < (1 if name == "default" else 4)
    assert bool(harness.estimate().flags & HEADING_VALID) == (sensors == "9dof")
    assert sensors == "6dof" or harness.error_deg() < (1.5 if name == "default" else 7)


def test_the_extra_fields():
    tilted = pose(("z", -30), ("x", 20), ("y", 10))
    rig = SensorRig(Still(tilted).with_acceleration((0.2, 0, 0), 4), gyro_offset_dps=(2, -3, 1))
    harness = start(rig=rig, seconds=3)
    harness.command("set fields angles,acceleration,gyro_offset,inclination,raw")
    harness.run(4.15 - harness.board.time_s)
    angles, push, offset, dip, raw = (
        only(kind, harness.messages)[-1]
        for kind in (Angles, Acceleration, GyroOffset, Inclination, RawBlock)
    )
    assert (angles.roll_deg, angles.pitch_deg, angles.heading_deg) == pytest.approx(
        (10, 20, 30), abs=1
    )
    assert push.acceleration_g == pytest.approx((0.2, 0, 0), abs=0.02)
    assert offset.gyro_offset_dps == pytest.approx((2, -3, 1), abs=0.1)
    assert dip.inclination_deg == pytest.approx(60, abs=1)
    assert np.mean(raw.gyro_dps, axis=0) == pytest.approx((2, -3, 1), abs=0.3)
    assert len(raw.gyro_counts) in (7, 8, 9)


@pytest.mark.parametrize(
    ("settings", "line"),
    [
        ({"format": "adafruit"}, b"Quaternion: 0.70711, 0.00000, 0.00000, -0.707110000000\r\n"),
        # The viewer wants z up, whatever the frame.
        (
            {"format": "adafruit", "frame": "ned"},
            b"Quaternion: 0.70711, 0.00000, 0.00000, -0.707110000000\r\n",
        ),
        ({"format": "plotter"}, b"roll:0.00,pitch:0.00,heading:90.000000\r\n"),
    ],
)
def test_report_19_other_formats_to_the_byte(settings, line):
    board = start(rig=SensorRig(Still(pose(("z", -90))), ideal=True), settings=settings).board
    board.read_until(b"\n")
    assert board.read_until(b"\n") == line


@pytest.mark.parametrize("truth", [pose(), pose(("x", 180)), pose(("z", 180)), pose(("y", -180))])
def test_whole_numbers_are_printed_right(truth):
    harness = start(rig=SensorRig(Still(truth), ideal=True))
    assert error_deg(harness.estimate().quaternion, truth) < 0.01


@pytest.mark.parametrize(
    ("chip", "fact", "value"),
    [
        ("fxos", "ignores_writes_while_active", False),
        ("fxos", "jumps_out_of_fifo", False),
        ("fxos", "full_fifo_flags_overflow", False),
        ("fxos", "hybrid_doubles_oversampling", True),
        ("fxos", "standby_delay_s", 0.0),
        ("fxos", "clock_error", 0.08),
        ("fxos", "clock_error", -0.08),
        ("fxos", "empty_fifo", "zeros"),
        ("fxos", "identity", 0xC4),
        ("fxas", "empty_fifo", "repeat"),
        ("fxas", "stop_clears_pointer", False),
        ("fxas", "garbage_while_starting", False),
        ("fxas", "event_timer_wraps", False),
        ("fxas", "startup_s", 0.1),
        ("fxas", "boot_s", 0.3),
        ("fxas", "delay_s", 0.004),
        ("fxas", "identity", 0xD6),
    ],
)
def test_what_the_data_sheets_leave_open_may_go_the_other_way(chip, fact, value):
    rig = SensorRig(Script(Hold(3), Tumble(rate_dps=60)))
    model = getattr(rig, chip)
    assert getattr(model, fact) != value
    setattr(model, fact, value)
    harness = start(rig=rig, seconds=1.5)
    lost = harness.samples_lost()
    harness.run(6)
    assert harness.error_deg() < 2
    assert (harness.faults(), harness.samples_lost()) == ({}, lost)
    accounted = model.samples_delivered + model.samples_flushed + model.samples_lost
    assert model.samples_produced == accounted + model.samples_waiting
