"""Each fault is named in the stream and counted in the status, and the firmware recovers."""

from unittest.mock import Mock

import pytest

from host_tests.harness import only, start
from ninedof.fusion.flags import HEADING_VALID, SAMPLES_LOST, SENSOR_FAULT
from ninedof_tools.bench.soak import soak
from ninedof_tools.messages import Lost, Unknown
from ninedof_tools.sim.bus import FAULT_KINDS
from ninedof_tools.sim.motion import Hold, Script, Still, Tumble, pose
from ninedof_tools.sim.rig import SensorRig

PORTS = ["pico", "pyboard"]
CHIPS = [("fxos", "accel"), ("fxas", "gyro")]
MOVING = Script(Hold(2), Tumble(rate_dps=60))


def assert_named(harness, fault):
    assert harness.has_said(f"fault {fault}:")
    assert harness.faults()[fault] >= 1


def assert_recovers(harness, seconds=5, limit_deg=3):
    harness.run(seconds)
    estimates = harness.estimates(1)
    assert len(estimates) >= 24
    assert not any(each.flags & (SENSOR_FAULT | SAMPLES_LOST) for each in estimates)
    assert estimates[-1].flags & HEADING_VALID
    assert harness.error_deg() < limit_deg
    status = harness.command("status")
    assert status["active_faults"] == []
    assert "internal_error" not in status["faults"]


@pytest.mark.parametrize("port", PORTS)
@pytest.mark.parametrize(("chip", "name"), CHIPS)
def test_a_chip_absent_at_boot(port, chip, name):
    rig = SensorRig(Still(pose(("x", 40))))
    getattr(rig, chip).unplug()
    harness = start(rig=rig, seconds=5, name=port)
    assert_named(harness, f"{name}_missing")
    assert sum("silent" in text for text in harness.said()) >= 2  # for a host that comes late
    getattr(rig, chip).plug()
    assert_recovers(harness, 2)


def test_report_10_it_says_what_it_found_instead():
    rig = SensorRig()
    rig.fxas.identity = 0xD1
    assert start(rig=rig).has_said("no FXAS21002: 0x21 has identity 0xd1, 0x20 silent")


@pytest.mark.parametrize("port", PORTS)
@pytest.mark.parametrize("power_lost", [True, False])
@pytest.mark.parametrize(("chip", "name"), CHIPS)
def test_a_chip_unplugged_in_motion(port, power_lost, chip, name):
    harness = start(MOVING, seconds=4, name=port)
    getattr(harness.rig, chip).unplug(power_lost=power_lost)
    harness.run(2)
    getattr(harness.rig, chip).plug()
    assert_recovers(harness)
    assert_named(harness, f"{name}_lost")


@pytest.mark.parametrize(
    ("chip", "name", "upset"),
    [
        *((*each, lambda chip: chip.reset()) for each in CHIPS),
        *((*each, lambda chip: setattr(chip, "clock_error", -0.99)) for each in CHIPS),
        ("fxas", "gyro", lambda chip: chip.poke(0x15, 0)),  # report 7: WRAPTOONE is cleared
        ("fxas", "gyro", lambda chip: chip.poke(0x0D, 3)),
        ("fxos", "accel", lambda chip: chip.poke(0x0E, 0)),
    ],
)
def test_a_chip_upset_behind_our_back(chip, name, upset):
    harness = start(MOVING, seconds=4)
    upset(getattr(harness.rig, chip))
    harness.run(0.5)
    getattr(harness.rig, chip).clock_error = 0.01
    assert_recovers(harness, 8)
    assert_named(harness, f"{name}_lost")


def test_report_5_chips_left_running_end_up_as_after_a_cold_start():
    rig = SensorRig()
    rig.leave_running()
    harness, cold = start(rig=rig), start().rig
    assert (rig.fxos.settings(), rig.fxas.settings()) == (
        cold.fxos.settings(),
        cold.fxas.settings(),
    )
    assert_named(harness, "accel_left_running")
    assert_named(harness, "gyro_left_running")
    assert_recovers(harness, 1)


