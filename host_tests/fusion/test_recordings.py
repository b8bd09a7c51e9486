"""Both filters on real recordings: trials with a known truth, and logs from our own chips."""

import numpy as np
import pytest

from ninedof.fusion.an5023 import An5023Filter
from ninedof.fusion.flags import FIELD_DISTURBED, REST, SATURATED
from ninedof.fusion.kalman import KalmanFilter
from ninedof_tools.bench.cases import Run, recorded_runs, trial_limit_deg
from ninedof_tools.bench.scores import score
from ninedof_tools.calibrate.field_only import fit_readings
from ninedof_tools.logs import read_log
from ninedof_tools.replay import replay
from ninedof_tools.sim.motion import error_deg
from ninedof_tools.sim.trials import find_trials, load_trial

# Freescale's own C (build 500): the 9DOF filter's total error and the 6DOF filter's inclination.
FREESCALE_DEG = {
    "01": (2.01, 1.77), "03": (4.27, 2.27), "05": (2.17, 1.40), "07": (8.22, 5.72),
    "09": (7.28, 4.86), "11": (5.33, 5.39), "14": (4.11, 3.29), "16": (85.49, 86.59),
    "21": (52.06, 27.51), "25": (5.80, 4.46), "27": (8.79, 4.33), "29": (23.93, 16.96),
    "31": (29.45, 21.39), "33": (16.36, 4.99), "35": (6.86, 4.86),
}  # fmt: skip


@pytest.fixture(scope="module")
def trials(recordings):
    found = {path.name[:2]: path for path in find_trials(recordings / "broad")}
    return {number: load_trial(found[number]) for number in FREESCALE_DEG}


@pytest.mark.parametrize("number", sorted(FREESCALE_DEG.keys() - {"16", "21", "31"}))
def test_an5023_scores_as_freescales_c_does(trials, number):
    trial = trials[number]
    field_ut = np.median(np.linalg.norm(trial.mag_ut[: np.argmax(trial.moving)], axis=1))
    total_deg, inclination_deg = FREESCALE_DEG[number]
    if total_deg < 20:
        result = trial.score(*trial.run(An5023Filter(field_ut=field_ut)))
        assert result.total_deg == pytest.approx(total_deg, rel=0.1)
    result = trial.score(*trial.run(An5023Filter(use_magnetometer=False)))
    assert result.inclination_deg == pytest.approx(inclination_deg, rel=0.1)


def against_vqf(runs):
    """Our results and VQF's, each a list with one for each run."""
    results = [score(run, ["VQF"]) for run in runs]
    return [each["ninedof"] for each in results], [each["VQF"] for each in results]


def mean(results, figure="error_deg"):
    return np.mean([getattr(each, figure) for each in results])


@pytest.mark.parametrize(("start_s", "share"), [(-np.inf, 0.85), (-2, 0.85), (10, 1.0)])
def test_the_default_filter_beats_vqf_on_broad(trials, start_s, share):
    ours, theirs = against_vqf(
        Run("BROAD", trial.excerpt(max(trial.movement_start_s + start_s, 0)))
        for trial in trials.values()
    )
    assert mean(ours) < share * mean(theirs)
    if start_s < 0:
        assert mean(ours, "inclination_deg") < mean(theirs, "inclination_deg")
        assert mean(ours, "within") > 0.9
        assert np.median([each.width for each in ours]) < 3


@pytest.mark.parametrize(
    ("name", "stride", "raw_share"),
    [
        ("phones_clean", 7, 0.5),
        ("phones_disturbed", 5, 0.6),
        ("repoimu_tstick", 2, None),
        ("repoimu_pendulum", 1, None),
        ("tumvi", 2, None),
        ("euroc", 2, 0.5),
        ("kitti", 1, None),
    ],
)
def test_the_default_filter_holds_in_other_motion(recordings, name, stride, raw_share):
    paths = sorted((recordings / "motion" / name).glob("*.npz"))[1::stride]
    runs = [run for path in paths for run in recorded_runs(path)]
    ours, theirs = against_vqf(run for run in runs if run.case == name)
    assert len(ours) >= 1
    for result, peer in zip(ours, theirs, strict=True):
        assert result.error_deg < trial_limit_deg(name, peer.error_deg)
    if ours[0].within is None:
        assert mean(ours, "drift_deg") < 1.5 * mean(theirs, "drift_deg") + 1
    else:
        assert mean(ours, "within") > 0.9
    if raw_share:
        ours, theirs = against_vqf(run for run in runs if run.case != name)
        assert mean(ours) < raw_share * mean(theirs)


@pytest.mark.parametrize("trial", ["b_Nexus5_Swinging", "b_Nexus5_FrontPocket"])
@pytest.mark.parametrize("start_s", [11, 23])
def test_a_start_in_a_wild_field_teaches_no_wild_offset(recordings, trial, start_s):
    path = recordings / "motion" / "phones_disturbed" / f"{trial}.npz"
    fusion = KalmanFilter()
    for _, block in load_trial(path).excerpt(start_s).blocks():
        fusion.update(block)
        assert np.abs(fusion.gyro_offset_dps).max() < 10  # the true one was taken off
    assert np.abs(fusion.gyro_offset_dps).max() < 1


@pytest.mark.parametrize("sensors", ["9dof", "6dof"])
def test_our_own_chips_at_rest_give_their_offset_and_no_drift(recordings, sensors):
    path = recordings / "logs" / "fxos_fxas_still_196hz.csv"
    offset_dps = np.loadtxt(path, delimiter=",", skiprows=1)[:, 4:7].mean(axis=0)
    late = [each for each in replay(path, {"sensors": sensors}) if each.time_s > 5]
    assert np.abs([each.gyro_offset_dps - offset_dps for each in late]).max() < 0.1
    assert np.mean([bool(each.flags & REST) for each in late]) > 0.9
    assert max(error_deg(each.quaternion, late[0].quaternion) for each in late) < 1
    assert np.abs(late[-1].linear_acceleration_g).max() < 0.005  # though gravity reads 1.025 g


def calibration_from(path):
    return fit_readings(each.mag_ut for each in read_log(path, need="magnetometer")).calibration


def test_the_turns_log_shows_its_quarter_turns(recordings):
    calibration = calibration_from(recordings / "logs" / "fxos_fxas_tumble_29hz.csv")
    path = recordings / "logs" / "fxos_fxas_turns_29hz.csv"
    estimates = list(replay(path, calibration=calibration))
    headings = np.unwrap([each.angles_deg[2] for each in estimates], period=360)
    # The turns were made by hand. These are the pauses between them, where the gyro is quiet.
    paused = np.interp([2, 6.5, 11, 16, 20], [each.time_s for each in estimates], headings)
    assert np.diff(paused) == pytest.approx([-90] * 4, abs=17)


def test_our_own_chips_tumbling_keep_gravity_and_the_dip(recordings):
    path = recordings / "logs" / "fxos_fxas_tumble_196hz.csv"
    estimates = list(replay(path, calibration=calibration_from(path)))
    assert any(each.flags & SATURATED for each in estimates)  # the gyro clips at 256 deg/s
    assert np.median([np.linalg.norm(each.linear_acceleration_g) for each in estimates]) < 0.12
    assert estimates[-1].inclination_deg == pytest.approx(58, abs=5)
    assert np.mean([bool(each.flags & FIELD_DISTURBED) for each in estimates]) < 0.4
