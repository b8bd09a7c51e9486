"""Each driver alone, on the virtual board's bus, against the chip models."""

import numpy as np
import pytest

from ninedof_tools.sim.motion import Script, Still, Turn, pose
from ninedof_tools.sim.rig import SensorRig
from ninedof_tools.sim.virtual import VirtualBoard

CHIPS = ["FXOS8700", "FXAS21002"]


class Desk:
    def __init__(self, motion=None, name="pico", **rig):
        self.rig = SensorRig(motion, ideal=True, **rig)
        self.board = VirtualBoard(self.rig, name=name, main=None)
        self.board.run(0.1)
        self.i2c = self.board.import_module("ninedof_board").create_board().i2c

    def driver(self, name, **options):
        return getattr(self.board.import_module(name.lower()), name)(self.i2c, **options)

    def model(self, name):
        return self.rig.fxos if name == "FXOS8700" else self.rig.fxas


def words(driver, count):
    return np.frombuffer(driver.fifo, ">i2", 3 * count).reshape(-1, 3)


@pytest.mark.parametrize("range_dps", [250, 500, 1000, 2000, 4000])
def test_report_1_the_gyro_reads_true_on_every_range(range_dps):
    desk = Desk(Script(Turn((1, -2, 2), 1500, 10)))
    gyro = desk.driver("FXAS21002", range_dps=range_dps)
    assert gyro.gyro() == pytest.approx((50, -100, 100), abs=0.1)
    assert desk.rig.fxas.range_dps == range_dps
    assert not gyro.saturated()


def test_report_2_eight_g_is_reached_also_after_running_at_four():
    desk = Desk(Still().with_acceleration((0, 0, 6), 0))
    assert desk.driver("FXOS8700", range_g=4).saturated()
    assert desk.driver("FXOS8700", range_g=8).accel() == pytest.approx((0, 0, 7), abs=0.002)


@pytest.mark.parametrize(
    ("word", "expected_g"),
    [(0x8000, -2), (0xFFFC, -1 / 4096), (4, 1 / 4096), (0x7FFC, 8191 / 4096)],
)
def test_report_3_counts_keep_their_sign(word, expected_g):
    desk = Desk()
    desk.rig.fxos.forced_words = lambda numbers: word
    assert desk.driver("FXOS8700", range_g=2).accel() == (expected_g,) * 3


@pytest.mark.parametrize("range_g", [2, 4, 8])
def test_report_3_gravity_and_field_on_a_tilted_board(range_g):
    # Nose up by 90 degrees: y points up and z south. The field is 24 uT north and 41.6 down.
    desk = Desk(Still(pose(("x", 90))))
    chip = desk.driver("FXOS8700", range_g=range_g)
    assert chip.accel() == pytest.approx((0, 1, 0), abs=0.001)
    assert chip.magnet() == pytest.approx((0, -41.6, -24), abs=0.1)


@pytest.mark.parametrize(
    ("name", "options"),
    [("FXAS21002", {"rate_hz": rate}) for rate in (800, 400, 200, 100, 50, 25, 12.5)]
    + [("FXOS8700", {"rate_hz": rate}) for rate in (400, 200, 100, 50, 25, 6.25, 3.125, 0.78125)]
    + [("FXOS8700", {"rate_hz": rate, "magnetometer": False}) for rate in (800, 12.5)],
)
def test_every_rate_is_delivered_and_no_rule_is_broken(name, options):
    desk = Desk()
    driver = desk.driver(name, **options)
    driver.read_fifo()
    desk.board.run(20 / options["rate_hz"])
    assert 19 <= driver.read_fifo() <= 22
    assert not desk.model(name).violations


@pytest.mark.parametrize("name", CHIPS)
@pytest.mark.parametrize("reply", ["refuse", "acknowledge", "eio", "enodev"])
@pytest.mark.parametrize("dead_s", [0.001, 0.05])
def test_report_4_any_answer_to_the_reset_will_do(name, reply, dead_s):
    desk = Desk()
    model = desk.model(name)
    model.reset_reply, model.reset_dead_s = reply, dead_s
    driver = desk.driver(name)
    desk.board.run(0.04)
    assert driver.read_fifo() >= 8


