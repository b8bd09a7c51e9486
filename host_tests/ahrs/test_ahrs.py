"""Ahrs, fed one sample at a time as a user's program would."""

import json
import math
from array import array

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from host_tests.ahrs.samples import sampled
from ninedof.ahrs import Ahrs
from ninedof.fusion.flags import HEADING_VALID, SAMPLES_LOST, SATURATED
from ninedof_tools.sim.motion import Hold, Script, Still, Tumble, Turn, error_deg, pose

STILL, UP, FIELD = (0, 0, 0), (0, 0, 1), (0, 24, -41)
TUMBLE = Script(Hold(2), Tumble(), start=pose(("z", 70), ("x", 20)))
IRON_UT = (35, -60, 80)


@pytest.mark.parametrize(
    ("rate_hz", "jitter"), [(10, 0), (10, 0.5), (33, 0), (100, 0.9), (1000, 0), (1000, 0.9)]
)
def test_the_estimate_is_right_after_every_sample_at_any_rate(rate_hz, jitter):
    ahrs = Ahrs(calibrated=True)
    errors_deg = sampled(TUMBLE, 8, rate_hz, jitter).errors_deg(ahrs)
    # An estimate that waited for the end of its block would trail by 5 degrees.
    assert errors_deg[2 * rate_hz :].max() < 1.5
    assert ahrs.flags == HEADING_VALID
    assert ahrs.heading_accuracy_deg < 20


def test_the_first_sample_gives_the_pose_even_without_a_duration():
    ahrs = Ahrs(calibrated=True)
    assert (ahrs.is_ready, ahrs.heading_accuracy_deg) == (False, 180)
    with pytest.raises(RuntimeError):
        ahrs.tare()
    samples = sampled(Still(pose(("z", -100), ("x", 30))), 0.01)
    ahrs.update(*next(iter(samples))[:3], 0)
    assert ahrs.is_ready
    assert ahrs.angles_deg() == pytest.approx((0, 30, 100), abs=2)


def test_a_clock_that_counts_whole_milliseconds_serves_at_1000_hz():
    ahrs = Ahrs()
    ticks_ms = np.floor(np.cumsum(np.random.default_rng(0).uniform(0.3, 1.7, 1000)))
    for duration_ms in np.diff(ticks_ms, prepend=0).tolist():
        ahrs.update((0, 0, -90), UP, None, duration_ms / 1000)
    assert ahrs.angles_deg()[2] == pytest.approx(0.09 * ticks_ms[-1], abs=0.2)


@pytest.mark.parametrize("between", ["none", "repeats"])
@pytest.mark.parametrize("every", [3, 12, 100])
def test_the_field_may_come_more_slowly(every, between):
    samples = sampled(TUMBLE, 12)
    rows = np.arange(len(samples.mag_ut))
    samples.mag_ut = samples.mag_ut[rows - rows % every]
    if between == "none":
        samples.mag_ut[rows % every > 0] = np.nan
    ahrs = Ahrs(calibrated=True)
    assert samples.errors_deg(ahrs)[200:].max() < 2.5
    assert ahrs.flags == HEADING_VALID


def test_a_field_without_noise_is_not_taken_for_a_stale_one():
    ahrs = Ahrs(calibrated=True)
    for _ in range(500):
        ahrs.update(STILL, UP, (-24, 0, -41), 0.01)
    assert ahrs.flags & HEADING_VALID
    assert ahrs.angles_deg()[2] == pytest.approx(90, abs=0.1)


def test_without_a_field_heading_follows_the_gyro_and_is_not_valid():
    samples = sampled(Script(Hold(2), Turn("z", -90, 1)), 3)
    samples.mag_ut[:] = np.nan
    ahrs = Ahrs()
    assert samples.errors_deg(ahrs).max() < 0.5
    assert (ahrs.flags & HEADING_VALID, ahrs.heading_accuracy_deg) == (0, 180)


