"""Made-up motion with known truth. The world is ENU, and a motion never changes once made."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ninedof_tools.sim.rotations import (
    Array,
    about,
    conjugate,
    floats,
    into_body,
    multiply,
    turns_rad,
)

Quaternion = tuple[float, float, float, float]
Axis = str | Sequence[float]

LEVEL: Quaternion = (1.0, 0.0, 0.0, 0.0)  # x east, y north, z up
FIELD_UT = 48.0
DIP_DEG = 60.0

_X, _Y, _Z = np.eye(3)
_AXES = {"x": _X, "y": _Y, "z": _Z, "-x": -_X, "-y": -_Y, "-z": -_Z}
_GYRO_STEP_S = 0.003  # the mean rate is summed from turns no longer than this


def pose(*turns: tuple[Axis, float]) -> Quaternion:
    """The pose after turning from level by each (axis, degrees), about the body's own axes."""
    result = floats(LEVEL)
    for axis, angle_deg in turns:
        result = multiply(result, about(_unit(axis), floats(math.radians(angle_deg))))
    return _as_tuple(result)


def error_deg(estimate: ArrayLike, truth: ArrayLike) -> float:
    """The angle between two orientations."""
    return math.degrees(float(np.linalg.norm(turns_rad(floats(estimate), floats(truth)))))


def tilt_error_deg(estimate: ArrayLike, truth: ArrayLike) -> float:
    """The part of the error that no turn about the vertical removes."""
    w, x, y, z = multiply(floats(estimate), conjugate(floats(truth)))
    return math.degrees(2 * math.atan2(math.hypot(x, y), math.hypot(w, z)))


class Motion(ABC):
    """What perfect sensors would read. Times are arrays (n,) and readings are arrays (n, 3)."""

    duration_s = math.inf  # when the movement ends; the last pose holds after that

    @abstractmethod
    def orientations(self, times_s: Array) -> Array:
        """Sensor-to-world quaternions (n, 4); NaN where the truth is not known."""

    @abstractmethod
    def gyro_dps(self, times_s: Array, interval_s: float) -> Array:
        """The mean rate over the interval that ends at each time."""

    @abstractmethod
    def accel_g(self, times_s: Array, interval_s: float = 0.0) -> Array:
        """Acceleration over the interval that ends at each time, +1 g on the upward axis."""

    @abstractmethod
    def mag_ut(self, times_s: Array) -> Array:
        """The field at each time."""

    def orientation(self, time_s: float) -> Quaternion:
        """The true orientation at one time, with w >= 0."""
        return _as_tuple(self.orientations(floats([time_s]))[0])

    def with_acceleration(
        self, accel_g: ArrayLike, start_s: float, end_s: float = math.inf, *, world: bool = True
    ) -> "Motion":
        """This motion plus a steady acceleration, fixed in the world or in the body."""
        return _Disturbed(self, floats(accel_g), start_s, end_s, world, magnetic=False)

    def with_field(
        self, field_ut: ArrayLike, start_s: float, end_s: float = math.inf, *, world: bool = True
    ) -> "Motion":
        """This motion plus a stray field, fixed in the world or carried with the body."""
        return _Disturbed(self, floats(field_ut), start_s, end_s, world, magnetic=True)


class _MadeUp(Motion):
    """Derives every reading from the orientation."""

    def __init__(self, field_ut: float, dip_deg: float) -> None:
        dip_rad = math.radians(dip_deg)
        self._earth_ut = field_ut * floats((0.0, math.cos(dip_rad), -math.sin(dip_rad)))

    def gyro_dps(self, times_s: Array, interval_s: float) -> Array:
        steps = math.ceil(interval_s / _GYRO_STEP_S)
        after = self.orientations(times_s)
        total_rad = np.zeros((len(times_s), 3))
        for step in range(1, steps + 1):
            before = self.orientations(times_s - interval_s * step / steps)
            total_rad += turns_rad(before, after)
            after = before
        return total_rad * (math.degrees(1) / interval_s)

    def accel_g(self, times_s: Array, interval_s: float = 0.0) -> Array:
        middles_s = times_s - interval_s / 2
        return into_body(self.orientations(middles_s), self._world_accel_g(middles_s))

    def mag_ut(self, times_s: Array) -> Array:
        return into_body(self.orientations(times_s), self._world_field_ut(times_s))

    def _world_accel_g(self, times_s: Array) -> Array:
        return floats(_Z)

    def _world_field_ut(self, times_s: Array) -> Array:
        return self._earth_ut


