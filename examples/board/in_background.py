"""Let a timer keep the estimate current. Try it with `mpremote run in_background.py`."""

import time

from ninedof_board import create_board  # type: ignore[import-not-found]

from ninedof.device.sensor import OrientationSensor

sensor = OrientationSensor(create_board()).start_background()

while True:
    print("roll %.1f pitch %.1f heading %.1f" % sensor.angles_deg())
    time.sleep(1)  # or draw a display, or wait for the network
