"""What a calibration's errors come to in degrees, if the fit and its uncertainty are right."""

from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from ninedof_tools.calibrate import parameters as p
from ninedof_tools.calibrate.readings import Array

_DRAWS = 48
_POSES = 100
_UP = np.array([0.0, 0.0, 1.0])


class Effects(NamedTuple):
    """RMS errors of each sensor on its own, before any filter."""

    turn_deg: float  # the gyro's, after one full turn
    tilt_deg: float  # the accelerometer's
    heading_deg: float  # the magnetometer's, given the true tilt


def any_poses() -> Array:
    """Rotation matrices, sensor to world, spread over all there are."""
    quaternions = np.random.default_rng(0).normal(size=(_POSES, 4))
    return np.asarray(Rotation.from_quat(quaternions).as_matrix())


def level_poses(up: Array) -> Array:
    """A full circle with this axis of the sensor upward."""
    circle = Rotation.from_rotvec(np.outer(np.linspace(0, 2 * np.pi, 24, endpoint=False), _UP))
    return np.asarray((circle * Rotation.align_vectors(_UP, up)[0]).as_matrix())


def plausible_sensors(values: Array, covariance: Array) -> Array:
    """Draws of the unknowns, any of which the readings could have come from."""
    spreads = np.sqrt(np.maximum(np.diag(covariance), 1e-30))
    variances, axes = np.linalg.eigh(covariance / np.outer(spreads, spreads))
    draws = np.random.default_rng(0).normal(size=(_DRAWS, len(values)))
    return np.asarray(values + spreads * ((draws * np.sqrt(np.maximum(variances, 0))) @ axes.T))


def effects(used: Array, sensors: Array, poses: Array) -> Effects:
    """The errors of correcting with `used`, over these sensors in these poses."""
    gyro, accel, field = p.gyro_matrix(used), p.accel_matrix(used), p.field_matrix(used)
    ups = poses[:, 2]
    squares = []
    for sensor in sensors:
        slips = gyro @ np.linalg.inv(p.gyro_matrix(sensor)) - np.eye(3)
        raw_g = ups @ np.linalg.inv(p.accel_matrix(sensor)).T + sensor[p.ACCEL_OFFSET]
        read_g = (raw_g - used[p.ACCEL_OFFSET]) @ accel.T
        tilts = np.arctan2(np.linalg.norm(np.cross(read_g, ups), axis=1), (read_g * ups).sum(1))
        true_ut = p.earth_field_ut(sensor) @ poses
        raw_ut = true_ut @ np.linalg.inv(p.field_matrix(sensor)).T + sensor[p.HARD_IRON]
        east, north, _ = np.einsum("nij,nj->in", poses, (raw_ut - used[p.HARD_IRON]) @ field.T)
        headings = np.arctan2(east, north)
        turn = (2 * np.pi) ** 2 * np.sum(slips**2) / 3
        squares.append((turn, np.mean(tilts**2), np.mean(headings**2)))
    return Effects(*np.degrees(np.sqrt(np.mean(squares, axis=0))).tolist())
