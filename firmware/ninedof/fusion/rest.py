"""Finds rest, and takes the gyro's reading for its offset unless another sensor sees a turn."""

from math import sqrt

if False:
    from ninedof.fusion.block import Block
    from ninedof.fusion.offset import GyroOffset
    from ninedof.hints import Vector

_RAD = 0.017453292519943295
_STEADY_DPS = 1.5
_STEADY_G = 0.05
_MEMORY_S = 3.0
_TEACH_AFTER_S = 0.41
_REST_AFTER_S = 1.5
# How long the field must show a turn: one that was there from the start, and one that crept in.
_EARLY_PROOF_S = 0.9
_LATE_PROOF_S = 18.0
_TRUST_AFTER_S = 15.0  # without a magnetometer, so long a steady rate is an offset
_LARGEST_OFFSET_DPS = 8.0  # ... unless it is faster than this
_TREND_ERROR_S = 0.3  # times the rate squared, because a trend is straight and a turn is not
_RATE_NOISE = 1e-6  # (rad/s)^2 s
_LEAST_RATE = 0.003  # rad/s; anything slower passes for rest
_SMALL_OFFSET = 0.02  # rad/s; if so little proves wrong, motion soon mends it
_GUESS_VARIANCE = 1e-4  # (rad/s)^2; an offset known no better than this is a guess
# The noise of one block, as the data sheets have it or a little more.
_ACCEL_NOISE_G = 0.002
_FIELD_NOISE_UT = 1.2


class _Trend:
    """The mean of a reading since `age_s` was zero, and the mean of that, which trails it."""

    def __init__(self) -> None:
        self.age_s = 0.0
        self.mean = self.trailing = (0.0, 0.0, 0.0)

    def add(self, reading: "Vector", duration_s: float, limit: float) -> bool:
        """False, and the trend starts afresh, if the reading lies further off than `limit`."""
        a, b, c = self.mean
        x = reading[0] - a
        y = reading[1] - b
        z = reading[2] - c
        if not (self.age_s and x * x + y * y + z * z < limit * limit):
            self.age_s = duration_s
            self.mean = self.trailing = reading
            return False
        self.age_s = min(self.age_s + duration_s, 30.0)
        share = duration_s / min(self.age_s, _MEMORY_S + duration_s)
        a, b, c = self.mean = a + x * share, b + y * share, c + z * share
        x, y, z = self.trailing
        self.trailing = x + (a - x) * share, y + (b - y) * share, z + (c - z) * share
        return True

    def slope(self) -> "tuple[float, float, float, float]":
        """The reading's rate of change, and what a unit of noise does to that."""
        span_s = min(self.age_s, 4 * _MEMORY_S)
        scale = 4.0 / span_s
        a, b, c = self.mean
        x, y, z = self.trailing
        return (a - x) * scale, (b - y) * scale, (c - z) * scale, scale * sqrt(0.04 / span_s)


