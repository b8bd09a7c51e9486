"""Made-up samples for an Ahrs, with the truth beside them."""

from dataclasses import dataclass

import numpy as np

from ninedof_tools.sim.rotations import turns_rad
from ninedof_tools.sim.trials import errors_deg


@dataclass
class Samples:
    gyro_dps: np.ndarray
    accel_g: np.ndarray
    mag_ut: np.ndarray
    durations_s: np.ndarray
    truth: np.ndarray

    def __iter__(self):
        fields = [None if np.isnan(each).all() else each for each in self.mag_ut.tolist()]
        columns = self.gyro_dps.tolist(), self.accel_g.tolist(), fields, self.durations_s.tolist()
        return zip(*columns, strict=True)

    def errors_deg(self, ahrs):
        """Feeds them all, and gives the error after each."""
        estimates = []
        for sample in self:
            ahrs.update(*sample)
            estimates.append(ahrs.quaternion)
        return errors_deg(estimates, self.truth)[:, 0]


def sampled(motion, seconds, rate_hz=100, jitter=0.0, seed=0):
    """Each sample is the mean over its interval, and has the noise of a cheap sensor."""
    random = np.random.default_rng(seed)
    count = round(seconds * rate_hz)
    durations_s = (1 + jitter * random.uniform(-1, 1, count)) / rate_hz
    times_s = np.cumsum(durations_s)
    truth = motion.orientations(times_s)
    turns_deg = np.degrees(turns_rad(motion.orientations(times_s - durations_s), truth))
    return Samples(
        turns_deg / durations_s[:, None] + random.normal(0, 0.1, (count, 3)),
        motion.accel_g(times_s - durations_s / 2) + random.normal(0, 0.002, (count, 3)),
        motion.mag_ut(times_s) + random.normal(0, 0.3, (count, 3)),
        durations_s,
        truth,
    )
