"""The fit's constant unknowns as one vector, and their way from and to a Calibration."""

from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from ninedof.calibration.model import Calibration
from ninedof_tools.calibrate.readings import Array

GYRO_MATRIX = slice(0, 9)  # less the identity, column by column
GYRO_OFFSET = slice(9, 12)  # rad/s, of the raw reading
GYRO = slice(0, 12)  # both
ACCEL_OFFSET = slice(12, 15)  # g
ACCEL_GAIN = slice(15, 18)  # less 1
ACCEL_CROSS_AXIS = slice(18, 21)
HARD_IRON = slice(21, 24)  # uT
SOFT_IRON = slice(24, 29)  # the logarithm of the matrix, in _STRETCHES
ALIGNMENT = slice(29, 32)  # a rotation vector, in radians
# The rest belong to the place and the log. They are found only so that they spoil nothing.
EARTH_FIELD = slice(32, 34)  # uT, north and up
FIELD = slice(21, 34)  # the last four
ACCEL_DELAY = 34  # s, after the gyro
MAG_DELAY = 35
LEVER_ARM = slice(36, 39)  # m, from the point that the board turns about to the accelerometer
COUNT = 39

_HALF, _SIXTH = np.sqrt(1 / 2), np.sqrt(1 / 6)
# The symmetric matrices without a trace: every way to stretch a sphere and keep its volume.
_STRETCHES = np.array(
    [
        np.diag([_HALF, -_HALF, 0]),
        np.diag([_SIXTH, _SIXTH, -2 * _SIXTH]),
        [[0, _HALF, 0], [_HALF, 0, 0], [0, 0, 0]],
        [[0, 0, _HALF], [0, 0, 0], [_HALF, 0, 0]],
        [[0, 0, 0], [0, 0, _HALF], [0, _HALF, 0]],
    ]
)


def usual_spread(old: Calibration) -> Array:
    """How far each unknown may be from its old value, as one standard deviation.

    For the chips it is somewhat more than their data sheets call typical.
    """
    spread = np.empty(COUNT)
    spread[GYRO_MATRIX] = np.where(np.eye(3), 0.03, 0.02).ravel()
    spread[GYRO_OFFSET] = np.radians(5.0)
    spread[ACCEL_OFFSET] = 0.05
    spread[ACCEL_GAIN] = 0.03
    spread[ACCEL_CROSS_AXIS] = 0.006
    spread[HARD_IRON] = 20.0 if old.has_field and not old.level_axis else 100.0
    spread[SOFT_IRON] = 0.07
    spread[ALIGNMENT] = np.radians(2.0)
    spread[EARTH_FIELD] = 40.0
    spread[ACCEL_DELAY], spread[MAG_DELAY] = 0.01, 0.03
    spread[LEVER_ARM] = 0.2
    return spread


def daily_spread() -> Array:
    """How far the fits of one sensor stray from day to day, as one standard deviation.

    Warmth moves a chip, and each way of turning it meets other errors that no calibration has
    a number for. One log's uncertainty tells of neither.
    """
    spread = np.zeros(COUNT)
    spread[GYRO_MATRIX] = 0.003  # four degrees Celsius, by the data sheet
    spread[GYRO_OFFSET] = np.radians(0.3)
    spread[ACCEL_OFFSET] = spread[ACCEL_GAIN] = spread[ACCEL_CROSS_AXIS] = 0.003
    spread[HARD_IRON] = 0.8  # one degree Celsius, by the data sheet
    spread[SOFT_IRON] = 0.01
    spread[ALIGNMENT] = np.radians(0.5)
    return spread


def gyro_matrix(values: Array) -> Array:
    return np.eye(3) + values[GYRO_MATRIX].reshape(3, 3).T


def cross_axis_matrix(values: Array) -> Array:
    xy, xz, yz = values[ACCEL_CROSS_AXIS]
    return np.array([[1, xy, xz], [xy, 1, yz], [xz, yz, 1]])


def accel_matrix(values: Array) -> Array:
    return np.asarray(cross_axis_matrix(values) * (1 + values[ACCEL_GAIN]))


def soft_iron_matrix(values: Array) -> Array:
    logarithms, axes = np.linalg.eigh(np.tensordot(values[SOFT_IRON], _STRETCHES, 1))
    return np.asarray((axes * np.exp(logarithms)) @ axes.T)


def field_matrix(values: Array) -> Array:
    """What corrects a field reading, once the hard iron is taken off."""
    alignment = Rotation.from_rotvec(values[ALIGNMENT]).as_matrix()
    return np.asarray(alignment @ soft_iron_matrix(values))


def earth_field_ut(values: Array) -> Array:
    return np.array([0.0, *values[EARTH_FIELD]])


def from_calibration(calibration: Calibration) -> Array:
    values = np.zeros(COUNT)
    matrix = np.array(calibration.gyro_matrix or np.eye(3))
    values[GYRO_MATRIX] = (matrix - np.eye(3)).T.ravel()
    values[GYRO_OFFSET] = np.linalg.solve(matrix, np.radians(calibration.gyro_offset_dps))
    values[ACCEL_OFFSET] = calibration.accel_offset_g
    values[ACCEL_GAIN] = np.subtract(calibration.accel_gain, 1)
    values[ACCEL_CROSS_AXIS] = calibration.accel_cross_axis or 0.0
    values[HARD_IRON] = calibration.hard_iron_ut
    # A soft iron from elsewhere may hold a turn as well as a stretch.
    left, stretches, right = np.linalg.svd(calibration.soft_iron)
    values[SOFT_IRON] = np.tensordot(_STRETCHES, (right.T * np.log(stretches)) @ right)
    turn = Rotation.from_rotvec(calibration.field_alignment_deg or (0, 0, 0), degrees=True)
    values[ALIGNMENT] = (turn * Rotation.from_matrix(left @ right)).as_rotvec()
    return values


def inertial_keys(values: Array) -> dict[str, Any]:
    """The gyro's and the accelerometer's part of the JSON form."""
    matrix = gyro_matrix(values)
    cross_axis = values[ACCEL_CROSS_AXIS]
    return {
        "gyro_matrix": matrix.tolist() if values[GYRO_MATRIX].any() else None,
        "gyro_offset_dps": np.degrees(matrix @ values[GYRO_OFFSET]).tolist(),
        "accel_offset_g": values[ACCEL_OFFSET].tolist(),
        "accel_gain": (1 + values[ACCEL_GAIN]).tolist(),
        "accel_cross_axis": cross_axis.tolist() if cross_axis.any() else None,
    }


def field_keys(values: Array) -> dict[str, Any]:
    """The magnetometer's part of the JSON form."""
    alignment_deg = np.degrees(values[ALIGNMENT]).round(6)
    return {
        "hard_iron_ut": values[HARD_IRON].tolist(),
        "soft_iron": soft_iron_matrix(values).tolist(),
        "field_ut": float(np.linalg.norm(values[EARTH_FIELD])),
        "field_alignment_deg": alignment_deg.tolist() if alignment_deg.any() else None,
    }
