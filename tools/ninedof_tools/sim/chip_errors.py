"""The errors that real chips come with, and the calibration that undoes them."""

from dataclasses import dataclass, field

import numpy as np
from scipy.spatial.transform import Rotation

from ninedof.calibration.model import Calibration
from ninedof_tools.sim.rotations import Array

# One standard deviation of each error: what the data sheets call typical for a soldered chip.
GYRO_OFFSET_DPS = 3.1
GYRO_CROSS_AXIS = 0.015
ACCEL_OFFSET_G = 0.03
ACCEL_GAIN = 0.025
# The data sheets do not give these, or the board decides them.
GYRO_GAIN = 0.025
ACCEL_CROSS_AXIS = 0.005
HARD_IRON_UT = 30.0
SOFT_IRON = 0.03
MAG_MISALIGNMENT_DEG = 1.0


@dataclass(frozen=True)
class ChipErrors:
    """Each sensor reads matrix x truth + offset. By default all are flawless."""

    gyro_matrix: Array = field(default_factory=lambda: np.eye(3))
    gyro_offset_dps: Array = field(default_factory=lambda: np.zeros(3))
    accel_matrix: Array = field(default_factory=lambda: np.eye(3))
    accel_offset_g: Array = field(default_factory=lambda: np.zeros(3))
    mag_matrix: Array = field(default_factory=lambda: np.eye(3))
    hard_iron_ut: Array = field(default_factory=lambda: np.zeros(3))

    @staticmethod
    def draw(seed: int) -> "ChipErrors":
        """One board's errors. Its axes are those of its accelerometer."""
        random = np.random.default_rng(seed)

        def near_identity(gain: float, cross_axis: float) -> Array:
            return np.asarray(random.normal(np.eye(3), np.where(np.eye(3), gain, cross_axis)))

        def symmetric(matrix: Array) -> Array:
            return np.triu(matrix) + np.triu(matrix, 1).T

        turn = Rotation.from_rotvec(random.normal(0, MAG_MISALIGNMENT_DEG, 3), degrees=True)
        return ChipErrors(
            near_identity(GYRO_GAIN, GYRO_CROSS_AXIS),
            random.normal(0, GYRO_OFFSET_DPS, 3),
            symmetric(near_identity(ACCEL_GAIN, ACCEL_CROSS_AXIS)),
            random.normal(0, ACCEL_OFFSET_G, 3),
            symmetric(near_identity(SOFT_IRON, SOFT_IRON)) @ turn.as_matrix(),
            random.normal(0, HARD_IRON_UT, 3),
        )

    def gyro_dps(self, true_dps: Array) -> Array:
        return true_dps @ self.gyro_matrix.T + self.gyro_offset_dps

    def accel_g(self, true_g: Array) -> Array:
        return true_g @ self.accel_matrix.T + self.accel_offset_g

    def mag_ut(self, true_ut: Array) -> Array:
        return true_ut @ self.mag_matrix.T + self.hard_iron_ut

    def calibration(self, field_ut: float) -> Calibration:
        """What undoes these errors, but for a trace of the accelerometer's cross-axis terms."""
        gyro, accel = np.linalg.inv(self.gyro_matrix), np.linalg.inv(self.accel_matrix)
        cross_axis = accel / np.diag(accel)
        left, stretches, right = np.linalg.svd(np.linalg.inv(self.mag_matrix))
        arrays = {
            "gyro_matrix": gyro,
            "gyro_offset_dps": gyro @ self.gyro_offset_dps,
            "accel_offset_g": self.accel_offset_g,
            "accel_gain": np.diag(accel),
            "accel_cross_axis": (cross_axis + cross_axis.T)[(0, 0, 1), (1, 2, 2)] / 2,
            "hard_iron_ut": self.hard_iron_ut,
            "soft_iron": (right.T * stretches) @ right,
            "field_alignment_deg": Rotation.from_matrix(left @ right).as_rotvec(degrees=True),
        }
        document = {key: value.tolist() for key, value in arrays.items()}
        return Calibration.from_dict(document | {"field_ut": field_ut})
