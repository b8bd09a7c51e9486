"""The default filter: an error-state Kalman filter for tilt, heading and gyro offset.

Every block turns the orientation by the gyro and adds its readings, in the world frame, to the
stages. Five times a second the stages correct it. docs/accuracy.md gives the reasons.

A level vector is a complex number, east + j north, so one operation does the work of two.
"""

from math import atan2, degrees, sqrt

from ninedof.fusion.flags import FIELD_DISTURBED, HEADING_VALID, REST, SATURATED
from ninedof.fusion.frames import check_frame, from_enu, vector_from_enu
from ninedof.fusion.heading import Heading
from ninedof.fusion.offset import GyroOffset
from ninedof.fusion.quaternion import from_rotation, multiply, normalize, rotate
from ninedof.fusion.rest import RestDetector
from ninedof.fusion.tilt import Tilt, leveling_turn

if False:
    from ninedof.fusion.block import Block
    from ninedof.hints import Quaternion, Vector

_RAD = 0.017453292519943295
_STEP_S = 0.178  # five blocks, and not a sum of sample periods that rounding could tip
# The gyro's errors, as rad^2/s for each (rad/s)^2. To and fro, errors of gain mostly cancel.
_SWING_NOISE = 1.5e-7
_SPIN_NOISE = 3e-6
_LOST_RAD = 0.15  # after missing this much of a turn, it is quicker to start again


