"""What our three sensors read beside iron, block by block, worked out from the physics alone."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from ninedof.calibration.model import Calibration
from ninedof.fusion.block import Block
from ninedof.fusion.flags import HEADING_VALID

BLOCK_S = 0.04
NOISE_UT = 1.2
UP = np.array([0.0, 0.0, 1.0])


def unit(vector):
    return vector / np.linalg.norm(vector, axis=-1, keepdims=True)


def times(seconds):
    return np.arange(1, round(seconds / BLOCK_S) + 1) * BLOCK_S


class Scene:
    """A board with iron, an uncalibrated gyro and noise. It starts level, at a random heading.

    Each motion returns its rows: time, true pose, and the raw gyro, accelerometer and field.
    """

    def __init__(self, seed, field_ut=48, dip_deg=60, hard_iron_ut=90, soft_iron=0.07, gyro=0.015):
        self.random = random = np.random.default_rng(seed)
        self.field_ut = field_ut
        dip = np.radians(dip_deg)
        self.world_field_ut = field_ut * np.array([0, np.cos(dip), -np.sin(dip)])
        self.hard_iron_ut = self.any_way(hard_iron_ut)
        axes = Rotation.random(rng=random).as_matrix()
        self.distortion = axes @ np.diag([1 + soft_iron, 1 / (1 + soft_iron), 1]) @ axes.T
        self.pose = Rotation.from_rotvec(UP * random.uniform(0, 2 * np.pi))
        self.gyro_matrix = np.eye(3) + random.uniform(-gyro, gyro, (3, 3))
        self.gyro_offset_dps = random.uniform(-3, 3, 3)

    def any_way(self, size):
        return size * unit(self.random.normal(size=3))

    def level_way(self, size):
        return size * unit(self.random.normal(size=3) * (1, 1, 0))

    def truth(self):
        return Calibration.from_dict(
            {
                "hard_iron_ut": self.hard_iron_ut.tolist(),
                "soft_iron": np.linalg.inv(self.distortion).tolist(),
                "field_ut": self.field_ut,
            }
        )

    def wander(self, seconds, size, period_s=3.0):
        """Three smooth random channels whose vector has an RMS length of about `size`."""
        rate = self.random.uniform(0.3, 1.7, (3, 4)) * 2 * np.pi / period_s
        phase = times(seconds)[:, None, None] * rate + self.random.uniform(0, 7, (3, 4))
        return np.sin(phase).sum(2) * size / 6**0.5

    def move(self, poses, in_room_ut=0.0, on_board_ut=0.0, accel_g=0.0):
        """Go through these poses, with extra fields fixed to the room and to the board."""
        before = Rotation.concatenate([self.pose, poses[:-1]])
        turns = (before.inv() * poses).as_rotvec()
        self.pose = poses[-1]

        def noise(size):
            return self.random.normal(0, size, turns.shape)

        gyro = np.degrees(turns) / BLOCK_S @ self.gyro_matrix.T + self.gyro_offset_dps
        accel = (before * Rotation.from_rotvec(turns / 2)).inv().apply(UP) + accel_g
        mag = poses.inv().apply(self.world_field_ut + in_room_ut) @ self.distortion.T
        mag += self.hard_iron_ut + on_board_ut + noise(NOISE_UT)
        columns = poses.as_quat(), gyro + noise(0.08), accel + noise(0.0005), mag.round(1)
        return list(zip(*(map(tuple, column.tolist()) for column in columns), strict=True))

    def tumble(self, seconds, rate_dps=130, **extra):
        rates_dps = self.wander(seconds, rate_dps, period_s=9)
        poses = Rotation.from_rotvec(rates_dps * BLOCK_S, degrees=True).as_matrix()
        pose = self.pose.as_matrix()
        for index, step in enumerate(poses):
            poses[index] = pose = pose @ step
        return self.move(Rotation.from_matrix(poses), **extra)

    def rest(self, seconds, **extra):
        return self.circle(seconds, 0, **extra)

    def circle(self, seconds, rate_dps=12, rocking_deg=0.0, **extra):
        """Turn about the vertical at a rate or a function of time, and rock as a boat does."""
        time_s = times(seconds)
        rates_dps = rate_dps(time_s) if callable(rate_dps) else np.full_like(time_s, rate_dps)
        turns = Rotation.from_rotvec(np.outer(rates_dps.cumsum() * BLOCK_S, UP), degrees=True)
        rocking = rocking_deg * np.sin(2 * np.pi * time_s[:, None] / (5, 3.5, np.inf))
        return self.move(turns * self.pose * Rotation.from_rotvec(rocking, degrees=True), **extra)

    def lean(self, seconds, turn_deg, **extra):
        """Turn evenly by this rotation vector, in the board's axes."""
        turns = np.outer(times(seconds) / seconds, turn_deg)
        return self.move(self.pose * Rotation.from_rotvec(turns, degrees=True), **extra)

    def error_deg(self, calibration):
        """The RMS error of the corrected field's direction, over 200 poses."""
        true = Rotation.random(200, rng=np.random.default_rng(0)).apply(self.world_field_ut)
        raw = true @ self.distortion.T + self.hard_iron_ut
        seen = (raw - calibration.hard_iron_ut) @ np.transpose(calibration.soft_iron)
        return np.degrees(np.sqrt(np.mean(np.sum((unit(seen) - unit(true)) ** 2, axis=1))))


@dataclass
class Run:
    """A row for each block, and each new calibration with its time."""

    times_s: np.ndarray
    error_deg: np.ndarray  # of the heading
    accuracy_deg: np.ndarray
    is_valid: np.ndarray
    changes: list

    @property
    def covered(self):
        """The share of the headings that lie within the stated accuracy."""
        return np.mean(self.error_deg <= self.accuracy_deg)


def run(ahrs, rows, calibrates=True):
    estimates, accuracy_deg, flags, changes = [], [], [], []
    for index, (_, gyro_dps, accel_g, mag_ut) in enumerate(rows):
        ahrs.update_block(Block(BLOCK_S, gyro_dps, accel_g, mag_ut))
        if change := calibrates and ahrs.calibrate():
            changes.append((index * BLOCK_S, change))
        estimates.append(ahrs.quaternion)
        accuracy_deg.append(ahrs.heading_accuracy_deg)
        flags.append(ahrs.flags)
    truth = Rotation.from_quat([row[0] for row in rows])
    _, _, z, w = (Rotation.from_quat(estimates, scalar_first=True) * truth.inv()).as_quat().T
    error_deg = np.degrees(2 * np.arctan2(np.abs(z), np.abs(w)))
    is_valid = np.array(flags) & HEADING_VALID > 0
    return Run(times(len(rows) * BLOCK_S), error_deg, np.array(accuracy_deg), is_valid, changes)
