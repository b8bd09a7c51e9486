"""Two breakouts on your own bus. Try it with `mpremote run two_breakouts.py`.

The second has its address straps changed. Each keeps its calibration under its own name.
"""

import time

from machine import I2C, Pin
from ninedof_board import create_board  # type: ignore[import-not-found]

from ninedof.device.sensor import OrientationSensor

board = create_board(i2c=I2C(0, sda=Pin(4), scl=Pin(5), freq=400000))
arm = OrientationSensor(board, accel_address=0x1F, gyro_address=0x21, name="arm")
hand = OrientationSensor(board, accel_address=0x1E, gyro_address=0x20, name="hand")

while True:
    arm.poll()
    if hand.poll() and arm.ready and hand.sequence % 5 == 0:
        print("arm %.1f hand %.1f" % (arm.angles_deg()[1], hand.angles_deg()[1]))
    time.sleep_ms(min(arm.wait_ms(), hand.wait_ms()))
