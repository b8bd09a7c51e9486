"""Heading, as a scalar Kalman filter. The field only turns the estimate about the vertical.

A lean to the east bends the compass, so a heading taken from it shares the lean's error. The
heading's error is `coupling` times that lean, plus a part of its own.
"""

from math import atan2, degrees, sqrt

from ninedof.fusion.field import FieldMonitor
from ninedof.fusion.quaternion import rotate
from ninedof.fusion.tilt import world_turn
from ninedof.fusion.tuning import (
    ABSENT_AFTER_S,
    BEND_ERROR_S2,
    BENDING_DISTRUST_S3,
    BENDING_ERROR_S2,
    DEVIATION_ERROR_RAD2,
    DEVIATION_NOISE_RAD2_S,
    EVEN_ROUGHNESS,
    FIELD_BEND_NOISE_S3,
    FIELD_NOISE_RAD2_S,
    GENTLE_BENDING_RAD2_S2,
    HALF_TRUST_S,
    HEADING_DRIFT_RAD2_S,
    HELD_NOISE_RAD2_PER_S,
    LAG_FORGETTING,
    LAG_WEIGHT_UT2_S2,
    LARGE_LEAN_RAD,
    LEAST_ERROR_RAD2,
    LEAST_LEVEL_SHARE,
    LEAST_TURNING,
    LONGEST_DELAY_S,
    MEAN_DEVIATION_MEMORY_S,
    MOST_TEACHING_DEVIATION,
    NO_NORTH_DEG,
    OFFSET_WEIGHT,
    OWN_VARIANCE_WEIGHT,
    RELOCK_SIGMAS2,
    RELOCK_WEIGHT,
    RESIDUAL_DISTRUST_S,
    ROUGH_DISTRUST_RAD2_S,
    SLOPE_MEMORY_S,
    START_ERROR_RAD2,
    START_ERROR_S,
    STILL_TRUST,
    SWERVE_SIGMAS2,
    TREND_MEMORY_S,
    TREND_TO_HEADING_PER_S,
    TREND_TO_OFFSET_PER_S3,
    TREND_WEIGHT,
    TURNING_RAD_S,
)

if False:
    from ninedof.fusion.offset import GyroOffset
    from ninedof.fusion.rest import RestDetector
    from ninedof.fusion.tilt import Tilt
    from ninedof.hints import Vector

_UNKNOWN_RAD2 = 1e8  # so that the first reading counts in full


