"""Made-up trials of what recordings lack: waves, a vehicle's long turn, a clipping gyro.

The sensors are as noisy as our chips, and have no other errors.
"""

from collections.abc import Callable

import numpy as np
from scipy.spatial.transform import Rotation

from ninedof_tools.sim.motion import DIP_DEG, FIELD_UT, Hold, Script, Tumble, Turn
from ninedof_tools.sim.rotations import Array, floats, into_body, turns_rad
from ninedof_tools.sim.trials import STANDARD_GRAVITY_MS2, Trial

_RATE_HZ = 100.0
# Of one sample. The field's is that of the single reading that a block takes.
_GYRO_NOISE_DPS = 0.18
_ACCEL_NOISE_G = 0.001
_FIELD_NOISE_UT = 1.2
_UP = floats((0.0, 0.0, 1.0))

_OfTime = Callable[[Array], Array]


def waves(seed: int, duration_s: float = 120.0) -> Trial:
    """A start on a boat: periods of 4 to 10 s, sway and heave of 0.1 to 0.2 g, any phase."""
    random = np.random.default_rng(seed)
    periods_s = random.uniform(4, 10, 5)
    phases = random.uniform(0, 2 * np.pi, 5)
    sizes = random.uniform((2, 3, 5, 0.1, 0.1), (6, 8, 20, 0.2, 0.2))
    course_deg, sea = random.uniform(0, 360), random.uniform(0, 2 * np.pi)

    directions = floats([[np.cos(sea), np.sin(sea), 0], [0, 0, 1]])

    def swings(times_s: Array) -> Array:
        """Yaw, pitch and roll in degrees, then sway and heave in g."""
        return floats(sizes * np.sin(2 * np.pi * times_s[:, None] / periods_s + phases))

    return measure(
        f"waves {seed}",
        duration_s,
        lambda times_s: from_angles(swings(times_s)[:, :3] + (course_deg, 0, 0)),
        lambda times_s: floats(np.dot(swings(times_s)[:, 3:], directions)),
        seed,
    )


def vehicle_turn(
    rate_dps: float, speed_ms: float = 15.0, turn_s: float = 60.0, seed: int = 0
) -> Trial:
    """Level, and straight for 20 s before and 40 s after a steady turn; positive is leftward."""
    course_deg = np.random.default_rng(seed).uniform(0, 360)
    sideways_g = speed_ms * np.radians(rate_dps) / STANDARD_GRAVITY_MS2

    def yaw_deg(times_s: Array) -> Array:
        return floats(course_deg + rate_dps * np.clip(times_s - 20, 0, turn_s))

    def push_g(times_s: Array) -> Array:
        yaw = np.radians(yaw_deg(times_s))
        leftward = np.column_stack([-np.cos(yaw), -np.sin(yaw), 0 * yaw])
        return floats(leftward * sideways_g * ((times_s > 20) & (times_s < 20 + turn_s))[:, None])

    return measure(
        f"turn at {rate_dps:g} deg/s",
        turn_s + 60,
        lambda times_s: from_angles(np.outer(yaw_deg(times_s), (1, 0, 0))),
        push_g,
        seed,
    )


def clipping_gyro(seed: int, range_dps: float = 250.0) -> Trial:
    """A tumble by hand with a flick every 10 s that goes up to twice beyond the gyro's range."""
    random = np.random.default_rng(seed)
    steps: list[Hold | Turn | Tumble] = [Hold(3)]
    for index in range(6):
        axis = random.normal(size=3)
        rate_dps = random.uniform(1.1, 2.0) * range_dps * np.linalg.norm(axis) / max(abs(axis))
        flick_s = random.uniform(0.1, 0.4)
        steps += [Tumble(10, 10 * seed + index), Turn(axis.tolist(), rate_dps * flick_s, flick_s)]
    motion = Script(*steps, Tumble(10, seed))
    trial = measure(f"clipping {seed}", motion.duration_s, motion.orientations, seed=seed)
    np.clip(trial.gyro_dps, -range_dps, range_dps, out=trial.gyro_dps)
    return trial


def from_angles(angles_deg: Array) -> Array:
    """Quaternions from rows of yaw, pitch and roll."""
    return floats(Rotation.from_euler("ZYX", angles_deg, degrees=True).as_quat(scalar_first=True))


def measure(
    name: str,
    duration_s: float,
    orientations: _OfTime,
    push_g: _OfTime | None = None,
    seed: int = 0,
) -> Trial:
    """The trial of a motion, given as its orientations and its acceleration in the world frame."""
    random = np.random.default_rng([seed, 1])
    interval_s = 1 / _RATE_HZ
    times_s = floats(np.arange(1, round(duration_s * _RATE_HZ) + 1) * interval_s)
    middles_s = floats(times_s - interval_s / 2)
    shape = len(times_s), 3
    truth = orientations(times_s)
    gyro = np.degrees(turns_rad(orientations(times_s - interval_s), truth)) / interval_s
    force_g = np.broadcast_to(_UP + (push_g(middles_s) if push_g else 0.0), shape)
    dip = np.radians(DIP_DEG)
    earth_ut = np.broadcast_to(FIELD_UT * floats((0.0, np.cos(dip), -np.sin(dip))), shape)
    return Trial(
        name,
        _RATE_HZ,
        gyro + random.normal(0, _GYRO_NOISE_DPS, shape),
        into_body(orientations(middles_s), force_g) + random.normal(0, _ACCEL_NOISE_G, shape),
        into_body(truth, earth_ut) + random.normal(0, _FIELD_NOISE_UT, shape),
        truth,
        np.ones(len(times_s), bool),
    )