@dataclass(frozen=True)
class Hold:
    """A step of a script: keep still."""

    duration_s: float

    def _apply(self, start: Array, elapsed_s: Array) -> Array:
        return np.tile(start, (len(elapsed_s), 1))


@dataclass(frozen=True)
class Turn:
    """A step of a script: turn at a steady rate, right-handed about a body or world axis."""

    axis: Axis
    angle_deg: float
    duration_s: float
    world: bool = False

    def _apply(self, start: Array, elapsed_s: Array) -> Array:
        turn = about(_unit(self.axis), math.radians(self.angle_deg) * elapsed_s / self.duration_s)
        return multiply(turn, start) if self.world else multiply(start, turn)


@dataclass(frozen=True)
class Tumble:
    """A step of a script: turn every way, as a hand does to calibrate, at about `rate_dps`."""

    duration_s: float = math.inf
    seed: int = 0
    rate_dps: float = 120.0

    def _apply(self, start: Array, elapsed_s: Array) -> Array:
        eased_s = elapsed_s + 0.3 * np.expm1(-elapsed_s / 0.3)
        return multiply(_Gimbal(self.seed).at(eased_s * math.radians(self.rate_dps)), start)


class Script(_MadeUp):
    """Steps, one after another, from a starting pose. Each begins where the last one ended."""

    def __init__(
        self,
        *steps: Hold | Turn | Tumble,
        start: ArrayLike = LEVEL,
        field_ut: float = FIELD_UT,
        dip_deg: float = DIP_DEG,
    ) -> None:
        super().__init__(field_ut, dip_deg)
        if any(not step.duration_s > 0 for step in steps):
            raise ValueError("every step needs a duration above zero")
        self._steps: list[Hold | Turn | Tumble] = []
        self._starts = [floats(start) / np.linalg.norm(floats(start))]
        self._start_times_s = [0.0]
        for step in (*steps, Hold(math.inf)):
            self._steps.append(step)
            if math.isinf(step.duration_s):
                break
            self._starts.append(step._apply(self._starts[-1], floats([step.duration_s]))[0])
            self._start_times_s.append(self._start_times_s[-1] + step.duration_s)
        self.duration_s = sum(step.duration_s for step in steps) or math.inf

    def orientations(self, times_s: Array) -> Array:
        times_s = np.maximum(times_s, 0.0)
        numbers = np.searchsorted(self._start_times_s, times_s, side="right") - 1
        result = np.empty((len(times_s), 4))
        for number in np.unique(numbers):
            chosen = numbers == number
            elapsed_s = times_s[chosen] - self._start_times_s[number]
            result[chosen] = self._steps[number]._apply(self._starts[number], elapsed_s)
        return result


class Still(Script):
    """Lies in one pose for ever."""

    def __init__(
        self, pose: ArrayLike = LEVEL, *, field_ut: float = FIELD_UT, dip_deg: float = DIP_DEG
    ) -> None:
        super().__init__(start=pose, field_ut=field_ut, dip_deg=dip_deg)