@pytest.mark.parametrize(("rate_hz", "every"), [(100, 1), (10, 1), (100, 10)])
def test_it_calibrates_itself_and_the_dictionary_starts_the_next_one(rate_hz, every):
    samples = sampled(TUMBLE, 45, rate_hz)
    samples.mag_ut = samples.mag_ut * (1.08, 0.95, 1) + IRON_UT
    samples.mag_ut[np.arange(len(samples.mag_ut)) % every > 0] = np.nan
    samples.gyro_dps += (2, -3, 1)
    ahrs = Ahrs()
    assert samples.errors_deg(ahrs)[-rate_hz:].max() < 3
    stored = json.loads(json.dumps(ahrs.learnt_calibration().to_dict()))
    assert stored["hard_iron_ut"] == pytest.approx(IRON_UT, abs=1.5)
    assert stored["gyro_offset_dps"] == pytest.approx((2, -3, 1), abs=0.2)
    assert samples.errors_deg(Ahrs(stored))[rate_hz:].max() < 3


def test_told_not_to_it_fits_nothing():
    samples = sampled(TUMBLE, 45, 25)
    ahrs = Ahrs(auto_calibrate=False)
    samples.errors_deg(ahrs)
    assert ahrs.calibration.to_dict()["hard_iron_ut"] is None
    assert not ahrs.flags & HEADING_VALID


def test_the_gyros_matrix_applies_between_blocks_too():
    samples = sampled(Script(Hold(1), Turn("z", 600, 1)), 2, 200)
    samples.gyro_dps /= 1.08
    ahrs = Ahrs({"gyro_matrix": (1.08 * np.eye(3)).tolist()})
    assert samples.errors_deg(ahrs).max() < 0.5


@pytest.mark.parametrize("kind", [list, lambda values: array("d", values), np.array])
def test_the_caller_may_reuse_its_buffers(kind):
    plain, reusing = Ahrs(calibrated=True), Ahrs(calibrated=True)
    buffers = [kind([0.0] * 3) for _ in range(3)]
    for *readings, duration_s in sampled(TUMBLE, 3):
        plain.update(*map(tuple, readings), duration_s)
        for buffer, reading in zip(buffers, readings, strict=True):
            buffer[0], buffer[1], buffer[2] = reading
        reusing.update(*buffers, duration_s)
        for buffer in buffers:
            buffer[0] = 999
        assert reusing.quaternion == plain.quaternion


def test_numpys_float32_does_not_leak_into_the_results():
    ahrs = Ahrs(calibrated=True)
    for sample in sampled(TUMBLE, 0.5):
        ahrs.update(*map(np.float32, sample))
        assert {type(part) for part in ahrs.quaternion} == {float}


@pytest.mark.parametrize(
    ("sample", "error", "name"),
    [
        (((1, 2), UP, FIELD, 0.01), ValueError, "gyro_dps"),
        ((5.0, UP, FIELD, 0.01), TypeError, "gyro_dps"),
        (("123", UP, FIELD, 0.01), TypeError, "gyro_dps"),
        (((math.nan, "1", 0), UP, FIELD, 0.01), TypeError, "gyro_dps"),
        ((STILL, None, FIELD, 0.01), TypeError, "accel_g"),
        ((STILL, (0, 0, 1, 0), FIELD, 0.01), ValueError, "accel_g"),
        ((STILL, ("0", "0", "1"), FIELD, 0.01), TypeError, "accel_g"),
        ((STILL, UP, (), 0.01), ValueError, "mag_ut"),
        ((STILL, UP, (1, None, 3), 0.01), TypeError, "mag_ut"),
        ((STILL, UP, FIELD, None), TypeError, "duration_s"),
        ((STILL, UP, FIELD, -0.01), ValueError, "ticks_diff"),
    ],
)
def test_a_wrong_type_or_length_raises_at_once_and_changes_nothing(sample, error, name):
    spared, troubled = Ahrs(calibrated=True), Ahrs(calibrated=True)
    for good in sampled(Script(Tumble()), 0.2):
        with pytest.raises(error, match=name):
            troubled.update(*sample)
        spared.update(*good)
        troubled.update(*good)
    assert troubled.quaternion == spared.quaternion


