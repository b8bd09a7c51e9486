"""Tilt, from the fact that velocity stays small however hard a board shakes.

A lean of the estimate shows as a level acceleration that never ends. So that acceleration is
summed to a velocity, which is measured as zero. East, north and up share one 2x2 covariance.
With the upward part the filter finds gravity as a vector, so it works at any angle.
"""

from math import atan2, cos, sin, sqrt

from ninedof.fusion.quaternion import from_rotation, rotate
from ninedof.fusion.tuning import (
    BEND_DISTRUST_G2_S5,
    BEND_NOISE_G2_S5,
    CALM_NOISE_G2_S3,
    EXPLAINED_DOUBT_PER_S,
    EXPLAINED_MEMORY_S,
    EXPLAINED_SHARE,
    GAIN_TOLERANCE,
    GENTLE_BEND_RAD2_S2,
    LARGE_LEAN_RAD,
    LEVEL_G,
    LONGEST_SETTLING_S,
    MOTION_DISTRUST,
    REST_LEAN_RAD2,
    REST_MEMORY_S,
    SETTLING_S,
    SETTLING_S_PER_G,
    SHAKE_MEMORY_S,
    SHAKE_NOISE_S3,
    START_LEAN_RAD2,
    START_VELOCITY_G2_S2,
    TILT_DRIFT_RAD2_S,
    VERTICAL_SHAKE_SHARE,
)

if False:
    from ninedof.fusion.offset import GyroOffset
    from ninedof.hints import Quaternion, Vector

    Slopes = tuple[complex, complex, complex]

_FLAT = (0j, 0j, 0j)
_OLD_S = 1e3


def leveling_turn(level: complex, vertical: float) -> complex:
    """The lean of a vector from the vertical, in radians (eq. 76, as an angle)."""
    size = abs(level)
    angle = atan2(size, vertical)
    return level * (angle / size) if size > 1e-9 else complex(angle)


def world_turn(lean: complex, twist: float) -> "Quaternion":
    """The turn that undoes a lean, and then twists about the vertical (eq. 123 and 124)."""
    w, x, y, _ = from_rotation(lean.imag, -lean.real, 0.0)
    cosine = cos(0.5 * twist)
    sine = sin(0.5 * twist)
    return cosine * w, cosine * x - sine * y, cosine * y + sine * x, sine * w


