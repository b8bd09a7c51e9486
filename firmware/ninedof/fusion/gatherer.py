"""Gathers single samples, at any rate, into the filters' blocks."""

from math import sqrt

from ninedof.fusion.block import Block
from ninedof.fusion.clipping import ClipDetector

if False:
    from collections.abc import Sequence
    from typing import Any

    from ninedof.hints import Vector

BLOCK_S = 0.04
# Most of the filter's time goes by the block. So while the sensor turns little, blocks may be
# longer, which costs no accuracy as long as a block's turn stays this small.
_MOST_TURN_DEG = 12.0
# A block ends at a new reading of the field, so that the reading is never stale. For a slow
# magnetometer it waits this much longer, and then goes without.
_WAIT_S = 0.02
_SHORTEST_INTERVAL_S = 2e-6  # a filter passes over a block that has no length
_FIRST_INTERVAL_S = 0.001  # it weighs readings by their time, and the first ones set the pose
_LONGEST_INTERVAL_S = 0.1  # of 10 Hz; a sample that comes this much too late follows a gap
_LARGEST = 1e9  # a number beyond this is as good as infinite
_LOWEST = -1e9
_CLIPPED_SHARE = 0.98  # of the gyro's range; a driver may take an offset off the flat top
# A driver repeats the field until the chip has another. Below this rate a repeat is still true.
_STILL_DPS = 15.0


class Gatherer:
    """`add` samples until it says that a block is full, then `take` that.

    A block needs each axis's integral, and the integral of time x value. They are the real and
    imaginary parts of one sum, because an interpreter takes about as long for a complex
    operation as for a real one.
    """

    def __init__(self, longest_block_s: float, gyro_range_dps: "float | None") -> None:
        if gyro_range_dps is not None and not gyro_range_dps > 0:
            raise ValueError("gyro_range_dps takes None or a number above 0")
        self._longest_block_s = longest_block_s
        self.interval_s = 0.0  # of the newest sample
        # Rates within these bounds need no closer look.
        self._clipping = None if gyro_range_dps else ClipDetector()
        most_dps = _CLIPPED_SHARE * gyro_range_dps if gyro_range_dps else 0.0
        self._range_dps = -most_dps, most_dps
        self._watched_s = 0.0
        self._field: "Vector | None" = None
        self._missed_s = 0.0
        self._usual_s = _LONGEST_INTERVAL_S
        # The first sample is a block by itself, so that there is an estimate at once.
        self._begin(0.0, 0.0)

    def _begin(self, full_s: float, full_with_field_s: float) -> None:
        self.duration_s = self._gap_s = 0.0
        self._full_s = full_s
        self._full_with_field_s = full_with_field_s
        self._late_s = _LONGEST_INTERVAL_S + 2.0 * self._usual_s
        self._count = self._field_count = 0
        self._gyro = self._accel = (0j, 0j, 0j)
        self._accel_missing = 0j
        self._is_clipped = False

    def add(
        self,
        gyro_dps: "Sequence[float]",
        accel_g: "Sequence[float]",
        mag_ut: "Sequence[float] | None",
        duration_s: float,
    ) -> bool:
        """Take a sample, unless it raises TypeError or ValueError. True if the block is full."""
        least, most = self._range_dps
        field = None
        try:  # a comparison is false for NaN, and raises for what is not a number
            x, y, z = gyro_dps
            a, b, c = accel_g
            is_in_range = least < x < most and least < y < most and least < z < most
            has_accel = _LOWEST < a + b + c < _LARGEST
            if mag_ut is not None:
                u, v, w = mag_ut
                if _LOWEST < u + v + w < _LARGEST:
                    field = u, v, w
            is_on_time = _SHORTEST_INTERVAL_S < duration_s < self._late_s
        except (TypeError, ValueError):
            _check_sample(gyro_dps, accel_g, mag_ut, duration_s)
            raise
        if not (is_in_range and is_on_time) or self._missed_s:
            _check_sample(gyro_dps, accel_g, mag_ut, duration_s)
            if not abs(duration_s) < _LARGEST:
                return False
            self.interval_s = duration_s
            if not abs(x) + abs(y) + abs(z) < _LARGEST:
                self._missed_s += duration_s  # the next sample stands for this time too
                return False
            duration_s = self._interval_to_cover(duration_s)
            if not is_in_range and self._clips((x, y, z), duration_s):
                self._is_clipped = True
        else:
            self.interval_s = duration_s

        start_s = self.duration_s
        self.duration_s = end_s = start_s + duration_s
        weight = complex(duration_s, 0.5 * (start_s + end_s) * duration_s)
        sum_x, sum_y, sum_z = self._gyro
        self._gyro = sum_x + weight * x, sum_y + weight * y, sum_z + weight * z
        if has_accel:
            sum_x, sum_y, sum_z = self._accel
            self._accel = sum_x + weight * a, sum_y + weight * b, sum_z + weight * c
        else:
            self._accel_missing += weight
        self._count += 1
        if field and field != self._field:
            self._field = field
            self._field_count += 1
            self._newest_field = "new"
            return end_s > self._full_with_field_s
        self._newest_field = "repeated" if field else "absent"
        return end_s > self._full_s

    def turn_deg(self) -> "Vector":
        """The integral of the gyro's readings over `duration_s`, the time since the last block."""
        x, y, z = self._gyro
        return x.real, y.real, z.real

    def take(self) -> Block:
        """The block of the samples since the last one."""
        duration_s = float(self.duration_s)
        block = Block(duration_s)
        weight = complex(duration_s, 0.5 * duration_s * duration_s)
        block.gyro_dps, block.gyro_moment_deg = _mean_and_moment(self._gyro, weight)
        block.gyro_count = self._count
        block.gyro_saturated = self._is_clipped
        block.gap_s = self._gap_s
        weight -= self._accel_missing
        if weight.real > 0.5 * _SHORTEST_INTERVAL_S:
            block.accel_g, block.accel_moment_gs = _mean_and_moment(self._accel, weight)
        x, y, z = block.gyro_dps
        rate_dps = sqrt(x * x + y * y + z * z)
        field = self._field
        is_new = self._newest_field == "new"
        if field and (is_new or (self._newest_field == "repeated" and rate_dps < _STILL_DPS)):
            x, y, z = field
            block.mag_ut = field if type(x) is float else (float(x), float(y), float(z))

        if not block.gap_s and duration_s > _WAIT_S:
            self._usual_s = duration_s / self._count
        wanted_s = self._longest_block_s
        if rate_dps * wanted_s > _MOST_TURN_DEG:
            wanted_s = max(_MOST_TURN_DEG / rate_dps, BLOCK_S)
        # The next block ends at the sample, or the reading of the field, nearest to that length.
        if is_new:
            self._begin(wanted_s + _WAIT_S, wanted_s - 0.5 * duration_s / self._field_count)
        else:
            self._begin(wanted_s - 0.5 * self.interval_s, 0.0)
        return block

    def _clips(self, gyro_dps: "Vector", duration_s: float) -> bool:
        clipping = self._clipping
        if not clipping:
            return True
        self._watched_s += duration_s
        is_clipped = clipping.is_clipped(gyro_dps, self._watched_s)
        self._range_dps = -clipping.watched_dps(), clipping.watched_dps()
        return is_clipped

    def _interval_to_cover(self, duration_s: float) -> float:
        """The time that a sample stands for: all since the last good one, unless that is a gap."""
        total_s = duration_s + self._missed_s
        self._missed_s = 0.0
        if total_s < self._late_s:
            is_first = not self._full_s
            return max(total_s, _FIRST_INTERVAL_S if is_first else _SHORTEST_INTERVAL_S)
        # A block holds no gap within it, so its few samples so far become part of the gap.
        covered_s = self._usual_s
        gap_s = float(self.duration_s + total_s - covered_s)
        self._usual_s = min(2.0 * covered_s, _LONGEST_INTERVAL_S)  # in case the rate has fallen
        self._begin(0.0, 0.0)
        self._gap_s = gap_s
        return covered_s


