"""Finds the board's path and its sensors' errors together, from all the readings at once.

It is Gauss-Newton on the equations of equations.py. How much the hand moved and the field was
disturbed is not known beforehand, so each round also learns the noise of every equation from
the residuals around it. A bad stretch of the log then counts for little.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d

from ninedof.calibration.model import Calibration
from ninedof_tools.calibrate import chain
from ninedof_tools.calibrate import equations as e
from ninedof_tools.calibrate import parameters as p
from ninedof_tools.calibrate.first_guess import first_guess
from ninedof_tools.calibrate.readings import Array
from ninedof_tools.calibrate.track import INTERVAL_S, Track


class _Noise(NamedTuple):
    """Standard deviations of one kind of equation, in its own unit."""

    least: float
    first: float
    # Errors that last for so many intervals tell no more than one of them does.
    lasting: float = 1.0


_NOISES = {
    e.TURN: _Noise(2e-4, 3e-3),  # rad; the least is the gyro's white noise
    e.REST: _Noise(2e-3, 2e-2),  # rad/s
    e.SPEED_UP: _Noise(2e-3, 2e-3),  # m/s
    e.TRAVEL: _Noise(3e-4, 3e-4),  # m
    e.HAND_SPEED: _Noise(0.3, 10.0, 100.0),  # m/s
    e.HAND_PLACE: _Noise(0.2, 3.0, 30.0),  # m
    e.FIELD: _Noise(0.15, 3.0),  # uT
    e.DISTURBANCE_CHANGE: _Noise(0.03, 1.0),
    e.DISTURBANCE_SIZE: _Noise(1.0, 20.0, 30.0),
}
_TURN_NOISE_SHARE = 0.0007  # of the angle turned: no gyro is quite linear
# Where readings are missing or clipped, an equation still says that nothing wild happened.
_BLIND = {e.TURN: 1.0, e.REST: 1e6, e.SPEED_UP: 2.0, e.TRAVEL: 0.5, e.FIELD: 1e6}
_REST_SPEED_MS = 0.02
_NEIGHBOURHOOD = 1.0 / INTERVAL_S  # of intervals whose residuals tell an equation's noise
_POOLING = 0.3  # how far the whole log's noise counts there, as redundancy for each interval
_ROOM_READINGS = 10
_MOST_ROUNDS = 25
_LEAST_ROUNDS = 8
_SETTLED = 0.1  # a step of so many standard deviations ends the search


@dataclass(frozen=True)
class Estimate:
    values: Array  # laid out as in parameters.py
    covariance: Array
    path: e.Path
    residuals: Array  # (intervals, KINDS, 3), in the equations' own units
    has_settled: bool


def smooth(
    track: Track, old: Calibration, progress: Callable[[float], None] | None = None
) -> Estimate:
    expected, spread = p.from_calibration(old), p.usual_spread(old)
    path, values = first_guess(track, expected)
    if old.has_field:
        expected[p.EARTH_FIELD] = values[p.EARTH_FIELD]
    least, first, lasting = np.array([_NOISES[kind] for kind in range(e.KINDS)]).T
    floors = np.tile(least, (track.count, 1))
    turns_rad = INTERVAL_S * np.linalg.norm(track.rates_rad_s, axis=2).mean(axis=1)
    floors[:, e.TURN] = np.hypot(least[e.TURN], _TURN_NOISE_SHARE * turns_rad)
    seen = np.ones_like(floors, dtype=bool)
    seen[:, e.TURN], seen[:, e.FIELD] = track.has_gyro, track.has_field
    seen[:, e.REST] = track.is_still
    seen[:, e.SPEED_UP] = seen[:, e.TRAVEL] = track.has_accel
    blind = np.array([_BLIND.get(kind, np.nan) for kind in range(e.KINDS)])
    noises = np.maximum(first, floors)
    for done in range(1, _MOST_ROUNDS + 1):
        noises = np.where(seen, noises, blind)
        noises[track.is_still, e.HAND_SPEED] = _REST_SPEED_MS
        equations = e.Equations(track, path, values)
        solution = _solve(equations, noises, values - expected, spread)
        path.advance(solution.state_steps)
        values = values + solution.constant_steps
        residuals = solution.residuals.reshape(-1, e.KINDS, 3) * noises[..., None]
        steps = solution.constant_steps
        change = np.sqrt(steps @ solution.information @ steps / p.COUNT)
        if progress:
            progress(done / _MOST_ROUNDS)
        if done >= _LEAST_ROUNDS and change < _SETTLED:
            break
        squares = seen * lasting * (residuals**2).sum(axis=2) / floors**2
        redundancy = seen * solution.redundancy.reshape(-1, e.KINDS, 3).sum(axis=2)
        noises = floors * np.sqrt(np.maximum(_local_variances(squares, redundancy), 1.0))
        noises[:, (e.SPEED_UP, e.TRAVEL)] = floors[:, (e.SPEED_UP, e.TRAVEL)]
    covariance = solution.covariance()
    covariance[p.FIELD, p.FIELD] += _room_covariance(
        equations, path, turns_rad * track.has_field, spread
    )
    return Estimate(values, covariance, path, residuals, bool(change < 1))


def _room_covariance(equations: e.Equations, path: e.Path, weights: Array, spread: Array) -> Array:
    """The doubt that an uneven room leaves in the field's unknowns, however long the log.

    A hand tends to hold each pose in the same place, so the disturbance there does not average
    away. All the poses together count as a few readings, each off by the usual disturbance.
    """
    if not weights.any():
        return np.zeros((1, 1))
    strays_ut = path.disturbances_ut[:-1][weights > 0]
    variance = np.median(np.mean((strays_ut - np.median(strays_ut, axis=0)) ** 2, axis=1))
    slopes = equations.by_constants[:, e.FIELD, :, p.FIELD]
    information = np.einsum("n,nij,nik->jk", weights / weights.sum(), slopes, slopes)
    information *= _ROOM_READINGS / max(variance, 1e-6)
    return np.linalg.inv(information + np.diag(spread[p.FIELD] ** -2))


def _solve(equations: e.Equations, noises: Array, strays: Array, spread: Array) -> chain.Solution:
    weights = np.repeat(1 / noises, 3, axis=1)
    shape = (*weights.shape, -1)
    return chain.solve(
        equations.residuals.reshape(weights.shape) * weights,
        equations.by_states.reshape(shape) * weights[..., None],
        equations.by_constants.reshape(shape) * weights[..., None],
        strays,
        spread,
    )


def _local_variances(squares: Array, redundancy: Array) -> Array:
    """Each interval's variance from its neighbours, drawn towards that of the whole log."""
    squares = gaussian_filter1d(squares, _NEIGHBOURHOOD, axis=0)
    redundancy = gaussian_filter1d(redundancy, _NEIGHBOURHOOD, axis=0)
    pooled = np.median(squares / np.maximum(redundancy, 1e-9), axis=0)
    return np.asarray((squares + _POOLING * pooled) / (redundancy + _POOLING))
