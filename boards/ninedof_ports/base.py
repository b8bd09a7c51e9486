"""The part of a board that is the same on every port. See `ninedof.hints.Board`."""

import os
import select
import sys
import time

from machine import Pin, Timer

if False:
    from typing import Any


class BaseBoard:
    """The chips are on `bus`, `sda` and `scl`, or on `i2c`, whose pins are then left alone."""

    root = "/"

    def __init__(
        self, name: str, bus: int, sda: "int | str", scl: "int | str", i2c: "Any" = None
    ) -> None:
        self.name = name
        self.clock: Any = time
        self.serial_in: Any = sys.stdin.buffer
        self.serial_out: Any = sys.stdout.buffer
        self.readable: Any = select.poll()
        self.readable.register(sys.stdin, select.POLLIN)
        self.writable: Any = select.poll()
        self.writable.register(sys.stdout, select.POLLOUT)
        self.bus = bus
        self.sda = sda
        self.scl = scl
        self.i2c = i2c
        self._owns_bus = i2c is None
        self._watchdog: Any = None
        # The chips outlive a reset of the microcontroller, and one may be in mid-byte.
        self.clear_bus()

    def clear_bus(self) -> bool:
        """Clock a chip out of a half-sent byte and make `i2c` anew. True if SDA was held low."""
        if not self._owns_bus:
            return False
        sda = Pin(self.sda, Pin.OPEN_DRAIN, Pin.PULL_UP, value=1)
        scl = Pin(self.scl, Pin.OPEN_DRAIN, Pin.PULL_UP, value=1)
        time.sleep_us(10)
        was_held = not sda.value()
        if was_held:
            # Each pulse ends in a try at STOP, which takes as soon as the chip lets go. Waiting
            # for a high SDA first would give the chip a clock on which to pull it low again.
            for _ in range(10):
                for pin, level in ((scl, 0), (sda, 0), (scl, 1), (sda, 1)):
                    pin.value(level)
                    time.sleep_us(5)
                if sda.value():
                    break
        self.i2c = self._open_bus()
        return was_held

    def _open_bus(self) -> "Any":
        raise NotImplementedError

    def timer(self) -> "Any":
        """A timer whose callbacks are scheduled, so may allocate. Keep it, or rp2 ends it."""
        return Timer(-1)

    def read_file(self, name: str) -> bytes:
        # A read allocates all that it is asked for, and something huge may have taken the name.
        size = min(os.stat(self.root + name)[6], 4096)
        with open(self.root + name, "rb") as file:
            data: bytes = file.read(size)
        return data

    def write_file(self, name: str, data: bytes) -> None:
        with open(self.root + name, "wb") as file:
            file.write(data)

    def rename_file(self, old: str, new: str) -> None:
        os.rename(self.root + old, self.root + new)
