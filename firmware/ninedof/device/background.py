"""Runs the sensor's work from a timer, between the bytecodes of the user's program."""

from micropython import const

if False:
    from collections.abc import Callable

    from ninedof.hints import Board

_LEAST_PAUSE_MS = const(2)  # so that the user's program gets on, however late the work is


class Background:
    """Calls `work` until `stop`. It returns the milliseconds until it should be called again."""

    def __init__(self, board: "Board", work: "Callable[[], int]") -> None:
        self._work = work
        self._is_running = True
        self._timer = board.timer()
        self._timer.init(period=_LEAST_PAUSE_MS, callback=self._ring)

    def stop(self) -> None:
        self._is_running = False
        self._timer.deinit()

    def _ring(self, _: object) -> None:
        if not self._is_running:  # this ring was queued before the stop
            return
        pause_ms = _LEAST_PAUSE_MS
        try:
            # No ring may be queued meanwhile. MicroPython's queue is short and the user's
            # interrupts need it too, and a Ctrl-C that waits would be raised in the next ring.
            self._timer.deinit()
            pause_ms = max(self._work(), pause_ms)
        finally:
            # The timer is periodic, so it tries again should that queue be full.
            if self._is_running:
                self._timer.init(period=pause_ms, callback=self._ring)
