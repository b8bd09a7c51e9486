"""The default filter: an error-state Kalman filter for tilt, heading and gyro offset.

Every block turns the orientation by the gyro and adds its readings, in the world frame, to the
stages. A few times a second the stages correct it. docs/filter.md derives it.

A level vector is a complex number, east + j north, so one operation does the work of two.
"""

from math import atan2, degrees, sqrt

from ninedof.fusion.flags import FIELD_DISTURBED, HEADING_VALID, REST, SATURATED
from ninedof.fusion.frames import check_frame, from_enu, vector_from_enu
from ninedof.fusion.heading import Heading
from ninedof.fusion.offset import GyroOffset
from ninedof.fusion.quaternion import from_rotation, multiply, normalize, rotate
from ninedof.fusion.rest import RestDetector
from ninedof.fusion.tilt import Tilt, leveling_turn, world_turn
from ninedof.fusion.tuning import (
    BRIDGE_RAD_S2,
    BRIDGE_SHARE,
    CLIPPED_SHARE_PER_S,
    FASTEST_BEND_RAD2_S2,
    FIELD_READINGS,
    GENTLE_TURN_RAD2,
    HEADING_SPIN_S,
    LONG_STEP_S,
    LONGEST_BRIDGE_S,
    LONGEST_DELAY_S,
    LOST_RAD,
    MAGNET_ROUGHNESS,
    MOST_CLIPPED_SHARE,
    RECALIBRATED_RAD2_S2,
    SHORT_STEP_S,
    TILT_SPIN_S,
    VALID_WITHIN_DEG,
    YOUNG_S,
)

if False:
    from ninedof.fusion.block import Block
    from ninedof.hints import Quaternion, Vector

_RAD = 0.017453292519943295
_ZERO = (0.0, 0.0, 0.0)


