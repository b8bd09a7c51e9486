"""Runs a sensor's work from a timer, between the bytecodes of the user's program."""

import micropython
from micropython import const

if False:
    from typing import Any

_LEAST_PAUSE_MS = const(2)  # so that the user's program gets on, however late the work is

_running: "dict[object, Background]" = {}  # by where the gyro is


def stop_at(place: object) -> None:
    """A script that is run again must not leave two sensors to share one chip's samples."""
    if place in _running:
        _running[place].stop()


class Background:
    """Works for an `OrientationSensor` whose gyro is at `place`, until `stop`."""

    def __init__(self, sensor: "Any", timer: "Any", place: object) -> None:
        self._sensor = sensor
        self._timer = timer
        self._place = place
        self._seen_sequence = -1
        _running[place] = self
        timer.init(period=_LEAST_PAUSE_MS, callback=self._ring)

    def stop(self) -> None:
        self._sensor.background = self._sensor.hold().on_release = None
        self._timer.deinit()
        del _running[self._place]

    def has_new_estimate(self) -> bool:
        """Whether there has been one since the last call."""
        seen, self._seen_sequence = self._seen_sequence, self._sensor.tracker.sequence
        return bool(seen != self._seen_sequence)

    def _ring(self, _: object) -> None:
        sensor = self._sensor
        if sensor.background is not self:  # this ring was queued before the stop
            return
        hold = sensor.hold()
        if hold.depth:
            # A loop that reads the sensor all the time would hardly ever be found outside.
            hold.on_release = self._ring_now
            return
        pause_ms = _LEAST_PAUSE_MS
        try:
            # No ring may be queued meanwhile. MicroPython's queue is short and the user's
            # interrupts need it too, and a Ctrl-C that waits would be raised in the next ring.
            self._timer.deinit()
            sensor.tracker.work()
            sensor.upkeep.tend()
            pause_ms = max(sensor.tracker.wait_ms(), pause_ms)
        except Exception as error:  # nobody is there to catch it, and the next block may do
            sensor.faults.event("internal_error", type(error).__name__)
        finally:
            # The timer is periodic, so it tries again should that queue be full.
            if sensor.background is self:
                self._timer.init(period=pause_ms, callback=self._ring)

    def _ring_now(self) -> None:
        self._sensor.hold().on_release = None
        try:
            micropython.schedule(self._ring, None)
        except RuntimeError:  # the queue is full, and the timer will ring again
            pass
