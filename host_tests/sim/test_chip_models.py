"""The chip models against the data sheets' rules, and under Adafruit's drivers as clients."""

import importlib.util
import math
from pathlib import Path

import numpy as np
import pytest

from ninedof_tools.sim.motion import Script, Still, Turn, pose
from ninedof_tools.sim.recorded import Recorded
from ninedof_tools.sim.rig import SensorRig
from ninedof_tools.sim.virtual import VirtualBoard

FXOS, FXAS = 0x1F, 0x21
# As much of CircuitPython's bus wrapper as the two drivers use.
BUS_DEVICE = b"""
class I2CDevice:
    def __init__(self, i2c, address):
        self.i2c, self.address = i2c, address
    def __enter__(self):
        return self
    def __exit__(self, *exception):
        pass
    def write(self, buffer, end):
        self.i2c.writeto(self.address, buffer[:end])
    def write_then_readinto(self, out, into, out_end, in_end=None):
        self.i2c.writeto(self.address, out[:out_end], False)
        self.i2c.readfrom_into(self.address, memoryview(into)[:in_end])
"""


class Wired:
    def __init__(self, motion=None, ideal=True):
        files = {
            "adafruit_bus_device/__init__.py": b"",
            "adafruit_bus_device/i2c_device.py": BUS_DEVICE,
        }
        for name in ("adafruit_fxos8700", "adafruit_fxas21002c"):
            files[f"{name}.py"] = Path(importlib.util.find_spec(name).origin).read_bytes()
        self.rig = SensorRig(motion, ideal=ideal)
        self.board = VirtualBoard(self.rig, files, main=None)
        self.board.run(0.1)
        self.i2c = self.board.import_module("machine").I2C(0)

    def write(self, address, *pairs):
        for pair in pairs:
            self.i2c.writeto(address, bytes(pair))

    def read(self, address, register, count=1):
        return self.i2c.readfrom_mem(address, register, count)

    def adafruit_fxos(self, code):
        chip = self.board.import_module("adafruit_fxos8700").FXOS8700(self.i2c, accel_range=code)
        self.board.run(0.1)
        return chip


@pytest.mark.parametrize("range_dps", [250, 500, 1000, 2000])
def test_adafruits_gyro_driver_reads_the_motion(range_dps):
    wired = Wired(Script(Turn((2, -1, 2), 900, 10)))
    module = wired.board.import_module("adafruit_fxas21002c")
    rates = module.FXAS21002C(wired.i2c, gyro_range=range_dps).gyroscope
    assert np.degrees(rates) == pytest.approx((60, -30, 60), abs=0.1)
    assert not wired.rig.fxas.violations


@pytest.mark.parametrize("code", [0, 1, 2])
def test_adafruits_accelerometer_driver_reads_gravity_and_the_field(code):
    wired = Wired(Still(pose(("y", 90))))  # x points down, y north
    chip = wired.adafruit_fxos(code)
    assert chip.accelerometer == pytest.approx((-9.81, 0, 0), abs=0.02)
    assert chip.magnetometer == pytest.approx((41.6, 24, 0), abs=0.1)
    # The driver breaks a rule: M_CTRL_REG2 may be written only in standby.
    assert list(wired.rig.fxos.violations) == ["changed 0x5C outside standby"]


def test_adafruits_low_noise_bit_clips_eight_g_at_four():
    # The data sheet forbids low-noise mode at 8 g, and the driver always sets it.
    wired = Wired(Still().with_acceleration((0, 0, 6), 0))
    assert wired.adafruit_fxos(2).accelerometer[2] == pytest.approx(4 * 9.81, abs=0.05)


def test_standby_takes_its_time_and_settings_wait_for_it():
    wired = Wired()
    wired.write(FXOS, (0x5B, 0x1F), (0x2A, 0x0D), (0x2A, 0), (0x2B, 2))
    assert wired.read(FXOS, 0x0B) + wired.read(FXOS, 0x2B) == b"\x01\x00"
    wired.board.run(0.3)
    wired.write(FXOS, (0x2B, 2))
    assert wired.read(FXOS, 0x0B) + wired.read(FXOS, 0x2B) == b"\x00\x02"


@pytest.mark.parametrize(("address", "register"), [(FXOS, 0x2B), (FXAS, 0x13)])
def test_the_reset_byte_is_refused_and_the_chip_goes_deaf(address, register):
    wired = Wired()
    wired.write(address, (0x09, 0x40))
    assert wired.i2c.writeto(address, bytes((register, 0x40))) == 1
    with pytest.raises(OSError):
        wired.read(address, 0x09)
    wired.board.run(0.1)
    assert wired.read(address, 0x09) == b"\x00"


@pytest.mark.parametrize(("wrap", "stride"), [(0, 7), (8, 6)])
def test_the_gyros_burst_has_a_status_byte_unless_it_wraps_to_one(wrap, stride):
    wired = Wired()
    wired.rig.fxas.forced_words = lambda numbers: numbers[:, None]
    wired.write(FXAS, (0x09, 0x40), (0x15, wrap), (0x13, 0x0A))
    wired.board.run(0.05)
    data = wired.read(FXAS, 0x01, 4 * stride)
    assert list(data[1::stride]) == [0, 1, 2, 3]


def test_the_gyros_overflow_flag_clears_with_the_first_sample_read():
    wired = Wired()
    wired.write(FXAS, (0x09, 0x40), (0x13, 0x16))
    wired.board.run(2)
    assert wired.read(FXAS, 0x08) == b"\xa0"
    wired.read(FXAS, 0x01, 6)
    assert wired.read(FXAS, 0x08) == b"\x1f"


def test_noise_offset_and_clocks_are_the_data_sheets():
    wired = Wired(ideal=False)
    wired.rig.fxas.clock_error = 0.025
    wired.write(FXAS, (0x09, 0x40), (0x15, 8), (0x13, 0x0A))
    data = b""
    began_s = wired.board.time_s
    while wired.board.time_s < began_s + 10:
        wired.board.run(0.1)
        data += wired.read(FXAS, 0x01, 6 * wired.read(FXAS, 0x08)[0])
    rates_dps = np.frombuffer(data, ">i2").reshape(-1, 3) / 16
    assert len(rates_dps) / (wired.board.time_s - began_s) == pytest.approx(205, abs=0.3)
    assert rates_dps[20:].mean(axis=0) == pytest.approx(wired.rig.fxas.offset_dps, abs=0.02)
    assert rates_dps[20:].std(axis=0) == pytest.approx([0.025 * math.sqrt(64)] * 3, rel=0.1)


def test_resampling_a_log_keeps_the_angle_turned():
    random = np.random.default_rng(0)
    times_s, rates_dps = (
        np.cumsum(random.uniform(0.001, 0.04, 200)),
        random.normal(0, 90, (200, 3)),
    )
    played = Recorded(times_s, rates_dps, np.ones((200, 3))).gyro_dps(np.arange(1200) / 200, 0.005)
    assert played.sum(axis=0) / 200 == pytest.approx(np.diff(times_s) @ rates_dps[1:])