class Mixed(_MadeUp):
    """An endless mix of rest, slow and fast tumbling, shaking and passing magnets."""

    _EPISODE_S = 20.0
    _EPISODES = 997  # then the pattern comes round again, in other poses

    def __init__(
        self, seed: int = 0, *, field_ut: float = FIELD_UT, dip_deg: float = DIP_DEG
    ) -> None:
        super().__init__(field_ut, dip_deg)
        random = np.random.default_rng(seed)
        count = self._EPISODES
        self._gimbal = _Gimbal(seed)
        rates_dps = random.choice([0.0, 0.0, 15.0, 60.0, 120.0, 300.0], count)
        shakes_g = random.normal(0, 0.4, (count, 3)) * (random.random((count, 1)) < 0.2)
        magnets_ut = random.normal(0, 20, (count, 3)) * (random.random((count, 1)) < 0.1)
        # It opens as a user would: a rest, then a tumble in a clean field.
        rates_dps[:3], shakes_g[:3], magnets_ut[:3] = (0, 120, 120), 0, 0
        self._shakes_g, self._magnets_ut = shakes_g, magnets_ut
        self._travels_rad = np.radians(rates_dps) * self._EPISODE_S
        self._travelled_rad = np.concatenate([[0.0], np.cumsum(self._travels_rad)])

    def orientations(self, times_s: Array) -> Array:
        rounds, episodes, phases = self._locate(times_s)
        eased = phases * phases * (3 - 2 * phases)
        before_rad = rounds * self._travelled_rad[-1] + self._travelled_rad[episodes]
        return self._gimbal.at(before_rad + self._travels_rad[episodes] * eased)

    def _world_accel_g(self, times_s: Array) -> Array:
        _, episodes, phases = self._locate(times_s)
        swing = 4 * phases * (1 - phases) * np.sin(2 * np.pi * 40 * phases)
        return floats(_Z + self._shakes_g[episodes] * swing[:, None])

    def _world_field_ut(self, times_s: Array) -> Array:
        _, episodes, phases = self._locate(times_s)
        nearness = np.maximum(0.0, 1 - np.abs(4 * phases - 2))
        return floats(self._earth_ut + self._magnets_ut[episodes] * nearness[:, None])

    def _locate(self, times_s: Array) -> tuple[Array, "np.typing.NDArray[np.int64]", Array]:
        position = np.maximum(times_s, 0.0) / self._EPISODE_S
        whole = position.astype(np.int64)
        return floats(whole // self._EPISODES), whole % self._EPISODES, position - whole


class _Gimbal:
    """Three nested axes whose rates wander and share no period, so that every pose comes up."""

    def __init__(self, seed: int) -> None:
        random = np.random.default_rng(seed)
        self._rates = floats((0.31, 0.47, 0.76)) * random.uniform(0.93, 1.07, 3)
        self._rates *= random.choice([-1, 1], 3)
        self._wander_rates = random.uniform(0.25, 0.6, 3)

    def at(self, travel_rad: Array) -> Array:
        outer, middle, inner = (
            about(axis, rate * travel_rad + 0.5 * np.sin(wander_rate * travel_rad))
            for axis, rate, wander_rate in zip(
                (_Z, _X, _Y), self._rates, self._wander_rates, strict=True
            )
        )
        return multiply(multiply(outer, middle), inner)


class _Disturbed(Motion):
    def __init__(
        self,
        motion: Motion,
        vector: Array,
        start_s: float,
        end_s: float,
        world: bool,
        magnetic: bool,
    ) -> None:
        self._motion, self._vector = motion, vector
        self._start_s, self._end_s = start_s, end_s
        self._world, self._magnetic = world, magnetic
        self.duration_s = motion.duration_s

    def orientations(self, times_s: Array) -> Array:
        return self._motion.orientations(times_s)

    def gyro_dps(self, times_s: Array, interval_s: float) -> Array:
        return self._motion.gyro_dps(times_s, interval_s)

    def accel_g(self, times_s: Array, interval_s: float = 0.0) -> Array:
        readings = self._motion.accel_g(times_s, interval_s)
        return readings if self._magnetic else self._add(readings, times_s - interval_s / 2)

    def mag_ut(self, times_s: Array) -> Array:
        readings = self._motion.mag_ut(times_s)
        return self._add(readings, times_s) if self._magnetic else readings

    def _add(self, readings: Array, times_s: Array) -> Array:
        during = (times_s >= self._start_s) & (times_s < self._end_s)
        if during.any():
            added = self._vector
            if self._world:
                added = into_body(self.orientations(times_s[during]), added)
            readings[during] += added
        return readings


def _unit(axis: Axis) -> Array:
    vector = floats(_AXES[axis] if isinstance(axis, str) else axis)
    return vector / float(np.linalg.norm(vector))


def _as_tuple(quaternion: Array) -> Quaternion:
    w, x, y, z = (-quaternion if quaternion[0] < 0 else quaternion).tolist()
    return w, x, y, z
