import numpy as np
import pytest
from scipy.optimize import least_squares

from host_tests.calibration.scenes import Scene, feed, unit
from ninedof.calibration.magnetometer import MagnetometerCalibrator
from ninedof.calibration.model import Calibration
from ninedof.calibration.progress import report
from ninedof_tools.calibrate.field_only import fit_readings
from ninedof_tools.errors import NinedofError
from ninedof_tools.logs import read_log
from ninedof_tools.logs.blocks import blocks

SEEDS = range(6)
POOR_MOTIONS = {
    "rest": lambda scene: scene.rest(40),
    "one plane": lambda scene: scene.spin(40),
    "one plane, wobbling": lambda scene: scene.spin(40, 10),
    "one cap": lambda scene: scene.rock(40, 20),
    "a waved magnet": lambda scene: scene.rest(40, on_board_ut=scene.wander(40, 40)),
    "a restless room": lambda scene: scene.tumble(40, in_room_ut=scene.wander(40, 25)),
}


@pytest.mark.parametrize(
    "world",
    [{}, {"field_ut": 25, "dip_deg": 20}, {"field_ut": 62, "dip_deg": 78}, {"hard_iron_ut": 500}],
)
def test_a_tumble_calibrates_anywhere_on_earth(world):
    for seed in SEEDS:
        scene = Scene(seed, **world)
        fits = [fit for _, fit in feed(MagnetometerCalibrator(Calibration()), scene.tumble(30))]
        assert max(map(scene.error_deg, fits)) < 4
        assert scene.error_deg(fits[-1]) < 1.5
        assert fits[-1].field_ut == pytest.approx(scene.field_ut, rel=0.02)


@pytest.mark.parametrize("motion", POOR_MOTIONS)
def test_report_16_poor_motion_gives_no_fit_and_replaces_none(motion):
    for seed in SEEDS:
        scene = Scene(seed)
        cycles = POOR_MOTIONS[motion](scene)
        assert not feed(MagnetometerCalibrator(Calibration()), cycles)
        assert not feed(MagnetometerCalibrator(scene.truth()), cycles)
        with pytest.raises(NinedofError):
            fit_readings(cycle[0] for cycle in cycles)


@pytest.mark.parametrize("place", ["on_board_ut", "in_room_ut"])
def test_report_14_a_passing_magnet_replaces_no_good_fit(place):
    for seed in SEEDS:
        scene = Scene(seed)
        magnet = {place: 30 * unit(scene.random.normal(size=3))}
        cycles = scene.tumble(15) + scene.tumble(10, **magnet) + scene.tumble(30)
        fits = feed(MagnetometerCalibrator(scene.truth()), cycles)
        assert all(scene.error_deg(fit) < 1 for _, fit in fits)


@pytest.mark.parametrize("place", ["on_board_ut", "in_room_ut"])
def test_a_passing_magnet_is_left_out_of_a_logs_fit(place):
    for seed in SEEDS:
        scene = Scene(seed)
        magnet = {place: 40 * unit(scene.random.normal(size=3))}
        cycles = scene.tumble(25) + scene.tumble(5, **magnet) + scene.tumble(30)
        assert scene.error_deg(fit_readings(cycle[0] for cycle in cycles).calibration) < 1.5


@pytest.mark.parametrize("change_ut", [12, 30, 100])
def test_a_lasting_change_of_the_hard_iron_is_followed(change_ut):
    for seed in SEEDS:
        scene = Scene(seed)
        calibrator = MagnetometerCalibrator(scene.truth())
        feed(calibrator, scene.tumble(30))
        scene.hard_iron_ut = scene.hard_iron_ut + change_ut * unit(scene.random.normal(size=3))
        feed(calibrator, scene.tumble(75))
        assert scene.error_deg(calibrator.calibration) < 1


@pytest.mark.parametrize("value", [np.nan, np.inf, 0.0, 1e9, -3200.0])
def test_nonsense_is_passed_over(value):
    scene = Scene(1)
    cycles = scene.tumble(40)
    for index in range(0, len(cycles), 70):
        cycles[index] = ((value, 1.0, value), *cycles[index][1:])
        cycles[index + 9] = (cycles[index + 9][0], (value, 50.0, 0.0), 0.04)
    calibrator = MagnetometerCalibrator(Calibration())
    feed(calibrator, cycles)
    assert scene.error_deg(calibrator.calibration) < 1.5


def test_progress_points_at_what_is_missing():
    scene = Scene(0)
    calibrator = MagnetometerCalibrator(Calibration())
    assert report(calibrator, None)["coverage_percent"] == 0
    field = scene.pose.inv().apply(unit(scene.world_field_ut))
    feed(calibrator, scene.rock(20, 30))
    assert np.dot(report(calibrator, None)["missing"], field) < -0.5
    feed(calibrator, scene.tumble(60))
    assert report(calibrator, None)["state"] == "good"


def spread(readings, hard_iron, soft_iron):
    strengths = np.linalg.norm((readings - hard_iron) @ np.transpose(soft_iron), axis=1)
    return strengths.std() / strengths.mean()


@pytest.mark.parametrize("name", ["fxos_fxas_tumble_196hz.csv", "fxos_fxas_tumble_29hz.csv"])
def test_real_tumbles_fit_as_well_as_by_scipy(recordings, name):
    path = recordings / "logs" / name
    readings = np.loadtxt(path, delimiter=",", skiprows=1)[:, 7:]

    def matrix(terms):
        return terms[[[3, 6, 7], [6, 4, 8], [7, 8, 5]]]

    def misses(terms):
        return np.linalg.norm((readings - terms[:3]) @ matrix(terms), axis=1) - 1

    terms = least_squares(misses, [*readings.mean(axis=0), *[0.02] * 3, 0, 0, 0], x_scale="jac").x
    best = spread(readings, terms[:3], matrix(terms))
    from_log = fit_readings(map(tuple, readings)).calibration
    on_board = MagnetometerCalibrator(Calibration())
    for _, block in blocks(read_log(path)):
        on_board.update(
            None if block.gyro_saturated else block.mag_ut, block.gyro_dps, block.duration_s
        )
    feed(on_board, [(None, (0, 0, 0), 0.04)] * 500)  # laid down, it finishes the fit under way
    for fit in from_log, on_board.calibration:
        assert spread(readings, fit.hard_iron_ut, fit.soft_iron) < 1.1 * best