class KalmanFilter:
    """Orientation from blocks of samples. Read the results after each `update`.

    `gyro_offset_dps` is a first guess, and `field_ut` the local field's strength if it is known.
    The delays say how late each sensor's readings are. `field_error_ut` may be set to the
    calibration's doubt of the field, as one sigma; it widens `heading_accuracy_deg`.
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
            if not 0 <= delay_s < LONGEST_DELAY_S:
                raise ValueError("a delay is 0 to 0.1 s")
        self.quaternion: "Quaternion" = (1.0, 0.0, 0.0, 0.0)  # sensor to world, with w >= 0
        self.flags = self._lasting_flags = 0
        self._frame = frame
        self._use_magnetometer = use_magnetometer
        self._gyro_delay_s = gyro_delay_s
        self._accel_lag_s = accel_delay_s - gyro_delay_s
        self._q = self.quaternion
        self._offset = offset = GyroOffset(gyro_offset_dps)
        self._tilt = Tilt(offset)
        self._rest = RestDetector(offset)
        self._heading = Heading(offset, self._tilt, self._rest, mag_delay_s - gyro_delay_s)
        x, y, z = gyro_offset_dps
        self.gyro_offset_dps: "Vector" = x, y, z
        self.heading_accuracy_deg = 180.0  # which heading's error stays within 95 % of the time
        self.inclination_deg = 0.0  # how far the undisturbed field dips below the horizon
        self.field_error_ut = self._clipped_s = 0.0
        self._full_step_s = SHORT_STEP_S
        self._is_started = False
        self._accel_sum: "Vector" = _ZERO
        self._begin_step()
        self.restart_heading(field_ut)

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
        if self._heading.has_field:
            self._offset.widen(RECALIBRATED_RAD2_S2)
        self._heading.restart(field_ut)

    def update(self, block: "Block") -> None:
        """Advance to the end of the block. A reading that is not finite is left out."""
        duration_s = block.duration_s
        if not 1e-6 < duration_s < 1e3:
            return
        # The turn (eq. 96 and 120) and the gyro's moment, in radians.
        x, y, z = block.gyro_dps
        a, b, c = self.gyro_offset_dps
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
            self._missed_rad += duration_s
        if is_clipped:
            self._clipped_s += duration_s
            share = min(self._clipped_s * CLIPPED_SHARE_PER_S, MOST_CLIPPED_SHARE)
            self._missed_rad += share * sqrt(square)
        else:
            self._clipped_s = 0.0
        if block.gap_s:
            self._bridge(block.gap_s, x / duration_s, y / duration_s, z / duration_s)
        # The samples' turns do not commute. The cross product is their product's second order.
        turn = from_rotation(x + y * c - z * b, y + z * a - x * c, z + x * b - y * a)
        self._q = multiply(self._q, turn)

        accel_g = block.accel_g
        if accel_g:
            u, v, w = self._accel_sum
            self._accel_sum = u + accel_g[0], v + accel_g[1], w + accel_g[2]
            accel_g = self._at_block_end(accel_g, block, (x, y, z), (a, b, c), square)
            if not self._is_started:
                self._start(accel_g)
        mag_ut = block.mag_ut if self._use_magnetometer else None
        if self._is_started:
            self._gather(duration_s, (x, y, z), square, accel_g, mag_ut)
            full_s = SHORT_STEP_S if self._missed_rad else self._full_step_s
            if self._step_s > full_s or self._heading.wants_first_fix:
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
        if 0 < gap_s < LONGEST_BRIDGE_S:
            self._q = multiply(self._q, from_rotation(x * gap_s, y * gap_s, z * gap_s))
            rate = sqrt(x * x + y * y + z * z)
            self._missed_rad += gap_s * (BRIDGE_SHARE * rate + BRIDGE_RAD_S2 * gap_s)
        else:
            self._missed_rad += 1.0

    def _at_block_end(
        self, mean_g: "Vector", block: "Block", turn: "Vector", moment: "Vector", square: float
    ) -> "Vector":
        """The mean that the samples would have if each were first turned to the block's end."""
        ax, ay, az = mean_g
        x, y, z = turn
        duration_s = block.duration_s
        first = 0.5 + self._accel_lag_s / duration_s
        u, v, w = block.accel_moment_gs
        u = u / duration_s - first * ax
        v = v / duration_s - first * ay
        w = w / duration_s - first * az
        if square > GENTLE_TURN_RAD2:  # the series' next terms
            third = square * 0.04
            u += third * ax + (y * az - z * ay) * 0.166
            v += third * ay + (z * ax - x * az) * 0.166
            w += third * az + (x * ay - y * ax) * 0.166
        a, b, c = moment
        return (
            ax + y * w - z * v - b * az + c * ay,
            ay + z * u - x * w - c * ax + a * az,
            az + x * v - y * u - a * ay + b * ax,
        )

    def _start(self, accel_g: "Vector") -> None:
        x, y, z = rotate(self._q, accel_g)
        if 1e-4 < x * x + y * y + z * z < 1e6:
            self._q = multiply(world_turn(leveling_turn(complex(x, y), z), 0.0), self._q)
            self._is_started = True
            self._missed_rad = 0.0

    def _begin_step(self) -> None:
        self._blocks = 0
        self._step_s = self._swing = self._missed_rad = 0.0
        self._turn: "Vector" = _ZERO
        self._upward: "Vector" = _ZERO
        self._accel_sum = _ZERO
        self._levels = (0j, 0j, 0j)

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
        heading = self._heading
        # Readings are taken evenly through the step.
        if mag_ut and heading.count * self._full_step_s <= FIELD_READINGS * self._step_s:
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
        rest = self._rest
        bend = self._predict()
        was_settling = tilt.is_settling
        lean = tilt.correct(rest.is_at_rest, bend)
        if self._missed_rad > LOST_RAD:  # this step's readings were turned by a wrong guess
            tilt.restart()
        twist = heading.correct(lean, was_settling, bend)

        change = offset.apply(rest.change() if rest.seems_still else offset.best_change())
        twist += heading.follow(change)
        lean += tilt.follow(change, twist)
        self._q = normalize(multiply(world_turn(lean, twist), self._q))

        x, y, z = offset.rates
        self.gyro_offset_dps = x / _RAD, y / _RAD, z / _RAD
        field = heading.field
        self.inclination_deg = degrees(atan2(field.reference.imag, field.reference.real))
        self.heading_accuracy_deg = heading.accuracy_deg(self.field_error_ut)
        is_disturbed = field.deviation >= 1.0 or field.is_suspect(field.reference)
        self._lasting_flags = (
            REST * rest.is_at_rest
            | FIELD_DISTURBED * (heading.has_field and is_disturbed)
            | HEADING_VALID * (self.heading_accuracy_deg <= VALID_WITHIN_DEG)
        )
        is_young = tilt.is_settling or rest.age_s < YOUNG_S
        self._full_step_s = SHORT_STEP_S if is_young else LONG_STEP_S
        self._begin_step()

    def _predict(self) -> float:
        """Let every doubt grow, and look for rest. Returns the squared rate of a likely bend."""
        tilt = self._tilt
        heading = self._heading
        step_s = self._step_s
        block_s = step_s / self._blocks
        x, y, z = self._turn
        x, y, z = spin = x / step_s, y / step_s, z / step_s
        square = x * x + y * y + z * z
        mean_square = self._swing / step_s
        missed = min(self._missed_rad * self._missed_rad, 1.0)
        if self._missed_rad > LOST_RAD:
            tilt.restart()

        # An error in the offset turns the estimate about wherever the sensor's axes pointed.
        a, b, c = self._upward
        a, b, c = upward = a * block_s, b * block_s, c * block_s
        self._offset.predict(step_s)
        noise = TILT_SPIN_S * self._swing + missed
        old_lean_share = tilt.predict(step_s, noise, self._levels, block_s)
        noise = HEADING_SPIN_S * self._swing + missed
        heading.predict(step_s, noise, upward, sqrt(mean_square), old_lean_share)

        u, v, w = self._accel_sum
        count = tilt.count
        accel_g = (u / count, v / count, w / count) if count and not missed else None
        field = heading.field
        is_odd = (
            heading.has_field and field.deviation >= 1.0 and field.roughness > MAGNET_ROUGHNESS
        )
        self._rest.update(spin, mean_square - square, accel_g, step_s, is_odd)
        if self._rest.is_at_rest:
            return 0.0
        about_vertical = (a * x + b * y + c * z) / step_s
        speed = mean_square / FASTEST_BEND_RAD2_S2
        return about_vertical * about_vertical / (1.0 + speed * speed)
