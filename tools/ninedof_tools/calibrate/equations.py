"""What must hold between the readings, the board's path and the sensors' errors.

The gyro carries the attitude from one end of an interval to the other, and the accelerometer
the velocity and the position. The hand that holds the board stays about where it is, which is
what tells gravity from acceleration. The field is the earth's, plus a disturbance that is fixed
to the room and changes gradually. The world's axes are east, north and up.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from ninedof_tools.calibrate import parameters as p
from ninedof_tools.calibrate.readings import Array
from ninedof_tools.calibrate.track import INTERVAL_S, STEP_S, STEPS, Track

GRAVITY_MS2 = 9.80665

# The states at each end of an interval. A step of the attitude is a turn about the world's axes.
ATTITUDE, VELOCITY, POSITION, DISTURBANCE = range(4)
STATES = 4
# The equations of each interval, three of each kind.
TURN, REST, SPEED_UP, TRAVEL, HAND_SPEED, HAND_PLACE = range(6)
FIELD, DISTURBANCE_CHANGE, DISTURBANCE_SIZE = range(6, 9)
KINDS = 9

_BEFORE, _AFTER = 0, 1
_EYE = np.eye(3)
_SHARES = (np.arange(STEPS) + 0.5) / STEPS  # of an interval, at the middle of each step


@dataclass
class Path:
    """The board's states at the ends of the intervals."""

    attitudes: Array  # rotation matrices, sensor to world
    velocities_ms: Array
    positions_m: Array
    disturbances_ut: Array

    def advance(self, steps: Array) -> None:
        steps = steps.reshape(-1, STATES, 3)
        self.attitudes = rotations(steps[:, ATTITUDE]) @ self.attitudes
        self.velocities_ms = self.velocities_ms + steps[:, VELOCITY]
        self.positions_m = self.positions_m + steps[:, POSITION]
        self.disturbances_ut = self.disturbances_ut + steps[:, DISTURBANCE]


def rotations(vectors_rad: Array) -> Array:
    """The matrices (..., 3, 3) of rotation vectors (..., 3)."""
    matrices = Rotation.from_rotvec(vectors_rad.reshape(-1, 3)).as_matrix()
    return np.asarray(matrices).reshape(*vectors_rad.shape, 3)


def applied(matrices: Array, vectors: Array) -> Array:
    return np.asarray(np.einsum("...ij,...j->...i", matrices, vectors))


def integrate_gyro(track: Track, values: Array) -> tuple[Array, Array]:
    """The turns since each interval began: at the middle of each step, and at its end."""
    rates = (track.rates_rad_s - values[p.GYRO_OFFSET]) @ p.gyro_matrix(values).T
    turns = STEP_S * rates.reshape(-1, 3)
    turns[1:] += np.cross(turns[:-1], turns[1:]) / 12  # coning: the axis moves within a step
    halves = rotations(turns.reshape(-1, STEPS, 3) / 2)
    middles = np.empty_like(halves)
    whole = np.broadcast_to(_EYE, (track.count, 3, 3))
    for step in range(STEPS):
        middles[:, step] = whole @ halves[:, step]
        whole = middles[:, step] @ halves[:, step]
    return middles, whole


