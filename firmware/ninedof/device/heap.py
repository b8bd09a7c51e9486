"""Keeps the heap small and in one piece, and its collections short."""

import gc
import sys

from micropython import const

# Left untouched between collections. Once garbage has been everywhere, the floats that outlive
# it leave no gap large enough to load a module or to build a long line.
_RESERVE_BYTES = const(38000)
_CYCLE_BYTES = const(7500)
_FITTING_BYTES = const(10000)


def unload(*names: str) -> None:
    """Forget these stateless modules of ninedof; the next import loads them again."""
    for name in names:
        name = "ninedof." + name
        if sys.modules.pop(name, None):
            package, module = name.rsplit(".", 1)
            delattr(sys.modules[package], module)


class Collector:
    """Chooses when to collect. Make it when all else is loaded, since it measures the heap."""

    def __init__(self) -> None:
        # These stay in use, but nothing imports them again. With a longer sys.modules the
        # collector's stack of 64 overflows, and a collection takes twice as long.
        unload("sampling.channel", "sampling.chip", "sampling.faults", "sampling.gyro_clock")
        unload("calibration.samples", "settings.saver")
        unload("fusion.field", "fusion.heading", "fusion.offset", "fusion.rest", "fusion.tilt")
        gc.collect()
        self._room_bytes = gc.mem_free() - _RESERVE_BYTES
        self._garbage_bytes = self._spare_ms = 0

    def plan(self, spare_ms: int, is_fitting: bool) -> bool:
        """Call after each estimate. Returns whether this cycle has time left for calibration."""
        # Every fifth cycle the filter makes its corrections, which is work enough.
        is_light = spare_ms > self._spare_ms - 3
        self._spare_ms = spare_ms
        if self._room_bytes < 3 * _FITTING_BYTES:  # as on a pyboard, which has time to spare
            gc.collect()
            return is_light
        self._garbage_bytes += _FITTING_BYTES if is_fitting else _CYCLE_BYTES
        if is_light and self._garbage_bytes > self._room_bytes:
            self._garbage_bytes = 0
            gc.collect()
            return False
        return is_light
