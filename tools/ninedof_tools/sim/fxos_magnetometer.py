"""The magnetometer's registers within the FXOS8700CQ model: latch, offsets and extremes."""

import math

import numpy as np

from ninedof_tools.sim.chip import SAMPLE_BYTES, ReadyFlags, Words, pack

M_DR_STATUS, M_OUT, M_OFF = 0x32, 0x33, 0x3F
M_CTRL_REG1, M_CTRL_REG2, M_CTRL_REG3 = 0x5B, 0x5C, 0x5D
_EXTREMES, _M_INT_SRC = 0x45, 0x5E
_AUTO_HARD_IRON, _EXTREMES_OFF, _RAW = 0x80, 0x10, 0x80

_MOST_OVERSAMPLING = (2, 4, 8, 16, 32, 128, 256, 1024)  # by rate, at m_os 7
_LEAST_NOISE_UT = (1.5, 1.2, 0.85, 0.6, 0.5, 0.35, 0.3, 0.3)
_DEAD_SAMPLE = bytes((0, 0, 0, 0, 1, 0))


def mag_oversampling(rate: int, control: int) -> int:
    """Each step of m_os below 7 halves it, but steps 0 and 1 are alike and 2 is the least."""
    return max(2, _MOST_OVERSAMPLING[rate] >> (7 - max(1, control >> 2 & 7)))


def mag_noise_ut(rate: int, control: int) -> float:
    averaged = mag_oversampling(rate, control) / _MOST_OVERSAMPLING[rate]
    return _LEAST_NOISE_UT[rate] / math.sqrt(averaged)


class Magnetometer:
    """It has no FIFO: only the newest sample of a batch can be read."""

    def restore_defaults(self, registers: bytearray) -> None:
        self._registers = registers
        self._ready = ReadyFlags()
        self._counts: Words = np.zeros((0, 3), np.int64)
        self._batch = b""
        self._folded = self._cursor = 0
        self._dead = self._tracking = False
        self.restart_extremes()
        self.clear_outputs()

    def clear_outputs(self) -> None:
        self._ready.value = 0
        self._newest = self._latched = bytes(SAMPLE_BYTES)

    def restart_extremes(self) -> None:
        self._folded = self._cursor
        self._highest: Words = np.full(3, -0x8000)
        self._lowest: Words = np.full(3, 0x7FFF)

    def load(self, counts: Words, *, frozen: bool, dead: bool) -> None:
        """Take the next batch of measurements, before offsets."""
        self._fold_extremes()
        registers = self._registers
        self._counts, self._folded, self._cursor, self._dead = counts, 0, 0, dead
        self._tracking = not registers[M_CTRL_REG2] & _EXTREMES_OFF
        offsets = np.frombuffer(registers[M_OFF : M_OFF + 6], ">i2").astype(np.int64) >> 1
        if registers[M_CTRL_REG1] & _AUTO_HARD_IRON and self._tracking:
            highest = np.maximum(np.maximum.accumulate(counts), self._highest)
            lowest = np.minimum(np.minimum.accumulate(counts), self._lowest)
            offsets = (highest + lowest) // 2
        if dead or frozen:
            self._batch = (_DEAD_SAMPLE if dead else self._newest) * len(counts)
        else:
            self._batch = pack(counts if registers[M_CTRL_REG3] & _RAW else counts - offsets)

    def accept(self, cursor: int, count: int) -> None:
        """The batch's samples before `cursor` have now been measured, `count` of them anew."""
        self._cursor = cursor
        self._newest = self._batch[(cursor - 1) * SAMPLE_BYTES : cursor * SAMPLE_BYTES]
        if self._dead:
            self._ready.value = 0
        else:
            self._ready.arrive(count)

    def read_sample(self) -> bytes:
        """The status and all six output bytes."""
        status, self._ready.value = self._ready.value, 0
        self._latched = self._newest
        return bytes((status,)) + self._latched

    def read_byte(self, register: int) -> int:
        if register == M_DR_STATUS:
            return self._ready.value
        if M_OUT <= register < M_OUT + SAMPLE_BYTES:
            place = register - M_OUT
            if place == 0:
                self._latched = self._newest
            if place % 2 == 0:
                self._ready.take(place // 2)
            return self._latched[place]
        if _EXTREMES <= register < _EXTREMES + 2 * SAMPLE_BYTES:
            self._fold_extremes()
            return (pack(self._highest) + pack(self._lowest))[register - _EXTREMES]
        if register == _M_INT_SRC:
            return self._ready.value >> 3 & 1
        return self._registers[register]

    def _fold_extremes(self) -> None:
        seen = self._counts[self._folded : self._cursor]
        self._folded = self._cursor
        if len(seen) and self._tracking:
            self._highest = np.maximum(self._highest, seen.max(axis=0))
            self._lowest = np.minimum(self._lowest, seen.min(axis=0))
