"""Level circles, iron that arrives later, and warmth: reports 29 to 32."""

import numpy as np
import pytest

from host_tests.calibration.scenes import Scene, run, times
from ninedof.ahrs import Ahrs
from ninedof.calibration.model import Calibration
from ninedof.calibration.progress import report
from ninedof_tools.sim.trials import load_trial

SEEDS = range(3)


def as_reported(hard_iron_ut=(0, 0, 0)):
    """The reports' board: at heading 0, with no soft iron and a true gyro."""
    scene = Scene(0, soft_iron=0, gyro=0)
    scene.pose = scene.pose.identity()
    scene.hard_iron_ut = np.array(hard_iron_ut, float)
    return scene


def ramp(seconds, change_ut):
    return np.outer(times(seconds) / seconds, change_ut)


@pytest.mark.parametrize("rocking_deg", [0, 3, 10])
def test_report_29_a_boat_gets_a_level_fit_that_says_so(rocking_deg):
    scene = as_reported((30, -20, 25))
    ahrs = Ahrs()
    result = run(ahrs, scene.circle(105, lambda t: 12 * (t > 5), rocking_deg))
    assert result.is_valid[-250:].all()
    assert result.error_deg[-250:].max() < 4
    assert ahrs.calibration.to_dict()["level_axis"] == pytest.approx([0, 0, 1], abs=0.03)
    progress = report(ahrs.calibrator, ahrs.raw_mag_ut)
    assert (progress["state"], progress["level"]) == ("rough", True)
    assert 3 <= progress["circles"] < 3.4


@pytest.mark.parametrize(
    ("rest_s", "rate_dps", "rocking_deg"),
    [(5, 12, 0), (0, 12, 0), (0, -12, 3), (0, 6, 1), (0, -5, 0), (5, -36, 0)],
)
def test_three_level_circles_give_a_heading_from_blank(rest_s, rate_dps, rocking_deg):
    for seed in SEEDS:
        scene = Scene(seed, hard_iron_ut=100)
        circle_s = 360 / abs(rate_dps)
        rows = scene.circle(rest_s + 5 * circle_s, lambda t: rate_dps * (t > rest_s), rocking_deg)
        result = run(Ahrs(), rows)
        after = result.times_s > rest_s + 3 * circle_s
        assert result.is_valid[after].all()
        assert result.error_deg[after].max() < 4


def test_a_level_fit_holds_on_the_straight_though_the_boat_never_lay_still():
    for seed in SEEDS:
        scene = Scene(seed, hard_iron_ut=100)
        ahrs = Ahrs()
        run(ahrs, scene.circle(140, lambda t: 12 * (t > 5), 3))
        assert run(ahrs, scene.circle(35, 0, 3)).error_deg[-250:].max() < 4


def test_a_level_fit_is_about_whichever_axis_is_up():
    scene = Scene(1)
    scene.lean(1, (0, 70, 0))
    ahrs = Ahrs()
    run(ahrs, scene.rest(5) + scene.circle(54, 20))
    assert ahrs.calibration.level_axis == pytest.approx(
        scene.pose.inv().apply((0, 0, 1)), abs=0.03
    )
    assert run(ahrs, scene.circle(18, 20)).error_deg.max() < 4


@pytest.mark.parametrize("is_automatic", [True, False])
def test_a_stored_level_fit_owns_up_to_a_tilt(is_automatic):
    for seed in SEEDS:
        scene = Scene(seed)
        first = Ahrs()
        run(first, scene.rest(5) + scene.circle(54, 20))
        ahrs = Ahrs(Calibration.from_dict(first.calibration.to_dict()))
        level = run(ahrs, scene.rest(15), is_automatic)
        tilted = run(ahrs, scene.lean(3, (25, 0, 0)) + scene.rest(40), is_automatic)
        assert level.accuracy_deg[-1] < 8
        assert tilted.accuracy_deg[-1] > 20
        assert tilted.covered > 0.95


def test_a_tumble_improves_on_a_level_fit():
    for seed in SEEDS:
        scene = Scene(seed)
        ahrs = Ahrs()
        run(ahrs, scene.rest(5) + scene.circle(100, 20))
        assert scene.error_deg(ahrs.calibration) > 5
        run(ahrs, scene.tumble(35))
        assert ahrs.calibration.level_axis is None
        assert scene.error_deg(ahrs.calibration) < 1.5


@pytest.mark.parametrize(("rate_dps", "sideways_g"), [(-10, 0.267), (-3, 0.08), (1, 0.03)])
def test_report_28_a_long_bend_is_not_taken_for_iron(rate_dps, sideways_g):
    for seed in SEEDS:
        scene = Scene(seed)
        ahrs = Ahrs(scene.truth())
        run(ahrs, scene.rest(20) + scene.circle(120, rate_dps, accel_g=(sideways_g, 0, 0)))
        assert ahrs.calibrator.fits == 0
        assert scene.error_deg(ahrs.calibration) < 1.5


