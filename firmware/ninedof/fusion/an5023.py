"""The Kalman filters of AN5023, sections 5 to 8, as Freescale's library runs them.

Their output is kept for good: improvements belong in the default filter. docs/filter.md maps
the note to the code.
"""

from math import cos, radians, sin, sqrt

from ninedof.fusion.an5023_gain import axis_errors
from ninedof.fusion.flags import FIELD_DISTURBED, HEADING_VALID, SATURATED
from ninedof.fusion.frames import check_frame, from_enu, vector_from_enu
from ninedof.fusion.least_squares import direction, fit_directions, orientation, sphere_noise
from ninedof.fusion.quaternion import conjugate, from_rotation, multiply, normalize, rotate
from ninedof.fusion.tilt_error import tilt_error

if False:
    from ninedof.fusion.block import Block
    from ninedof.hints import Quaternion, Vector

_ZERO = (0.0, 0.0, 0.0)
_DEG2_PER_RAD2 = 3282.806350011744
# The note takes the field's strength from a calibration. Without one, it is this long a mean.
_LEARN_FIELD_S = 5.0
# After a longer gap the gyro says nothing of the pose, and the filter starts again.
_LONGEST_BRIDGE_S = 0.5
# The noise estimate of a field whose strength is 10 % off. It only sets the flag.
_DISTURBED_NOISE = 0.2
# On the trials of docs/accuracy.md, about 95 % of its headings are within this.
_HEADING_BOUND_DEG = 45.0


