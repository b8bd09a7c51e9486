"""`heading_accuracy_deg` and the flag that goes with it, on made-up motion."""

import math

import numpy as np
import pytest

from host_tests.fusion.scenes import make_blocks, run
from ninedof.fusion.an5023 import An5023Filter
from ninedof.fusion.flags import HEADING_VALID
from ninedof.fusion.kalman import KalmanFilter
from ninedof_tools.sim.motion import Hold, Script, Still, Tumble, pose


@pytest.mark.parametrize("make", [KalmanFilter, An5023Filter])
def test_it_is_180_while_heading_is_not_from_north(make):
    assert make().heading_accuracy_deg == 180
    assert (run(Still(), 3, make(use_magnetometer=False)).accuracies_deg == 180).all()
    blocks = make_blocks(Still(), 10)
    for block in blocks[150:]:
        block.mag_ut = block.mag_mean_ut = None
    result = run(Still(), 10, make(), blocks)
    assert (result.accuracies_deg[result.during(3, 6)] < 180).all()
    assert (result.accuracies_deg[result.during(8)] == 180).all()


def test_report_32_it_is_under_3_degrees_at_rest_in_a_clean_field():
    result = run(Still(pose(("z", 70), ("x", 20))), 60, offset_dps=(3, -2, 2.5))
    assert result.accuracies_deg[result.during(3)].max() < 3
    assert np.mean(result.heading_deg <= result.accuracies_deg) > 0.95


@pytest.mark.parametrize("dip_deg", [0, -75, 85, 87, -88, 89.5])
@pytest.mark.parametrize("step", [Hold(99), Tumble(99, rate_dps=60)])
def test_the_bound_and_the_flag_hold_up_to_the_poles(step, dip_deg):
    results = [
        run(Script(Hold(2), step, dip_deg=dip_deg), 8, offset_dps=(3, -2, 2.5), seed=seed)
        for seed in range(5)
    ]
    errors_deg, accuracies_deg, flags = (
        np.concatenate([getattr(each, name) for each in results])
        for name in ("heading_deg", "accuracies_deg", "flags")
    )
    valid = flags & HEADING_VALID != 0
    assert np.mean(errors_deg <= accuracies_deg) > 0.95
    assert (valid == (accuracies_deg <= 15)).all()
    assert (errors_deg[valid] < 15).all()


def test_a_doubtful_calibration_widens_it():
    fusion = KalmanFilter()
    fusion.field_error_ut = 4.0
    result = run(Still(), 20, fusion)
    # Two sigmas, across the 24 uT of level field.
    assert result.accuracies_deg[-1] == pytest.approx(math.degrees(8 / 24), rel=0.03)
    assert not result.flags[-1] & HEADING_VALID
