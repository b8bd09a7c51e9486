"""Readings at any rate, resampled to even steps and cut into the fit's intervals."""

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import CubicSpline
from scipy.ndimage import find_objects, label, maximum_filter1d, minimum_filter1d

from ninedof_tools.calibrate.readings import Array, Readings

Mask = NDArray[np.bool_]

STEP_S = 0.01  # short enough to integrate the quickest turns of a hand
STEPS = 20
INTERVAL_S = STEP_S * STEPS

_GAP_SAMPLES = 4  # a pause of so many usual periods is no jitter: samples were lost
_LONGEST_GAP_S = 1.0  # a longer one is shortened, since nothing bridges it either way
_CLIPPED_ROWS = 3  # noise does not reach one extreme value this often
_SMALLEST_RANGE_DPS = 100.0
_SMALLEST_RANGE_G = 1.9
_LONGEST_HELD_FIELD_S = 1.0  # while turning; a slow magnetometer refreshes sooner
# At rest, the means of so many intervals in a row stay within these ranges. No hand is so steady.
_REST_INTERVALS = 5
_REST_RANGE_DPS = 0.5
_REST_RANGE_G = 0.006
_REST_FIELD_UT = 0.7
_MOST_OFFSET_DPS = 10.0


class Signal:
    """One sensor's readings as a function of time, which keeps their integral."""

    def __init__(self, times_s: Array, values: Array, edges_s: Array) -> None:
        known = np.isfinite(values).all(axis=1)
        filled = np.zeros_like(values)
        if known.any():
            for axis in range(3):
                filled[:, axis] = np.interp(times_s, times_s[known], values[known, axis])
        periods_s = np.diff(times_s, prepend=times_s[0])
        self._integral = CubicSpline(times_s, np.cumsum(filled * periods_s[:, None], axis=0))
        self._edges_s = edges_s
        self._end_s = float(times_s[-1])

    def steps(self, delay_s: float = 0.0) -> Array:
        """The mean over each step (intervals, STEPS, 3), of a sensor that is late by so much."""
        edges_s = self._edges_s + delay_s
        inside_s = np.clip(edges_s, 0.0, self._end_s)
        # Beyond either end, the reading stays as it was there.
        integral = self._integral(inside_s)
        beyond = edges_s != inside_s
        integral[beyond] += (
            self._integral(inside_s[beyond], 1) * (edges_s - inside_s)[beyond, None]
        )
        return np.asarray(np.diff(integral, axis=0) / STEP_S).reshape(-1, STEPS, 3)


class Track:
    """The three signals, and for each interval whether a sensor's readings are whole."""

    def __init__(self, readings: Readings) -> None:
        periods_s = np.diff(readings.times_s, prepend=readings.times_s[0])
        after_gap = periods_s > _GAP_SAMPLES * np.quantile(periods_s, 0.75)
        times_s = np.cumsum(np.minimum(periods_s, _LONGEST_GAP_S))
        self.count = int(times_s[-1] / INTERVAL_S)
        self.row_intervals = np.minimum(times_s / INTERVAL_S, self.count - 1).astype(int)
        edges_s: Array = STEP_S * np.arange(self.count * STEPS + 1, dtype=np.float64)
        self.rates_rad_s = np.radians(Signal(times_s, readings.gyro_dps, edges_s).steps())
        self.accel_g = Signal(times_s, readings.accel_g, edges_s)
        self.mag_ut = Signal(times_s, readings.mag_ut, edges_s)

        def clear_of(bad_rows: Mask) -> Mask:
            bad_s = np.cumsum(bad_rows * np.diff(times_s, prepend=0.0))
            return np.asarray(np.diff(np.interp(edges_s[::STEPS], times_s, bad_s)) < 1e-9)

        self.has_gyro = clear_of(after_gap | _clipped(readings.gyro_dps, _SMALLEST_RANGE_DPS))
        no_accel = np.isnan(readings.accel_g[:, 0]) | _clipped(readings.accel_g, _SMALLEST_RANGE_G)
        self.has_accel = self.has_gyro & clear_of(no_accel)
        no_field = np.isnan(readings.mag_ut[:, 0]) | _frozen(readings, times_s)
        self.has_field = self.has_gyro & clear_of(no_field)
        self.is_still = self._find_rests()

    def _find_rests(self) -> Mask:
        rates_dps = np.degrees(self.rates_rad_s.mean(axis=1))
        is_calm = self.has_accel & (np.linalg.norm(rates_dps, axis=1) < _MOST_OFFSET_DPS)
        accel_g = self.accel_g.steps().mean(axis=1)
        for means, most in ((rates_dps, _REST_RANGE_DPS), (accel_g, _REST_RANGE_G)):
            highs = maximum_filter1d(means, _REST_INTERVALS, axis=0)
            is_calm &= (highs - minimum_filter1d(means, _REST_INTERVALS, axis=0) < most).all(
                axis=1
            )
        # A slow and even turn is as calm as a rest, but it moves the field.
        fields_ut = self.mag_ut.steps().mean(axis=1)
        for (run,) in find_objects(label(is_calm)[0]):
            halves = np.array_split(fields_ut[run], 2)
            if run.stop - run.start < 3 or (
                np.linalg.norm(halves[0].mean(axis=0) - halves[1].mean(axis=0)) > _REST_FIELD_UT
            ):
                is_calm[run] = False
        return np.asarray(is_calm)


def _clipped(values: Array, smallest_range: float) -> Mask:
    """The rows at the end of the sensor's range, which a log does not state."""
    clipped = np.zeros(len(values), dtype=bool)
    for column in (*values.T, *-values.T):
        top = np.max(column, initial=0.0, where=np.isfinite(column))
        at_top = column >= top * (1 - 1e-4)
        if top > smallest_range and at_top.sum() >= _CLIPPED_ROWS:
            clipped |= at_top
    return clipped


def _frozen(readings: Readings, times_s: Array) -> Mask:
    """The rows of a field reading that has stopped following the turns."""
    changes = np.diff(readings.mag_ut, axis=0, prepend=np.nan).any(axis=1)
    runs = np.cumsum(changes) - 1
    is_turning = np.linalg.norm(readings.gyro_dps, axis=1) > 10
    turning_s = np.bincount(runs, np.diff(times_s, prepend=0.0) * is_turning)
    return np.asarray(turning_s[runs] > _LONGEST_HELD_FIELD_S)