class Heading:
    """`add` each block's field in the world frame. Then `predict`, `correct` and `follow`.

    `lag_s` is how much later the magnetometer is than the gyro. It is learnt while turning.
    """

    def __init__(
        self, offset: "GyroOffset", tilt: "Tilt", rest: "RestDetector", lag_s: float
    ) -> None:
        self.lag_s = lag_s
        self.field = FieldMonitor()
        self.has_field = self.wants_first_fix = False
        self._offset = offset
        self._tilt = tilt
        self._rest = rest
        self._lag_weight = LAG_WEIGHT_UT2_S2
        self._slopes = (0.0, 0.0, 0.0)  # how heading depends on the error in each axis's offset
        self._coupling = self._mean_bend = self._silent_s = 0.0

    def restart(self, field_ut: "float | None") -> None:
        self.field.restart(field_ut)
        self._must_lock = True
        self._variance = _UNKNOWN_RAD2  # of its own part
        self._trend = 0.0
        self._begin_step()

    def add(self, level_ut: complex, vertical_ut: float, sinking: float) -> None:
        """`sinking` is how fast the turn alone lowers the reading's vertical part, in uT/s."""
        if -1e4 < vertical_ut < 1e4 and -1e4 < level_ut.real < 1e4 and -1e4 < level_ut.imag < 1e4:
            self.count += 1
            self._level_sum += level_ut
            self._vertical_sum += vertical_ut
            self._lag_sum += sinking * (vertical_ut + self.field.reference.imag)
            self._sinking_sum += sinking * sinking
            self.wants_first_fix = not self.field.reference

    def predict(
        self, step_s: float, noise: float, upward: "Vector", rate: float, old_lean_share: float
    ) -> None:
        """`upward` is the vertical in the sensor's axes, summed over the step's time."""
        self._silent_s += step_s
        self._turning = min(rate / TURNING_RAD_S + LEAST_TURNING, 1.0)
        # What is new in the lean is not in the heading, so the two come apart.
        coupling = self._coupling * old_lean_share
        noise += coupling * (self._coupling - coupling) * self._tilt.variance
        self._coupling = coupling
        self._variance = min(self._variance + HEADING_DRIFT_RAD2_S * step_s + noise, _UNKNOWN_RAD2)
        keep = SLOPE_MEMORY_S / (SLOPE_MEMORY_S + step_s)
        x, y, z = upward
        a, b, c = self._slopes
        self._slopes = a * keep - x, b * keep - y, c * keep - z

    def correct(self, lean: complex, was_settling: bool, bend: float) -> float:
        """Return the turn about the vertical that brings the estimate towards north."""
        coupling = self._coupling
        twist = coupling * lean.real
        x, y, z = self._tilt.undone
        a, b, c = self._slopes
        self._slopes = a - coupling * x.real, b - coupling * y.real, c - coupling * z.real
        self._must_lock |= abs(lean) > LARGE_LEAN_RAD
        level = self._level_sum
        east, north, vertical = level.real, level.imag, self._vertical_sum
        if self.count:
            east, north, vertical = rotate(world_turn(lean, twist), (east, north, vertical))
        field = complex(abs(complex(east, north)), -vertical) / (self.count or 1)
        if field.real > LEAST_LEVEL_SHARE * abs(field) + 1e-3:
            twist += self._filter(field, atan2(east, north), was_settling, bend)
            self.has_field |= not self._must_lock  # near a pole, one reading may be all noise
            # Once tilt has settled, the field gets a fresh look.
            self._must_lock = was_settling and not self._tilt.is_settling
            self._silent_s = 0.0
        elif self._silent_s > ABSENT_AFTER_S:
            self._silent_s = ABSENT_AFTER_S
            self._must_lock = True
            self.has_field = False
        self.wants_first_fix = False
        self._begin_step()
        return twist

    def follow(self, change: "Vector") -> float:
        """Return the turn that undoes what the old offset caused."""
        x, y, z = change
        a, b, c = self._slopes
        return a * x + b * y + c * z

    def accuracy_deg(self, field_error_ut: float) -> float:
        """Twice the sigma of the heading's error, from each sign of one that the filter has."""
        if not self.has_field:
            return 180.0
        deviation = self.field.mean_deviation
        of_field = LEAST_ERROR_RAD2 + DEVIATION_ERROR_RAD2 * deviation
        of_field += (BEND_ERROR_S2 + BENDING_ERROR_S2 * deviation) * self._mean_bend
        own = self._variance + self._coupling * self._coupling * self._tilt.variance
        variance = OWN_VARIANCE_WEIGHT * own + TREND_WEIGHT * self._trend * self._trend
        if not self._rest.seems_still:
            variance += OFFSET_WEIGHT * self._offset_variance
            of_field += START_ERROR_RAD2 / (1.0 + (self._tilt.age_s / START_ERROR_S) ** 2)
        variance += of_field * self._steepness + (field_error_ut / self.field.reference.real) ** 2
        bound_deg = 2.0 * degrees(sqrt(variance))
        return bound_deg if bound_deg < NO_NORTH_DEG else 180.0

    def _begin_step(self) -> None:
        self.count = 0
        self._level_sum = 0j
        self._vertical_sum = self._lag_sum = self._sinking_sum = 0.0

    def _filter(self, field: complex, residual: float, was_settling: bool, bend: float) -> float:
        monitor = self.field
        span_s = min(self._silent_s, ABSENT_AFTER_S)
        self._offset_variance = self._offset.variance(self._slopes)
        is_new = self._must_lock
        if is_new or was_settling:  # until tilt has settled, the field's dip is provisional
            monitor.adopt(field)
        else:
            is_new = monitor.judge(field, self._swerve(residual), span_s, self._turning)
        # The steeper the field, the more its errors and the tilt's turn the compass.
        self._steepness = (abs(monitor.reference) / monitor.reference.real) ** 2
        self._mean_bend += (bend - self._mean_bend) * span_s / MEAN_DEVIATION_MEMORY_S
        noise = self._noise(bend) * self._steepness / span_s
        if is_new:
            self._rest.reconsider()
            self._trend = 0.0
            miss = residual * residual - RELOCK_SIGMAS2 * (self._variance + noise)
            self._variance += RELOCK_WEIGHT * max(miss, 0.0)

        # The residual is the heading's error, plus `slant` times the lean.
        slant = -monitor.reference.imag / monitor.reference.real
        with_lean = self._coupling + slant
        lean_variance = self._tilt.variance
        spread = with_lean * with_lean * lean_variance + self._variance + noise
        gain = (self._coupling * with_lean * lean_variance + self._variance) / spread  # eq. 170
        gain = min(max(gain, 0.0), 1.0)
        self._coupling -= gain * with_lean
        self._variance = (1.0 - gain) ** 2 * self._variance + gain * gain * noise
        a, b, c = self._slopes
        u, v, w = self._tilt.slopes
        x, y, z = a + slant * u.real, b + slant * v.real, c + slant * w.real
        self._slopes = a - gain * x, b - gain * y, c - gain * z

        if not (is_new or was_settling):
            bend *= monitor.mean_deviation  # a real bend leans the estimate, and so the dip
            if monitor.deviation < 1.0:
                self._learn_lag()
                self._question_gyro((x, y, z), residual, span_s, bend)
            if monitor.deviation < MOST_TEACHING_DEVIATION and not monitor.is_suspect(field):
                self._teach_offset((x, y, z), residual, spread, span_s, bend)
        return gain * residual

    def _swerve(self, residual: float) -> float:
        """A magnet may turn the field and no more. Only at rest is the gyro sure to see that."""
        if not self._rest.is_at_rest:
            return 0.0
        spread = self._variance + self._offset_variance + self._tilt.variance * self._steepness
        return max((residual - self._trend) ** 2 - SWERVE_SIGMAS2 * spread, 0.0)

    def _noise(self, bend: float) -> float:
        monitor = self.field
        deviation = monitor.deviation * monitor.evidence_s / (monitor.evidence_s + HALF_TRUST_S)
        noise = (
            FIELD_NOISE_RAD2_S + DEVIATION_NOISE_RAD2_S * deviation + FIELD_BEND_NOISE_S3 * bend
        )
        if monitor.deviation >= 1.0:
            held = (1.0 + monitor.candidate_s**2) / (self._turning * self._turning)
            noise += HELD_NOISE_RAD2_PER_S * deviation * held
        return noise

    def _question_gyro(
        self, slopes: "Vector", residual: float, span_s: float, bend: float
    ) -> None:
        """A residual that lasts is the gyro's fault, unless it may be the field's or a bend's."""
        excuse = 1.0 + self.field.roughness / EVEN_ROUGHNESS + bend / GENTLE_BENDING_RAD2_S2
        fault = self._trend * self._trend * span_s / excuse
        self._variance += TREND_TO_HEADING_PER_S * fault
        x, y, z = slopes
        self._offset.doubt(x, y, z, TREND_TO_OFFSET_PER_S3 * fault)
        self._trend += (residual - self._trend) * span_s / (span_s + TREND_MEMORY_S)

    def _teach_offset(
        self, slopes: "Vector", residual: float, spread: float, span_s: float, bend: float
    ) -> None:
        distrust = ROUGH_DISTRUST_RAD2_S * self.field.roughness + BENDING_DISTRUST_S3 * bend
        spread += distrust * self._steepness / span_s
        if self._rest.seems_still and not self._rest.has_rested:
            spread *= STILL_TRUST
        x, y, z = slopes
        a, b, c = self._offset.excess
        surprise = residual - a * x - b * y - c * z
        spread += RESIDUAL_DISTRUST_S * surprise * surprise / span_s
        self._offset.observe(x, y, z, residual, spread)

    def _learn_lag(self) -> None:
        # Recursive least squares: a late reading is too high wherever the field is sinking.
        forgotten = (self._lag_weight - LAG_WEIGHT_UT2_S2) * LAG_FORGETTING
        self._lag_weight += self._sinking_sum - forgotten
        lag_s = self.lag_s + self._lag_sum / self._lag_weight
        if -LONGEST_DELAY_S < lag_s < LONGEST_DELAY_S:
            self.lag_s = lag_s
