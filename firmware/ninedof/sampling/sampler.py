"""Turns the FXOS8700's and FXAS21002's samples into one block a cycle, leaving out bad ones.

This is the only module that knows the chips.
"""

from micropython import const

from fxas21002 import FXAS21002
from fxos8700 import FXOS8700
from ninedof.fusion.block import Block
from ninedof.sampling.channel import Channel
from ninedof.sampling.chip import Chip
from ninedof.sampling.gyro_clock import GyroClock

if False:
    from typing import Any

    from ninedof.hints import Board, Vector
    from ninedof.sampling.faults import Faults

# Noise moves a working axis within a few samples. One that keeps its value this long is ...
_DOUBTFUL = const(16)  # ... left out,
_STUCK = const(96)  # ... and named, after half a second.
_MAG_STUCK = const(12)  # the magnetometer is read once a cycle
_CLIPPED_BLOCK = const(7)
_FIFO_SAMPLES = const(32)
_MOST_AHEAD = const(16)  # gyro samples read between two blocks, which are due every 8
_LEAST_GAP_US = const(7000)  # more than a sample and a tick
_STOPPED_TICKS_US = const(15000)  # more than a sample, a tick and a garbage collection
_UNTIMED_GAP_US = const(3000000)  # what a save on a pyboard takes in all
_REMIND_MS = const(2000)
_FIRST_RESET_MS = const(1000)
_LAST_RESET_MS = const(64000)