def test_report_31_mounting_adds_iron_after_the_calibration():
    scene = as_reported()
    ahrs = Ahrs(scene.truth())
    scene.hard_iron_ut += (10, -6, 4)
    result = run(ahrs, scene.rest(10) + scene.circle(180))
    after = result.times_s > 70
    assert result.is_valid[after].all()
    assert result.error_deg[after].max() < 3
    assert result.covered > 0.95  # report 32


@pytest.mark.parametrize("size_ut", [4, 8, 15])
@pytest.mark.parametrize("motion", ["circles", "quick circles", "tumbling"])
def test_iron_that_arrives_later_is_followed(size_ut, motion):
    for seed in SEEDS:
        scene = Scene(seed)
        ahrs = Ahrs(scene.truth())
        if seed % 2:  # otherwise it arrives while the power is off
            run(ahrs, scene.rest(10))
        scene.hard_iron_ut = scene.hard_iron_ut + scene.level_way(size_ut)
        run(ahrs, scene.rest(5))
        if motion == "tumbling":
            run(ahrs, scene.tumble(30))
            assert scene.error_deg(ahrs.calibration) < 2
        else:
            circle_s = 30 if motion == "circles" else 10
            run(ahrs, scene.circle(3 * circle_s, 360 / circle_s))
            assert run(ahrs, scene.circle(circle_s, 360 / circle_s)).error_deg.max() < 3


def test_report_30_a_still_board_warms():
    scene = as_reported()
    rows = scene.rest(20) + scene.rest(300, on_board_ut=ramp(300, (12, 0, 0)))
    result = run(Ahrs(scene.truth()), rows + scene.rest(60, on_board_ut=(12, 0, 0)))
    assert result.error_deg[250:].max() < 4
    assert result.is_valid[250:].all()
    assert result.covered > 0.95  # report 32
    assert result.accuracy_deg[490] < 3


@pytest.mark.parametrize("rate_dps", [0, 1, -3, 10])
def test_warmth_is_followed_at_rest_and_in_a_slow_turn(rate_dps):
    for seed, gyro_drift_dps in enumerate([(0, 0, 0), (0.25, -0.25, 0.12)]):  # 12 C's worth
        scene = Scene(seed)
        rows = scene.rest(20)
        scene.gyro_offset_dps = scene.gyro_offset_dps + ramp(300, gyro_drift_dps)
        warmth = ramp(300, scene.level_way(10))
        result = run(Ahrs(scene.truth()), rows + scene.circle(300, rate_dps, on_board_ut=warmth))
        assert result.error_deg[250:].max() < 4
        assert result.covered > 0.9


def test_warmth_is_followed_after_the_gyros_offset_has_jumped():
    scene = Scene(0)
    ahrs = Ahrs(scene.truth())
    run(ahrs, scene.rest(20))
    scene.gyro_offset_dps[2] += 0.6
    run(ahrs, scene.rest(60))
    result = run(ahrs, scene.rest(200, on_board_ut=ramp(200, scene.level_way(7))))
    assert result.error_deg[-250:].max() < 4


@pytest.mark.parametrize(("size_ut", "leaving_s"), [(30, 0.04), (12, 1), (20, 10)])
def test_a_board_that_started_beside_a_magnet_finds_north_once_it_has_gone(size_ut, leaving_s):
    for seed in SEEDS:
        scene = Scene(seed)
        magnet = scene.level_way(size_ut)
        rows = scene.rest(30, in_room_ut=magnet)
        rows += scene.rest(leaving_s, in_room_ut=magnet - ramp(leaving_s, magnet))
        result = run(Ahrs(scene.truth()), rows + scene.rest(60))
        assert not result.changes
        assert result.error_deg[-1] < 2
        assert result.is_valid[-1]


@pytest.mark.parametrize("pattern", ["broad/16_*", "broad/29_*"])
def test_real_motion_and_a_real_magnet_leave_a_good_calibration_as_good(recordings, pattern):
    trial = load_trial(next(recordings.glob(pattern)))
    trial = trial.excerpt(trial.movement_start_s - 5, 90)
    scores = []
    for is_tracking in (False, True):
        ahrs = Ahrs(calibrated=True)
        rows, estimates = [], []
        for row, block in trial.blocks():
            ahrs.update_block(block)
            if is_tracking:
                ahrs.calibrate()
            rows.append(row)
            estimates.append(ahrs.quaternion)
        scores.append(trial.score(np.array(rows), np.array(estimates)).total_deg)
    assert scores[1] < scores[0] + 0.3
