"""A rover's calibration, and warmth, in the whole firmware."""

import numpy as np
import pytest

from host_tests.harness import Harness, start
from ninedof.fusion.flags import HEADING_VALID
from ninedof_tools.install.build import build_files
from ninedof_tools.sim.emulator import EmulatedBoard
from ninedof_tools.sim.motion import Hold, Script, Still, Turn
from ninedof_tools.sim.rig import HARD_IRON_UT, SOFT_IRON, SensorRig


@pytest.mark.emulator
def test_three_level_circles_on_the_rp2040_give_a_heading_that_outlasts_the_power():
    motion = Script(Hold(2), Turn("z", 1080, 15), Hold(60))
    rig = SensorRig(motion, hard_iron_ut=HARD_IRON_UT, soft_iron=SOFT_IRON)
    harness = Harness(EmulatedBoard(rig, build_files("pico_w")))
    harness.run(1.3)
    lost = harness.samples_lost()
    assert not harness.estimate().flags & HEADING_VALID
    harness.run(16)
    assert harness.estimate().flags & HEADING_VALID
    assert harness.error_deg() < 4
    assert harness.samples_lost() == lost
    assert harness.faults() == {}
    harness.command("save")
    harness.board.power_cycle()
    assert harness.estimates(3)[-1].flags & HEADING_VALID
    assert harness.error_deg() < 4
    assert harness.command("calibration")["level_axis"] == pytest.approx([0, 0, 1], abs=0.02)


def test_warmth_is_followed_but_not_saved_unasked():
    harness = start(Still(), seconds=15)
    for step in range(1, 21):
        harness.rig.fxos.hard_iron_ut = (0.2 * step, 0, 0)
        harness.run(4)
    assert harness.error_deg() < 4
    assert harness.command("calibration")["hard_iron_ut"] == pytest.approx([3.3, 0, 0], abs=0.7)
    harness.board.power_cycle()
    harness.run(1)
    assert not np.any(harness.command("calibration")["hard_iron_ut"])
