"""What a tumbled board finds by itself, and what must not fool it."""

import numpy as np
import pytest
from scipy.optimize import least_squares

from host_tests.calibration.scenes import Scene, run, times, unit
from ninedof.ahrs import Ahrs
from ninedof.calibration.progress import report
from ninedof_tools.calibrate.field_only import fit_readings
from ninedof_tools.errors import NinedofError
from ninedof_tools.logs import read_log
from ninedof_tools.logs.blocks import blocks

SEEDS = range(4)
POOR_MOTIONS = {
    "rest": lambda scene: scene.rest(40),
    "one cap": lambda scene: scene.circle(40, 0, rocking_deg=15),
    "half a circle": lambda scene: scene.circle(30, 6) + scene.circle(30, -6),
    "a waved magnet": lambda scene: scene.rest(40, on_board_ut=scene.wander(40, 40)),
    "a restless room": lambda scene: scene.tumble(40, in_room_ut=scene.wander(40, 25)),
}


def fields(rows):
    return (row[3] for row in rows)


@pytest.mark.parametrize(
    "world",
    [{}, {"field_ut": 25, "dip_deg": 20}, {"field_ut": 62, "dip_deg": 78}, {"hard_iron_ut": 500}],
)
def test_a_tumble_calibrates_anywhere_on_earth(world):
    for seed in SEEDS:
        scene = Scene(seed, **world)
        fits = [fit for _, fit in run(Ahrs(), scene.tumble(30)).changes]
        assert max(map(scene.error_deg, fits)) < 4
        assert scene.error_deg(fits[-1]) < 1.5
        assert fits[-1].field_ut == pytest.approx(scene.field_ut, rel=0.02)
        assert fits[-1].level_axis is None
        assert np.linalg.det(fits[-1].soft_iron) == pytest.approx(1)


@pytest.mark.parametrize("motion", POOR_MOTIONS)
def test_report_16_poor_motion_gives_no_fit_and_replaces_none(motion):
    for seed in SEEDS:
        scene = Scene(seed)
        rows = POOR_MOTIONS[motion](scene)
        assert not run(Ahrs(), rows).changes
        assert all(scene.error_deg(new) < 1 for _, new in run(Ahrs(scene.truth()), rows).changes)
        if motion != "half a circle":
            with pytest.raises(NinedofError):
                fit_readings(fields(rows))


@pytest.mark.parametrize("place", ["on_board_ut", "in_room_ut"])
@pytest.mark.parametrize("motion", ["tumble", "circle", "rest"])
def test_report_14_a_passing_magnet_replaces_no_good_fit(place, motion):
    for seed, (size_ut, ramp_s) in enumerate([(30, 0.04), (6, 0.7), (30, 1.5), (100, 3)]):
        scene = Scene(seed)
        move = getattr(scene, motion)
        nearness = np.clip(np.minimum(times(10), 10 - times(10)) / ramp_s, 0, 1)
        magnet = {place: np.outer(nearness, scene.any_way(size_ut))}
        ahrs = Ahrs(scene.truth())
        changes = run(ahrs, scene.rest(4) + move(15) + move(10, **magnet) + move(40)).changes
        assert ahrs.calibrator.fits == 0
        # In a slow circle, what is left of it may be taken for a little warmth.
        assert not changes or (motion == "circle" and scene.error_deg(ahrs.calibration) < 1)


@pytest.mark.parametrize("place", ["on_board_ut", "in_room_ut"])
def test_a_passing_magnet_is_left_out_of_a_logs_fit(place):
    for seed in SEEDS:
        scene = Scene(seed)
        rows = scene.tumble(25) + scene.tumble(5, **{place: scene.any_way(40)}) + scene.tumble(30)
        assert scene.error_deg(fit_readings(fields(rows)).calibration) < 1.5


@pytest.mark.parametrize("change_ut", [12, 100, 400])
def test_a_lasting_change_of_hard_and_soft_iron_is_followed(change_ut):
    for seed in SEEDS:
        scene = Scene(seed)
        ahrs = Ahrs(scene.truth())
        run(ahrs, scene.tumble(10))
        scene.hard_iron_ut = scene.hard_iron_ut + scene.any_way(change_ut)
        scene.distortion = Scene(seed + 100).distortion
        run(ahrs, scene.tumble(60))
        assert scene.error_deg(ahrs.calibration) < 1


