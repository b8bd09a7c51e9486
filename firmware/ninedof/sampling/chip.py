"""Keeps one chip running: finds it, starts it, reads it, and starts it again after a fault."""

from micropython import const

if False:
    from collections.abc import Callable, Iterator
    from typing import Any

    from ninedof.hints import Board
    from ninedof.sampling.faults import Faults

_SEARCH_EVERY_MS = const(400)
_TRIES = const(3)
_PATIENCE = const(3)  # failed cycles in a row; after a fourth the FIFO would be full anyway
_ETIMEDOUT = const(110)


class Chip:
    """`find()` returns a driver that is not yet started. `name` begins its faults' names."""

    def __init__(
        self, name: str, find: "Callable[[], Any]", board: "Board", faults: "Faults"
    ) -> None:
        self.name = name
        self.driver: "Any" = None  # None unless the chip is running
        self.samples = 0
        self.interrupted = True  # samples may have gone by unread; the reader clears this
        self.overflowed = False  # they surely have; likewise
        self._find = find
        self._board = board
        self._faults = faults
        self._found: "Any" = None
        self._steps: "Iterator[None] | None" = None
        self._failures = 0
        self._search_ms = 0

    def restart(self) -> None:
        """Find and set up the chip afresh, over the next few reads."""
        self.driver = self._steps = None
        self.interrupted = True
        self._failures = self._search_ms = 0

    def read(self, time_ms: int, may_be_empty: bool = False) -> int:
        """Fill the driver's `fifo`; return the number of samples. Never waits for the chip."""
        driver = self.driver
        if not driver:
            self._start(time_ms)
            return 0
        count = 0
        for attempt in range(_TRIES):
            try:
                count = driver.read_fifo()
                if may_be_empty and not count:
                    return 0
                break
            except RuntimeError as error:
                return self._lost(str(error))
            except OSError as error:
                self.interrupted = True
                self._faults.event("bus_error", "%s: %s" % (self.name, error))
                timed_out = error.args[0] == _ETIMEDOUT
                if attempt or timed_out:
                    self._clear_bus(driver)
                    if attempt and timed_out:
                        break
        if count:
            self._failures = 0
            self.samples += count
            if driver.overflowed:
                self.interrupted = self.overflowed = True
                self._faults.event(self.name + "_overflow", "the FIFO was not read in time")
        else:
            self._failures += 1
            if self._failures >= _PATIENCE:
                self._lost("no samples come")
        return count

    def _lost(self, text: str) -> int:
        self._faults.begin(self.name + "_lost", text)
        self.restart()
        return 0

    def _start(self, time_ms: int) -> None:
        faults = self._faults
        try:
            if not self._steps:
                if time_ms < self._search_ms:
                    return
                self._found = self._find()
                self._steps = self._found.start_steps()
            self._found.i2c = self._board.i2c
            for _ in self._steps or ():
                return
        except (OSError, RuntimeError) as error:
            self._steps = None
            self._clear_bus(None)
            # One slip on the bus must not cost a whole wait, nor be called a missing chip.
            self._failures += 1
            if self._failures >= _PATIENCE:
                self._search_ms = time_ms + _SEARCH_EVERY_MS
                faults.begin(self.name + "_missing", str(error))
            else:
                faults.event(self.name + "_setup", str(error))
            return
        self.driver = driver = self._found
        self._steps = None
        self._failures = 0
        if driver.left_running and not self.samples:
            faults.event(self.name + "_left_running", "it had other settings, and was reset")
        for name in (self.name + "_missing", self.name + "_lost", "bus_stuck"):
            faults.end(name)
        faults.report("%s at 0x%02x" % (type(driver).__name__, driver.address))

    def _clear_bus(self, driver: "Any") -> None:
        if not self._board.clear_bus():
            self._faults.end("bus_stuck")
        elif driver:
            self._faults.event("bus_stuck", "SDA was held low")
        else:
            self._faults.begin("bus_stuck", "SDA is held low; check the wiring")
        if driver:
            driver.i2c = self._board.i2c
