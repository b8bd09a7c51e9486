"""Boards of MicroPython's rp2 port: RP2040 and RP2350."""

import sys

from machine import I2C, WDT, Pin, mem32
from micropython import const

from ninedof_ports.base import BaseBoard

# Polling promises one free byte, and a longer write may wait 500 ms. But USB empties the 256-byte
# buffer by 64 bytes or wholly, so if all writes are 8 bytes, one free byte means 8.
_WRITE_BYTES = const(8)
_USB_FRAME = const(0x50110048)  # SOF_RD, on both chips: the number of the host's last frame
_FRAME_MASK = const(0x7FF)
_FRAME_US = const(1000)
_TICKS_MASK = const(0x3FFFFFFF)
# USB suspends after 3 ms of silence. While frames come, our bound on the silence is under 2 ms.
_MOST_SILENCE_US = const(2500)


class Rp2Board(BaseBoard):
    saves_quickly = True
    saves_safely = True  # littlefs keeps the old file or the new through a power cut
    _has_had_host = False
    _frame = _looked_us = _silence_us = 0

    def _open_bus(self) -> I2C:
        return I2C(self.bus, sda=Pin(self.sda), scl=Pin(self.scl), freq=400000, timeout=10000)

    def write_some(self, data: "bytes | memoryview") -> int:
        poll = self.writable.ipoll
        write = self.serial_out.write
        ticks_us = self.clock.ticks_us
        done = 0
        while done < len(data):
            written = 0
            for _ in poll(0):
                # While the host sleeps, polling says "writable" of a full buffer, and a write
                # then waits for 500 ms or for ever.
                silence_us = self._silence_us + ((ticks_us() - self._looked_us) & _TICKS_MASK)
                if silence_us < _MOST_SILENCE_US or self._is_host_awake():
                    written = write(data, done, _WRITE_BYTES)
            if not written:
                break
            done += written
        return done

    def _is_host_awake(self) -> bool:
        # Bounds the time since the host's last frame. Of the frames counted, the first came after
        # our last look, and each other one a millisecond later.
        now_us = self.clock.ticks_us()
        frame = mem32[_USB_FRAME] & _FRAME_MASK
        frames = (frame - self._frame) & _FRAME_MASK
        elapsed_us = (now_us - self._looked_us) & _TICKS_MASK
        self._frame = frame
        self._looked_us = now_us
        if frames:
            self._has_had_host = True
            self._silence_us = max(elapsed_us - (frames - 1) * _FRAME_US, 0)
        elif self._silence_us < _MOST_SILENCE_US:
            self._silence_us += elapsed_us
        # With no host yet, nothing waits, and the output may have a reader on a UART.
        return self._silence_us < _MOST_SILENCE_US or not self._has_had_host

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
