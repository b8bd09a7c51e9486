"""Holds the turning of gravity against the gyro.

An accelerometer also feels motion. But speeds are bounded, so in axes that the gyro holds still,
its mean over a second is gravity, and the same from one second to the next.
"""

from collections.abc import Sequence

import numpy as np

from ninedof_tools.logs.turning.fit import LONGEST_GAP_S, ORDERS, Array, Fit, Store, batches

_ROW_S = 0.04
# A step is two means side by side, each of this many rows. Steps overlap.
_MEAN_ROWS = 30
_HOP_ROWS = 10
_WEIGHTS = np.hanning(_MEAN_ROWS + 2)[1:-1] / np.hanning(_MEAN_ROWS + 2).sum()
_MOST_STEPS = 200
_LEAST_CHANGE_G = 0.17
# Swinging and cornering can mimic a smaller tilt than this.
_LEAST_RANGE_DEG = 40.0
# A turn about the vertical moves nothing, so the gyro may tell of several times what is seen.
_SCALES_TRIED = np.geomspace(0.5, 8.0, 14)
_STEPS_FOR_SCALE = 16


class GravitySteps(Store):
    """Gathers the stretches in which gravity, as the sensor sees it, has changed."""

    def __init__(self) -> None:
        super().__init__(_MOST_STEPS, 2 * _MEAN_ROWS, 6)
        # Each row has the angles turned, in radians, and the mean acceleration.
        self._rows = np.empty((0, 6))
        self._last_s = -np.inf
        self._into_row_s = 0.0
        self._row_so_far = np.zeros(6)

    def add(self, times_s: Array, rates: Array, accel_g: Array) -> None:
        """Take about a second of samples, with rates in rad/s."""
        if times_s[0] - self._last_s > LONGEST_GAP_S:
            self._rows, self._last_s = self._rows[:0], times_s[0]
        intervals_s = np.diff(times_s, prepend=self._last_s)
        if intervals_s.max() > LONGEST_GAP_S:
            return
        self._last_s = times_s[-1]
        values = np.hstack([rates, accel_g / _ROW_S]) * intervals_s[:, None]
        sums = np.vstack([np.zeros(6), self._row_so_far, values]).cumsum(axis=0)
        ends_s = np.concatenate([[0.0, self._into_row_s], intervals_s]).cumsum()
        edges_s = _ROW_S * np.arange(ends_s[-1] // _ROW_S + 1)
        at_edges = np.column_stack([np.interp(edges_s, ends_s, column) for column in sums.T])
        self._into_row_s, self._row_so_far = ends_s[-1] - edges_s[-1], sums[-1] - at_edges[-1]
        self._rows = np.vstack([self._rows, np.diff(at_edges, axis=0)])
        while len(self._rows) >= 2 * _MEAN_ROWS:
            step = self._rows[: 2 * _MEAN_ROWS]
            if _unsteadiness(*_plain_means(step)) > _LEAST_CHANGE_G**2:
                self.append(step)
            self._rows = self._rows[_HOP_ROWS:]

    def most_misfit(self) -> float:
        """The most that a fit may leave, and still count against the log as it is read."""
        means = np.vstack(_plain_means(self.items))
        directions = means / np.maximum(np.linalg.norm(means, axis=1), 1e-9)[:, None]
        least_cosine = np.cos(np.radians(_LEAST_RANGE_DEG))
        tipped = any((directions @ each).min() < least_cosine for each in directions)
        return min(0.15 + len(self) / 300, 0.4) if tipped else 0.0

    def fit(self, scale: float) -> Fit:
        """With the gyro's rates multiplied by `scale`."""
        return Fit(_misfits(self.items, scale), np.zeros((len(ORDERS), 3)))

    def likely_scales(self) -> Sequence[float]:
        """The scale that suits the best order."""
        steps = self.items[:: -(-len(self) // _STEPS_FOR_SCALE)]
        angles = steps[..., :3].cumsum(axis=1)
        swings = np.linalg.norm(angles - angles.mean(axis=1, keepdims=True), axis=2).mean(axis=1)
        if not np.median(swings) > 0.0:
            return []
        seen = np.sqrt(_unsteadiness(*_plain_means(steps)))
        scales = _SCALES_TRIED * np.median(seen) / np.median(2.0 * swings)

        def misfit(scale: float) -> float:
            return float(_misfits(steps, scale).mean(axis=1).min())

        return [float(min(min(scales, key=misfit) * np.geomspace(0.9, 1.1, 5), key=misfit))]


def _plain_means(steps: Array) -> tuple[Array, Array]:
    return _WEIGHTS @ steps[..., :_MEAN_ROWS, 3:], _WEIGHTS @ steps[..., _MEAN_ROWS:, 3:]


def _unsteadiness(before: Array, after: Array) -> Array:
    """The square of the change. A fast turn shows instead as means that fall short of 1 g."""
    shortfall = np.maximum(1.0 - 0.5 * np.linalg.norm(before + after, axis=-1), 0.0)
    return np.asarray(((after - before) ** 2).sum(axis=-1) + shortfall**2)


def _misfits(steps: Array, scale: float) -> Array:
    early, late = steps[:, :_MEAN_ROWS], steps[:, : _MEAN_ROWS - 1 : -1]
    left = [
        _unsteadiness(_steadied_mean(early, scale * orders), _steadied_mean(late, -scale * orders))
        for orders in batches(len(steps) // 2)
    ]
    return np.minimum(np.vstack(left) / _unsteadiness(*_plain_means(steps)), 1.0)


def _steadied_mean(rows: Array, gyros: Array) -> Array:
    """For each reading of the gyro and each step: the mean, in the axes after the last row."""
    mean = np.zeros((len(gyros), len(rows), 3))
    for row, weight in enumerate(_WEIGHTS):
        mean += weight * rows[:, row, 3:]
        # A row's acceleration belongs to its middle, so turn from each middle to the next.
        turn = 0.5 * rows[:, row : row + 2, :3].sum(axis=1) @ gyros.transpose(0, 2, 1)
        size = np.maximum(np.linalg.norm(turn[0], axis=1, keepdims=True), 1e-12)
        axis = turn / size
        across = np.cross(mean, axis)  # Rodrigues's formula
        mean += np.sin(size) * across + (1.0 - np.cos(size)) * np.cross(across, axis)
    return mean
