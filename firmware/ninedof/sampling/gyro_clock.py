"""Measures the gyro's sample period, which is off by percents, against the board's crystal."""

from micropython import const

if False:
    from typing import Any

_NOMINAL_NS = const(5000000)
_FIRST_SPAN = const(12)  # samples
_LONGEST_SPAN = const(3072)
_WAIT_US = const(6000)


class GyroClock:
    """Times the arrival of two samples far apart. The span doubles, so the first result is early.

    Counting samples between reads would be off by up to one, which is 1 % after half a second.
    """

    def __init__(self, clock: "Any") -> None:
        self.period_ns = _NOMINAL_NS
        self._clock = clock
        self._span = _FIRST_SPAN
        self._mark: "tuple[int, int] | None" = None  # a sample's time in us, and its number
        self._before_ns = 0  # the period that the last call of `measure` replaced, if any

    def forget(self) -> None:
        """Samples or ticks went uncounted. That voids the span, even one just ended."""
        self._mark = None
        if self._before_ns:
            self.period_ns = self._before_ns

    def measure(self, gyro: "Any", samples_read: int) -> None:
        """Call before each read. Now and then it waits up to one period for a sample."""
        mark = self._mark
        self._before_ns = 0
        if mark and samples_read - mark[1] < self._span:
            return
        clock = self._clock
        try:
            before = waiting = gyro.waiting()
            if before > 24:  # no time to spare
                return
            began_us = now_us = clock.ticks_us()
            while waiting == before and clock.ticks_diff(now_us, began_us) < _WAIT_US:
                waiting = gyro.waiting()
                now_us = clock.ticks_us()
        except OSError:  # the read that follows deals with it
            return
        if waiting == before:
            return
        self._mark = (now_us, samples_read + waiting)
        if mark:
            count = samples_read + waiting - mark[1]
            period_ns = clock.ticks_diff(now_us, mark[0]) * 1000 // count
            if abs(period_ns - _NOMINAL_NS) < _NOMINAL_NS // 10:
                self._before_ns = self.period_ns
                self.period_ns = period_ns
                if self._span < _LONGEST_SPAN:
                    self._span *= 2
                    self._mark = mark
