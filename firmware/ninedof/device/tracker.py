"""The work of every cycle: blocks into the filter at 25 Hz, and estimates out at any rate.

No class here has a property, which would make MicroPython ten times slower at every assignment.
"""

from micropython import const

from ninedof.fusion.flags import SAMPLES_LOST, SATURATED, SENSOR_FAULT

if False:
    from typing import Any

    from ninedof.ahrs import Ahrs
    from ninedof.hints import Quaternion
    from ninedof.sampling.sampler import Sampler

_BLOCK_HZ = const(25)
_BLOCK_PATIENCE_MS = const(10)  # for how long a block lets an estimate that is due go first
# How late a beat may be and still catch up.
_BLOCK_CATCH_UP_MS = const(20)  # any later, and the next block would be next to empty
_OUTPUT_CATCH_UP_MS = const(40)  # a garbage collection and the filter's longest step
_GRID_MS = const(10)  # beats start afresh on this grid, so that 100, 50 and 25 Hz stay in step


class _Beat:
    """`due_ms` comes `rate_hz` times a second, without drift."""

    def __init__(self, rate_hz: int) -> None:
        self.rate_hz = rate_hz
        self._catch_up_ms = _BLOCK_CATCH_UP_MS if rate_hz == _BLOCK_HZ else _OUTPUT_CATCH_UP_MS
        self.due_ms = 0
        self._remainder = 0

    def advance(self, now_ms: int) -> None:
        """Call when the work that was due is taken up."""
        if now_ms - self.due_ms > self._catch_up_ms:
            self.due_ms = now_ms - now_ms % _GRID_MS
        owed = self._remainder + 1000
        self.due_ms += owed // self.rate_hz
        self._remainder = owed % self.rate_hz


class Tracker:
    """`quaternion`, `flags`, `sequence` and `time_ms` are those of the newest estimate."""

    def __init__(self, clock: "Any", sampler: "Sampler", ahrs: "Ahrs") -> None:
        self.quaternion: "Quaternion" = (1.0, 0.0, 0.0, 0.0)
        self.flags = 0
        self.sequence = -1
        self.time_ms = 0
        self.now_ms = 0  # at the last `work`. Ticks wrap, so they are summed into this.
        self.has_new_block = False  # for whoever follows up on blocks to clear
        self._clock = clock
        self._sampler = sampler
        self._ahrs = ahrs
        self._ticks_ms = clock.ticks_ms()
        self._block_beat = self._output_beat = _Beat(_BLOCK_HZ)
        self._passing_flags = 0
        self._is_output_owed = False
        self._is_live = False  # whether the last read gave a block

    def set_output_rate(self, rate_hz: int) -> None:
        if rate_hz != self._output_beat.rate_hz:
            self._output_beat = self._block_beat if rate_hz == _BLOCK_HZ else _Beat(rate_hz)

    def wait_ms(self) -> int:
        """How long until work is due."""
        clock = self._clock
        due_ms = self._block_beat.due_ms
        if self._output_beat.due_ms < due_ms:
            due_ms = self._output_beat.due_ms
        wait_ms: int = due_ms - self.now_ms - clock.ticks_diff(clock.ticks_ms(), self._ticks_ms)
        return wait_ms if wait_ms > 0 else 0

    def work(self) -> bool:
        """Do what is due. True if that gave an estimate."""
        clock = self._clock
        ticks_ms = clock.ticks_ms()
        now_ms = self.now_ms = self.now_ms + clock.ticks_diff(ticks_ms, self._ticks_ms)
        self._ticks_ms = ticks_ms
        block, output = self._block_beat, self._output_beat
        # Fusing takes long, so an estimate at another rate goes first, unless the block is late.
        # Then the estimate comes with the next call, so that its samples are fresh.
        goes_first = (
            output is not block
            and now_ms >= output.due_ms
            and (self._is_output_owed or now_ms < block.due_ms + _BLOCK_PATIENCE_MS)
        )
        self._is_output_owed = False
        if goes_first:
            output.advance(now_ms)
            # A filter that has been restarted has nothing to show before its first block.
            if not (self._is_live and self._ahrs.is_ready):
                return False
            rates_dps = self._sampler.read_ahead(now_ms)
            if rates_dps:
                self._ahrs.carry(rates_dps, self._sampler.ahead_s)
        elif now_ms >= block.due_ms:
            block.advance(now_ms)
            self._fuse(now_ms)
            self._is_output_owed = now_ms >= output.due_ms
            if not (self._is_live and (output is block or self.sequence < 0)):
                return False
        else:
            return False
        self.publish(now_ms)
        return True

    def _fuse(self, now_ms: int) -> None:
        sampler = self._sampler
        self._is_live = sampler.read(now_ms)
        if self._is_live:
            self._ahrs.update_block(sampler.block)
            self.has_new_block = True
            # These last one block, so they are kept for the next estimate, however late it is.
            self._passing_flags |= self._ahrs.flags & SATURATED
            if sampler.samples_lost:
                self._passing_flags |= SAMPLES_LOST

    def publish(self, now_ms: int) -> None:
        """The last part of `work`: make the present orientation the newest estimate."""
        flags = self._ahrs.flags & ~SAMPLES_LOST | self._passing_flags
        if self._sampler.degraded:
            flags |= SENSOR_FAULT
        self.quaternion = self._ahrs.quaternion
        self.flags = flags
        self.sequence += 1
        self.time_ms = now_ms
        self._passing_flags = 0
