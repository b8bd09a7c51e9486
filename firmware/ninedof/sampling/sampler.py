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
    from ninedof.hints import Board
    from ninedof.sampling.faults import Faults
    from ninedof.settings.values import Settings

# Noise moves a working axis within a few samples. One that keeps its value this long is ...
_DOUBTFUL = const(16)  # ... left out,
_STUCK = const(96)  # ... and named, after half a second.
_MAG_STUCK = const(12)  # the magnetometer is read once a cycle
_CLIPPED_BLOCK = const(7)
_FIRST_RESET_MS = const(1000)
_LAST_RESET_MS = const(64000)


class Sampler:
    """After `read` returns True, `block` is new, and the other attributes say how it was made."""

    def __init__(self, board: "Board", settings: "Settings", faults: "Faults") -> None:
        self.settings = settings
        self.block = Block()
        self.accel = Chip("accel", self._find_accel, board, faults)
        self.gyro = Chip("gyro", self._find_gyro, board, faults)
        self.gyro_clock = GyroClock(board.clock)
        self.accel_count = self.duration_us = self.gap_us = 0
        self.mag_counts: "bytearray | None" = None
        self.samples_lost = self.degraded = False
        self._board = board
        self._faults = faults
        self._accel = Channel()
        self._gyro = Channel()
        self._mag = Channel()
        self._block_ms: "int | None" = None
        self._reset_ms = 0
        self._reset_wait_ms = _FIRST_RESET_MS

    def read(self, time_ms: int) -> bool:
        """Read both chips; False while there is nothing to fuse."""
        accel = self.accel
        gyro = self.gyro
        clock = self._board.clock
        began_ms = clock.ticks_ms()
        if self._faults.active:
            self._reset_stuck(time_ms)
        if gyro.driver and not gyro.interrupted:
            self.gyro_clock.measure(gyro.driver, gyro.samples)
        # The gyro comes last: its own filter delays it the most.
        self.accel_count = accel.read(time_ms)
        self.mag_counts = None
        if self.accel_count:
            try:
                self.mag_counts = accel.driver.read_magnet()
            except OSError as error:
                self._faults.event("bus_error", "mag: %s" % error)
        read_ms = time_ms + clock.ticks_diff(clock.ticks_ms(), began_ms)
        count = gyro.read(time_ms)
        if not count:
            gyro.interrupted = True
            return False
        self._time_block(count, read_ms)
        self._summarize(count)
        # Tilt has to start from somewhere.
        if self._block_ms is None and not self.block.accel_g:
            return False
        self._block_ms = read_ms
        return True

    def _find_accel(self) -> FXOS8700:
        return FXOS8700(self._board.i2c, range_g=self.settings.accel_range_g, start=False)

    def _find_gyro(self) -> FXAS21002:
        return FXAS21002(self._board.i2c, range_dps=self.settings.gyro_range_dps, start=False)

    def _time_block(self, count: int, read_ms: int) -> None:
        self.duration_us = count * self.gyro_clock.period_ns // 1000
        self.gap_us = 0
        if self.gyro.interrupted:
            self.gyro.interrupted = False
            self.gyro_clock.forget()
            if self._block_ms is not None:
                # The chips count no losses, so the board's clock has to, to within a sample.
                gap_us = (read_ms - self._block_ms) * 1000 - self.duration_us
                if gap_us > 7000 or self.gyro.driver.overflowed:
                    self.gap_us = max(gap_us, 1)
        self.samples_lost = self.gap_us > 0 or not self.accel_count or self.accel.driver.overflowed
        self.block.duration_s = self.duration_us * 1e-6
        self.block.gap_s = self.gap_us * 1e-6 if self.gap_us else 0.0

    def _summarize(self, count: int) -> None:
        block = self.block
        gyro = self._gyro
        accel = self._accel
        mag = self._mag
        half_s = 0.5 * block.duration_s
        driver = self.gyro.driver
        gyro.scan(driver.fifo, count)
        # A clipped rate is better than none until it is clearly stuck there.
        gyro_bad = self._is_bad(gyro, "gyro_stuck", _DOUBTFUL, _STUCK, _STUCK)
        if gyro_bad:
            gyro.blank(driver.fifo, count, _DOUBTFUL)
        scale = driver.dps_per_count / count
        block.gyro_count = count
        block.gyro_dps = gyro.total(scale)
        block.gyro_moment_deg = gyro.moment(scale * half_s / count)
        block.gyro_saturated = gyro.clipped or gyro_bad
        block.accel_g = block.mag_ut = None
        block.accel_saturated = False
        count = self.accel_count
        if count:
            driver = self.accel.driver
            accel.scan(driver.fifo, count)
            block.accel_saturated = accel.clipped
            if not self._is_bad(accel, "accel_stuck", _DOUBTFUL, _CLIPPED_BLOCK, _STUCK):
                scale = driver.g_per_count / count
                block.accel_g = accel.total(scale)
                block.accel_moment_gs = accel.moment(scale * half_s / count)
        if self.mag_counts:
            mag.scan(self.mag_counts, 1)
            if not self._is_bad(mag, "mag_stuck", _MAG_STUCK, 1, _MAG_STUCK):
                block.mag_ut = mag.total(0.1)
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
            self._faults.begin(fault, "an axis keeps one value")
        elif fault in self._faults.active:
            self._faults.end(fault)
            self._reset_ms = 0
            self._reset_wait_ms = _FIRST_RESET_MS
        return is_bad

    def _reset_stuck(self, time_ms: int) -> None:
        # A reset may cure it, but costs good samples, so try ever more rarely. A gyro that
        # is held at full scale may just be spinning.
        active = self._faults.active
        gyro_stuck = "gyro_stuck" in active and not self._gyro.clipped
        accel_stuck = "accel_stuck" in active or "mag_stuck" in active
        if (gyro_stuck or accel_stuck) and time_ms >= self._reset_ms:
            if self._reset_ms:
                if gyro_stuck:
                    self.gyro.restart()
                if accel_stuck:
                    self.accel.restart()
            self._reset_ms = time_ms + self._reset_wait_ms
            self._reset_wait_ms = min(4 * self._reset_wait_ms, _LAST_RESET_MS)