@pytest.mark.parametrize("bad", [math.nan, math.inf, -1e30])
@pytest.mark.parametrize("sensor", ["gyro_dps", "accel_g", "mag_ut"])
def test_a_reading_that_is_not_finite_is_left_out(sensor, bad):
    samples = sampled(TUMBLE, 6)
    getattr(samples, sensor)[::7, 1] = bad
    ahrs = Ahrs(calibrated=True)
    ahrs.update(STILL, UP, FIELD, math.nan)
    errors_deg = samples.errors_deg(ahrs)
    assert np.isfinite(errors_deg).all()
    assert errors_deg[200:].max() < 3


def test_a_pause_is_flagged_and_recovered_from():
    ahrs = Ahrs(calibrated=True)
    sampled(Still(), 3).errors_deg(ahrs)
    after = sampled(Still(pose(("z", 120), ("x", 50))), 5)
    ahrs.update(*next(iter(after))[:3], 4.0)
    assert ahrs.flags & SAMPLES_LOST
    assert after.errors_deg(ahrs)[-1] < 2
    assert not ahrs.flags & SAMPLES_LOST


@pytest.mark.parametrize(("range_dps", "is_given"), [(300, True), (250, False)])
def test_a_clipped_gyro_is_flagged_and_recovered_from(range_dps, is_given):
    samples = sampled(Script(Hold(3), Turn("x", 150, 0.25)), 7)
    samples.gyro_dps = samples.gyro_dps.clip(-range_dps, range_dps)
    ahrs = Ahrs(calibrated=True, gyro_range_dps=range_dps if is_given else None)
    flags = [ahrs.update(*sample) or ahrs.flags for sample in samples]
    assert flags[320] & SATURATED
    assert error_deg(ahrs.quaternion, samples.truth[-1]) < 3


def test_mounting_declination_and_frame():
    # The sensor's y is the nose: it bears 40 degrees from magnetic north, and is 25 degrees up.
    ahrs = Ahrs(calibrated=True, frame="ned", mounting="+y+x-z", declination_deg=10)
    sampled(Still(pose(("z", -40), ("x", 25))), 2).errors_deg(ahrs)
    turn = Rotation.from_quat(ahrs.quaternion, scalar_first=True)
    assert turn.as_euler("ZYX", degrees=True) == pytest.approx((50, 25, 0), abs=0.5)
    assert ahrs.angles_deg() == pytest.approx((0, 25, 50), abs=0.5)
    assert ahrs.readings()[1] == pytest.approx((0.423, 0, -0.906), abs=0.01)


def test_a_tare_zeroes_the_pose_and_can_be_given_again():
    samples = sampled(Still(pose(("z", -40), ("x", 25))), 1)
    ahrs = Ahrs(calibrated=True)
    samples.errors_deg(ahrs)
    ahrs.tare(heading_only=True)
    assert error_deg(ahrs.quaternion, pose(("x", 25))) < 0.5
    again = Ahrs(calibrated=True, tare=list(ahrs.tare()))
    samples.errors_deg(again)
    assert error_deg(again.quaternion, (1, 0, 0, 0)) < 1e-3


@pytest.mark.parametrize(
    "options",
    [
        {"frame": "nwu"},
        {"mounting": "-x+y+z"},
        {"declination_deg": math.nan},
        {"tare": (1, 1, 1, 1)},
        {"filter": "madgwick"},
        {"sensors": 9},
        {"mag_delay_ms": -1},
        {"declination": 3},
    ],
    ids=str,
)
def test_a_bad_option_is_named_and_changes_nothing(options):
    ahrs = Ahrs()
    with pytest.raises((TypeError, ValueError), match=next(iter(options))):
        ahrs.configure(**{"declination_deg": 90} | options)
    assert ahrs.quaternion == (1, 0, 0, 0)
