"""The emulator itself: its quick core against rp2040py's own, and its I2C against silicon's."""

import pytest

from ninedof_tools.sim.emulator import EmulatedBoard
from ninedof_tools.sim.rig import SensorRig

pytestmark = pytest.mark.emulator
WORK = """
import math, time
began = time.ticks_us()
total = sum(math.atan2(n, 7.3) * n ** 2 // 3 + n % 7 / 11 for n in range(-40, 60))
print(total, time.ticks_diff(time.ticks_us(), began))"""
BUS = """
import machine, time
i2c = machine.I2C(0, freq=400000)
began = time.ticks_us()
i2c.readfrom_mem(0x21, 1, 48)
print(time.ticks_diff(time.ticks_us(), began))
try:
    i2c.readfrom_mem(0x50, 0, 1)
except OSError as error:
    print(error.args[0])"""


def test_the_quick_core_gives_the_same_results_in_the_same_time():
    quick, plain = (
        EmulatedBoard(accelerated=each).execute(WORK).split() for each in (True, False)
    )
    assert quick[0] == plain[0]
    assert int(quick[1]) == pytest.approx(int(plain[1]), rel=0.01)


def test_bytes_take_their_time_and_an_absent_chip_is_eio():
    time_us, errno = map(int, EmulatedBoard(SensorRig()).execute(BUS).split())
    assert time_us == pytest.approx(51 * 22.5, rel=0.2)
    assert errno == 5
