"""From the readings of a log's files to one stream of samples, in which time increases."""

import math
from collections.abc import Collection, Iterator, Sequence
from itertools import chain, islice, pairwise
from statistics import fmean

from ninedof.hints import Vector
from ninedof_tools.logs.blocks import Sample
from ninedof_tools.logs.rows import HOLD_S, Readings
from ninedof_tools.logs.text import LogError

Numbered = tuple[int, Sample]  # with its line in the leading sensor's file

_MAX_WINDOW_ROWS = 1000
_MAX_ROWS_AT_ONE_TIME = 2000
# Sensors start one after the other. The first reading serves for this long before it.
_EARLY_S = 0.05


def joined(files: Sequence[Iterator[Readings]], sensors: Collection[str]) -> Iterator[Numbered]:
    """A sample for each of the first file's readings, with the others' at the same time."""
    leader, followers = files[0], [_Follower(readings) for readings in files[1:]]
    adds_gravity = "gravity" in sensors
    for line, time_s, found in leader:
        for follower in followers:
            found |= follower.at(time_s)
        accel = found.get("accel")
        if adds_gravity and accel:
            up = found.get("gravity")
            accel = up and (accel[0] + up[0], accel[1] + up[1], accel[2] + up[2])
        yield line, Sample(time_s, accel, found.get("gyro"), found.get("mag"))


class _Follower:
    """Interpolates a file's readings at times that increase."""

    def __init__(self, readings: Iterator[Readings]) -> None:
        self._readings = chain(readings, [(0, math.inf, {})])
        self._before: Readings = (0, -math.inf, {})
        self._after = self._before

    def at(self, time_s: float) -> dict[str, Vector]:
        while self._after[1] <= time_s:
            self._before, self._after = self._after, next(self._readings)
        (_, before_s, before), (_, after_s, after) = self._before, self._after
        if after_s - before_s > HOLD_S:
            return (
                before
                if time_s - before_s <= HOLD_S
                else after
                if after_s - time_s <= _EARLY_S
                else {}
            )
        share = (time_s - before_s) / (after_s - before_s)
        return {name: _between(old, after.get(name, old), share) for name, old in before.items()}


def _between(old: Vector, new: Vector, share: float) -> Vector:
    x, y, z = (a + (b - a) * share for a, b in zip(old, new, strict=True))
    return (x, y, z)


def windows(numbered: Iterator[Numbered]) -> Iterator[list[Numbered]]:
    """The samples in lists of about a second."""
    window: list[Numbered] = []
    for item in numbered:
        window.append(item)
        full = len(window) == _MAX_WINDOW_ROWS
        if full or (len(window) >= 10 and item[1].time_s - window[0][1].time_s >= 1.0):
            yield window
            window = []
    if window:
        yield window


def spread_bursts(numbered: Iterator[Numbered]) -> Iterator[Numbered]:
    """Give samples that share a time, or nearly, equal parts of the interval before them."""
    opening = list(islice(numbered, _MAX_ROWS_AT_ONE_TIME))
    burst_s = _burst_s(opening)
    burst: list[Sample] = []
    before_s = None
    step_s = math.inf
    for line, sample in chain(opening, numbered, [(0, Sample(math.inf, None, None, None))]):
        if burst and sample.time_s - burst[0].time_s > burst_s:
            end_s = burst[-1].time_s
            if before_s is not None:
                even_s = (end_s - before_s) / len(burst)
                if len(burst) == 1:
                    step_s = even_s
                else:
                    # After a gap, the burst stays close to its own time.
                    step_s = min(even_s, 2.0 * step_s)
                    for place, early in enumerate(burst[:-1], 1 - len(burst)):
                        yield line, early._replace(time_s=end_s + place * step_s)
            yield line, burst[-1]
            before_s, burst = end_s, []
        if not burst or sample != burst[-1]:
            burst.append(sample)
            if len(burst) > _MAX_ROWS_AT_ONE_TIME:
                raise LogError(line, "time stands still; give the rate with --rate-hz")


def _burst_s(opening: Sequence[Numbered]) -> float:
    """Rows closer together than this were stamped on arrival, not when they were measured."""
    steps = [b.time_s - a.time_s for (_, a), (_, b) in pairwise(opening)]
    return 0.2 * fmean([step for step in steps if step < 0.5] or [0.0])
