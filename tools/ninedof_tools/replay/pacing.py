"""Gives estimates at `output_hz`: the filter keeps its beat, and the gyro fills in between."""

import math
from collections.abc import Iterator
from itertools import accumulate

from ninedof.ahrs import Ahrs
from ninedof.fusion.flags import SAMPLES_LOST, SATURATED, SENSOR_FAULT
from ninedof.hints import Vector
from ninedof_tools.logs.blocks import SampledBlock

_FILTER_HZ = 25
_EVENTS = SATURATED | SAMPLES_LOST | SENSOR_FAULT


class Pacer:
    """An estimate holds at the gyro sample that is nearest to its turn, so none comes twice."""

    def __init__(self, ahrs: Ahrs, output_hz: float) -> None:
        self._ahrs = ahrs
        self._output_hz = output_hz
        self._due_s = -math.inf
        self._events = 0  # of blocks that had no estimate of their own

    def fuse(self, end_s: float, block: SampledBlock, flags: int = 0) -> Iterator[float]:
        """Feed the block to the Ahrs, and yield each time at which it holds an estimate."""
        ahrs = self._ahrs
        if self._output_hz == _FILTER_HZ:
            ahrs.update_block(block)
            ahrs.flags |= flags
            yield end_s
            return
        samples = block.gyro_samples
        elapsed_s = list(accumulate(interval_s for interval_s, _ in samples))
        times_s = [end_s - (elapsed_s[-1] - each_s) for each_s in elapsed_s]
        due = [at for at, time_s in enumerate(times_s) if self._is_due(time_s, samples[at][0])]
        within = [at for at in due if at < len(samples) - 1]
        # At the start, and after a gap, there is no estimate to carry forward, so go back.
        follows_on = ahrs.is_ready and not block.gap_s
        for at in within if follows_on else ():
            ahrs.carry(_mean_dps(samples[: at + 1]), elapsed_s[at])
            yield from self._publish(times_s[at])
        ahrs.update_block(block)
        self._events |= (ahrs.flags | flags) & _EVENTS
        for at in () if follows_on else within:
            ahrs.carry(_mean_dps(samples[at + 1 :]), elapsed_s[at] - elapsed_s[-1])
            yield from self._publish(times_s[at])
        if len(due) > len(within):
            ahrs.carry(samples[-1][1], 0.0)
            yield from self._publish(end_s)

    def _is_due(self, time_s: float, interval_s: float) -> bool:
        period_s = 1 / self._output_hz
        if time_s + 0.5 * interval_s < self._due_s:
            return False
        is_behind = time_s > self._due_s + period_s
        self._due_s = (time_s if is_behind else self._due_s) + period_s
        return True

    def _publish(self, time_s: float) -> Iterator[float]:
        self._ahrs.flags |= self._events
        self._events = 0
        yield time_s


def _mean_dps(samples: list[tuple[float, Vector]]) -> Vector:
    total_s = sum(interval_s for interval_s, _ in samples)
    x, y, z = (sum(each_s * rates[axis] for each_s, rates in samples) for axis in range(3))
    return x / total_s, y / total_s, z / total_s