def test_a_fit_keeps_the_rest_of_the_calibration_and_swapped_axes():
    scene = Scene(0)
    swap = np.array([[0, 1, 0], [-1, 0, 0], [0, 0, 1]])
    scene.distortion = swap @ scene.distortion
    ahrs = Ahrs(scene.truth().replaced(accel_gain=(1.0, 1.001, 1.0)))
    scene.hard_iron_ut = scene.hard_iron_ut + scene.any_way(15)
    run(ahrs, scene.tumble(45))
    assert scene.error_deg(ahrs.calibration) < 1
    assert ahrs.calibration.accel_gain == (1.0, 1.001, 1.0)


@pytest.mark.parametrize("value", [np.nan, np.inf, 0.0, 1e9, -3200.0])
def test_nonsense_is_passed_over(value):
    scene = Scene(1)
    rows = [list(row) for row in scene.tumble(60)]
    for index in range(0, len(rows) - 9, 70):
        rows[index][3] = (value, 1.0, value)
        rows[index + 9][1] = (value, 50.0, 0.0)
    ahrs = Ahrs()
    run(ahrs, rows)
    assert scene.error_deg(ahrs.calibration) < 1.5


@pytest.mark.parametrize("every", [3, 12])
def test_a_slow_magnetometer_is_calibrated_too(every):
    scene = Scene(2)
    rows = scene.tumble(60, 70)
    ahrs = Ahrs()
    run(ahrs, [(*row[:3], None if at % every else row[3]) for at, row in enumerate(rows)])
    assert scene.error_deg(ahrs.calibration) < 2


def test_progress_points_at_what_is_missing():
    scene = Scene(0)
    ahrs = Ahrs()
    assert report(ahrs.calibrator, None)["coverage_percent"] == 0
    field = scene.pose.inv().apply(unit(scene.world_field_ut))
    run(ahrs, scene.circle(20, 0, rocking_deg=25))
    progress = report(ahrs.calibrator, ahrs.raw_mag_ut)
    assert progress["state"] == "gathering"
    assert np.dot(progress["missing"], field) < -0.5
    run(ahrs, scene.tumble(60))
    progress = report(ahrs.calibrator, ahrs.raw_mag_ut)
    assert progress["state"] == "good"
    assert np.dot(progress["field"], scene.pose.inv().apply(unit(scene.world_field_ut))) > 0.98


def spread(readings, hard_iron, soft_iron):
    strengths = np.linalg.norm((readings - hard_iron) @ np.transpose(soft_iron), axis=1)
    return strengths.std() / strengths.mean()


@pytest.mark.parametrize("name", ["fxos_fxas_tumble_196hz.csv", "fxos_fxas_tumble_29hz.csv"])
def test_real_tumbles_fit_nearly_as_well_as_by_scipy(recordings, name):
    path = recordings / "logs" / name
    readings = np.loadtxt(path, delimiter=",", skiprows=1)[:, 7:]

    def matrix(terms):
        return terms[[[3, 6, 7], [6, 4, 8], [7, 8, 5]]]

    def misses(terms):
        return np.linalg.norm((readings - terms[:3]) @ matrix(terms), axis=1) - 1

    terms = least_squares(misses, [*readings.mean(axis=0), *[0.02] * 3, 0, 0, 0], x_scale="jac").x
    best = spread(readings, terms[:3], matrix(terms))
    from_log = fit_readings(map(tuple, readings)).calibration
    assert spread(readings, from_log.hard_iron_ut, from_log.soft_iron) < 1.1 * best
    ahrs = Ahrs()
    for _, block in blocks(read_log(path)):
        ahrs.update_block(block)
        ahrs.calibrate()
    # The board sees each reading once, and only as it comes.
    assert (
        spread(readings, ahrs.calibration.hard_iron_ut, ahrs.calibration.soft_iron) < 1.25 * best
    )


def test_when_iron_leaves_again_the_fit_from_before_it_comes_back():
    for seed in SEEDS:
        scene = Scene(seed)
        ahrs = Ahrs(scene.truth())
        magnet = scene.any_way(25)
        run(ahrs, scene.tumble(10) + scene.tumble(35, on_board_ut=magnet))
        assert ahrs.calibration.hard_iron_ut == pytest.approx(scene.hard_iron_ut + magnet, abs=2)
        run(ahrs, scene.tumble(10))
        assert ahrs.calibration.to_dict() == scene.truth().to_dict()
