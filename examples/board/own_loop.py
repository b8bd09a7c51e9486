"""Run the sensor from your own loop. Try it with `mpremote run own_loop.py`."""

import time

from ninedof_board import create_board  # type: ignore[import-not-found]

from ninedof.device.sensor import OrientationSensor
from ninedof.fusion.flags import HEADING_VALID

sensor = OrientationSensor(create_board(), report=print)
sensor.wait_ready()  # raises OSError if the chips are missing

while True:
    if sensor.poll() and sensor.sequence % 5 == 0:
        roll, pitch, heading = sensor.angles_deg()
        note = "" if sensor.flags & HEADING_VALID else " (not yet from north)"
        print("roll %.1f pitch %.1f heading %.1f%s" % (roll, pitch, heading, note))

    # Your own work goes here. Come back within 140 ms and no sample is lost.

    time.sleep_ms(sensor.wait_ms())
