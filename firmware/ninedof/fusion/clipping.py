"""Finds the gyro's range, where nobody states it, from the flat tops that it leaves."""

if False:
    from ninedof.hints import Vector

# Gyros clip at their nominal range, or at 32768 counts of 1/128 or of 0.00875 deg/s.
_FULL_SCALES_DPS = [base * 2**step for base in (250.0, 256.0, 286.72) for step in range(5)]
_NEAR_PEAK = 0.94
_WATCHED = 0.85  # of the peak: enough below a top to see the way into it and out of it
# A calibrated or analogue gyro's top is at no known rate, and not quite flat. These are changes
# from one sample to the next, as shares of the rate: along the top, into it, and of other axes.
_FLAT = 0.001
_STEEP = 0.02
_LIVELY = 0.004
_LONGEST_TOP_S = 0.5  # anything longer may be a steady spin


class ClipDetector:
    """A flat top is one axis holding the highest rate so far, while another axis changes.

    So neither a repeated row nor a steady spin is taken for one.
    """

    def __init__(self) -> None:
        self._peak_dps = 0.0
        self._limit_dps = float("inf")
        self._last: "Vector" = (0.0, 0.0, 0.0)
        self._repeats = self._level_samples = 0
        self._steep_s = float("-inf")
        self._is_lively = False

    def watched_dps(self) -> float:
        """A caller that is short of time may leave out the samples below this rate."""
        return _WATCHED * max(self._peak_dps, _FULL_SCALES_DPS[0])

    def is_clipped(self, gyro: "Vector", time_s: float) -> bool:
        last, self._last = self._last, gyro
        rate = max(abs(gyro[0]), abs(gyro[1]), abs(gyro[2]))
        if rate > self._peak_dps:
            self._peak_dps = rate
            if _NEAR_PEAK * rate > self._limit_dps:
                self._limit_dps = float("inf")
        is_high = rate >= _NEAR_PEAK * max(self._peak_dps, _FULL_SCALES_DPS[0])
        if not is_high:
            self._repeats = 0
        if gyro != last and (is_high or self._level_samples):
            self._find_exact_top(gyro, last, rate)
            self._find_rough_top(gyro, last, time_s)
        return rate >= self._limit_dps

    def _find_exact_top(self, gyro: "Vector", last: "Vector", rate: float) -> None:
        """The very same reading again, close to a known full scale."""
        flat = any(a == b and abs(a) == rate for a, b in zip(gyro, last))
        self._repeats = self._repeats + 1 if flat else 0
        if not flat:
            return
        miss = min(abs(rate / scale - 1.0) for scale in _FULL_SCALES_DPS)
        # A subtracted offset moves the flat top, and then it takes more to be sure.
        exact = miss < 0.002 and rate > 0.999 * self._peak_dps
        if exact or (self._repeats >= 3 and miss < 0.03):
            self._limit_dps = min(self._limit_dps, 0.999 * rate)

    def _find_rough_top(self, gyro: "Vector", last: "Vector", time_s: float) -> None:
        """A steep rise that stops dead for a moment. It sets the limit for the next one."""
        axis = max(range(3), key=lambda index: abs(last[index]))
        rate = abs(last[axis])
        changes = [abs(a - b) for a, b in zip(gyro, last)]
        if changes[axis] < _FLAT * rate:
            self._level_samples += 1
            self._is_lively |= max(changes) > _LIVELY * rate
            return
        is_brief = time_s - self._steep_s < _LONGEST_TOP_S
        if self._level_samples >= 3 and self._is_lively and is_brief and rate < self._limit_dps:
            self._limit_dps = 0.98 * rate
        self._level_samples = 0
        self._is_lively = False
        self._steep_s = time_s if changes[axis] > _STEEP * rate else float("-inf")
