"""AN5023 transcribed with dense matrices, a 4x4 eigenproblem and a 10x7 gain, in any frame.

Rotations are SciPy's, sensor to world. The constants and the start-up are Freescale's.
"""

import numpy as np
from scipy.spatial.transform import Rotation

QVY, QWB, QW_DELTA, LEAST_FIELD_NOISE, OFFSET_LIMIT = 1e4, 0.5, 20.0, 7.0, 5.0
LEAST_WEIGHT = 1e-6  # eq. 64 and 65 are 0/0 without one


def references(frame, delta_deg):
    """Gravity and the field in the world (eq. 80, 81, 84 and 85)."""
    c, s = np.cos(np.radians(delta_deg)), np.sin(np.radians(delta_deg))
    if frame == "ned":
        return np.array([0, 0, 1.0]), np.array([c, 0, s])
    return np.array([0, 0, -1.0]), np.array([0, c, -s])


def least_squares(frame, gravity, field, delta_deg, gravity_weight, field_weight):
    """Section 3: the top eigenvector of the weighted sum of eq. 58's matrices."""
    matrix = np.zeros((4, 4))
    weights = gravity_weight, field_weight
    for weight, r, s in zip(weights, references(frame, delta_deg), (gravity, field), strict=True):
        cross = np.cross(s, r)
        lower = np.outer(r, s) + np.outer(s, r) - np.dot(r, s) * np.eye(3)
        matrix += weight * np.block([[np.dot(r, s), cross], [cross[:, None], lower]])
    return Rotation.from_quat(np.linalg.eigh(matrix)[1][:, -1], scalar_first=True)


def tilt(u, v):
    """The vector part of eq. 76."""
    return np.cross(v, u) / np.sqrt(2 * (1 + np.dot(u, v)))


def unit(vector):
    return np.array(vector) / np.linalg.norm(vector)


def undoing(vector):
    return Rotation.from_quat([*-vector, np.sqrt(1 - vector @ vector)])


class Oracle:
    """The state is gravity tilt (3), field tilt (3), gyro offset (3) and inclination."""

    def __init__(self, frame, field_ut=None, start=None):
        self.frame, self.field_ut, self.rotation = frame, field_ut, start
        self.offset_dps, self.delta_deg = np.zeros(3), 0.0
        self.errors = np.zeros(10)

    def update(self, gyro_dps, accel_g, mag_ut, step_s):
        gravity = -unit(accel_g)
        accel_noise = abs(np.dot(accel_g, accel_g) - 1)  # eq. 9
        measured = np.zeros(7)
        mag_noise = 0.0
        if self.field_ut:
            field = unit(mag_ut)
            mag_noise = abs(np.dot(mag_ut, mag_ut) - self.field_ut**2) / self.field_ut**2  # eq. 15
            seen_deg = np.degrees(np.arcsin(gravity @ field))  # eq. 112
            if self.rotation is None:
                self.rotation = least_squares(self.frame, gravity, field, seen_deg, 0.5, 0.5)
                self.delta_deg = seen_deg
                return
        turn = Rotation.from_rotvec((gyro_dps - self.offset_dps) * step_s, degrees=True)
        self.rotation = self.rotation * turn  # eq. 120
        world = references(self.frame, self.delta_deg)
        if self.field_ut:
            weights = np.array([mag_noise, accel_noise]) + LEAST_WEIGHT  # eq. 64 and 65
            weights /= weights.sum()
            fit = least_squares(self.frame, gravity, field, self.delta_deg, *weights)
            gravity, field = fit.inv().apply(world)
            measured[3:6] = tilt(field, self.rotation.inv().apply(world[1]))  # eq. 88
            measured[6] = self.delta_deg - seen_deg  # eq. 113
            mag_noise = max(mag_noise, LEAST_FIELD_NOISE / self.field_ut**2)
        measured[:3] = tilt(gravity, self.rotation.inv().apply(world[0]))  # eq. 82
        self.errors = self._gain(step_s, accel_noise, mag_noise) @ measured  # eq. 131
        self.rotation = self.rotation * undoing(self.errors[:3]) * undoing(self.errors[3:6])
        self.offset_dps = self.offset_dps - self.errors[6:9]
        self.delta_deg -= self.errors[9]
        if self.field_ut:
            self.offset_dps = np.clip(self.offset_dps, -OFFSET_LIMIT, OFFSET_LIMIT)

    def _gain(self, step_s, accel_noise, mag_noise):
        h = np.pi * step_s / 360  # half of eq. 140
        g, m, b = slice(0, 3), slice(3, 6), slice(6, 9)
        errors = self.errors
        qw = np.zeros((10, 10))  # eq. 142 to 158
        qw[b, b] = np.diag(errors[b] ** 2 + QWB)
        qw[9, 9] = errors[9] ** 2 + QW_DELTA
        for part in g, m:
            qw[part, part] = np.diag(errors[part] ** 2 + h * h * (errors[b] ** 2 + QWB + QVY))
            qw[part, b] = qw[b, part] = np.diag(errors[part] * errors[b] - h * QWB)
        c = np.zeros((7, 10))  # eq. 141
        c[g, g] = c[m, m] = np.eye(3)
        c[g, b] = c[m, b] = -h * np.eye(3)
        c[6, 9] = 1
        tilts = np.repeat([accel_noise, mag_noise], 3) / 4 + h * h * (QVY + QWB)
        qv = np.diag([*tilts, np.degrees(1) ** 2 * (accel_noise + mag_noise)])  # eq. 162 to 164
        gain = np.zeros((10, 7))
        # Section 8 keeps the gravity measurement and two of the states.
        states, rows = (range(10), range(7)) if self.field_ut else ([0, 1, 2, 6, 7, 8], range(3))
        qw, c, qv = qw[np.ix_(states, states)], c[np.ix_(rows, states)], qv[np.ix_(rows, rows)]
        gain[np.ix_(states, rows)] = qw @ c.T @ np.linalg.inv(c @ qw @ c.T + qv)  # eq. 170
        return gain
