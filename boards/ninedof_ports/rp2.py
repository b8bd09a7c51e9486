"""Boards of MicroPython's rp2 port: RP2040 and RP2350."""

import sys

from machine import I2C, WDT, Pin, mem32

from ninedof_ports.base import BaseBoard


class Rp2Board(BaseBoard):
    # Polling promises one free byte, and a longer write may wait 500 ms. But USB empties the
    # 256-byte buffer by 64 bytes or wholly, so if all writes are 8 bytes, one free byte means 8.
    write_bytes = 8
    saves_quickly = True

    def _open_bus(self) -> I2C:
        return I2C(self._bus, sda=Pin(self._sda), scl=Pin(self._scl), freq=400000, timeout=10000)

    def feed_watchdog(self, wanted: bool) -> None:
        if self._watchdog:
            self._watchdog.feed()
            if not wanted:
                self.release_watchdog()
        elif wanted:
            self._watchdog = WDT(timeout=8000)

    def release_watchdog(self) -> None:
        # MicroPython cannot stop it, but the chip can: bit 30 of its control register enables it.
        if self._watchdog:
            chip = sys.implementation._machine
            mem32[0x400D8000 if "RP2350" in chip else 0x40058000] = 0
            self._watchdog = None