@pytest.mark.parametrize("port", PORTS)
@pytest.mark.parametrize("pulses", [1, 5, 9])
def test_report_23_sda_held_at_boot_and_in_the_run(port, pulses):
    rig = SensorRig(MOVING)
    rig.bus.hold_sda(pulses)
    harness = start(rig=rig, seconds=3, name=port)
    lost = harness.samples_lost()
    rig.bus.hold_sda(pulses)
    assert_recovers(harness, 0.2)
    assert_named(harness, "bus_stuck")
    assert harness.samples_lost() == lost


@pytest.mark.parametrize("port", PORTS)
def test_report_23_sda_held_for_good_is_said_again_and_again(port):
    harness = start(name=port)
    harness.rig.bus.hold_sda()
    harness.run(7)
    assert sum("SDA is held low" in text for text in harness.said()) >= 3
    assert "bus_stuck" in harness.command("status")["active_faults"]
    harness.rig.bus.release_sda()
    assert_recovers(harness, 2)


@pytest.mark.parametrize("port", PORTS)
@pytest.mark.parametrize("kind", FAULT_KINDS)
def test_a_slip_at_any_transfer_of_the_start(port, kind):
    for skip in range(0, 64, 1 if kind == "data" else 3):
        rig = SensorRig(Still(pose(("y", 70))))
        rig.bus.fail(kind, skip=skip)
        harness = start(rig=rig, seconds=1.6, name=port)
        assert not harness.estimate().flags & SENSOR_FAULT, skip
        assert harness.tilt_error_deg() < 1, skip


@pytest.mark.parametrize("port", PORTS)
@pytest.mark.parametrize("kind", ["address", "register", "timeout", "read_timeout"])
def test_a_slip_at_any_transfer_of_a_cycle(port, kind):
    harness = start(MOVING, seconds=4, name=port)
    for skip in range(12):
        harness.estimate()
        harness.rig.bus.fail(kind, skip=skip)
        harness.run(0.3)
        assert harness.error_deg() < 2, skip
    assert harness.rig.bus.faults_fired[kind] == 12
    assert_named(harness, "bus_error")


@pytest.mark.parametrize("word", [0x7FFC, 0, 0x0800])
@pytest.mark.parametrize(("chip", "name"), CHIPS)
def test_report_9_an_axis_sticks_for_two_seconds(chip, name, word):
    harness = start(Still(pose(("x", 40))), seconds=4)
    getattr(harness.rig, chip).stick_axis(2, word)
    assert harness.estimates(0.9)[-1].flags & SENSOR_FAULT
    assert name == "gyro" or harness.tilt_error_deg() < 1
    harness.run(1.1)
    getattr(harness.rig, chip).free_axes()
    assert_recovers(harness, 6)
    assert_named(harness, f"{name}_stuck")


@pytest.mark.parametrize(("chip", "name"), CHIPS)
def test_a_chip_freezes_in_motion(chip, name):
    harness = start(MOVING, seconds=4)
    getattr(harness.rig, chip).frozen = True
    assert harness.estimates(1)[-1].flags & SENSOR_FAULT
    getattr(harness.rig, chip).frozen = False
    assert_recovers(harness)
    assert_named(harness, f"{name}_stuck")


@pytest.mark.parametrize("error", [MemoryError, ZeroDivisionError])
def test_a_slip_of_our_own_does_not_end_the_stream(error, monkeypatch):
    harness = start(MOVING, seconds=4)
    with monkeypatch.context() as patch:
        ahrs = harness.board.import_module("ninedof.ahrs")
        patch.setattr(ahrs.Ahrs, "update_block", Mock(side_effect=error))
        harness.run(0.04)
    assert len(harness.estimates(5)) >= 124
    assert harness.error_deg() < 5  # the turn of the block that failed is lost
    assert_named(harness, "internal_error")


def test_report_9_an_axis_stuck_from_boot_gives_no_wrong_tilt():
    rig = SensorRig(Still(pose(("x", 40))))
    rig.fxos.stick_axis(2)
    harness = start(rig=rig, seconds=0)
    assert all(each.flags & (SENSOR_FAULT | 4) for each in harness.estimates(3))
    assert_named(harness, "accel_stuck")
    rig.fxos.free_axes()
    assert_recovers(harness, 2)