class RestDetector:
    """`add` each block that may be at rest, or else `restart`."""

    def __init__(self) -> None:
        self.is_at_rest = False
        self._gyro = _Trend()
        self._accel = _Trend()
        self._field = _Trend()
        self._has_taught = self._was_guess = self._was_claimed = False
        self._stake = self._proof = self._blind_s = self._fastest = 0.0

    def restart(self) -> None:
        self._gyro.age_s = self._accel.age_s = self._field.age_s = 0.0
        self._has_taught = False

    def restart_field(self) -> None:
        self._field.age_s = 0.0

    def add(self, block: "Block", mag_ut: "Vector | None") -> None:
        duration_s = block.duration_s
        was_steady = self._gyro.age_s
        is_steady = self._gyro.add(block.gyro_dps, duration_s, _STEADY_DPS)
        accel_g = None if block.gap_s else block.accel_g
        if accel_g:
            is_steady &= self._accel.add(accel_g, duration_s, _STEADY_G)
        if not accel_g or (was_steady and not is_steady):
            self.restart()
        elif mag_ut:
            self._field.add(mag_ut, duration_s, 40.0)
        else:
            self.restart_field()

    def teach(self, offset: "GyroOffset", step_s: float) -> float:
        """Correct the offset if at rest. Returns 0, or the angle that a jump in it has cost."""
        steady_s = self._gyro.age_s
        self.is_at_rest = False
        if self._stake and not self._has_taught:  # a pause so short may have been a slow turn
            offset.widen(self._stake)
            self._stake = 0.0
        if steady_s < _TEACH_AFTER_S:
            return 0.0
        a, b, c = self._accel.mean
        length = sqrt(a * a + b * b + c * c)
        if not 0.7 < length < 1.3:
            return 0.0
        up = a, b, c = a / length, b / length, c / length
        u, v, w, blur = self._accel.slope()
        u, v, w = v * c - w * b, w * a - u * c, u * b - v * a  # the turn that gravity sees
        blur *= _ACCEL_NOISE_G
        if sqrt(u * u + v * v + w * w) > _LEAST_RATE + 4.0 * blur:
            self.restart()
            return 0.0
        x, y, z = self._gyro.mean
        rates_dps = offset.rates_dps
        x = (x - rates_dps[0]) * _RAD - u
        y = (y - rates_dps[1]) * _RAD - v
        z = (z - rates_dps[2]) * _RAD - w
        size = sqrt(x * x + y * y + z * z)
        noise = _RATE_NOISE / step_s + blur * blur
        if not self._has_taught:
            self._has_taught = True
            self._was_guess = offset.variance(up) > _GUESS_VARIANCE
            self._stake = max(size - _SMALL_OFFSET, 0.0) ** 2 if self._was_guess else 0.0
            self._fastest = 1.0
            self._was_claimed = False
        elif steady_s > _REST_AFTER_S:
            self._stake = 0.0

        seen, margin = self._turn_by_field(up, step_s)
        if self._proof > 1.0:
            # A slow turn has gone into the offset. Only the field can part the two.
            x, y, z = x - seen * a, y - seen * b, z - seen * c
            if abs(x * a + y * b + z * c) < _TREND_ERROR_S * seen * seen:
                return 0.0
            size = 0.0 if self._was_claimed else abs(seen)
            self._was_claimed = True
            noise = margin * margin
        elif size * (size - _LEAST_RATE - 4.0 * blur) > 3.0 * sqrt(offset.variance((x, y, z))):
            # The gyro claims a turn. It is believed unless the other sensors would have seen it.
            if not self._was_claimed:
                self._was_claimed = True
                self.restart_field()  # what the field did before the claim is no witness
                return 0.0
            claimed = x * a + y * b + z * c
            is_level = abs(claimed) < _LEAST_RATE + 3.0 * sqrt(offset.variance(up))
            is_unseen = abs(seen) < min(margin + _LEAST_RATE, 0.3 * abs(claimed))
            # Taking a real turn for offset is the worse mistake, hence the wider margin.
            is_denied = abs(claimed - seen) > 1.5 * margin or (
                min(self._blind_s, steady_s) > _TRUST_AFTER_S
                and max(map(abs, self._gyro.mean)) < _LARGEST_OFFSET_DPS
            )
            if steady_s < _REST_AFTER_S or not (is_level or (is_denied and is_unseen)):
                return 0.0
        else:
            size = 0.0
            self._was_claimed = False
            self.is_at_rest = steady_s > _REST_AFTER_S
        if size:
            offset.widen(4.0 * size * size)
        offset.observe(1.0, 0.0, 0.0, x, noise)
        offset.observe(0.0, 1.0, 0.0, y, noise)
        offset.observe(0.0, 0.0, 1.0, z, noise)
        return size * steady_s

    def _turn_by_field(self, up: "Vector", step_s: float) -> "tuple[float, float]":
        """The field's rate about the vertical, and four times its error. Adds to `_proof`."""
        a, b, c = up
        x, y, z = self._field.trailing  # the slope is exactly the rate of this
        x, y, z = y * c - z * b, z * a - x * c, x * b - y * a  # east
        square = x * x + y * y + z * z
        if not (self._field.age_s and 4.0 < square < 1e12):
            self._blind_s += step_s
            self._proof = 0.0
            return 0.0, 10.0
        self._blind_s = 0.0
        a, b, c, blur = self._field.slope()
        blur *= 4.0 * _FIELD_NOISE_UT
        seen = (a * x + b * y + c * z) / square
        is_sideways = a * a + b * b + c * c < 1.05 * seen * seen * square + blur * blur
        margin = blur / sqrt(square)
        # The gyro has been steady, so a real turn has been there all along. A magnet sets in late.
        self._fastest = min(self._fastest, abs(seen) + margin)
        if is_sideways and abs(seen) - margin > _LEAST_RATE:
            is_early = self._was_guess and abs(seen) - margin < 1.2 * self._fastest
            self._proof += step_s / (_EARLY_PROOF_S if is_early else _LATE_PROOF_S)
        else:
            self._proof = 0.0
        return seen, margin
