"""The API for a user's own loop."""

import pytest

from host_tests.harness import start
from ninedof_tools.sim.motion import Still, error_deg, pose

PROGRAM = """
import time
from ninedof_board import create_board
from ninedof.device.sensor import OrientationSensor

sensor = OrientationSensor(create_board())
while True:
    if sensor.poll() and sensor.sequence == 20 and not sensor.settings.tare:
        sensor.set("declination_deg", 4)
        sensor.tare()
        sensor.save()
    time.sleep_ms(140)
"""


def test_a_slow_loop_loses_nothing_and_can_set_tare_and_save():
    harness = start(Still(pose(("z", 50), ("x", 30))), main=PROGRAM, seconds=5)
    lost = harness.samples_lost()
    harness.run(5)
    assert harness.samples_lost() == lost
    harness.board.power_cycle()
    harness.run(3)
    sensor = harness.board.variables["sensor"]
    assert sensor.sequence < 20
    assert sensor.settings.declination_deg == 4
    assert error_deg(sensor.quaternion, pose()) < 3
    with pytest.raises(ValueError, match="frame takes"):
        sensor.set("frame", "up")
