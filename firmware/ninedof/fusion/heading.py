"""Heading, as a scalar Kalman filter. The field only turns the estimate about the vertical."""

from math import atan2, degrees, sqrt

from ninedof.fusion.field import FieldMonitor
from ninedof.fusion.quaternion import from_rotation, rotate

if False:
    from ninedof.fusion.offset import GyroOffset
    from ninedof.hints import Vector

_DRIFT = 3e-6  # rad^2/s
# The noise of the field's direction, in rad^2 s: when clean, and for each unit of deviation.
_CLEAN_NOISE = 1.2e-4
_DEVIATION_NOISE = 4e-4
_TILT_NOISE = 0.3
_ERRATIC_NOISE = 5e-5
_YOUNG_S = 12.0
_YOUNG_DRIFT = 2e-4
_GAIN_ERROR = 0.03  # the most that the gyro may be off, as a share of the angle turned
_UNLEARNT_OFFSET = 7e-6  # (rad/s)^2, that is 0.15 deg/s
_LAG_WEIGHT = 1e5  # (uT/s)^2: about two seconds of brisk turning
_LARGE_LEAN_RAD = 0.1
_VALID_AFTER_S = 0.55
_ABSENT_AFTER_S = 1.1


class Heading:
    """`add` each block's field in the world frame. Then `predict`, `correct` and `follow`.

    `lag_s` is how much later the magnetometer is than the gyro. It is learnt while turning.
    """

    def __init__(self, lag_s: float) -> None:
        self.lag_s = lag_s
        self.field = FieldMonitor()
        self.is_valid = self.is_disturbed = self.wants_first_fix = False
        self._lag_weight = _LAG_WEIGHT
        self._variance = 10.0
        self._slopes = (0.0, 0.0, 0.0)  # how heading depends on the error in each axis's offset
        self._doubt_rad = self._heard_s = self._silent_s = 0.0
        self._begin_step()

    def restart(self, field_ut: "float | None") -> None:
        self.field.known_ut = field_ut
        self._variance += 1e-3
        self._must_lock = True
        self._begin_step()

    def forget_offset(self, angle_rad: float) -> None:
        """The offset has jumped, which may have turned the heading by this much."""
        self._slopes = (0.0, 0.0, 0.0)
        self._variance += angle_rad * angle_rad

    def add(self, level_ut: complex, vertical_ut: float, sinking: float) -> None:
        """`sinking` is how fast the turn alone lowers the reading's vertical part, in uT/s."""
        if -1e6 < vertical_ut < 1e6 and -1e6 < level_ut.real < 1e6 and -1e6 < level_ut.imag < 1e6:
            self._count += 1
            self._level_sum += level_ut
            self._vertical_sum += vertical_ut
            self._lag_sum += sinking * (vertical_ut + self.field.reference.imag)
            self._sinking_sum += sinking * sinking
            self.wants_first_fix = not self.field.reference

    def predict(
        self, step_s: float, noise: float, upward: "Vector", block_s: float, rate: float
    ) -> None:
        self._step_s = step_s
        self._turning = min(2.0 * rate, 1.0)
        self._variance = min(self._variance + _DRIFT * step_s + noise, 10.0)
        self._doubt_rad = min(self._doubt_rad + _GAIN_ERROR * rate * step_s, 4.0)
        keep = 60.0 / (60.0 + step_s)  # today's offset says little of the one a minute ago
        x, y, z = upward
        a, b, c = self._slopes
        self._slopes = a * keep - x * block_s, b * keep - y * block_s, c * keep - z * block_s

    def correct(
        self, offset: "GyroOffset", lean: complex, tilt_variance: float, is_acquiring: bool
    ) -> float:
        """Return the turn about the vertical that brings the estimate towards north."""
        count = self._count
        level = self._level_sum
        vertical = self._vertical_sum
        if abs(lean) > 0.005:  # a tilt that was wrong has bent the field, and the heading with it
            self._doubt_rad += 3.0 * abs(lean)
            self._must_lock |= abs(lean) > _LARGE_LEAN_RAD
            turn = from_rotation(lean.imag, -lean.real, 0.0)
            east, north, vertical = rotate(turn, (level.real, level.imag, vertical))
            level = complex(east, north)
        field = complex(abs(level), -vertical) / (count or 1)
        twist = 0.0
        self._must_lock |= is_acquiring
        # A field close to the vertical shows no north.
        if field.real > 0.04 * abs(field) + 1e-3:
            self._silent_s = 0.0
            self._heard_s += self._step_s
            twist = self._filter(offset, field, atan2(level.real, level.imag), tilt_variance)
            self._must_lock = is_acquiring
            self.is_disturbed = self.field.deviation >= 1.0 or self.field.is_suspect()
        else:
            self._silent_s += self._step_s
            if self._silent_s > _ABSENT_AFTER_S:
                self._heard_s = 0.0
                self._must_lock = True
                self.is_disturbed = self.field.is_odd = False
        self.is_valid = self._heard_s > _VALID_AFTER_S and tilt_variance < 3e-3
        self.wants_first_fix = False
        self._begin_step()
        return twist

    def accuracy_deg(self) -> float:
        return min(2.0 * degrees(sqrt(self._variance)), 180.0) if self.is_valid else 180.0

    def follow(self, change: "Vector") -> float:
        """Return the turn that undoes what the old offset caused."""
        x, y, z = change
        a, b, c = self._slopes
        return a * x + b * y + c * z

    def _begin_step(self) -> None:
        self._count = 0
        self._level_sum = 0j
        self._vertical_sum = self._lag_sum = self._sinking_sum = 0.0

    def _filter(
        self, offset: "GyroOffset", field: complex, residual: float, tilt_variance: float
    ) -> float:
        monitor = self.field
        step_s = self._step_s
        is_new = self._must_lock
        if is_new:
            monitor.adopt(field)
        # The steeper the field, the more its errors and the tilt's turn the compass.
        steepness = abs(monitor.reference) / monitor.reference.real
        steepness *= steepness
        drift = offset.variance(self._slopes)
        square = residual * residual
        allowed = 9.0 * (self._variance + drift + tilt_variance * steepness)
        swerve = max(square - allowed - self._doubt_rad * self._doubt_rad, 0.0)
        if not is_new:
            is_new = monitor.judge(field, swerve, step_s, self._turning)
        deviation = monitor.deviation
        noise = _CLEAN_NOISE + _DEVIATION_NOISE * deviation + _TILT_NOISE * tilt_variance
        if deviation >= 1.0:
            # A magnet that turns with the board averages out. One that holds still never does.
            held_s = monitor.candidate_s
            turning = self._turning * self._turning + 1e-4
            noise += _ERRATIC_NOISE * deviation * (1.0 + held_s * held_s) / turning
            if monitor.evidence_s < _YOUNG_S:  # the first field may have been the wrong one
                self._variance += _YOUNG_DRIFT * turning * step_s
        noise *= steepness / step_s
        if is_new and (self._variance > 9.0 or square > 4.0 * (self._variance + noise)):
            self._variance = 1e4  # nothing of the old heading holds
        spread = self._variance + noise
        gain = self._variance / spread  # eq. 170
        self._variance = max(gain * noise, 4.0 * tilt_variance * steepness * self._must_lock)
        x, y, z = self._slopes
        keep = 1.0 - gain
        self._slopes = x * keep, y * keep, z * keep
        if deviation < 1.0 and not is_new:
            self._doubt_rad *= 10.0 / (10.0 + step_s)
            self._learn_lag()
            # The field teaches the offset only where gravity and rest have not.
            if drift > _UNLEARNT_OFFSET * (x * x + y * y + z * z):
                offset.observe(x, y, z, residual, 3.0 * spread)
        return gain * residual

    def _learn_lag(self) -> None:
        # Recursive least squares: a late reading is too high wherever the field is sinking.
        self._lag_weight += self._sinking_sum - (self._lag_weight - _LAG_WEIGHT) * 0.003
        lag_s = self.lag_s + self._lag_sum / self._lag_weight
        if -0.11 < lag_s < 0.11:
            self.lag_s = lag_s