class KalmanFilter:
    """Orientation from blocks of samples. Read the results after each `update`.

    `gyro_offset_dps` is a first guess, and `field_ut` the local field's strength if it is known.
    The delays say how late each sensor's readings are.
    """

    def __init__(
        self,
        *,
        frame: str = "enu",
        use_magnetometer: bool = True,
        gyro_offset_dps: "Vector" = (0.0, 0.0, 0.0),
        field_ut: "float | None" = None,
        gyro_delay_s: float = 0.0,
        accel_delay_s: float = 0.0,
        mag_delay_s: float = 0.0,
    ) -> None:
        check_frame(frame)
        for delay_s in gyro_delay_s, accel_delay_s, mag_delay_s:
            if not 0 <= delay_s < 0.11:
                raise ValueError("a delay is 0 to 0.1 s")
        self.quaternion: "Quaternion" = (1.0, 0.0, 0.0, 0.0)  # sensor to world, with w >= 0
        self.flags = self._lasting_flags = 0
        self._frame = frame
        self._use_magnetometer = use_magnetometer
        self._gyro_delay_s = gyro_delay_s
        self._accel_lag_s = accel_delay_s - gyro_delay_s
        self._q = self.quaternion
        self._offset = GyroOffset(gyro_offset_dps)
        self._tilt = Tilt()
        self._heading = Heading(mag_delay_s - gyro_delay_s)
        self._rest = RestDetector()
        self._is_started = False
        self._spin = (0.0, 0.0, 0.0)  # the mean rate of the last second
        self._begin_step()
        self.restart_heading(field_ut)

    @property
    def gyro_offset_dps(self) -> "Vector":
        return self._offset.rates_dps

    @property
    def heading_accuracy_deg(self) -> float:
        """The bound on the heading's error; 180 when heading does not refer to north."""
        return self._heading.accuracy_deg()

    @property
    def inclination_deg(self) -> float:
        """How far the undisturbed field dips below the horizon."""
        field = self._heading.field.reference
        return degrees(atan2(field.imag, field.real))

    def linear_acceleration_g(self) -> "Vector":
        """The last block's acceleration without gravity, in the world frame."""
        tilt = self._tilt
        level = tilt.level_g
        vertical = tilt.vertical_g - tilt.gravity_g
        return vector_from_enu((level.real, level.imag, vertical), self._frame)

    def restart_heading(self, field_ut: "float | None" = None) -> None:
        """Lock to the compass again, as after a new calibration."""
        if field_ut is not None and not 1 < field_ut < 1e6:
            raise ValueError("field_ut must be finite and above 1")
        self._heading.restart(field_ut)
        self._rest.restart_field()

    def update(self, block: "Block") -> None:
        """Advance to the end of the block. A reading that is not finite is left out."""
        duration_s = block.duration_s
        if not 1e-6 < duration_s < 1e3:
            return
        # The turn (eq. 96 and 120) and the gyro's moment, in radians.
        x, y, z = block.gyro_dps
        a, b, c = self._offset.rates_dps
        scale = duration_s * _RAD
        x = (x - a) * scale
        y = (y - b) * scale
        z = (z - c) * scale
        a, b, c = block.gyro_moment_deg
        a *= _RAD
        b *= _RAD
        c *= _RAD
        square = x * x + y * y + z * z
        is_clipped = block.gyro_saturated
        if not (square < 1e4 and -1e2 < a < 1e2 and -1e2 < b < 1e2 and -1e2 < c < 1e2):
            x = y = z = a = b = c = square = 0.0
            is_clipped = True
        if is_clipped:
            self._missed_rad += 0.3 * sqrt(square) + duration_s
        if block.gap_s:
            self._bridge(block.gap_s, x / duration_s, y / duration_s, z / duration_s)
        # The samples' turns do not commute. The cross product is their product's second order.
        turn = from_rotation(x + y * c - z * b, y + z * a - x * c, z + x * b - y * a)
        self._q = multiply(self._q, turn)

        accel_g = block.accel_g
        if accel_g:
            accel_g = self._at_block_end(accel_g, block, (x, y, z), (a, b, c), square)
            if not self._is_started:
                self._start(accel_g)
        mag_ut = block.mag_ut if self._use_magnetometer else None
        if self._is_started:
            self._gather(duration_s, (x, y, z), square, accel_g, mag_ut)
            # Whatever turns faster than an offset can explain is not at rest.
            if square < 0.1 * duration_s * duration_s and not is_clipped:
                self._rest.add(block, None if self._heading.field.is_odd else mag_ut)
            else:
                self._rest.restart()
            if self._step_s > _STEP_S or self._heading.wants_first_fix:
                self._correct()

        q = self._q
        if self._gyro_delay_s:  # go on turning at the rate of the block's end
            scale = self._gyro_delay_s / duration_s
            ahead = from_rotation((x + 6 * a) * scale, (y + 6 * b) * scale, (z + 6 * c) * scale)
            q = multiply(q, ahead)
        self.quaternion = from_enu(q if q[0] >= 0.0 else normalize(q), self._frame)
        self.flags = self._lasting_flags
        if is_clipped or block.accel_saturated:
            self.flags |= SATURATED

    def _bridge(self, gap_s: float, x: float, y: float, z: float) -> None:
        """Guess that the present rate held through a short gap, and doubt the guess."""
        if 0 < gap_s < 0.5:
            self._q = multiply(self._q, from_rotation(x * gap_s, y * gap_s, z * gap_s))
            self._missed_rad += gap_s * (0.3 * sqrt(x * x + y * y + z * z) + 0.5 * gap_s)
        else:
            self._missed_rad += 1.0

    def _at_block_end(
        self, mean_g: "Vector", block: "Block", turn: "Vector", moment: "Vector", square: float
    ) -> "Vector":
        """The mean that the samples would have if each were first turned to the block's end."""
        ax, ay, az = mean_g
        x, y, z = turn
        a, b, c = moment
        duration_s = block.duration_s
        first = 0.5 - square * 0.04 + self._accel_lag_s / duration_s
        u, v, w = block.accel_moment_gs
        u = u / duration_s - first * ax + (y * az - z * ay) * 0.166
        v = v / duration_s - first * ay + (z * ax - x * az) * 0.166
        w = w / duration_s - first * az + (x * ay - y * ax) * 0.166
        return (
            ax + y * w - z * v - b * az + c * ay,
            ay + z * u - x * w - c * ax + a * az,
            az + x * v - y * u - a * ay + b * ax,
        )

    def _start(self, accel_g: "Vector") -> None:
        x, y, z = rotate(self._q, accel_g)
        if 1e-4 < x * x + y * y + z * z < 1e6:
            self._turn_world(leveling_turn(complex(x, y), z), 0.0)
            self._is_started = True
            self._missed_rad = 0.0

    def _begin_step(self) -> None:
        self._blocks = 0
        self._step_s = self._swing = self._missed_rad = 0.0
        self._turn: "Vector" = (0.0, 0.0, 0.0)
        self._upward: "Vector" = self._turn
        self._levels: "tuple[complex, ...]" = (0j, 0j, 0j)

    def _gather(
        self,
        duration_s: float,
        turn: "Vector",
        square: float,
        accel_g: "Vector | None",
        mag_ut: "Vector | None",
    ) -> None:
        # Where the sensor's axes point (eq. 34): their level and their upward parts.
        w, x, y, z = self._q
        along = complex(w, z)
        across = complex(x, y)
        level_z = along * across * -2j
        along *= along
        across *= across
        level_x = along + across
        level_y = (along - across) * 1j
        up_x = (x * z - w * y) * 2.0
        up_y = (y * z + w * x) * 2.0
        up_z = 1.0 - (x * x + y * y) * 2.0
        if accel_g:
            a, b, c = accel_g
            level = level_x * a + level_y * b + level_z * c
            self._tilt.add(level, up_x * a + up_y * b + up_z * c, duration_s)
        x, y, z = turn
        if mag_ut:
            heading = self._heading
            a, b, c = mag_ut
            # Over one block, the turn moves the field by minus this.
            u = y * c - z * b
            v = z * a - x * c
            w = x * b - y * a
            late = heading.lag_s / duration_s
            a -= u * late
            b -= v * late
            c -= w * late
            heading.add(
                level_x * a + level_y * b + level_z * c,
                up_x * a + up_y * b + up_z * c,
                (up_x * u + up_y * v + up_z * w) / duration_s,
            )
        self._step_s += duration_s
        self._blocks += 1
        self._swing += square / duration_s
        a, b, c = self._turn
        self._turn = a + x, b + y, c + z
        a, b, c = self._upward
        self._upward = a + up_x, b + up_y, c + up_z
        sum_x, sum_y, sum_z = self._levels
        self._levels = sum_x + level_x, sum_y + level_y, sum_z + level_z

    def _correct(self) -> None:
        tilt = self._tilt
        heading = self._heading
        offset = self._offset
        step_s = self._step_s
        missed_rad = self._missed_rad
        keep = 1.0 / (1.0 + step_s)
        x, y, z = self._spin
        a, b, c = self._turn
        x, y, z = self._spin = (x + a) * keep, (y + b) * keep, (z + c) * keep
        noise = _SWING_NOISE * self._swing + _SPIN_NOISE * step_s * (x * x + y * y + z * z)
        noise += min(missed_rad * missed_rad, 0.5)
        if missed_rad > _LOST_RAD:
            tilt.restart()

        # An error in the offset turns the estimate about wherever the sensor's axes pointed.
        block_s = step_s / self._blocks
        offset.predict(step_s)
        tilt.predict(step_s, noise, self._levels, block_s)
        heading.predict(step_s, noise, self._upward, block_s, sqrt(self._swing / step_s))
        rest = self._rest
        surprise_rad = rest.teach(offset, step_s)
        if surprise_rad:
            tilt.forget_offset()
            heading.forget_offset(surprise_rad)
        was_acquiring = tilt.is_acquiring
        lean = tilt.correct(offset, rest.is_at_rest)
        if missed_rad > _LOST_RAD:  # this step's readings were turned by a wrong guess
            tilt.restart()
        twist = heading.correct(offset, lean, tilt.variance, was_acquiring)

        change = offset.take_change()
        twist += heading.follow(change)
        self._turn_world(lean + tilt.follow(change, twist), twist)
        self._lasting_flags = (
            REST * rest.is_at_rest
            | FIELD_DISTURBED * heading.is_disturbed
            | HEADING_VALID * heading.is_valid
        )
        self._begin_step()

    def _turn_world(self, lean: complex, twist: float) -> None:
        """Undo a lean of the vertical, and turn about the vertical (eq. 123 and 124)."""
        self._q = normalize(multiply(from_rotation(lean.imag, -lean.real, twist), self._q))
