"""Keeps a heap usable, also a small one, by collecting its garbage in time."""

import gc

from micropython import const

_SMALL_HEAP_BYTES = const(128 * 1024)
_LOADING_BYTES = const(4000)  # allocated between two collections while code fills a small heap
# Once garbage has been everywhere, the floats that outlive it leave no gap large enough to load a
# module or to build a long line. So a large heap is collected while this much is untouched, ...
_UNTOUCHED_BYTES = const(16000)
# ... and on a small one this much is held back in one piece, for commands.
_RESERVE_BYTES = const(4096)
_BLOCK_BYTES_PER_MS = const(170)  # the garbage of sampling, fusing and calibrating
_ESTIMATE_BYTES = const(1300)  # and that of each estimate that is sent
_SHORTEST_PERIOD_MS = const(35)  # just under a block, so that it comes to once a block


class Collector:
    """Make it before the firmware is loaded, and call `measure` afterwards."""

    def __init__(self) -> None:
        self.due_ms = self._room_bytes = 0
        self._reserve: "bytearray | None" = None
        gc.collect()
        self.is_small = gc.mem_free() < _SMALL_HEAP_BYTES
        self.make_room()

    def measure(self) -> None:
        self.take_room_back()
        gc.collect()
        self._room_bytes = gc.mem_free() - _UNTOUCHED_BYTES

    def collect(self, time_ms: int, output_hz: int) -> None:
        """Collect now, and set `due_ms` to when the room will be full again."""
        gc.collect()
        bytes_per_ms = _BLOCK_BYTES_PER_MS + output_hz * _ESTIMATE_BYTES // 1000
        self.due_ms = time_ms + max(self._room_bytes // bytes_per_ms, _SHORTEST_PERIOD_MS)

    def make_room(self) -> None:
        """Call before code is loaded or a long line is built."""
        if self.is_small:
            self._reserve = None
            gc.collect()
            # Loading leaves as much garbage as code. Unless later code can take its place, the
            # code ends up all over the heap, with only small gaps between.
            gc.threshold(_LOADING_BYTES)

    def take_room_back(self) -> None:
        """Call when that is over."""
        if self.is_small:
            gc.threshold(-1)
            gc.collect()
            for size in range(_RESERVE_BYTES, 0, -1024):
                try:
                    self._reserve = bytearray(size)
                    return
                except MemoryError:
                    pass