class Sampler:
    """After `read` returns True, `block` is new, and the other attributes say how it was made.

    An address that is None is searched for.
    """

    def __init__(
        self,
        board: "Board",
        faults: "Faults",
        accel_address: "int | None" = None,
        gyro_address: "int | None" = None,
    ) -> None:
        if accel_address not in (None, 0x1C, 0x1D, 0x1E, 0x1F):
            raise ValueError("accel_address takes 0x1c to 0x1f")
        if gyro_address not in (None, 0x20, 0x21):
            raise ValueError("gyro_address takes 0x20 or 0x21")
        self.block = Block()
        self.blocks = 0
        self.time_ms = self.duration_us = self.gap_us = 0
        # Big-endian int16 x, y, z. The gyro's are gathered here over the reads of one block.
        self.gyro_counts = memoryview(bytearray(6 * (_MOST_AHEAD + _FIFO_SAMPLES)))
        self.accel_counts: "Any" = None
        self.mag_counts: "bytearray | None" = None
        self.accel_count = 0
        self.has_field = self.samples_lost = self.degraded = False
        self.ahead_s = 0.0
        self._board = board
        self.faults = faults
        self._accel_address = accel_address
        self._gyro_address = gyro_address
        self._range_g = self._range_dps = 0
        self._accel_chip = Chip("accel", self._find_accel, board, faults)
        self._gyro_chip = Chip("gyro", self._find_gyro, board, faults)
        self._gyro_clock = GyroClock(board.clock)
        self._accel = Channel()
        self._gyro = Channel()
        self._mag = Channel()
        self._ahead = Channel()
        self._gathered = self._newest = 0  # gyro samples since the last block; in the last read
        self._is_gyro_bad = self._flash_was_written = False
        self._read_ms: "int | None" = None
        self._reset_ms = self._remind_ms = 0
        self._reset_wait_ms = _FIRST_RESET_MS

    def set_ranges(self, accel_range_g: int, gyro_range_dps: int) -> None:
        """Call before the first `read`. A chip whose range changes is set up again."""
        if accel_range_g != self._range_g:
            self._range_g = accel_range_g
            self._accel_chip.restart()
        if gyro_range_dps != self._range_dps:
            self._range_dps = gyro_range_dps
            self._gyro_chip.restart()

    def note_flash_write(self) -> None:
        """The board may just have written to flash, which on some stops the ticks."""
        if not self._board.saves_quickly:
            self._flash_was_written = True
            self._gyro_clock.forget()

    def read(self, time_ms: int) -> bool:
        """Read both chips; False while there is nothing to fuse."""
        accel = self._accel_chip
        gyro = self._gyro_chip
        clock = self._board.clock
        began_ms = clock.ticks_ms()
        if time_ms >= self._remind_ms:
            self._remind_ms = time_ms + _REMIND_MS
            self.faults.remind()
        if self.faults.active:
            self._reset_stuck(time_ms)
        if gyro.driver and not gyro.interrupted:
            self._gyro_clock.measure(gyro.driver, gyro.samples)
        # The gyro comes last: its own filter delays it the most.
        self.accel_count = accel.read(time_ms)
        self.mag_counts = None
        if self.accel_count:
            self.accel_counts = accel.driver.fifo
            try:
                self.mag_counts = accel.driver.read_magnet()
            except OSError as error:
                self.faults.event("bus_error", "mag: %s" % error)
        read_ms = time_ms + clock.ticks_diff(clock.ticks_ms(), began_ms)
        if self._gathered <= _MOST_AHEAD:  # else a full FIFO would not fit, and can wait
            self._gather(time_ms, self._gathered > 0)
        count = self._gathered
        self._gathered = self._newest = 0
        if not count:
            gyro.interrupted = True
            return False
        self._time_block(count, read_ms)
        self.summarize(count)
        # Tilt has to start from somewhere.
        if self._read_ms is None and not self.block.accel_g:
            return False
        self._read_ms = read_ms
        self.time_ms = time_ms
        self.blocks += 1
        return True

    def read_ahead(self, time_ms: int) -> "Vector | None":
        """Read the gyro between blocks. Gives its mean rate over the `ahead_s` since the last one,
        or None if nothing is new. The next block holds these samples too."""
        if self._gathered > _MOST_AHEAD or self._is_gyro_bad or not self._gyro_chip.driver:
            return None
        if not self._gather(time_ms, True):
            return None
        count = self._gathered
        self.ahead_s = count * self._gyro_clock.period_ns * 1e-9
        return self._mean_dps(0, count)

    def newest_rates_dps(self) -> "Vector | None":
        """The mean rate of the last `read_ahead` alone; None if a block is newer."""
        if not (self._newest and self._gyro_chip.driver):
            return None
        return self._mean_dps(self._gathered - self._newest, self._newest)

    def chips(self) -> "dict[str, int]":
        """The address of each chip that runs."""
        drivers = (self._accel_chip.driver, self._gyro_chip.driver)
        return {type(driver).__name__: driver.address for driver in drivers if driver}

    def status(self) -> "dict[str, Any]":
        """The chips' part of `!status`."""
        gyro = self._gyro_chip
        try:
            temperature_c = gyro.driver and gyro.driver.temperature()
        except OSError:
            temperature_c = None
        return {
            "gyro_samples": gyro.samples,
            "accel_samples": self._accel_chip.samples,
            "gyro_rate_hz": round(1e9 / self._gyro_clock.period_ns, 2),
            "temperature_c": temperature_c,
        }

    def _find_accel(self) -> FXOS8700:
        return FXOS8700(self._board.i2c, self._accel_address, self._range_g, start=False)

    def _find_gyro(self) -> FXAS21002:
        return FXAS21002(self._board.i2c, self._gyro_address, self._range_dps, start=False)

    def _gather(self, time_ms: int, may_be_empty: bool) -> int:
        gyro = self._gyro_chip
        count = gyro.read(time_ms, may_be_empty)
        if count:
            start = 6 * self._gathered
            self.gyro_counts[start : start + 6 * count] = gyro.driver.fifo[: 6 * count]
            self._gathered += count
            self._newest = count
        elif not gyro.driver:  # it may come back with another range
            self._gathered = self._newest = 0
        return count

    def _mean_dps(self, first: int, count: int) -> "Vector":
        self._ahead.scan(self.gyro_counts[6 * first :], count)
        return self._ahead.total(self._gyro_chip.driver.dps_per_count / count)

    def _time_block(self, count: int, read_ms: int) -> None:
        accel = self._accel_chip
        gyro = self._gyro_chip
        self.duration_us = count * self._gyro_clock.period_ns // 1000
        self.gap_us = 0
        # The chips count no losses, so the board's clock has to, to within a sample.
        unseen_us = 0
        if self._read_ms is not None:
            unseen_us = (read_ms - self._read_ms) * 1000 - self.duration_us
        # More samples than time: the ticks stood still, as they do while an STM32 erases flash.
        ticks_stopped = unseen_us < -_STOPPED_TICKS_US
        if gyro.interrupted or ticks_stopped:
            self._gyro_clock.forget()
            if self._read_ms is None:
                pass
            elif gyro.overflowed:
                is_untimed = ticks_stopped or self._flash_was_written
                self.gap_us = max(unseen_us, _UNTIMED_GAP_US if is_untimed else 1)
            elif unseen_us > _LEAST_GAP_US:
                self.gap_us = unseen_us
        self.samples_lost = self.gap_us > 0 or not self.accel_count or accel.overflowed
        gyro.interrupted = gyro.overflowed = accel.overflowed = self._flash_was_written = False
        self.block.duration_s = self.duration_us * 1e-6
        self.block.gap_s = self.gap_us * 1e-6 if self.gap_us else 0.0

    def summarize(self, count: int) -> None:
        """The last part of `read`: from the samples to the block."""
        block = self.block
        gyro = self._gyro
        accel = self._accel
        mag = self._mag
        half_s = 0.5 * block.duration_s
        gyro.scan(self.gyro_counts, count)
        # A clipped rate is better than none until it is clearly stuck there.
        gyro_bad = self._is_bad(gyro, "gyro_stuck", _DOUBTFUL, _STUCK, _STUCK)
        if gyro_bad:
            gyro.blank(self.gyro_counts, count, _DOUBTFUL)
        scale = self._gyro_chip.driver.dps_per_count / count
        block.gyro_count = count
        block.gyro_dps = gyro.total(scale)
        block.gyro_moment_deg = gyro.moment(scale * half_s / count)
        block.gyro_saturated = gyro.clipped or gyro_bad
        block.accel_g = block.mag_ut = None
        block.accel_saturated = False
        count = self.accel_count
        if count:
            accel.scan(self.accel_counts, count)
            block.accel_saturated = accel.clipped
            if not self._is_bad(accel, "accel_stuck", _DOUBTFUL, _CLIPPED_BLOCK, _STUCK):
                scale = self._accel_chip.driver.g_per_count / count
                block.accel_g = accel.total(scale)
                block.accel_moment_gs = accel.moment(scale * half_s / count)
        if self.mag_counts:
            mag.scan(self.mag_counts, 1)
            if not self._is_bad(mag, "mag_stuck", _MAG_STUCK, 1, _MAG_STUCK):
                block.mag_ut = mag.total(0.1)
        self._is_gyro_bad = gyro_bad
        self.has_field = block.mag_ut is not None
        self.degraded = gyro_bad or not (block.accel_g and block.mag_ut)

    def _is_bad(
        self, channel: Channel, fault: str, doubtful: int, when_clipped: int, stuck: int
    ) -> bool:
        held = channel.held
        if channel.clipped:
            is_bad = held >= when_clipped
        else:
            # Held values prove nothing until noise has been seen: made-up data may have none.
            is_bad = held >= doubtful and (self._gyro.noisy or self._accel.noisy)
        if is_bad and held >= stuck:
            self.faults.begin(fault, "an axis keeps one value")
        elif fault in self.faults.active:
            self.faults.end(fault)
            self._reset_ms = 0
            self._reset_wait_ms = _FIRST_RESET_MS
        return is_bad

    def _reset_stuck(self, time_ms: int) -> None:
        # A reset may cure it, but costs good samples, so try ever more rarely. A gyro that
        # is held at full scale may just be spinning.
        active = self.faults.active
        gyro_stuck = "gyro_stuck" in active and not self._gyro.clipped
        accel_stuck = "accel_stuck" in active or "mag_stuck" in active
        if (gyro_stuck or accel_stuck) and time_ms >= self._reset_ms:
            if self._reset_ms:
                if gyro_stuck:
                    self._gyro_chip.restart()
                if accel_stuck:
                    self._accel_chip.restart()
            self._reset_ms = time_ms + self._reset_wait_ms
            self._reset_wait_ms = min(4 * self._reset_wait_ms, _LAST_RESET_MS)