class Tilt:
    """`add` each block's acceleration in the world frame. Then `predict`, `correct`, `follow`.

    `slopes` say how the lean depends on the error in each axis's offset, and `undone` how the
    last correction did. `age_s` is the time since a start; rest makes it old at once.
    """

    def __init__(self, offset: "GyroOffset") -> None:
        self.level_g = 0j
        self.vertical_g = self.gravity_g = 1.0  # what this accelerometer reads at rest
        self.slopes: "Slopes" = _FLAT
        self.undone: "Slopes" = _FLAT
        self._velocity_slopes: "Slopes" = _FLAT
        self._offset = offset
        self._pull = (0.0, 0.0, 0.0)
        self._slope_power = self._residual_power = 0.0
        self._begin_step()
        self.restart()

    def restart(self) -> None:
        self.is_settling = True
        self.age_s = self._shake = 0.0
        self.variance = START_LEAN_RAD2
        self._upright_g = 1.0
        self._forget_velocity()

    def add(self, level_g: complex, vertical_g: float, duration_s: float) -> None:
        east = level_g.real
        north = level_g.imag
        square = east * east + north * north
        if square < 1e4 and -1e2 < vertical_g < 1e2:  # NaN fails too
            self.level_g = level_g
            self.vertical_g = vertical_g
            self.count += 1
            self._square_sum += square
            self._vertical_sum += vertical_g
            self._gained += level_g * duration_s
            self._gained_sum += self._gained

    def predict(self, step_s: float, noise: float, levels: "Slopes", block_s: float) -> float:
        """Returns the share of the lean's variance that is not new."""
        self._step_s = step_s
        variance = self.variance
        self._velocity_variance += step_s * (2.0 * self._covariance + step_s * variance)
        self._covariance += step_s * variance
        self.variance = min(variance + TILT_DRIFT_RAD2_S * step_s + noise, START_LEAN_RAD2)
        # A turn about north leans the vertical to the east, hence the quarter turn.
        scale = -0.5j * block_s
        x, y, z = levels
        x, y, z = self._halves = x * scale, y * scale, z * scale
        a, b, c = self.slopes
        a, b, c = self.slopes = a + x, b + y, c + z  # as at the middle of the step
        x, y, z = self._velocity_slopes
        self._velocity_slopes = x + a * step_s, y + b * step_s, z + c * step_s
        return variance / self.variance

    def correct(self, is_at_rest: bool, bend: float) -> complex:
        """Return the lean to undo. `bend` is the squared rate of what may be a vehicle's turn."""
        if not self.count:
            lean = 0j
            self.undone = _FLAT
            self._forget_velocity()
        else:
            level = self._gained / self._step_s
            vertical = self._vertical_sum / self.count
            length = abs(complex(abs(level), vertical))
            # A sideways push leaves the vertical part as it was, and a lean leaves the length.
            if is_at_rest and (abs(level) < LEVEL_G or length + vertical < 2.0 * self.gravity_g):
                lean = self._average(level, vertical, length)
            else:
                lean = self._filter(vertical, bend)
        x, y, z = self._halves
        a, b, c = self.slopes
        u, v, w = self.undone
        self.slopes = a + x - u, b + y - v, c + z - w
        self._begin_step()
        return lean

    def follow(self, change: "Vector", twist: float) -> complex:
        """Return the lean that the old offset caused. `twist` is about to turn the world."""
        x, y, z = change
        a, b, c = self.slopes
        u, v, w = self._velocity_slopes
        self._velocity -= u * x + v * y + w * z
        if not -0.02 < twist < 0.02:  # a small one is not worth the work
            turn = complex(cos(twist), sin(twist))
            self._velocity *= turn
            self.slopes = a * turn, b * turn, c * turn
            self._velocity_slopes = u * turn, v * turn, w * turn
        return a * x + b * y + c * z

    def _begin_step(self) -> None:
        self.count = 0
        self._square_sum = self._vertical_sum = 0.0
        self._gained = self._gained_sum = 0j

    def _forget_velocity(self) -> None:
        self._velocity = 0j
        self._climb = self._covariance = 0.0
        self._velocity_variance = START_VELOCITY_G2_S2
        self._velocity_slopes = _FLAT

    def _average(self, level: complex, vertical: float, length: float) -> complex:
        share = 1.0
        if abs(level) < LEVEL_G:
            share = self._step_s / (self._step_s + REST_MEMORY_S)
            if abs(length - 1.0) < GAIN_TOLERANCE:
                self.gravity_g += (length - self.gravity_g) * share
        self.restart()
        self.is_settling = False
        self.age_s = _OLD_S
        self.variance = REST_LEAN_RAD2
        self._upright_g = length
        a, b, c = self.slopes
        self.undone = a * share, b * share, c * share
        return leveling_turn(level, vertical) * share

    def _filter(self, vertical: float, bend: float) -> complex:
        step_s = self._step_s
        shake = self._measure_shake(vertical)
        # The step's mean velocity lets no shaking alias. It is older than the step's end.
        ago_s = 0.5 * (step_s - step_s / self.count)
        residual = self._velocity + self._gained_sum / self.count
        rise = vertical - self._upright_g
        climb = self._climb + rise * (step_s - ago_s)
        with_lean = self._covariance - ago_s * self.variance
        with_velocity = self._velocity_variance - ago_s * self._covariance
        noise = (CALM_NOISE_G2_S3 + SHAKE_NOISE_S3 * shake + BEND_NOISE_G2_S5 * bend) / step_s
        spread = abs(with_velocity - ago_s * with_lean) + noise
        lean_gain = with_lean / spread  # eq. 170
        velocity_gain = with_velocity / spread
        self.variance = abs(self.variance - lean_gain * with_lean)
        self._covariance -= lean_gain * with_velocity
        self._velocity_variance -= velocity_gain * with_velocity
        self._velocity += self._gained - residual * velocity_gain
        self._climb += rise * step_s - climb * velocity_gain

        a, b, c = self.slopes
        u, v, w = self._velocity_slopes
        x, y, z = slopes = u - a * ago_s, v - b * ago_s, w - c * ago_s
        self.undone = x * lean_gain, y * lean_gain, z * lean_gain
        self._velocity_slopes = u - x * velocity_gain, v - y * velocity_gain, w - z * velocity_gain
        if not self.is_settling:
            self._question_offset(slopes, residual, bend)
            noise = MOTION_DISTRUST * spread + BEND_DISTRUST_G2_S5 * bend / step_s
            self._offset.observe(x.real, y.real, z.real, residual.real, noise)
            self._offset.observe(x.imag, y.imag, z.imag, residual.imag, noise)
        level = residual * lean_gain
        vertical = self._upright_g + climb * lean_gain
        self._upright_g = abs(complex(abs(level), vertical))
        # In free fall there is no vertical to find.
        lean = leveling_turn(level, vertical) if self._upright_g > 0.1 else 0j
        if abs(lean) > LARGE_LEAN_RAD:  # the velocity turns with the world
            velocity = self._velocity.real, self._velocity.imag, self._climb
            east, north, self._climb = rotate(world_turn(lean, 0.0), velocity)
            self._velocity = complex(east, north)
        return lean

    def _measure_shake(self, vertical: float) -> float:
        """The mean square of acceleration, in g^2."""
        age_s = min(self.age_s + self._step_s, _OLD_S)
        square = self._square_sum / self.count + VERTICAL_SHAKE_SHARE * (vertical - 1.0) ** 2
        share = min(self._step_s / min(age_s, SHAKE_MEMORY_S), 1.0)
        shake = self._shake = self._shake + (square - self._shake) * share
        if self.is_settling:
            settling_s = SETTLING_S + SETTLING_S_PER_G * sqrt(abs(shake))
            self.is_settling = age_s < min(settling_s, LONGEST_SETTLING_S)
        self.age_s = age_s
        return shake

    def _question_offset(self, slopes: "Slopes", residual: complex, bend: float) -> None:
        """Doubt the offset, however sure, if an error in it would explain the recent residuals."""
        x, y, z = slopes
        a, b, c = self._offset.excess
        residual -= x * a + y * b + z * c
        share = self._step_s / (self._step_s + EXPLAINED_MEMORY_S)
        power = abs(x) ** 2 + abs(y) ** 2 + abs(z) ** 2
        power = self._slope_power = self._slope_power + (power - self._slope_power) * share
        self._residual_power += (abs(residual) ** 2 - self._residual_power) * share
        # Least squares: the offset's error is about `pull` / `power`.
        conjugate = complex(residual.real, -residual.imag)
        a, b, c = self._pull
        a += ((x * conjugate).real - a) * share
        b += ((y * conjugate).real - b) * share
        c += ((z * conjugate).real - c) * share
        self._pull = a, b, c
        excess = a * a + b * b + c * c - EXPLAINED_SHARE * self._residual_power * power
        if excess > 0.0:
            trust = EXPLAINED_DOUBT_PER_S * self._step_s / (1.0 + bend / GENTLE_BEND_RAD2_S2)
            self._offset.doubt(a, b, c, excess / (power * power + 1e-9) * trust)
