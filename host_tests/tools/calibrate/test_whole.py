"""The fit of all three sensors, on made-up tumbles and on real ones."""

from dataclasses import replace

import numpy as np
import pytest

from host_tests.tools.calibrate.tumbles import TUMBLE, fitted, left_deg, read
from ninedof.calibration.model import Calibration
from ninedof_tools.bench.calibration import Scorer, calibrate_from
from ninedof_tools.calibrate import equations, parameters
from ninedof_tools.calibrate.fitting import collect
from ninedof_tools.calibrate.readings import LONGEST_S
from ninedof_tools.calibrate.report import report
from ninedof_tools.calibrate.track import Track
from ninedof_tools.errors import NinedofError
from ninedof_tools.logs import Sample, read_log
from ninedof_tools.sim.chip_errors import ChipErrors
from ninedof_tools.sim.motion import Hold, Script, Still, Tumble, Turn
from ninedof_tools.sim.trials import load_trial

ERRORS = ChipErrors.draw(1)


def with_clipping_and_gaps(readings):
    kept = ~np.isin(readings.times_s // 0.5, (15, 40, 41, 42, 43))
    return replace(readings, gyro_dps=readings.gyro_dps.clip(-140, 140)).part(kept)


def with_a_slow_late_magnetometer(readings):
    rows = np.maximum(np.arange(len(readings.times_s)) // 5 * 5 - 2, 0)
    return replace(readings, mag_ut=readings.mag_ut[rows])


def with_wild_readings(readings):
    readings.mag_ut[900] = 900
    readings.gyro_dps[1800, 1] = -1500
    readings.accel_g[2700, 2] = 7
    return readings


TUMBLES = {
    "plain": lambda: read(TUMBLE, ERRORS),
    "at 25 Hz": lambda: read(TUMBLE, ERRORS, rate_hz=25),
    "with translation": lambda: read(TUMBLE, ERRORS, sway_m=0.15),
    "past a magnet": lambda: read(TUMBLE.with_field((25, -10, 15), 12, 20), ERRORS),
    "with a magnet on it": lambda: read(
        TUMBLE.with_field((20, 0, 9), 20, 25, world=False), ERRORS
    ),
    "clipped, with gaps": lambda: with_clipping_and_gaps(read(TUMBLE, ERRORS)),
    "slow magnetometer": lambda: with_a_slow_late_magnetometer(read(TUMBLE, ERRORS)),
    "wild readings": lambda: with_wild_readings(read(TUMBLE, ERRORS)),
}


@pytest.mark.parametrize("name", TUMBLES)
def test_one_tumble_calibrates_all_three_sensors(name):
    result = fitted(TUMBLES[name]())
    before, after = (left_deg(each, ERRORS) for each in (Calibration(), result.calibration))
    assert np.greater(before, (10, 2, 90)).all()
    assert np.less(after, (3, 0.5, 1.5)).all(), after
    # What it tells the user is an RMS, and these are the worst over all poses.
    assert np.less(after, 5 * np.array(result.whole.after)).all(), result.whole.after
    slips = (ERRORS.gyro_matrix - np.eye(3)).T  # of a turn about each axis
    turn_deg = 360 * np.sqrt(np.mean(np.sum(slips**2, axis=1)))
    assert result.whole.before.turn_deg == pytest.approx(turn_deg, rel=0.1)


def test_a_flawless_sensor_is_left_as_it_is():
    found = fitted(read(TUMBLE, ChipErrors(), sway_m=0.1)).calibration
    assert found.has_field
    assert left_deg(found, ChipErrors()) == pytest.approx((0, 0, 0), abs=1e-6)


def test_a_sound_calibration_is_confirmed_and_kept():
    old = ERRORS.calibration(48)
    assert left_deg(old, ERRORS) == pytest.approx((0, 0, 0), abs=0.03)
    found = fitted(read(TUMBLE, ERRORS), old).calibration
    assert found.field_ut == pytest.approx(48, abs=0.2)
    assert found.replaced(field_ut=48, fit_error_percent=None).to_dict() == old.to_dict()


@pytest.mark.parametrize("magnet_ut", [(20, 0, 9), (-3, 6, 4)])
@pytest.mark.parametrize(("start_s", "end_s"), [(0, 38), (22, 60)])
def test_a_magnet_on_the_board_for_most_of_a_log_is_not_its_iron(magnet_ut, start_s, end_s):
    """One that leaves is told by the log's end; one that comes, by the old calibration."""
    old = ERRORS.calibration(48) if start_s else Calibration()
    carrying = TUMBLE.with_field(magnet_ut, start_s, end_s, world=False)
    result = fitted(read(carrying, ERRORS, 60), old)
    assert result.calibration.hard_iron_ut == pytest.approx(ERRORS.hard_iron_ut, abs=0.7)
    assert "own iron changed" in report(result, old)


def test_a_magnet_in_the_room_is_no_change_of_the_boards_iron():
    result = fitted(read(TUMBLE.with_field((20, 0, 9), 0, 38), ERRORS, 60))
    assert "own iron changed" not in report(result, Calibration())


def test_without_a_magnetometer_the_other_two_are_calibrated():
    readings = read(TUMBLE, ERRORS)
    found = fitted(replace(readings, mag_ut=np.nan * readings.mag_ut)).calibration
    assert not found.has_field
    assert np.less(left_deg(found, ERRORS)[:2], (3, 0.5)).all()


def test_a_field_in_other_axes_spoils_nothing_and_is_fitted_alone():
    readings = read(TUMBLE, ERRORS)
    result = fitted(replace(readings, mag_ut=readings.mag_ut * (1, 1, -1)))
    assert np.less(left_deg(result.calibration, ERRORS)[:2], (3, 0.5)).all()
    assert result.calibration.hard_iron_ut == pytest.approx(ERRORS.hard_iron_ut * (1, 1, -1), 0.1)
    assert "fitted on its own" in report(result, Calibration())


def test_a_gyro_in_the_wrong_unit_calibrates_only_the_field():
    readings = read(TUMBLE, ERRORS, 20)
    found = fitted(replace(readings, gyro_dps=np.radians(readings.gyro_dps))).calibration
    assert (found.gyro_matrix, found.has_accel, found.gyro_offset_dps) == (None, False, (0, 0, 0))
    assert found.hard_iron_ut == pytest.approx(ERRORS.hard_iron_ut, abs=0.5)


def test_a_turn_that_is_missing_is_named_and_its_part_stays():
    turns = [Turn(axis, angle, 5) for axis in "xy" for angle in (360, -360)]
    old = Calibration(gyro_matrix=((1, 0, 0.01), (0, 1, 0.02), (0, 0, 1.03)))
    result = fitted(read(Script(Hold(2), *turns, *turns), ERRORS, 42), old)
    matrix = np.array(result.calibration.gyro_matrix)
    assert matrix[:, 2] == pytest.approx((0.01, 0.02, 1.03))
    assert np.diag(matrix @ ERRORS.gyro_matrix)[:2] == pytest.approx(1, abs=0.003)
    assert "about its Z axis" in report(result, old)


def test_a_brief_tumble_one_way_round_asks_for_a_rest_to_show_the_gyros_offset():
    quick = Tumble(rate_dps=240)
    brief = fitted(read(Script(quick), ERRORS, seconds=8))
    assert brief.calibration.gyro_offset_dps[1:] == pytest.approx((0, 0), abs=0.1)  # as before
    assert "Put it down" in report(brief, Calibration())
    rested = fitted(read(Script(Hold(3), quick), ERRORS, seconds=11))
    read_dps = rested.calibration.correct_rates(ERRORS.gyro_offset_dps.tolist())
    assert rested.calibration.gyro_offset_dps == pytest.approx(read_dps, abs=0.1)
    assert "Put it down" not in report(rested, Calibration())


@pytest.mark.parametrize(
    "motion",
    [Still(), Script(Hold(2), *(Turn(axis, 12, 1) for axis in ["x", "y", "-x", "-y"] * 4))],
)
def test_a_log_with_little_rotation_is_refused(motion):
    with pytest.raises(NinedofError, match="every way"):
        fitted(read(motion, ERRORS, 20, sway_m=0.1))


def test_level_circles_follow_new_iron_and_keep_what_a_tumble_found():
    old = ERRORS.calibration(48)
    mounted = replace(ERRORS, hard_iron_ut=ERRORS.hard_iron_ut + np.array([10, -6, 0]))
    circles = Script(Hold(3), Turn("z", 1080, 45)).with_acceleration((0, 0.04, 0), 3, world=False)
    found = fitted(read(circles, mounted, 48, 25), old).calibration
    assert found.hard_iron_ut == pytest.approx(mounted.hard_iron_ut, abs=1)
    assert found.level_doubt_ut == pytest.approx(np.hypot(10, 6), abs=1)
    assert np.array(found.gyro_matrix) == pytest.approx(np.array(old.gyro_matrix))
    assert found.accel_offset_g == old.accel_offset_g


def test_a_long_log_is_cut_to_its_liveliest_part():
    rows = (
        Sample(tick / 10, (0, 0, 1), (90 * (9000 < tick < 9600), 0, 0), None)
        for tick in range(20_000)
    )
    readings, _ = collect(rows)
    assert readings.duration_s <= LONGEST_S
    assert np.count_nonzero(readings.gyro_dps) == 599


def test_the_slopes_are_those_of_the_residuals():
    readings = read(TUMBLE, ERRORS, 8)
    estimate = fitted(read(TUMBLE, ERRORS, 30)).whole.estimate
    track = Track(readings)
    path = equations.Path(*(each[: track.count + 1] for each in vars(estimate.path).values()))
    at = equations.Equations(track, path, estimate.values)
    for index in sorted(
        set(range(parameters.COUNT)) - {parameters.ACCEL_DELAY, parameters.MAG_DELAY}
    ):
        nudged = estimate.values + 1e-6 * (np.arange(parameters.COUNT) == index)
        slopes = (equations.Equations(track, path, nudged).residuals - at.residuals) / 1e-6
        assert np.abs(slopes - at.by_constants[..., index]).max() < 0.01 * np.abs(slopes).max()


def broad(recordings, number):
    return load_trial(next((recordings / "broad").glob(f"{number}_*")))


def test_data_sheet_errors_on_broad_are_undone(recordings):
    trials = [broad(recordings, number) for number in ("05", "09", "11", "16")]
    scorers = [Scorer(trial.excerpt(trial.movement_start_s - 10, 70)) for trial in trials]
    for seed, number in enumerate(("07", "21")):
        errors = ChipErrors.draw(seed)
        found = calibrate_from(broad(recordings, number), errors).calibration
        total_deg = sum(scorer.error_deg(errors, found) for scorer in scorers)
        assert total_deg < 1.25 * sum(scorer.flawless_deg for scorer in scorers)


@pytest.mark.parametrize("number", ["03", "35"])
def test_a_laboratory_sensor_keeps_its_iron_through_an_odd_day_or_a_magnet(recordings, number):
    found = calibrate_from(broad(recordings, number), ChipErrors()).calibration
    assert found.has_field
    assert found.hard_iron_ut == pytest.approx((0, 0, 0), abs=0.1)


def test_real_translation_through_an_uneven_room_gives_no_false_iron(recordings):
    trial = broad(recordings, "14")
    with pytest.raises(NinedofError, match="every way"):
        calibrate_from(trial.excerpt(trial.movement_start_s - 10, 70), ChipErrors())


@pytest.mark.parametrize("pattern", ["broad/16_*", "motion/repoimu_pendulum/*Segment_1.npz"])
def test_a_real_swing_about_one_pose_calibrates_nothing(recordings, pattern):
    with pytest.raises(NinedofError, match="every way"):
        calibrate_from(load_trial(next(recordings.glob(pattern))), ChipErrors())


def test_a_real_tumble_agrees_with_the_same_board_at_rest(recordings):
    tumble, still = (
        collect(read_log(recordings / "logs" / f"fxos_fxas_{name}_196hz.csv"))[0]
        for name in ("tumble", "still")
    )
    found = fitted(tumble).calibration
    rest_dps = found.correct_rates(still.gyro_dps.mean(axis=0))
    assert found.gyro_offset_dps == pytest.approx(rest_dps, abs=0.1)
    gravity_g = found.correct_acceleration(still.accel_g.mean(axis=0))
    assert np.linalg.norm(gravity_g) == pytest.approx(1, abs=0.005)  # raw, it reads 1.025
    strengths_ut = np.linalg.norm([found.correct_field(row) for row in tumble.mag_ut], axis=1)
    assert strengths_ut.std() / strengths_ut.mean() < 1.1 * 0.031  # the best ellipsoid's
