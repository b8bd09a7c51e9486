"""Other people's filters, run on every sample of a trial. Each gives ENU quaternions."""

from dataclasses import replace

import imufusion
import numpy as np
from vqf import VQF

from ninedof.fusion.compass import compass
from ninedof_tools.bench.madgwick import Madgwick
from ninedof_tools.sim.rotations import floats, multiply
from ninedof_tools.sim.trials import STANDARD_GRAVITY_MS2, Array, Trial

_NWU_TO_ENU = floats((0.5**0.5, 0.0, 0.0, 0.5**0.5))


def run_vqf(trial: Trial) -> Array:
    """With its defaults."""
    vqf = VQF(1 / trial.rate_hz)
    readings = np.radians(trial.gyro_dps), trial.accel_g * STANDARD_GRAVITY_MS2
    if trial.has_field:
        return floats(vqf.updateBatch(*readings, trial.mag_ut)["quat9D"])
    return floats(vqf.updateBatch(*readings)["quat6D"])


def run_imufusion(trial: Trial) -> Array:
    """With its rejection of disturbances turned on, which scores better than its defaults."""
    settings = imufusion.AhrsSettings()
    settings.sample_rate = trial.rate_hz
    settings.gyroscope_range = 2000
    settings.acceleration_rejection = settings.magnetic_rejection = 10
    settings.rejection_timeout = 5
    ahrs = imufusion.Ahrs().set_settings(settings)
    estimates = []
    has_field = trial.has_field
    for gyro, accel, mag in zip(trial.gyro_dps, trial.accel_g, trial.mag_ut, strict=True):
        if has_field:
            ahrs.update(gyro, accel, mag)
        else:
            ahrs.update_no_magnetometer(gyro, accel)
        estimates.append(ahrs.get_quaternion())
    return multiply(_NWU_TO_ENU, floats(estimates))


def run_madgwick(trial: Trial) -> Array:
    """With a gain of 0.12, and started from the compass, since it has no quick start."""
    madgwick = Madgwick()
    estimates = []
    columns = (trial.gyro_dps.tolist(), trial.accel_g.tolist(), trial.mag_ut.tolist())
    madgwick.quaternion = compass(columns[1][0], columns[2][0]) or madgwick.quaternion
    for gyro_dps, accel_g, mag_ut in zip(*columns, strict=True):
        madgwick.update(gyro_dps, accel_g, mag_ut, 1 / trial.rate_hz)
        estimates.append(madgwick.quaternion)
    return floats(estimates)


def without_delays(
    trial: Trial, gyro_delay_s: float, accel_delay_s: float, mag_delay_s: float
) -> Trial:
    """The trial with its readings moved earlier, for filters that cannot be told of delays."""
    rows = np.arange(len(trial.truth))

    def earlier(readings: Array, delay_s: float) -> Array:
        later_rows = rows + delay_s * trial.rate_hz
        return np.column_stack([np.interp(later_rows, rows, axis) for axis in readings.T])

    return replace(
        trial,
        gyro_dps=earlier(trial.gyro_dps, gyro_delay_s),
        accel_g=earlier(trial.accel_g, accel_delay_s),
        mag_ut=earlier(trial.mag_ut, mag_delay_s),
    )