def _mean_and_moment(sums: "Sequence[complex]", weight: complex) -> "tuple[Vector, Vector]":
    scale = 1.0 / weight.real
    middle_s = weight.imag * scale
    x, y, z = sums
    x, y, z = x * scale, y * scale, z * scale
    if type(x) is not complex:  # NumPy's own numbers must not spread through the filter
        x, y, z = complex(x), complex(y), complex(z)
    a, b, c = mean = x.real, y.real, z.real
    return mean, (x.imag - middle_s * a, y.imag - middle_s * b, z.imag - middle_s * c)


def _check_sample(gyro_dps: "Any", accel_g: "Any", mag_ut: "Any", duration_s: "Any") -> None:
    for name, reading in ("gyro_dps", gyro_dps), ("accel_g", accel_g), ("mag_ut", mag_ut):
        if reading is None and name == "mag_ut":
            continue
        try:
            count = len([value < 0 for value in reading])
        except TypeError:
            raise TypeError("%s must be three numbers, not %r" % (name, reading))
        if count != 3:
            raise ValueError("%s must be three numbers, not %d" % (name, count))
    try:
        is_negative = _LOWEST < duration_s < 0
    except TypeError:
        raise TypeError("duration_s must be a number, not %r" % (duration_s,))
    if is_negative:
        raise ValueError("duration_s is negative; ticks wrap, so subtract them with ticks_diff")
