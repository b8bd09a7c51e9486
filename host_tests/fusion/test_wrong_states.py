"""The default filter comes back from what it was sure of and is wrong."""

import numpy as np
import pytest

from host_tests.fusion.scenes import make_blocks, run
from ninedof.fusion.flags import FIELD_DISTURBED, REST
from ninedof.fusion.kalman import KalmanFilter
from ninedof_tools.sim.motion import Hold, Script, Still, Tumble, Turn


@pytest.mark.parametrize(
    ("step", "jump_dps", "use_magnetometer"),
    [
        (Hold(99), (0, 0, 4), True),
        (Hold(99), (0, 0, -9), True),
        (Hold(99), (3, -2, 0), False),
        (Tumble(99), (0, 0, 4), True),
        (Tumble(99), (3, -2, 0), False),
        (Turn("z", 2000, 99), (0, 0, 4), True),
    ],
)
def test_an_offset_learnt_at_rest_is_unlearnt_when_it_has_jumped(step, jump_dps, use_magnetometer):
    motion = Script(Hold(25), step)
    blocks = make_blocks(motion, 25)
    blocks += make_blocks(motion, 115, offset_dps=jump_dps)[len(blocks) :]
    result = run(motion, 115, KalmanFilter(use_magnetometer=use_magnetometer), blocks)
    assert np.abs(result.offsets_dps[-1] - jump_dps).max() < 0.5
    errors_deg = result.total_deg if use_magnetometer else result.tilt_deg
    assert errors_deg[result.during(100)].max() < 3


@pytest.mark.parametrize("step", [Tumble(60, rate_dps=60), Turn("z", 1200, 60)])
def test_a_wrong_stored_offset_is_given_up_in_motion(step):
    result = run(Script(step), 60, KalmanFilter(gyro_offset_dps=(4, 4, -4)), offset_dps=(1, -2, 3))
    assert np.abs(result.offsets_dps[-1] - (1, -2, 3)).max() < 0.5
    assert result.total_deg[result.during(40)].max() < 3


def test_a_slew_that_passed_for_rest_is_undone_once_there_is_a_field():
    motion = Script(Turn("z", 360, 60))
    blocks = make_blocks(motion, 60, offset_dps=(2, 1, -3))
    for block in blocks[:750]:
        block.mag_ut = None
    result = run(motion, 60, blocks=blocks)
    assert result.offsets_dps[749, 2] == pytest.approx(3, abs=0.1)
    assert result.total_deg[result.during(42)].max() < 3


@pytest.mark.parametrize("step", [Hold(99), Tumble(99, rate_dps=60)])
def test_the_true_field_is_taken_back_after_a_wrong_one_was_adopted(step):
    result = run(Script(Hold(10), step).with_field((24, 0, 0), 20, 70), 115)
    assert result.heading_deg[result.during(60, 70)].min() > 40
    assert result.heading_deg[result.during(105)].max() < 3
    assert not (result.flags[result.during(105)] & FIELD_DISTURBED).any()


def test_a_long_rest_overrules_a_guess_that_level_driving_seemed_to_bear_out():
    weaving = [Turn("z", 40 * (-1) ** index, 1) for index in range(40)]
    fusion = KalmanFilter(use_magnetometer=False)
    result = run(Script(*weaving), 60, fusion, offset_dps=(0, 0, 3))
    assert result.offsets_dps[result.during(45, 50), 2].max() < 1  # it may be a bend
    assert result.offsets_dps[-1] == pytest.approx((0, 0, 3), abs=0.1)


@pytest.mark.parametrize("reading_g", [0.0, 3.0, 1e200])
def test_a_steady_acceleration_far_from_1_g_is_no_rest(reading_g):
    blocks = make_blocks(Still(), 5)
    for block in blocks[1:]:
        block.accel_g = (0.0, 0.0, reading_g)
    assert not (run(Still(), 5, blocks=blocks).flags & REST).any()
