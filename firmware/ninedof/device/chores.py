"""Collects garbage at moments that keep cycles short and the heap in one piece."""

import gc

from micropython import const

# Left untouched between collections. Once garbage has been everywhere, the floats that outlive
# it leave no gap large enough to load a module or to build a long line.
_RESERVE_BYTES = const(28000)
_CYCLE_BYTES = const(7500)
_FITTING_BYTES = const(10000)


class Chores:
    """Make it when all else is loaded, since it measures the free heap."""

    def __init__(self) -> None:
        gc.collect()
        self._room_bytes = gc.mem_free() - _RESERVE_BYTES
        self._garbage_bytes = self._spare_ms = 0

    def plan(self, spare_ms: int, is_fitting: bool) -> bool:
        """Call after each estimate. Returns whether this cycle has time left for calibration."""
        # Every fifth cycle the filter makes its corrections, which is work enough.
        is_light = spare_ms > self._spare_ms - 3
        self._spare_ms = spare_ms
        if self._room_bytes < 4 * _FITTING_BYTES:  # as on a pyboard, which has time to spare
            gc.collect()
            return is_light
        self._garbage_bytes += _FITTING_BYTES if is_fitting else _CYCLE_BYTES
        if is_light and self._garbage_bytes > self._room_bytes:
            self._garbage_bytes = 0
            gc.collect()
            return False
        return is_light
