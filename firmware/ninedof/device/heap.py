"""Keeps a small heap usable: rarely used code goes again, and garbage is collected in time."""

import gc
import sys

from micropython import const

# Left untouched between collections. Once garbage has been everywhere, the floats that outlive
# it leave no gap large enough to load a module or to build a long line.
_RESERVE_BYTES = const(16000)
_SMALL_HEAP_BYTES = const(128 * 1024)
_LOADING_BYTES = const(3000)  # allocated between two collections while a small heap is filled
_BLOCK_BYTES_PER_MS = const(200)  # the garbage of sampling, fusing and calibrating
_ESTIMATE_BYTES = const(1500)  # and that of each estimate that is sent
_SHORTEST_PERIOD_MS = const(35)  # just under a block, so that it comes to once a block


class Loan:
    """The one way in which code is unloaded. `end`, or leaving `with`, forgets each module of
    ninedof that was first imported since the loan began.

    The collector frees such a module unless an object still uses it, and the next import loads it
    anew. So a function that is rarely called imports what it needs itself, and no module keeps
    state in its globals.
    """

    def __init__(self) -> None:
        self._kept = tuple(sys.modules)

    def __enter__(self) -> None:
        pass

    def __exit__(self, *_: object) -> None:
        self.end()

    def end(self) -> None:
        # In reverse order of name, a package comes after its modules.
        for name in sorted(sys.modules, reverse=True):
            if name.startswith("ninedof.") and name not in self._kept:
                del sys.modules[name]
                package, module = name.rsplit(".", 1)
                delattr(sys.modules[package], module)


class Collector:
    """Collects garbage between estimates, before it spreads over the whole heap.

    Make it before the firmware is loaded, and call `measure` afterwards.
    """

    def __init__(self) -> None:
        self.due_ms = self._room_bytes = 0
        gc.collect()
        self.is_small = gc.mem_free() < _SMALL_HEAP_BYTES
        if self.is_small:
            # Loading leaves as much garbage as code. Unless later code can take its place, the
            # code ends up all over the heap, with only small gaps between.
            gc.threshold(_LOADING_BYTES)

    def measure(self) -> None:
        gc.threshold(-1)
        gc.collect()
        self._room_bytes = gc.mem_free() - _RESERVE_BYTES

    def make_room(self) -> None:
        """Call before code is loaded or a long line is built."""
        if self.is_small:
            gc.collect()

    def collect(self, time_ms: int, output_hz: int) -> None:
        """Collect now, and set `due_ms` to when the room will be full again."""
        gc.collect()
        bytes_per_ms = _BLOCK_BYTES_PER_MS + output_hz * _ESTIMATE_BYTES // 1000
        self.due_ms = time_ms + max(self._room_bytes // bytes_per_ms, _SHORTEST_PERIOD_MS)
