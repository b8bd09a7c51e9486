"""The default filter on what users' boards ride on: boats, vehicles, robots and turntables."""

import numpy as np
import pytest

from host_tests.fusion.scenes import run
from ninedof.fusion.flags import HEADING_VALID, REST
from ninedof.fusion.kalman import KalmanFilter
from ninedof_tools.bench.cases import Run, made_up_runs, trial_limit_deg
from ninedof_tools.bench.scores import score
from ninedof_tools.sim import scenes
from ninedof_tools.sim.motion import Hold, Script, Tumble, Turn
from ninedof_tools.sim.trials import heading_errors_deg


def headings(trial, offset_dps=(0, 0, 0)):
    """Each estimate's heading error, stated accuracy and validity."""
    fusion, rows = KalmanFilter(), []
    for row, block in trial.blocks():
        block.gyro_dps = tuple(np.add(block.gyro_dps, offset_dps).tolist())
        fusion.update(block)
        rows.append((row, fusion.quaternion, fusion.heading_accuracy_deg, fusion.flags))
    rows, estimates, accuracies_deg, flags = map(np.array, zip(*rows, strict=True))
    errors_deg = np.abs(heading_errors_deg(estimates, trial.truth[rows]))
    return errors_deg, accuracies_deg, flags & HEADING_VALID != 0


def assert_close_to_vqf(each):
    results = score(each, ["VQF"])
    assert results["ninedof"].error_deg < trial_limit_deg(each.case, results["VQF"].error_deg)


def test_made_up_scenes_are_close_to_vqf_or_better():
    for each in made_up_runs(4):
        assert_close_to_vqf(each)


@pytest.mark.parametrize("offset_dps", [(0, 0, 0), (3, -2, 2.5)])
@pytest.mark.parametrize("phase_s", [0, 0.7, 1.5, 3, 4.5, 5.2])
def test_report_26_a_valid_heading_is_right_after_a_start_in_waves(phase_s, offset_dps):
    def swing(period_s, times_s):
        return np.sin(2 * np.pi * (times_s + phase_s) / period_s)

    trial = scenes.measure(
        "waves",
        60,
        lambda t: scenes.from_angles(
            np.column_stack([30 - 5 * swing(9, t), 5 * swing(3.5, t), 15 * swing(5, t)])
        ),
        lambda t: 0.1 * np.column_stack([swing(6, t), 0 * t, swing(6, t + 1.5)]),
    )
    errors_deg, accuracies_deg, valid = headings(trial, offset_dps)
    assert errors_deg[valid].max() < 15
    assert valid[-500:].all()
    assert np.mean(errors_deg <= accuracies_deg) > 0.95


@pytest.mark.parametrize("use_magnetometer", [True, False])
@pytest.mark.parametrize(("rate_dps", "rest_s"), [(1, 20), (-1, 8), (3, 20), (-6, 4), (8, 20)])
def test_report_27_a_slow_slew_after_rest_is_a_turn(rate_dps, rest_s, use_magnetometer):
    motion = Script(Hold(rest_s), Turn("z", 120 * rate_dps, 120))
    fusion = KalmanFilter(use_magnetometer=use_magnetometer)
    result = run(motion, rest_s + 130, fusion, offset_dps=(3, -2, 2.5))
    # 5 % of the turn; with a compass, no more than it is off by.
    assert result.heading_deg[result.during(3)].max() < (3 if use_magnetometer else 6)
    assert not (result.flags[result.during(rest_s + 1, rest_s + 120)] & REST).any()
    assert result.flags[-1] & REST


@pytest.mark.parametrize("rate_dps", [-10, 6, -3])
def test_report_28_heading_in_a_long_bend_is_as_stated(rate_dps):
    trial = scenes.vehicle_turn(rate_dps, turn_s=120, seed=3)
    assert_close_to_vqf(Run("vehicle's turn", trial))
    errors_deg, accuracies_deg, valid = headings(trial)
    assert np.mean(errors_deg <= accuracies_deg) > 0.95
    assert errors_deg[valid].max() < 15


@pytest.mark.parametrize("rate_dps", [1.5, -6])
def test_a_start_on_a_turntable_is_found_to_be_a_turn(rate_dps):
    result = run(Script(Turn("z", 40 * rate_dps, 40)), 40, offset_dps=(2, -3, 3))
    assert result.total_deg[result.during(12)].max() < 3
    assert not (result.flags[result.during(12)] & REST).any()


def test_a_stored_offset_makes_a_start_in_motion_as_good_as_no_offset():
    motion, offset_dps = Script(Tumble(20, rate_dps=40)), (5, -4, 6)
    stored = run(motion, 20, KalmanFilter(gyro_offset_dps=(5.1, -4.1, 6)), offset_dps=offset_dps)
    assert stored.total_deg[25:].max() < run(motion, 20).total_deg[25:].max() + 1
    assert run(motion, 20, offset_dps=offset_dps).total_deg[25:].max() > 5
