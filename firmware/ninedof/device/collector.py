"""Collects garbage between estimates, before it spreads over the whole heap."""

import gc

from micropython import const

from ninedof.device.heap import ROOM

# Once garbage has been everywhere, the floats that outlive it leave no gap large enough to load a
# module. And a collection that comes by itself may delay a line. So this much is left untouched,
# if the heap has that much: the filter's garbage comes in lumps.
_UNTOUCHED_BYTES = const(30000)
# The garbage that each kind of work leaves, as measured on the emulated RP2040.
BLOCK_BYTES = 9000
SEARCH_BYTES = 6000  # more for each block while the calibrator searches
ESTIMATE_BYTES = 2400
_SPARE_MS = const(5)  # the spare time that a collection waits for, for up to a block


class Collector:
    """Add to `garbage_bytes`. Make it when all else is loaded, since it measures the heap."""

    def __init__(self) -> None:
        gc.collect()
        self.garbage_bytes = 0
        self.room_bytes = max(gc.mem_free() - _UNTOUCHED_BYTES, BLOCK_BYTES)

    def is_due(self, spare_ms: int) -> bool:
        """Ask once `garbage_bytes` has reached `room_bytes`."""
        return spare_ms >= _SPARE_MS or self.garbage_bytes >= self.room_bytes + BLOCK_BYTES

    def collect(self) -> None:
        gc.collect()
        ROOM.hold_gap()
        self.garbage_bytes = 0