class An5023Filter:
    """Orientation from blocks of samples, with the interface of the default filter.

    The last six arguments are the note's constants, with Freescale's values. Its random walks
    are per step, so they mean what they should at 25 steps a second.
    """

    def __init__(
        self,
        *,
        frame: str = "enu",
        use_magnetometer: bool = True,
        gyro_offset_dps: "Vector" = _ZERO,
        field_ut: "float | None" = None,
        gyro_noise_dps2: float = 1e4,  # QvY, eq. 90
        offset_walk_dps2: float = 0.5,  # Qwb, eq. 92
        inclination_walk_deg2: float = 20.0,  # eq. 103
        min_field_noise_ut2: float = 7.0,  # section 2.3
        offset_limit_dps: float = 5.0,  # section 7.12
        inclination_limit_deg: float = 90.0,
    ) -> None:
        check_frame(frame)
        constants = (gyro_noise_dps2, offset_walk_dps2, inclination_walk_deg2)
        limits = (min_field_noise_ut2, offset_limit_dps, inclination_limit_deg)
        if not all(0.0 <= value < 1e9 for value in constants + limits):
            raise ValueError("the filter's constants must be finite and not negative")
        if not all(abs(value) < 1e3 for value in gyro_offset_dps):
            raise ValueError("gyro_offset_dps must be finite")
        self._frame = frame
        self._use_magnetometer = use_magnetometer
        self._gyro_noise, self._offset_walk, self._inclination_walk = constants
        self._min_field_noise = min_field_noise_ut2
        # A measured offset that lies past the limit widens it, and is not cut off.
        self._offset_limit = max(offset_limit_dps, max(abs(value) for value in gyro_offset_dps))
        self._inclination_limit = inclination_limit_deg
        self.gyro_offset_dps = gyro_offset_dps
        self.inclination_deg = 0.0
        self.flags = 0
        self._q = (1.0, 0.0, 0.0, 0.0)
        self._accel_g: "Vector | None" = None
        self._started = False
        self._forget_errors()
        self.restart_heading(field_ut)

    @property
    def quaternion(self) -> "Quaternion":
        """Sensor to world, with w >= 0."""
        return from_enu(self._q, self._frame)

    @property
    def heading_accuracy_deg(self) -> float:
        """A fixed figure while heading is valid, since the note carries no covariance."""
        return _HEADING_BOUND_DEG if self.flags & HEADING_VALID else 180.0

    def linear_acceleration_g(self) -> "Vector":
        """The last block's acceleration without gravity, in the world frame."""
        if self._accel_g is None:
            return _ZERO
        x, y, z = rotate(self._q, self._accel_g)
        return vector_from_enu((x, y, z - 1.0), self._frame)

    def restart_heading(self, field_ut: "float | None" = None) -> None:
        """Lock to the compass again, as after a new calibration."""
        if field_ut is not None and not 1.0 < field_ut < 1e6:
            raise ValueError("field_ut must be finite and above 1")
        self._locked = False
        self._field_ut = field_ut or 0.0
        self._field_learnt_s = _LEARN_FIELD_S if field_ut else 0.0

    def update(self, block: "Block") -> None:
        """Advance to the end of the block. A reading that is zero or not finite is left out."""
        duration_s = block.duration_s
        if not 1e-6 < duration_s < 1e3:
            return
        self.flags = SATURATED if block.gyro_saturated or block.accel_saturated else 0
        self._predict(block)
        up, accel_square = direction(block.accel_g)
        self._accel_g = block.accel_g if up else None
        if up is None:
            self._forget_errors()
            return
        accel_noise = sphere_noise(accel_square, 1.0)
        fit = None
        mag_noise = 0.0
        if self._use_magnetometer:
            field, mag_square = direction(block.mag_mean_ut or block.mag_ut)
            if field:
                mag_noise = self._field_noise(mag_square, duration_s)
                inclination_deg = self.inclination_deg if self._locked else None
                fit = fit_directions(up, field, accel_noise, mag_noise, inclination_deg)
        if fit:
            self.flags |= HEADING_VALID | (FIELD_DISTURBED if mag_noise > _DISTURBED_NOISE else 0)

        if fit and not self._locked:
            self._start(up, fit[1])
            self.inclination_deg = _within(fit[2], self._inclination_limit)
        elif not self._started:
            self._start(up, None)
        else:
            self._correct(up, fit, accel_noise, mag_noise, duration_s)

    def _start(self, up: "Vector", north: "Vector | None") -> None:
        self._q = orientation(up, north)
        self._started = True
        self._locked = north is not None
        self._forget_errors()

    def _forget_errors(self) -> None:
        self._errors = [_ZERO, _ZERO, _ZERO]
        self._inclination_error = 0.0

    def _field_noise(self, mag_square: float, duration_s: float) -> float:
        if self._field_learnt_s < _LEARN_FIELD_S:
            self._field_learnt_s += duration_s
            share = duration_s / self._field_learnt_s
            self._field_ut += share * (sqrt(mag_square) - self._field_ut)
        return sphere_noise(mag_square, self._field_ut)

    def _predict(self, block: "Block") -> None:
        """Turn by the gyro (eq. 96 and 120)."""
        step = radians(block.duration_s)
        x, y, z = block.gyro_dps
        offset_x, offset_y, offset_z = self.gyro_offset_dps
        x = (x - offset_x) * step
        y = (y - offset_y) * step
        z = (z - offset_z) * step
        span = 1.0
        if block.gap_s > _LONGEST_BRIDGE_S:
            self._started = self._locked = False
        elif block.gap_s > 0.0:
            span += block.gap_s / block.duration_s
        # The samples' turns do not commute. The cross product is their product's second order.
        a, b, c = block.gyro_moment_deg
        x, y, z = (
            span * x + radians(y * c - z * b),
            span * y + radians(z * a - x * c),
            span * z + radians(x * b - y * a),
        )
        if 1e-24 < x * x + y * y + z * z < 1e12:  # NaN fails too
            self._q = normalize(multiply(self._q, from_rotation(x, y, z)))

    def _correct(
        self,
        up: "Vector",
        fit: "tuple[Vector, Vector, float] | None",
        accel_noise: float,
        mag_noise: float,
        duration_s: float,
    ) -> None:
        """The 9DOF step of section 7; without a fit, the 6DOF step of section 8."""
        q = self._q
        to_sensor = conjugate(q)
        field_z: "tuple[float | None, ...]" = (None, None, None, None)
        if fit:
            up, north, measured_deg = fit
            dip = radians(self.inclination_deg)
            c = cos(dip)
            s = sin(dip)
            field_z = tilt_error(  # eq. 87 and 88
                (c * north[0] - s * up[0], c * north[1] - s * up[1], c * north[2] - s * up[2]),
                rotate(to_sensor, (0.0, c, -s)),
            )
            mag_noise = max(mag_noise, self._min_field_noise / (self._field_ut * self._field_ut))
            self._correct_inclination(measured_deg, accel_noise + mag_noise)
        # Eq. 82. Up serves as well as gravity (eq. 67).
        gravity_z = tilt_error(up, rotate(to_sensor, (0.0, 0.0, 1.0)))

        half_alpha = 0.5 * radians(duration_s)  # eq. 140
        gyro_part = half_alpha * half_alpha * (self._gyro_noise + self._offset_walk)
        errors = self._errors
        for axis in range(3):
            errors[axis] = axis_errors(
                errors[axis],
                gravity_z[axis + 1],
                field_z[axis + 1],
                0.25 * accel_noise + gyro_part,  # eq. 162 and 188
                0.25 * mag_noise + gyro_part,  # eq. 163
                half_alpha,
                self._gyro_noise,
                self._offset_walk,
            )

        # Eq. 123 and 124, or 177 and 178. Freescale limits only the 9DOF filter's corrections.
        x, y, z = errors
        q = multiply(q, _undoing(x[0], y[0], z[0], 0.5 if fit else 1.0))
        if fit:
            q = multiply(q, _undoing(x[1], y[1], z[1], 0.5))
        self._q = normalize(q)
        limit = self._offset_limit if self._use_magnetometer else 1e3
        a, b, c = self.gyro_offset_dps
        self.gyro_offset_dps = (
            _within(a - x[2], limit),
            _within(b - y[2], limit),
            _within(c - z[2], limit),
        )

    def _correct_inclination(self, measured_deg: float, noise: float) -> None:
        error = self._inclination_error
        variance = error * error + self._inclination_walk  # eq. 157
        if variance:
            gain = variance / (variance + _DEG2_PER_RAD2 * noise)  # eq. 164 and 170
            error = self._inclination_error = gain * (self.inclination_deg - measured_deg)  # 113
            self.inclination_deg = _within(self.inclination_deg - error, self._inclination_limit)


def _undoing(x: float, y: float, z: float, most_square: float) -> "Quaternion":
    """The conjugate of the turn with this vector part, whose square is 0.5 at 90 degrees."""
    square = x * x + y * y + z * z
    if square <= most_square:
        return (sqrt(1.0 - square), -x, -y, -z)
    scale = -sqrt(most_square / square)
    return (sqrt(1.0 - most_square), x * scale, y * scale, z * scale)


def _within(value: float, limit: float) -> float:
    return limit if value > limit else -limit if value < -limit else value