@pytest.mark.parametrize("name", CHIPS)
def test_reports_6_and_7_each_sample_comes_once_and_in_order(name):
    desk = Desk()
    desk.model(name).forced_words = lambda numbers: 4 * np.outer(numbers, (1, 2, -3))
    driver = desk.driver(name)
    samples = []
    for waiting in (0, 1, 8, 23, 24, 30, 0):
        desk.board.run(waiting / 200)
        samples += words(driver, driver.read_fifo()).tolist()
        assert not driver.overflowed
    first = samples[0][0] // 4
    assert samples == [[4 * n, 8 * n, -12 * n] for n in range(first, first + len(samples))]
    assert len(samples) >= 86
    desk.board.run(0.2)
    assert (driver.read_fifo(), driver.overflowed) == (32, True)


@pytest.mark.parametrize("name", CHIPS)
@pytest.mark.parametrize("skip", range(9))
def test_report_8_a_dropped_write_never_goes_unnoticed(name, skip):
    clean = Desk()
    clean.driver(name)
    desk = Desk()
    desk.model(name).drop_write(skip)
    try:
        desk.driver(name)
    except RuntimeError as error:
        assert "is not as set" in str(error)
    else:
        assert desk.model(name).settings() == clean.model(name).settings()


@pytest.mark.parametrize("name", CHIPS)
@pytest.mark.parametrize("port", ["pico", "pyboard"])
def test_a_stale_buffer_is_not_taken_for_samples(name, port):
    desk = Desk(name=port)
    driver = desk.driver(name)
    desk.board.run(0.04)
    desk.rig.bus.fail("register", register=0x01)
    with pytest.raises(OSError):
        driver.read_fifo()


def test_report_7_no_batch_is_read_with_the_wrong_wrap_rule():
    for cycles in range(4):
        desk = Desk()
        gyro = desk.driver("FXAS21002")
        for _ in range(cycles):
            desk.board.run(0.04)
            gyro.read_fifo()
        desk.rig.fxas.poke(0x15, 0)
        desk.board.run(0.04)
        with pytest.raises(RuntimeError, match="0x15 is not as set"):
            gyro.read_fifo()


@pytest.mark.parametrize(("register", "value"), [(0x0D, 3), (0x09, 0), (0x13, 0x0E)])
def test_a_changed_setting_of_the_gyro_is_noticed_within_40_samples(register, value):
    desk = Desk()
    gyro = desk.driver("FXAS21002")
    desk.rig.fxas.poke(register, value)
    with pytest.raises(RuntimeError, match="is not as set"):
        for _ in range(8):  # the last case halves the rate
            desk.board.run(0.04)
            gyro.read_fifo()


@pytest.mark.parametrize("name", CHIPS)
def test_the_self_test_tells_a_dead_axis(name):
    desk = Desk()
    driver = desk.driver(name)
    before = desk.model(name).settings()
    assert driver.self_test()
    desk.model(name).stick_axis(1, 0)
    assert not driver.self_test()
    assert desk.model(name).settings() == before


def test_temperatures():
    desk = Desk()
    desk.rig.temperature_c, desk.rig.fxos.temperature_offset_c = -12, 0
    assert [desk.driver(name).temperature() for name in CHIPS] == pytest.approx([-12, -12], abs=1)


@pytest.mark.parametrize("name", CHIPS)
def test_bad_options_and_a_wrong_chip_are_named(name):
    desk = Desk()
    with pytest.raises(ValueError, match="rate_hz"):
        desk.driver(name, rate_hz=123)
    desk.model(name).identity = 0xD1
    with pytest.raises(OSError, match="has identity 0xd1"):
        desk.driver(name)
    assert desk.model(name).bytes_written == 0
