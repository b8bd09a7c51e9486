"""What a magnetometer and a gyro read, cycle by cycle, worked out from the physics alone."""

import numpy as np
from scipy.spatial.transform import Rotation

from ninedof.calibration.model import Calibration

CYCLE_S = 0.04
NOISE_UT = 1.2


def unit(vector):
    return vector / np.linalg.norm(vector, axis=-1, keepdims=True)


class Scene:
    """A board with hard and soft iron in a uniform field. Each motion returns its cycles."""

    def __init__(self, seed, field_ut=48, dip_deg=60, hard_iron_ut=90, soft_iron=0.07):
        self.random = random = np.random.default_rng(seed)
        self.field_ut = field_ut
        dip = np.radians(dip_deg)
        self.world_field_ut = field_ut * np.array([0, np.cos(dip), -np.sin(dip)])
        self.hard_iron_ut = hard_iron_ut * unit(random.normal(size=3))
        axes = Rotation.random(rng=random).as_matrix()
        stretch = [1 + soft_iron, 1 / (1 + soft_iron), 1]
        self.distortion = axes @ np.diag(stretch) @ axes.T
        self.pose = Rotation.random(rng=random)
        # What is left of the gyro's errors after the filter has learnt most of its offset.
        self.gyro_gain = 1 + random.uniform(-0.02, 0.02, 3)
        self.gyro_offset_dps = random.uniform(-2, 2, 3)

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
        time_s = np.arange(round(seconds / CYCLE_S))[:, None, None] * CYCLE_S
        rate = self.random.uniform(0.3, 1.7, (3, 4)) * 2 * np.pi / period_s
        return np.sin(time_s * rate + self.random.uniform(0, 7, (3, 4))).sum(2) * size / 6**0.5

    def move(self, rates_dps, in_room_ut=0.0, on_board_ut=0.0):
        """Turn at these rates, with extra fields fixed to the room and to the board."""
        steps = Rotation.from_rotvec(rates_dps * CYCLE_S, degrees=True).as_matrix()
        poses = np.empty_like(steps)
        pose = self.pose.as_matrix()
        for index, step in enumerate(steps):
            poses[index] = pose = pose @ step
        self.pose = Rotation.from_matrix(pose)
        world = np.broadcast_to(self.world_field_ut + in_room_ut, rates_dps.shape)
        mag = np.einsum("nji,nj->ni", poses, world) @ self.distortion.T
        mag += self.hard_iron_ut + on_board_ut + self.random.normal(0, NOISE_UT, mag.shape)
        gyro = rates_dps * self.gyro_gain + self.gyro_offset_dps
        return [
            (tuple(m), tuple(g), CYCLE_S)
            for m, g in zip(mag.round(1).tolist(), gyro.tolist(), strict=True)
        ]

    def tumble(self, seconds, rate_dps=130, **extra):
        return self.move(self.wander(seconds, rate_dps, period_s=9), **extra)

    def rest(self, seconds, **extra):
        return self.move(np.zeros((round(seconds / CYCLE_S), 3)), **extra)

    def spin(self, seconds, wobble_deg=0.0, **extra):
        """Turn about the vertical, which sweeps the field round one circle."""
        up = self.pose.inv().apply([0, 0, 1])
        time_s = np.arange(round(seconds / CYCLE_S)) * CYCLE_S
        turns = Rotation.from_rotvec(np.outer(time_s * 70, up), degrees=True)
        return self._follow(turns, self.wander(seconds, wobble_deg), **extra)

    def rock(self, seconds, angle_deg, **extra):
        """Swing about one pose, which keeps the field within a cone."""
        return self._follow(Rotation.identity(), self.wander(seconds, angle_deg), **extra)

    def _follow(self, turns, wobble_deg, **extra):
        poses = turns * Rotation.from_rotvec(wobble_deg, degrees=True)
        rates_dps = (poses[:-1].inv() * poses[1:]).as_rotvec(degrees=True) / CYCLE_S
        self.pose = self.pose * poses[0]
        return self.move(np.vstack([np.zeros(3), rates_dps]), **extra)

    def errors_deg(self, calibration):
        """The error of the corrected field's direction, and of a compass, in 200 poses."""
        poses = Rotation.random(200, rng=np.random.default_rng(0))
        raw = poses.inv().apply(self.world_field_ut) @ self.distortion.T + self.hard_iron_ut
        seen = poses.apply((raw - calibration.hard_iron_ut) @ np.array(calibration.soft_iron).T)
        direction = np.arccos(np.clip(unit(seen) @ unit(self.world_field_ut), -1, 1))
        return np.degrees(direction), np.abs(np.degrees(np.arctan2(seen[:, 0], seen[:, 1])))

    def error_deg(self, calibration):
        """The RMS error of the corrected field's direction."""
        return np.sqrt(np.mean(self.errors_deg(calibration)[0] ** 2))


def feed(calibrator, cycles):
    """Return each adopted fit, with its time."""
    results = [calibrator.update(*cycle) for cycle in cycles]
    return [(index * CYCLE_S, fit) for index, fit in enumerate(results) if fit]
