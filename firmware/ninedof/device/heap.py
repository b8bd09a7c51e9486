"""Lets code come and go: `Loan` unloads it, and `ROOM` keeps a small heap fit to load it."""

import gc
import sys

from micropython import const

_SMALL_HEAP_BYTES = const(128 * 1024)
# Allocated between two collections while code is loaded, on a small heap and on any other.
_SMALL_PACKING_BYTES = const(4000)
_PACKING_BYTES = const(10000)
_GAP_BYTES = const(1312)  # an open file, or the unpacking of a module, takes this in one piece


class Loan:
    """`end`, or leaving `with`, forgets each module of ninedof that was imported since it began.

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


class _Room:
    """Load code and open files within `with ROOM:`.

    Loading leaves as much garbage as code, and unless later code can take its place, the code
    ends up all over the heap. So collections are frequent inside: the first time, when the
    firmware is loaded, and on a small heap every time. Outside, a small heap holds one gap back,
    as garbage would leave none for a file.
    """

    def __init__(self) -> None:
        self.is_small = False
        self._is_first = True
        self._depth = 0
        self._gap: "bytearray | None" = None

    def measure(self) -> None:
        """Set `is_small`. Only a program that has the board to itself should."""
        gc.collect()
        self.is_small = gc.mem_free() < _SMALL_HEAP_BYTES

    def __enter__(self) -> None:
        self._depth += 1
        if self._depth == 1 and (self.is_small or self._is_first):
            self._gap = None
            self._usual_threshold = gc.threshold()
            gc.threshold(_SMALL_PACKING_BYTES if self.is_small else _PACKING_BYTES)

    def __exit__(self, *_: object) -> None:
        self._depth -= 1
        if not self._depth and (self.is_small or self._is_first):
            self._is_first = False
            gc.threshold(self._usual_threshold)
            gc.collect()
            self.hold_gap()

    def hold_gap(self) -> None:
        """Call just after a collection. It takes the last gap, which is the last to be filled."""
        if self.is_small and not self._gap:
            gc.disable()  # so that each gap stays taken until there is none
            try:
                for _ in range(_SMALL_HEAP_BYTES // _GAP_BYTES):
                    self._gap = bytearray(_GAP_BYTES)
            except MemoryError:
                pass
            finally:
                gc.enable()


ROOM = _Room()
