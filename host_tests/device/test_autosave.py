"""What the board writes to flash unasked, and how it comes through a slow save."""

import pytest

from host_tests.harness import start
from host_tests.tools.running import on_disk
from ninedof.fusion.flags import SAMPLES_LOST
from ninedof_tools.sim import presets
from ninedof_tools.sim.motion import Hold, Script, Tumble, Turn
from ninedof_tools.sim.rig import SensorRig


@pytest.mark.parametrize(
    ("port", "auto_save", "writes"),
    [("pyboard", "safe", False), ("pyboard", "on", True), ("pico", "off", False)],
)
def test_where_a_save_is_not_safe_nothing_is_written_unasked(port, auto_save, writes):
    rig, _ = presets.beside_iron(Script(Tumble(25)))
    harness = start(
        rig=rig,
        name=port,
        calibration=None,
        settings={"auto_save": auto_save},
        files={"ninedof_1.dat": b"damaged"},
        seconds=0,
    )
    before = harness.board.files()
    harness.run(45)
    status = harness.command("status")
    assert status["calibrated"]
    assert (harness.board.files() != before) == writes
    assert writes or status["unsaved"]
    harness.board.write(b"!save\n")
    harness.run(8)
    assert on_disk(harness.board)[1].has_field
    assert harness.board.files()["ninedof_1.dat.bad"] == b"damaged"


def test_the_offset_learnt_at_rest_is_stored_once_and_is_the_next_start():
    harness = start(rig=SensorRig(gyro_offset_dps=(5, -3, 6)), seconds=45)
    status = harness.command("status")
    assert (status["saves"], status["unsaved"]) == (1, False)
    harness.rig.motion = Script(Tumble())
    harness.board.power_cycle()
    harness.run(4)
    assert harness.command("calibration")["gyro_offset_dps"] == pytest.approx((5, -3, 6), abs=0.1)
    assert harness.tilt_error_deg() < 1.5


def test_an_offset_is_not_stored_beside_a_matrix_that_it_was_not_learnt_under():
    harness = start(rig=SensorRig(gyro_offset_dps=(5, -3, 6)))
    harness.command('calibration set {"gyro_matrix":[[1.05,0,0],[0,1,0],[0,0,1]]}')
    harness.run(15)
    assert harness.command("status")["saves"] == 0


@pytest.mark.parametrize("save_at_s", [5.0, 7.3, 14.6])
def test_a_turn_during_a_pyboards_save_spoils_neither_the_estimate_nor_the_clock(save_at_s):
    motion = Script(Hold(save_at_s + 0.4), Turn((1, 0, 1), 100, 2))
    harness = start(motion, name="pyboard", seconds=save_at_s)
    harness.board.write(b"!set declination_deg 0.01\n!save\n")
    assert any(each.flags & SAMPLES_LOST for each in harness.estimates(4))
    harness.run(3)
    assert harness.error_deg() < 3
    assert harness.command("status")["gyro_rate_hz"] == pytest.approx(202, abs=0.1)
    harness.run(16)
    status = harness.command("status")
    assert (status["saves"], status["gyro_rate_hz"]) == (1, pytest.approx(202, abs=0.1))


def test_ticks_that_stop_for_less_than_a_fifo_do_not_bend_the_gyros_clock():
    # As when the host writes to a pyboard's drive, which the firmware is not told of.
    harness = start(name="pyboard", seconds=5)
    clock = harness.board.import_module("time")
    ticks_ms, ticks_us = clock.ticks_ms, clock.ticks_us
    harness.estimate()
    harness.board.stall(0.09)
    clock.ticks_ms = lambda: clock.ticks_add(ticks_ms(), -50)
    clock.ticks_us = lambda: clock.ticks_add(ticks_us(), -50000)
    for _ in range(12):
        harness.run(1)
        assert harness.command("status")["gyro_rate_hz"] == pytest.approx(202, abs=0.1)
    assert harness.faults() == {}


def test_at_100_hz_fifos_that_fill_between_two_reads_do_no_harm():
    harness = start(name="pyboard", settings={"output_hz": 100})
    for step in range(4):
        harness.run(0.01 * step)
        harness.command(f"set declination_deg {step + 1}")
        harness.command("save")
    assert harness.faults().keys() == {"accel_overflow", "gyro_overflow"}
    assert harness.tilt_error_deg() < 1
