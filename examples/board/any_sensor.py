"""Ahrs with another maker's sensor: an LSM9DS1, through micropython-lib's driver.

Install that with `mpremote mip install lsm9ds1`, and try this with `mpremote run any_sensor.py`.
Turn the sensor every way until the heading is valid; its calibration is then kept in a file.
"""

import json
import time

from lsm9ds1 import LSM9DS1  # type: ignore[import-not-found]
from machine import I2C, Pin

from ninedof.ahrs import Ahrs
from ninedof.fusion.flags import HEADING_VALID

FILE = "calibration.json"
# The driver takes a count for 500 / 32768 deg/s, and the chip's is 0.0175.
GYRO_GAIN = 0.0175 * 32768 / 500
UT_PER_GAUSS = 100

imu = LSM9DS1(I2C(0, sda=Pin(4), scl=Pin(5)), gyro_scale=500)
try:
    with open(FILE) as file:
        stored = json.load(file)
except (OSError, ValueError):
    stored = None
ahrs = Ahrs(stored, gyro_range_dps=500 * GYRO_GAIN)

last_us = printed_us = time.ticks_us()
while True:
    time.sleep_ms(5)
    # This chip's gyro and accelerometer are left-handed: their x opposes the magnetometer's.
    x, y, z = imu.gyro()
    gyro_dps = -x * GYRO_GAIN, y * GYRO_GAIN, z * GYRO_GAIN
    x, y, z = imu.accel()
    accel_g = -x, y, z
    mag_ut = [gauss * UT_PER_GAUSS for gauss in imu.magnet()]
    now_us = time.ticks_us()
    ahrs.update(gyro_dps, accel_g, mag_ut, time.ticks_diff(now_us, last_us) / 1e6)
    last_us = now_us

    if time.ticks_diff(now_us, printed_us) > 200_000:
        printed_us = now_us
        print("roll %.1f pitch %.1f heading %.1f" % ahrs.angles_deg())
    if not stored and ahrs.flags & HEADING_VALID:
        print(ahrs.check())
        stored = ahrs.learnt_calibration().to_dict()
        with open(FILE, "w") as file:
            json.dump(stored, file)
