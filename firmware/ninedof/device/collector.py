"""Collects garbage between estimates, before it spreads over the whole heap."""

import gc

from micropython import const

from ninedof.device.heap import ROOM

# Once garbage has been everywhere, the floats that outlive it leave no gap large enough to load a
# module. So this much is left untouched, if the heap has that much.
_UNTOUCHED_BYTES = const(16000)
_BLOCK_BYTES_PER_MS = const(215)  # the garbage of sampling, fusing and calibrating
_SEARCH_BYTES_PER_MS = const(150)  # that of a search for a new calibration
_ESTIMATE_BYTES = const(2000)  # and that of each estimate that is sent
_SHORTEST_PERIOD_MS = const(35)  # just under a block, so that it comes to once a block


class Collector:
    """Make it when all else is loaded, since it measures the heap."""

    def __init__(self) -> None:
        gc.collect()
        self.due_ms = 0
        self._room_bytes = gc.mem_free() - _UNTOUCHED_BYTES

    def collect(self, time_ms: int, output_hz: int, is_searching: bool) -> None:
        """Collect now, and set `due_ms` to when the room will be full again."""
        gc.collect()
        ROOM.hold_gap()
        bytes_per_ms = _BLOCK_BYTES_PER_MS + output_hz * _ESTIMATE_BYTES // 1000
        if is_searching:
            bytes_per_ms += _SEARCH_BYTES_PER_MS
        self.due_ms = time_ms + max(self._room_bytes // bytes_per_ms, _SHORTEST_PERIOD_MS)