@pytest.mark.parametrize("failure", ["mag_frozen", "mag_dead"])
def test_report_8_without_its_magnetometer_it_carries_on_as_6dof(failure):
    harness = start(MOVING, seconds=6)
    setattr(harness.rig.fxos, failure, True)
    harness.run(3)
    estimates = harness.estimates(10)
    assert len(estimates) >= 249
    assert not any(each.flags & HEADING_VALID for each in estimates)
    assert harness.error_deg() < 3
    assert_named(harness, "mag_stuck")
    setattr(harness.rig.fxos, failure, False)
    assert_recovers(harness, 2)


def test_report_6_an_overflow_is_reported_and_a_mere_delay_loses_nothing():
    harness = start(MOVING, seconds=4)
    harness.board.stall(0.1)
    assert not any(each.flags & SAMPLES_LOST for each in harness.estimates(1))
    harness.board.stall(0.4)
    assert any(each.flags & SAMPLES_LOST for each in harness.estimates(0.2))
    assert_named(harness, "gyro_overflow")
    assert_recovers(harness)


@pytest.mark.parametrize("port", PORTS)
@pytest.mark.parametrize("fields", ["none", "angles,raw"])
@pytest.mark.parametrize("trouble", ["host_reads", "host_connected"])
def test_report_20_a_host_that_does_not_read_costs_only_whole_lines(port, fields, trouble):
    harness = start(MOVING, seconds=3, name=port, settings={"fields": fields})
    lost = harness.samples_lost()
    setattr(harness.board, trouble, False)
    harness.run(60 if fields == "none" else 5)
    setattr(harness.board, trouble, True)
    messages = harness.run(1)
    assert harness.samples_lost() == lost
    assert sum(each.count for each in only(Lost, messages)) > 80
    # With the port closed, MicroPython overwrites its oldest bytes, which cuts one line.
    assert len(only(Unknown, messages)) <= (trouble == "host_connected")
    assert harness.error_deg() < 2
    if trouble == "host_reads":
        assert_named(harness, "host_behind")
        assert harness.command("status")["dropped_lines"] > 80


@pytest.mark.parametrize("port", PORTS)
@pytest.mark.parametrize("flood", [b"x", b"!", b"!status\n", b"!nonsense\n", b"\xff\x00\r"])
def test_after_a_flood_commands_and_ctrl_c_get_in(port, flood):
    harness = start(MOVING, seconds=2, name=port)
    lost = harness.samples_lost()
    harness.board.write(flood * (20_000 // len(flood)) + b"\r")
    assert len(harness.estimates(8)) >= 199  # 2500 replies take that long to write
    assert harness.samples_lost() == lost
    assert harness.board.execute("print(6 * 7)") == "42\n"


def test_a_flood_is_named():
    harness = start()
    harness.board.write(b"x" * 9000)
    harness.run(2)
    assert_named(harness, "input_flood")


@pytest.mark.parametrize("port", PORTS)
def test_report_24_the_watchdog_resets_a_hung_board_but_not_one_at_the_repl(port):
    board = start(name=port).board
    board.stall(40)
    assert board.resets == 0  # it is off by default
    board = start(name=port, settings={"watchdog": "on"}, seconds=20).board
    assert board.resets == 0
    board.stall(9)
    assert board.resets == 1
    board.run(2)
    board.execute("pass")
    board.run(60)
    assert board.resets == 1


@pytest.mark.parametrize("seed", range(3))
def test_random_faults(seed):
    result = soak(300, seed, fault_every_s=8)
    assert result.failures == 0
    assert len(result.tilt_errors_deg) > 20
    assert max(result.tilt_errors_deg) < 6


def test_a_calibrator_that_finds_no_room_starts_again_and_costs_no_estimate(monkeypatch):
    rig = SensorRig(Script(Tumble()), hard_iron_ut=(30, 0, -20))
    harness = start(rig=rig, calibration=None, seconds=2)
    with monkeypatch.context() as patch:
        ahrs = harness.board.import_module("ninedof.ahrs")
        patch.setattr(ahrs.Ahrs, "calibrate", Mock(side_effect=MemoryError))
        assert len(harness.estimates(2)) == 50
    assert_named(harness, "heap_short")
    assert_recovers(harness, 30)
