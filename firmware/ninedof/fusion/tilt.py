"""Tilt, from the fact that a hand's velocity stays small however hard it shakes.

A lean of the estimate shows as a level acceleration that never ends. So that acceleration is
summed to a velocity, which is measured as zero. East and north share one 2x2 covariance.
"""

from math import atan2, sqrt

if False:
    from ninedof.fusion.offset import GyroOffset
    from ninedof.hints import Vector

_DRIFT = 2e-7  # rad^2/s
# The velocity's noise, in (g s)^2 s: when calm, and for each g^2 of shaking.
_CALM_NOISE = 7e-5
_SHAKE_NOISE = 4e-4
_SHAKE_MEMORY_S = 3.0
_REST_MEMORY_S = 1.0
_LONGEST_ACQUISITION_S = 4.0


def leveling_turn(level: complex, vertical: float) -> complex:
    """The lean of a vector from the vertical, in radians (eq. 76, as an angle)."""
    size = abs(level)
    angle = atan2(size, vertical)
    return level * (angle / size) if size > 1e-9 else complex(angle)


class Tilt:
    """`add` each block's acceleration in the world frame. Then `predict`, `correct`, `follow`."""

    def __init__(self) -> None:
        self.level_g = 0j
        self.vertical_g = self.gravity_g = 1.0  # what this accelerometer reads at rest
        self.variance = 1.0
        self._covariance = self._velocity_variance = 0.0
        self._velocity = 0j
        self._begin_step()
        self.forget_offset()
        self.restart()

    def restart(self) -> None:
        """Take plain averages, which work at any angle, until the lean is small again."""
        self.is_acquiring = True
        self._averaged_s = self._shake = 0.0
        self._upright_g = 1.0

    def forget_offset(self) -> None:
        # How lean and velocity depend on the error in each axis's offset.
        self._lean_slopes = self._velocity_slopes = (0j, 0j, 0j)

    def add(self, level_g: complex, vertical_g: float, duration_s: float) -> None:
        east = level_g.real
        north = level_g.imag
        square = east * east + north * north
        if square < 1e6 and -1e3 < vertical_g < 1e3:  # NaN fails too
            self.level_g = level_g
            self.vertical_g = vertical_g
            self._count += 1
            self._square_sum += square
            self._vertical_sum += vertical_g
            self._gained += level_g * duration_s
            self._gained_sum += self._gained

    def predict(
        self, step_s: float, noise: float, levels: "tuple[complex, ...]", block_s: float
    ) -> None:
        self._step_s = step_s
        self._velocity_variance += step_s * (2.0 * self._covariance + step_s * self.variance)
        self._covariance += step_s * self.variance
        self.variance += _DRIFT * step_s + noise
        # A turn about north leans the vertical to the east, hence the quarter turn.
        scale = -0.5j * block_s
        x, y, z = levels
        x, y, z = self._halves = x * scale, y * scale, z * scale
        a, b, c = self._lean_slopes
        a, b, c = self._lean_slopes = a + x, b + y, c + z  # as at the middle of the step
        x, y, z = self._velocity_slopes
        self._velocity_slopes = x + a * step_s, y + b * step_s, z + c * step_s

    def correct(self, offset: "GyroOffset", is_at_rest: bool) -> complex:
        """Return the lean to undo."""
        count = self._count
        lean = 0j
        if count:
            step_s = self._step_s
            level = self._gained / step_s
            vertical = self._vertical_sum / count
            # A sideways push leaves the vertical part as it was, and a lean leaves the length.
            length = abs(complex(abs(level), vertical))
            is_level = abs(level) < 0.05
            if is_at_rest and (is_level or length + vertical < 2.0 * self.gravity_g):
                if is_level and 0.94 < length < 1.06:
                    self.gravity_g += 0.2 * (length - self.gravity_g)
                # At rest one step shows the vertical, so a large lean is undone at once.
                is_close = is_level and not self.is_acquiring
                self._averaged_s = min(self._averaged_s, _REST_MEMORY_S) * is_close
                self._shake = 0.0
                self.is_acquiring = False
                lean = self._average(level, vertical, 2e-6)
            elif self.is_acquiring:
                lean = self._acquire(level, vertical)
            else:
                lean = self._filter(offset, vertical)
        x, y, z = self._halves
        a, b, c = self._lean_slopes
        self._lean_slopes = a + x, b + y, c + z
        if self.variance > 1.0:  # the accelerometer has long been absent
            self.variance = 1.0
            self._covariance = self._velocity_variance = 0.0
            self.forget_offset()
            self.restart()
        self._begin_step()
        return lean

    def follow(self, change: "Vector", twist: float) -> complex:
        """Return the lean that the old offset caused. `twist` is about to turn the world."""
        x, y, z = change
        a, b, c = self._lean_slopes
        lean = a * x + b * y + c * z
        a, b, c = self._velocity_slopes
        self._velocity -= a * x + b * y + c * z
        if not -0.1 < twist < 0.1:  # what is kept in the old east and north is void
            self._velocity = 0j
            self.forget_offset()
        return lean

    def _begin_step(self) -> None:
        self._count = 0
        self._square_sum = self._vertical_sum = 0.0
        self._gained = self._gained_sum = 0j

    def _acquire(self, level: complex, vertical: float) -> complex:
        averaged_s = self._averaged_s + self._step_s
        if self._averaged_s:  # the first step's level part is the lean, not shaking
            self._shake += (
                (self._square_sum / self._count - self._shake) * self._step_s / averaged_s
            )
        shake = self._shake
        self.is_acquiring = averaged_s < min(0.3 + 12.0 * sqrt(shake), _LONGEST_ACQUISITION_S)
        variance = 3e-4 + 0.03 * shake / (averaged_s * averaged_s)
        return self._average(level, vertical, min(variance, 0.5))

    def _average(self, level: complex, vertical: float, variance: float) -> complex:
        self._averaged_s += self._step_s
        share = self._step_s / self._averaged_s
        keep = 1.0 - share
        level *= share
        vertical = vertical * share + self._upright_g * keep
        self._upright_g = abs(complex(abs(level), vertical))
        a, b, c = self._lean_slopes
        self._lean_slopes = a * keep, b * keep, c * keep
        self._velocity_slopes = (0j, 0j, 0j)
        self._velocity = 0j
        self.variance = variance
        self._covariance = 0.0
        self._velocity_variance = 1e-4 + 0.015 * self._shake
        # In free fall there is no vertical to find.
        return leveling_turn(level, vertical) if self._upright_g > 0.1 else 0j

    def _filter(self, offset: "GyroOffset", vertical: float) -> complex:
        step_s = self._step_s
        share = step_s / (step_s + _SHAKE_MEMORY_S)
        self._shake += (self._square_sum / self._count - self._shake) * share
        self._upright_g += (vertical - self._upright_g) * share
        self._averaged_s = _REST_MEMORY_S
        # The step's mean velocity lets no shaking alias. It is older than the step's end.
        residual = self._velocity + self._gained_sum / self._count
        age_s = 0.4 * step_s
        with_lean = self._covariance - age_s * self.variance
        with_velocity = self._velocity_variance - age_s * self._covariance
        noise = (_CALM_NOISE + _SHAKE_NOISE * self._shake) / step_s
        spread = abs(with_velocity - age_s * with_lean) + noise
        lean_gain = with_lean / spread  # eq. 170
        velocity_gain = with_velocity / spread
        self.variance = abs(self.variance - lean_gain * with_lean)
        self._covariance -= lean_gain * with_velocity
        self._velocity_variance -= velocity_gain * with_velocity
        self._velocity += self._gained - residual * velocity_gain

        a, b, c = self._lean_slopes
        u, v, w = self._velocity_slopes
        x, y, z = u - a * age_s, v - b * age_s, w - c * age_s
        self._lean_slopes = a - x * lean_gain, b - y * lean_gain, c - z * lean_gain
        self._velocity_slopes = u - x * velocity_gain, v - y * velocity_gain, w - z * velocity_gain
        # Motion is not white noise, so the offset trusts the residual less.
        offset.observe(x.real, y.real, z.real, residual.real, 3.0 * spread)
        offset.observe(x.imag, y.imag, z.imag, residual.imag, 3.0 * spread)
        if self._upright_g < 0.5:  # far from upright, a linear filter would take minutes
            self.restart()
        return residual * lean_gain
