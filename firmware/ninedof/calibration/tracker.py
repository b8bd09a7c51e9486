"""A Kalman filter that tells the board's iron from the earth's field. See docs/calibration.md.

The earth's field turns against the gyro, and the iron stays. With a reading as the calibration in
force corrects it, the model is  field = (I + stretch) (reading - shift),  so `shift` and `stretch`
are what that calibration lacks. All vectors are in the sensor's axes.
"""

from array import array
from math import sqrt

from ninedof.calibration.belief import Belief
from ninedof.calibration.vectors import AXES, RAD, ZERO, add, cross, dot, length, scaled, unit
from ninedof.fusion.quaternion import conjugate, normalize, rotate

if False:
    from collections.abc import Iterator, Sequence

    from ninedof.calibration.model import Calibration, Matrix
    from ninedof.calibration.steps import Step
    from ninedof.hints import Vector

# Where each part of the state begins. The work grows with the square of its size, so it has
# one extra part at most: the shift's creep in uT/s, or the stretch, which is symmetric and
# traceless (xx, yy, xy, xz, yz).
_FIELD = 0  # uT
_SHIFT = 3  # uT
_OFFSET = 6  # the gyro's, in deg/s
_EXTRA = 9
_WITH_CREEP = 12
_WITH_STRETCH = 14

# Variances, of each component.
_READING_UT2 = 1.2  # the chip's noise
_LEAST_UT2 = 0.01  # what no averaging removes
_EARTH_UT2 = 1200.0  # of the field, anywhere on earth
_RAW_OFFSET_DPS2 = 9.0
_STILL_DPS2 = 0.0005  # of a still gyro's mean over a step
_STRETCH_2 = 0.0025  # soft iron is some 5 %
_CREEP_2 = 0.001  # warmth moves the hard iron by some 0.03 uT/s
_TILT_RAD2 = 0.00001  # of the vertical, from one step to the next
# How they grow in a second.
_ROOM_UT2 = 0.0002
_IRON_UT2 = 0.005
_WANDER_DPS2 = 0.000004
_WARMING_DPS2 = 0.00005  # warmth moves the gyro's offset too
_WARMING_2 = 0.0000017  # the creep changes within ten minutes

_GAIN_ERROR = 0.015  # the gyro's gain and cross-axis errors, uncalibrated
_MOST_GAIN_DPS2 = 0.1
_CRAWL_DPS = 2.0  # a turn this slow hardly leans a vehicle's vertical
_ROCKING = 0.1  # the share of a step's tilting by which the vertical may be out
_LAG_S = 0.01  # by which the field may be read later than the gyro
_LONGEST_RAD = 2.5  # beyond this path those errors are too large to be taken as linear
_BLIND_RAD2 = 0.1  # so large that a reading's direction counts for nothing
_LOST_UT2 = 10000.0  # after a jump of 100 uT it is better to start again
_TRUSTED_UT = 0.4  # the error of a calibration's hard iron
_MOVED_UT = 3.0  # by soft iron
_STILL_UT = 1.2  # a still board's field moves less in a step
_DENIED_RAD = 0.1  # a turn that the field would show clearly
_SURPRISE = 20.0  # a squared miss of this many variances is no noise
_ADAPTING = 0.1  # the share of each step in `unrest_ut2`
_MOST_SLIPPING = 100.0
_ROOM_SHARE = 0.3  # the part of the unrest that moves the field for good