class Equations:
    """Every interval's residuals (intervals, KINDS, 3) and their slopes, about one estimate."""

    def __init__(self, track: Track, path: Path, values: Array) -> None:
        self.residuals = np.zeros((track.count, KINDS, 3))
        self.by_states = np.zeros((track.count, KINDS, 3, 2, STATES, 3))
        self.by_constants = np.zeros((track.count, KINDS, 3, p.COUNT))
        self._track, self._path, self._values = track, path, values
        self._attitudes, self._bends = self._add_gyro()
        self._add_accelerometer()
        self._add_hand()
        self._add_magnetometer()

    def _slope(self, kind: int, state: int, before: Array | float, after: Array | float) -> None:
        for end, slope in ((_BEFORE, before), (_AFTER, after)):
            self.by_states[:, kind, :, end, state] = slope if np.ndim(slope) else slope * _EYE

    def _add_gyro(self) -> tuple[Array, Array]:
        """Returns the attitude at each step, with the interval's misfit spread evenly over it,
        and how the gyro's unknowns bend those attitudes while the interval's ends stay put.
        """
        values, ends = self._values, self._path.attitudes
        middles, whole = integrate_gyro(self._track, values)
        misfits = ends[1:] @ (ends[:-1] @ whole).transpose(0, 2, 1)
        self.residuals[:, TURN] = misfits_rad = Rotation.from_matrix(misfits).as_rotvec()
        attitudes = rotations(misfits_rad[:, None] * _SHARES[:, None]) @ ends[:-1, None] @ middles
        self._slope(TURN, ATTITUDE, -1.0, 1.0)
        raw_rates = self._track.rates_rad_s - values[p.GYRO_OFFSET]
        self.residuals[:, REST] = raw_rates.mean(axis=1)
        self.by_constants[:, REST, :, p.GYRO_OFFSET] = -_EYE
        by_matrix = (attitudes[..., None, :] * raw_rates[..., None, :, None]).reshape(
            -1, STEPS, 3, 9
        )
        by_step = STEP_S * np.concatenate([by_matrix, -attitudes @ p.gyro_matrix(values)], axis=3)
        by_interval = by_step.sum(axis=1)
        self.by_constants[:, TURN, :, p.GYRO] = -by_interval
        evenly = _SHARES[:, None, None] * by_interval[:, None]
        return attitudes, np.cumsum(by_step, axis=1) - by_step / 2 - evenly

    def _add_turning(self, kind: int, by_turns: Array) -> None:
        """Add what follows from an equation's slopes (intervals, STEPS, 3, 3) by each attitude."""
        before, after = (np.tensordot(by_turns, each, (1, 0)) for each in (1 - _SHARES, _SHARES))
        self._slope(kind, ATTITUDE, before, after)
        self.by_constants[:, kind, :, p.GYRO] = (by_turns @ self._bends).sum(axis=1)

    def _add_accelerometer(self) -> None:
        values, path, attitudes = self._values, self._path, self._attitudes
        raw_g = self._track.accel_g.steps(values[p.ACCEL_DELAY]) - values[p.ACCEL_OFFSET]
        matrix, gains = p.accel_matrix(values), 1 + values[p.ACCEL_GAIN]
        world_g = applied(attitudes, raw_g @ matrix.T)
        jerks = np.reshape(np.gradient(raw_g.reshape(-1, 3), STEP_S, axis=0), raw_g.shape)
        world_jerks = applied(attitudes, jerks @ matrix.T)
        self.residuals[:, SPEED_UP] = np.diff(path.velocities_ms, axis=0)
        self._slope(SPEED_UP, VELOCITY, -1.0, 1.0)
        coasting_m = INTERVAL_S * path.velocities_ms[:-1]
        self.residuals[:, TRAVEL] = np.diff(path.positions_m, axis=0) - coasting_m
        self._slope(TRAVEL, POSITION, -1.0, 1.0)
        self._slope(TRAVEL, VELOCITY, -INTERVAL_S, 0.0)
        # Both are sums over the steps: for travel, an early push counts for more.
        for kind, lasting in ((SPEED_UP, np.ones(STEPS)), (TRAVEL, INTERVAL_S * (1 - _SHARES))):
            weights = GRAVITY_MS2 * STEP_S * lasting
            self.residuals[:, kind] -= weights @ (world_g - _EYE[2])
            self._add_turning(kind, _crossing(world_g * weights[:, None]))
            slopes = self.by_constants[:, kind]
            slopes[..., p.ACCEL_OFFSET] = np.tensordot(attitudes, weights, (1, 0)) @ matrix
            sums = -_products(attitudes, raw_g * weights[:, None])
            slopes[..., p.ACCEL_GAIN] = (sums * p.cross_axis_matrix(values)).sum(axis=2)
            sums = sums * gains
            slopes[..., p.ACCEL_CROSS_AXIS] = (sums + sums.swapaxes(2, 3))[
                ..., (0, 0, 1), (1, 2, 2)
            ]
            slopes[..., p.ACCEL_DELAY] = -weights @ world_jerks

    def _add_hand(self) -> None:
        ends = self._path.attitudes
        arms_m = ends @ self._values[p.LEVER_ARM]
        places_m = self._path.positions_m - arms_m
        swings = _crossing(arms_m)
        self.residuals[:, HAND_PLACE] = places_m[:-1]
        self._slope(HAND_PLACE, POSITION, 1.0, 0.0)
        self._slope(HAND_PLACE, ATTITUDE, swings[:-1], 0.0)
        self.by_constants[:, HAND_PLACE, :, p.LEVER_ARM] = -ends[:-1]
        self.residuals[:, HAND_SPEED] = np.diff(places_m, axis=0) / INTERVAL_S
        self._slope(HAND_SPEED, POSITION, -1 / INTERVAL_S, 1 / INTERVAL_S)
        self._slope(HAND_SPEED, ATTITUDE, -swings[:-1] / INTERVAL_S, swings[1:] / INTERVAL_S)
        self.by_constants[:, HAND_SPEED, :, p.LEVER_ARM] = -np.diff(ends, axis=0) / INTERVAL_S

    def _add_magnetometer(self) -> None:
        # The reading is predicted rather than corrected: a correction could shrink the noise.
        values, path = self._values, self._path
        distortion = np.linalg.inv(p.field_matrix(values))
        world_ut = p.earth_field_ut(values) + path.disturbances_ut[:-1]
        into_sensor = self._attitudes.mean(axis=1).transpose(0, 2, 1)
        true_ut = applied(into_sensor, world_ut)
        raw_ut = self._track.mag_ut.steps(values[p.MAG_DELAY]).mean(axis=1)
        self.residuals[:, FIELD] = true_ut @ distortion.T + values[p.HARD_IRON] - raw_ut
        by_world = distortion @ into_sensor
        by_turns = distortion @ self._attitudes.swapaxes(2, 3) @ _crossing(world_ut)[:, None]
        self._add_turning(FIELD, by_turns / STEPS)
        self._slope(FIELD, DISTURBANCE, by_world, 0.0)
        slopes = self.by_constants[:, FIELD]
        slopes[..., p.HARD_IRON] = _EYE
        slopes[..., p.EARTH_FIELD] = by_world[..., 1:]
        for index in range(p.SOFT_IRON.start, p.ALIGNMENT.stop):
            nudged = values + 1e-6 * (np.arange(p.COUNT) == index)
            change = (np.linalg.inv(p.field_matrix(nudged)) - distortion) / 1e-6
            slopes[..., index] = true_ut @ change.T
        turning = np.diff(path.attitudes, axis=0).transpose(0, 2, 1) / INTERVAL_S
        slopes[..., p.MAG_DELAY] = -applied(distortion @ turning, world_ut)

        self.residuals[:, DISTURBANCE_CHANGE] = np.diff(path.disturbances_ut, axis=0)
        self._slope(DISTURBANCE_CHANGE, DISTURBANCE, -1.0, 1.0)
        self.residuals[:, DISTURBANCE_SIZE] = path.disturbances_ut[:-1]
        self._slope(DISTURBANCE_SIZE, DISTURBANCE, 1.0, 0.0)


def _crossing(vectors: Array) -> Array:
    """The matrices that take u to vector x u."""
    return np.asarray(np.cross(_EYE, vectors[..., None, :]))


def _products(attitudes: Array, vectors: Array) -> Array:
    """[i, j, k]: the world's part i, summed over the steps, of the vectors' part k on axis j."""
    flat = attitudes.reshape(-1, STEPS, 9).transpose(0, 2, 1)
    return np.asarray(flat @ vectors).reshape(-1, 3, 3, 3)
