"""Boards of MicroPython's stm32 port."""

from machine import I2C, WDT, Timer
from micropython import const

from ninedof_ports.base import BaseBoard

_WRITE_BYTES = const(512)  # polling promises half of the 1024-byte buffer


class Stm32Board(BaseBoard):
    root = "/flash/"
    saves_quickly = False  # erasing a sector outlasts the chips' FIFOs, and stops the ticks
    saves_safely = False  # a power cut during an erase can take the whole file system

    def _open_bus(self) -> I2C:
        # This port refuses pins beside a bus number; the bus has its own.
        return I2C(self.bus, freq=400000, timeout=10000)

    def write_some(self, data: "bytes | memoryview") -> int:
        done = 0
        while done < len(data) and any(self.writable.ipoll(0)):
            done += self.serial_out.write(data, done, _WRITE_BYTES)
        return done

    def feed_watchdog(self, wanted: bool) -> None:
        # Once started it cannot be stopped, so it is fed whether wanted or not.
        if self._watchdog:
            self._watchdog.feed()
        elif wanted:
            self._watchdog = WDT(timeout=8000)

    def release_watchdog(self) -> None:
        # The timer keeps the REPL alive. A soft reset ends the timer, which leaves the 32 s
        # within which `ninedof flash` feeds the watchdog itself.
        if self._watchdog:
            watchdog = WDT(timeout=32000)
            Timer(-1).init(period=1000, callback=lambda _: watchdog.feed())
