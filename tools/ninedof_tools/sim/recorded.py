"""Recorded samples as a source of motion for the chip models."""

import numpy as np
from numpy.typing import ArrayLike

from ninedof_tools.sim.motion import Motion
from ninedof_tools.sim.rotations import Array, floats


class Recorded(Motion):
    """Samples at any rate, each standing for the interval that ends at its time.

    The first sample falls at time zero. Resampling keeps the gyro's integral. Outside the
    recording the gyro reads zero and the other sensors keep their nearest sample.
    """

    def __init__(
        self,
        times_s: ArrayLike,
        gyro_dps: ArrayLike,
        accel_g: ArrayLike,
        mag_ut: ArrayLike | None = None,
        truth: ArrayLike | None = None,
    ) -> None:
        times = floats(times_s)
        if len(times) < 2 or not (np.diff(times) >= 0).all() or times[-1] == times[0]:
            raise ValueError("a recording needs two or more samples, in order of time")
        self._times_s = times - times[0]
        self.duration_s = float(self._times_s[-1])
        self._accel_g = floats(accel_g)
        self._mag_ut = np.zeros((len(times), 3)) if mag_ut is None else floats(mag_ut)
        self._gyro_integral_deg = self._integrate(floats(gyro_dps))
        self._accel_integral_gs = self._integrate(self._accel_g)
        self._truth = None if truth is None else floats(truth)

    def orientations(self, times_s: Array) -> Array:
        if self._truth is None:
            return np.full((len(times_s), 4), np.nan)
        position = np.interp(times_s, self._times_s, np.arange(len(self._times_s)))
        rows = np.minimum(position.astype(int), len(self._times_s) - 2)
        before, after = self._truth[rows], self._truth[rows + 1]
        after = after * np.copysign(1, (before * after).sum(axis=1, keepdims=True))
        blend = before + (after - before) * (position - rows)[:, None]
        return floats(blend / np.linalg.norm(blend, axis=1, keepdims=True))

    def gyro_dps(self, times_s: Array, interval_s: float) -> Array:
        return self._mean(self._gyro_integral_deg, times_s, interval_s)

    def accel_g(self, times_s: Array, interval_s: float = 0.0) -> Array:
        readings = self._interpolate(self._accel_g, times_s)
        inside = (times_s >= interval_s) & (times_s <= self.duration_s)
        if interval_s:
            readings[inside] = self._mean(self._accel_integral_gs, times_s[inside], interval_s)
        return readings

    def mag_ut(self, times_s: Array) -> Array:
        return self._interpolate(self._mag_ut, times_s)

    def _integrate(self, values: Array) -> Array:
        return np.cumsum(values * np.diff(self._times_s, prepend=0.0)[:, None], axis=0)

    def _mean(self, integral: Array, times_s: Array, interval_s: float) -> Array:
        before = self._interpolate(integral, times_s - interval_s)
        return (self._interpolate(integral, times_s) - before) / interval_s

    def _interpolate(self, values: Array, times_s: Array) -> Array:
        if not len(times_s):
            return np.empty((0, 3))
        # np.interp copies its table, so give it only the rows that matter.
        first, last = np.searchsorted(self._times_s, (times_s.min(), times_s.max()))
        rows = slice(max(first - 1, 0), last + 1)
        return np.array(
            [np.interp(times_s, self._times_s[rows], column) for column in values[rows].T]
        ).T
