"""Made-up readings of a faulty sensor, and how far a calibration leaves them from the truth."""

import numpy as np
from scipy.spatial.transform import Rotation

from ninedof.calibration.model import Calibration
from ninedof_tools.calibrate.field_only import gather
from ninedof_tools.calibrate.fitting import fit
from ninedof_tools.calibrate.readings import Readings
from ninedof_tools.recording.layout import HEADER
from ninedof_tools.sim.motion import Hold, Script, Tumble

TUMBLE = Script(Hold(2), Tumble(rate_dps=100))
EARTH_UT = (0, 24, -41.57)


def read(motion, errors, seconds=40, rate_hz=100, sway_m=0.0):
    """With `sway_m` the sensor is that far from the pivot, and the pivot wanders as far."""
    random = np.random.default_rng(1)
    period_s = 1 / rate_hz
    times_s = np.arange(1, seconds * rate_hz) * period_s

    def poses(at_s):
        return Rotation.from_quat(motion.orientations(at_s)[:, (1, 2, 3, 0)])

    def places_m(at_s):
        wander = np.sin(np.outer(np.maximum(at_s - 2, 0), (1.1, 1.9, 0.7))) ** 3
        return sway_m * (poses(at_s).apply((0.6, 0.8, 0)) + wander)

    middles_s = times_s - period_s / 2
    before, now, after = (places_m(middles_s + shift * period_s) for shift in (-1, 0, 1))
    pushes_g = poses(middles_s).inv().apply((before - 2 * now + after) * rate_hz**2 / 9.807)
    noise = random.normal(size=(3, len(times_s), 3))
    return Readings(
        times_s,
        errors.gyro_dps(motion.gyro_dps(times_s, period_s)) + 0.2 * noise[0],
        errors.accel_g(motion.accel_g(times_s, period_s) + pushes_g) + 0.001 * noise[1],
        errors.mag_ut(motion.mag_ut(times_s)) + 0.7 * noise[2],
    )


def fitted(readings, old=None):
    return fit(readings, gather(readings.fields_ut.tolist()), old or Calibration())


def write_log(path, readings):
    columns = (readings.times_s, readings.accel_g, readings.gyro_dps, readings.mag_ut)
    np.savetxt(path, np.column_stack(columns), "%.5f", ",", header=HEADER, comments="")
    return path


def left_deg(calibration, errors, poses=None):
    """The worst errors of a full turn, of tilt and of heading, through the board's own code."""
    poses = Rotation.random(100, 0) if poses is None else poses
    ups = poses.inv().apply((0, 0, 1))

    def corrected(correct, raw):
        return np.array([correct(row) for row in raw.tolist()])

    rates = corrected(calibration.correct_rates, errors.gyro_dps(100 * ups))
    slips = (rates - calibration.gyro_offset_dps) / 100 - ups
    read_ups = corrected(calibration.correct_acceleration, errors.accel_g(ups))
    leans = np.cross(read_ups / np.linalg.norm(read_ups, axis=1, keepdims=True), ups)
    fields = corrected(calibration.correct_field, errors.mag_ut(poses.inv().apply(EARTH_UT)))
    east, north, _ = poses.apply(fields).T
    return (
        360 * np.linalg.norm(slips, axis=1).max(),
        np.degrees(np.linalg.norm(leans, axis=1).max()),
        np.degrees(np.abs(np.arctan2(east, north)).max()),
    )