class Tracker:
    """Call `trust` first."""

    def __init__(self, offset_dps: "Vector") -> None:
        self._belief = Belief(_WITH_STRETCH)
        self._belief.reset(_OFFSET, offset_dps, _RAW_OFFSET_DPS2)
        self.unrest_ut2 = 0.0  # by how much more the readings miss than noise explains
        self.surprises = 0  # steps in a row that missed by far. One is a glitch, more are a jump.
        self._rates_dps = self._up = self._still_ut = ZERO
        self.is_lost = False
        self._denied_rad = 0.0
        self._slipping = 1.0  # how much worse the gyro is than expected, in variance

    def field_ut(self) -> "Vector":
        return self._belief.vector(_FIELD)

    def shift_ut(self) -> "Vector":
        return self._belief.vector(_SHIFT)

    def offset_dps(self) -> "Vector":
        return self._belief.vector(_OFFSET)

    def has_stretch(self) -> bool:
        return self._belief.size == _WITH_STRETCH

    def corrected(self, reading_ut: "Vector") -> "Vector":
        return self._stretched(add(reading_ut, self.shift_ut(), -1.0))

    def miss_ut(self, reading_ut: "Vector") -> float:
        return length(add(self.corrected(reading_ut), self.field_ut(), -1.0))

    def shift_error_ut(self, axis: "Vector") -> float:
        return sqrt(self._belief.spread(_SHIFT, axis))

    def error_ut(self) -> float:
        """The corrected field's error across itself, as an RMS over all poses."""
        belief = self._belief
        field = self.field_ut()
        variance = belief.variance(_SHIFT) * 2.0 / 3.0
        if self.has_stretch():
            variance += belief.variance(_EXTRA, 5) * 0.4 * dot(field, field)
        return sqrt(abs(variance))

    # What is known beforehand

    def trust(self, reading_ut: "Vector") -> None:
        """Take the calibration to be right."""
        self._belief.size = _EXTRA
        self._belief.reset(_FIELD, reading_ut, 4.0 * _READING_UT2)
        self._belief.reset(_SHIFT, ZERO, 0.0)
        self.doubt(_TRUSTED_UT)

    def doubt(self, size_ut: float, axes: "Sequence[Vector]" = AXES) -> None:
        """Let the hard iron be off by this much along these axes, and the field the other way."""
        for axis in axes:
            self._belief.add_outer(scaled(axis, -1.0) + axis, size_ut * size_ut)

    def reopen(self, size_ut: float) -> None:
        """Doubt the hard iron, and so the offset too, as far as the field has taught it."""
        self.doubt(size_ut)
        self._belief.widen(_OFFSET, min(10.0 * self._belief.variance(_OFFSET), 4.0))

    def forget(self, reading_ut: "Vector") -> None:
        """Know nothing of the hard iron: the field is as likely to point one way as another."""
        self._belief.put(_FIELD, ZERO + reading_ut)
        self.doubt(sqrt(_EARTH_UT2))

    def allow_stretch(self) -> None:
        if not self.has_stretch():
            self._belief.size = _WITH_STRETCH
            self._belief.reset(_EXTRA, (0.0,) * 5, _STRETCH_2)
            # What was learnt without the stretch is off by about as much as that moves the field.
            self._belief.widen(_FIELD, _MOVED_UT**2)
            self.reopen(_MOVED_UT)

    def allow_creep(self, is_allowed: bool) -> None:
        if is_allowed and self._belief.size != _WITH_CREEP:
            self._belief.reset(_EXTRA, ZERO, _CREEP_2)
        self._belief.size = _WITH_CREEP if is_allowed else _EXTRA

    # Measurements

    def rest(self, step: "Step", reading_ut: "Vector") -> bool:
        """Learn the gyro's offset from a board that seems still. False if it turns after all."""
        belief = self._belief
        variance = belief.variance(_OFFSET) / 3.0 + _WANDER_DPS2 * step.duration_s
        spread = variance + _STILL_DPS2
        rate_dps = step.path_rad / (RAD * step.duration_s)
        if step.is_blind or rate_dps * rate_dps > 4.0 * _SURPRISE * spread:
            # Should the field not bear that turn out, it is the offset that has jumped.
            self._denied_rad += step.path_rad
            if self._denied_rad > _DENIED_RAD:
                moved_ut = length(add(reading_ut, self._still_ut, -1.0))
                if moved_ut < 0.2 * self._denied_rad * length(self.field_ut()):
                    belief.widen(_OFFSET, _RAW_OFFSET_DPS2)
                self._still_ut = reading_ut
                self._denied_rad = 0.0
            return False
        # Until the offset is known, only the field can tell a steady turn from rest.
        if variance > _SURPRISE * _STILL_DPS2 and self.miss_ut(reading_ut) > _STILL_UT:
            return False
        share = variance / spread
        belief.reset(_OFFSET, add(self.offset_dps(), step.rates_dps, share), share * _STILL_DPS2)
        self._rates_dps = ZERO
        self._still_ut = reading_ut
        self._denied_rad = 0.0
        return True

    def follow(
        self, step: "Step", reading_ut: "Vector", up: "Vector", heeds_gravity: bool
    ) -> "Iterator[None]":
        """Take one step, in slices of work."""
        belief = self._belief
        slip_rad2, lever_s = self._turn(step, reading_ut)
        yield
        self._wander(step, up, slip_rad2, lever_s)
        yield
        if belief.size == _WITH_CREEP and length(step.rates_dps) < _CRAWL_DPS:
            heeds_gravity = True  # or the gyro's own warming would pass for the iron's
        if heeds_gravity and lever_s and self._up is not ZERO:
            self._heed_gravity(step, up)
            yield
        self._up = up
        self._rates_dps = step.rates_dps
        noise = _READING_UT2 / step.readings + _LEAST_UT2 + self.unrest_ut2
        field = self.field_ut()
        # The room changes the field's strength as well as its direction; a poor gyro does not.
        outward = dot(unit(field), add(self.corrected(reading_ut), field, -1.0)) ** 2
        outward /= belief.spread(_FIELD, unit(field) * 2) + noise
        misses = 0.0
        surprises = 0
        for axis in range(3):
            yield
            miss = self.corrected(reading_ut)[axis] - belief.values[_FIELD + axis]
            square = miss * miss
            variance = self._link(axis, field) + noise
            if square > _SURPRISE * variance:
                surprises = self.surprises + 1
                if surprises == 1 or square > _LOST_UT2:
                    self.surprises = surprises
                    self.is_lost = surprises > 1
                    return
                # Either the iron or the room has changed. Further turning will tell which.
                belief.widen(_SHIFT, square)
                belief.widen(_FIELD, min(square, 0.2 * _EARTH_UT2))
                variance = self._link(axis, field) + noise
                misses += 0.5 * _SURPRISE
            misses += square / variance
            yield
            belief.correct(miss, variance)
        yield
        self.surprises = surprises
        self.is_lost = not length(self.field_ut()) ** 2 < 4.0 * _LOST_UT2  # or NaN
        # A miss of the expected size counts 1 in each direction.
        outward = min(outward, 0.5 * _SURPRISE)
        self.unrest_ut2 = max(self.unrest_ut2 + _ADAPTING * (outward - 1.0) * noise, 0.0)
        slipping = self._slipping * (1.0 + _ADAPTING * (0.5 * (misses - outward) - 1.0))
        self._slipping = min(max(slipping, 1.0), _MOST_SLIPPING)

    def _turn(self, step: "Step", reading_ut: "Vector") -> "tuple[float, float]":
        """Turn the field against the gyro.

        Returns the variance of that angle, and the angle by which an offset of 1 deg/s errs.
        """
        belief = self._belief
        field = self.field_ut()
        back = conjugate(step.turn)
        lever_s = step.duration_s * RAD
        lag_rad = _LAG_S * RAD * length(add(step.rates_dps, self._rates_dps, -1.0))
        slip_rad2 = self._slipping * ((_GAIN_ERROR * step.path_rad) ** 2 + lag_rad * lag_rad)
        if step.is_blind or step.path_rad > _LONGEST_RAD:
            # The reading itself says where the field went, and only its strength is news.
            seen = self.corrected(reading_ut)
            scalar = length(field) * length(seen) + dot(field, seen)
            back = normalize((scalar,) + cross(field, seen))
            slip_rad2 = _BLIND_RAD2
            lever_s = 0.0
        turned = rotate(back, field)
        belief.put(_FIELD, turned)
        # The field's error turns with it, and grows by (u, v, w) x the offset's error. With that
        # as F the covariance becomes F P F^T: F acts on each row, then on the first three again.
        a, d, g = rotate(back, AXES[0])
        b, e, h = rotate(back, AXES[1])
        c, f, i = cross((a, d, g), (b, e, h))
        u, v, w = scaled(add(field, turned), -0.5 * lever_s)
        rows = belief.rows
        for count in belief.size, 3:
            for row in rows[:count]:
                x, y, z = row[:_SHIFT]
                p, q, r = row[_OFFSET:_EXTRA]
                row[0] = a * x + b * y + c * z + v * r - w * q
                row[1] = d * x + e * y + f * z + w * p - u * r
                row[2] = g * x + h * y + i * z + u * q - v * p
            if count > 3:  # by symmetry, those three are the columns that have just changed
                columns = [[row[axis] for row in rows] for axis in range(3)]
                for axis in range(3):
                    rows[axis][:] = array("f", columns[axis])
        return slip_rad2, lever_s

    def _wander(self, step: "Step", up: "Vector", slip_rad2: float, lever_s: float) -> None:
        """Add all that may have happened unseen during the step."""
        belief = self._belief
        duration_s = step.duration_s
        if belief.size == _WITH_CREEP:
            belief.put(_SHIFT, add(self.shift_ut(), belief.vector(_EXTRA), duration_s))
            rows = belief.rows
            for shift in range(_SHIFT, _OFFSET):
                creep = shift + _EXTRA - _SHIFT
                for row in rows:
                    row[shift] += row[creep] * duration_s
                for at in range(_WITH_CREEP):
                    rows[shift][at] += rows[creep][at] * duration_s
            belief.widen(_EXTRA, _WARMING_2 * duration_s)
            belief.widen(_OFFSET, _WARMING_DPS2 * duration_s)
        # Errors of the gyro turn the field, but leave its strength alone.
        field = self.field_ut()
        belief.add_outer(field, -slip_rad2)
        variance = slip_rad2 * dot(field, field)
        variance += _ROOM_UT2 * duration_s + _ROOM_SHARE * self.unrest_ut2
        # The product of two errors, which a linear filter leaves out, is large at first.
        variance += 2.0 * lever_s * lever_s * belief.variance(_FIELD) * belief.variance(_OFFSET)
        belief.widen(_FIELD, variance)
        belief.widen(_SHIFT, _IRON_UT2 * duration_s)
        # In a steady turn an error of gain acts as an offset.
        gain_dps = _GAIN_ERROR * dot(add(step.rates_dps, self._rates_dps, -1.0), up)
        belief.widen(_OFFSET, _WANDER_DPS2 * duration_s + min(gain_dps**2, _MOST_GAIN_DPS2))

    def _link(self, axis: int, field: "Vector") -> float:
        """Prepare to measure one axis of the model. Returns the variance of its prediction."""
        slopes = [(_FIELD + axis, 1.0), (_SHIFT + axis, 1.0)]
        if self._belief.size == _WITH_STRETCH:
            x, y, z = field
            stretching = (-x, 0, -y, -z, 0), (0, -y, -x, 0, -z), (z, z, 0, -x, -y)
            slopes += enumerate(stretching[axis], _EXTRA)
        return self._belief.link(slopes)

    def _heed_gravity(self, step: "Step", up: "Vector") -> None:
        """A circle of readings that leans may be soft iron, or an error of the gyro.

        Gravity tells which, since the vertical turns against the gyro too. One direction a step
        is enough, as it goes round with the field.
        """
        along = unit(cross(up, self.field_ut()))
        lever_s = step.duration_s * RAD
        miss = dot(along, add(up, rotate(conjugate(step.turn), self._up), -1.0))
        variance = self._belief.link(list(enumerate(scaled(cross(up, along), lever_s), _OFFSET)))
        variance += _TILT_RAD2 + (_ROCKING * lever_s * length(cross(step.rates_dps, up))) ** 2
        # A swerve fools the filter's vertical, so a wide miss counts for less.
        self._belief.correct(miss, max(variance, 0.1 * miss * miss))

    # Results

    def take_shift(self, calibration: "Calibration", shift_ut: "Vector") -> "Vector":
        """Return the hard iron that includes this much of the shift, which is then less by it."""
        self._belief.put(_SHIFT, add(self.shift_ut(), shift_ut, -1.0))
        hard_iron = calibration.hard_iron_ut
        a, b, c = (calibration.correct_field(add(hard_iron, axis)) for axis in AXES)
        # Cramer's rule undoes the soft iron.
        raw = [dot(shift_ut, row) for row in (cross(b, c), cross(c, a), cross(a, b))]
        return add(hard_iron, raw, 1.0 / dot(a, cross(b, c)))

    def take_stretch(self, calibration: "Calibration") -> "Matrix":
        """Return the soft iron that includes the stretch, which is then none."""
        if not self.has_stretch():
            return calibration.soft_iron
        a, b, c = map(self._stretched, zip(*calibration.soft_iron))
        scale = abs(dot(a, cross(b, c))) ** (-1 / 3)  # for a determinant of 1
        self._belief.put(_FIELD, scaled(self.field_ut(), scale))
        self._belief.put(_EXTRA, (0.0,) * 5)
        x, y, z = zip(a, b, c)
        return scaled(x, scale), scaled(y, scale), scaled(z, scale)

    def _stretched(self, vector: "Sequence[float]") -> "Vector":
        x, y, z = vector
        if not self.has_stretch():
            return x, y, z
        xx, yy, xy, xz, yz = self._belief.values[_EXTRA:]
        return (
            x + xx * x + xy * y + xz * z,
            y + xy * x + yy * y + yz * z,
            z + xz * x + yz * y - (xx + yy) * z,
        )
