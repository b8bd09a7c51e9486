"""Cuts samples that come at any rate into the filters' blocks of about 40 ms."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice, pairwise
from statistics import median_low
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ninedof.fusion.block import Block
from ninedof.fusion.clipping import ClipDetector
from ninedof.hints import Vector

_BLOCK_S = 0.04
# Less missing time than this is filled in from the samples on either side.
_LONGEST_FILLED_S = 0.1
_RATE_WINDOW = 15

_Weighted = Sequence[tuple[float, Vector]]


class Sample(NamedTuple):
    """One instant of a log. A sensor with no reading at that instant is None."""

    time_s: float
    accel_g: Vector | None
    gyro_dps: Vector | None
    mag_ut: Vector | None


class SampledBlock(Block):
    """A block that keeps its raw gyro readings, each with the time that it stands for."""

    gyro_samples: list[tuple[float, Vector]]


def summarize(
    gyro_dps: ArrayLike, accel_g: ArrayLike | None, mag_ut: ArrayLike | None, duration_s: float
) -> SampledBlock:
    """The block of (n, 3) arrays, each of which spans `duration_s` evenly at its own rate."""
    gyro, accel, mag = (_evenly(rows, duration_s) for rows in (gyro_dps, accel_g, mag_ut))
    return _block(gyro, accel, mag, duration_s)


def blocks(samples: Iterable[Sample]) -> Iterator[tuple[float, SampledBlock]]:
    """Each block with the time of its last sample, in constant memory. Time must increase.

    A sample stands for the interval that ends at its time. Samples without a gyro reading are
    passed over. A long gap ends a block early and is the next block's `gap_s`.
    """
    stream = (sample for sample in samples if sample[2] is not None)
    opening = list(islice(stream, _RATE_WINDOW + 1))
    if not opening:
        return
    intervals = deque((b[0] - a[0] for a, b in pairwise(opening)), maxlen=_RATE_WINDOW)
    usual_s = median_low(intervals) if intervals else _BLOCK_S
    clipping = ClipDetector()
    gatherer = _Gatherer()
    last_s = opening[0][0] - usual_s
    last_gyro = None
    for time_s, accel, gyro, mag in chain(opening, stream):
        assert gyro is not None
        interval_s = time_s - last_s
        if not interval_s > 0.0:
            continue
        intervals.append(interval_s)
        missing_s = interval_s - usual_s
        if missing_s > 0.5 * usual_s and last_gyro is not None:
            if missing_s > max(_LONGEST_FILLED_S, 3.0 * usual_s):
                if gatherer.gyro:
                    yield last_s, gatherer.finish()
                gatherer = _Gatherer(missing_s)
                # Should gaps become the rule, the log's rate has changed.
                usual_s = median_low(intervals)
                interval_s -= missing_s
            else:
                gyro_mean = _between(last_gyro, gyro, 0.5 * missing_s / interval_s)
                gatherer.add(interval_s, accel, gyro_mean, mag)
                interval_s = 0.0
        if interval_s:
            gatherer.add(interval_s, accel, gyro, mag)
        gatherer.clipped |= clipping.is_clipped(gyro, time_s)
        last_s, last_gyro = time_s, gyro
        # End at the sample nearest to 40 ms. The margin settles ties the same way every time.
        if gatherer.duration_s + 0.5 * usual_s > _BLOCK_S - 1e-5:
            yield time_s, gatherer.finish()
            gatherer = _Gatherer()
            usual_s = median_low(intervals)
    if gatherer.gyro:
        yield last_s, gatherer.finish()


class _Gatherer:
    """The readings of one block, each with the time that it stands for."""

    def __init__(self, gap_s: float = 0.0) -> None:
        self.gyro: list[tuple[float, Vector]] = []
        self.duration_s = 0.0
        self.clipped = False
        self._accel: list[tuple[float, Vector]] = []
        self._mag: list[tuple[float, Vector]] = []
        self._gap_s = gap_s

    def add(
        self, interval_s: float, accel: Vector | None, gyro: Vector, mag: Vector | None
    ) -> None:
        self.duration_s += interval_s
        self.gyro.append((interval_s, gyro))
        if accel is not None:
            self._accel.append((interval_s, accel))
        if mag is not None:
            self._mag.append((interval_s, mag))

    def finish(self) -> SampledBlock:
        block = _block(self.gyro, self._accel, self._mag, self.duration_s)
        block.gyro_saturated = self.clipped
        block.gap_s = self._gap_s
        return block


def _evenly(rows: ArrayLike | None, duration_s: float) -> _Weighted:
    values = [] if rows is None else np.asarray(rows, dtype=float).reshape(-1, 3).tolist()
    return [(duration_s / len(values), (x, y, z)) for x, y, z in values]


def _between(old: Vector, new: Vector, share_of_old: float) -> Vector:
    x, y, z = (b + (a - b) * share_of_old for a, b in zip(old, new, strict=True))
    return (x, y, z)


def _block(gyro: _Weighted, accel: _Weighted, mag: _Weighted, duration_s: float) -> SampledBlock:
    block = SampledBlock(duration_s)
    block.gyro_samples = list(gyro)
    if gyro:
        block.gyro_count = len(gyro)
        block.gyro_dps, block.gyro_moment_deg = _mean_and_moment(gyro)
    if accel:
        block.accel_g, block.accel_moment_gs = _mean_and_moment(accel)
    if mag:
        block.mag_ut = mag[-1][1]
        block.mag_mean_ut = _mean_without_glitch([reading for _, reading in mag])
    return block


def _mean_without_glitch(readings: Sequence[Vector]) -> Vector:
    """The mean as Freescale takes it, without the one value that lies furthest from its axis's."""
    count = len(readings)
    axes = list(zip(*readings, strict=True))
    means = [sum(axis) / count for axis in axes]
    if count > 2:
        furthest = [
            max(max(axis) - mean, min(axis) - mean, key=abs)
            for axis, mean in zip(axes, means, strict=True)
        ]
        worst = max(range(3), key=lambda index: abs(furthest[index]))
        means[worst] -= furthest[worst] / (count - 1)
    return (means[0], means[1], means[2])


def _mean_and_moment(readings: _Weighted) -> tuple[Vector, Vector]:
    total_s = sum_x = sum_y = sum_z = moment_x = moment_y = moment_z = 0.0
    for interval_s, (x, y, z) in readings:
        lever = (total_s + 0.5 * interval_s) * interval_s
        total_s += interval_s
        sum_x += interval_s * x
        sum_y += interval_s * y
        sum_z += interval_s * z
        moment_x += lever * x
        moment_y += lever * y
        moment_z += lever * z
    return (
        (sum_x / total_s, sum_y / total_s, sum_z / total_s),
        (
            moment_x / total_s - 0.5 * sum_x,
            moment_y / total_s - 0.5 * sum_y,
            moment_z / total_s - 0.5 * sum_z,
        ),
    )
