"""Holds the turning of the magnetic field against the gyro, whatever the hard iron.

A field v that is fixed in the world, read with an offset b, obeys dv/dt = (v - b) x rate.
That is linear in the rates, so the integrals of each rate, and of each rate times each part of
v, predict the change in v for any order and scale of the gyro's columns, and b can be fitted.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ninedof_tools.logs.turning.fit import LONGEST_GAP_S, Array, Fit, Store, batches

# Means over this long are rid of most noise, and of a slow sensor's repeated rows.
_MEAN_S = 0.2
_MOST_STEPS = 400
_LEAST_CHANGE_UT = 5.0
_LEAST_RANGE_UT = 20.0
# Over longer than this, the gyro's offset would outweigh the turn.
_LONGEST_STEP_S = 4.0
# An offset that leaves a field this many times any reading only hides a wrong scale.
_MOST_RADIUS = 4.0
# A step counts half in a fit when this share of its square is left unexplained.
_HALF_WEIGHT = 0.1
_FIT_ROUNDS = 3
# `_CROSS[i, j, k] * a[j] * b[k]` is part i of a x b.
_CROSS = np.cross(np.eye(3)[:, None], np.eye(3)[None, :]).transpose(2, 0, 1)


class _Moment(NamedTuple):
    """Means over a short time."""

    time_s: float
    field_ut: Array
    angle: Array  # the integral of the rates, in radians
    sweep: Array  # (3, 3): the integral of each rate times each part of the field


class FieldSteps(Store):
    """Gathers the field's changes, with what the gyro said during each.

    Steps weigh alike, so stillness adds nothing and a passing magnet spoils only its own.
    """

    def __init__(self) -> None:
        # A step's rows: the field at its end, and the changes of the field, angle and sweep.
        super().__init__(_MOST_STEPS, 6, 3)
        self._last: _Moment | None = None  # the newest sample
        self._start: _Moment | None = None  # of the step under way

    def add(self, times_s: Array, rates: Array, mag_ut: Array) -> None:
        """Take about a second of samples, with rates in rad/s."""
        last = self._last or _Moment(times_s[0], mag_ut[0], np.zeros(3), np.zeros((3, 3)))
        intervals_s = np.diff(times_s, prepend=last.time_s)
        if intervals_s.max() > LONGEST_GAP_S:
            self._last = self._start = None
            return
        turns = rates * intervals_s[:, None]
        middles = 0.5 * (mag_ut + np.vstack([last.field_ut, mag_ut[:-1]]))
        angles = last.angle + turns.cumsum(axis=0)
        sweeps = last.sweep + (turns[:, :, None] * middles[:, None, :]).cumsum(axis=0)
        self._last = _Moment(times_s[-1], mag_ut[-1], angles[-1], sweeps[-1])
        count = int(np.clip(round(intervals_s.sum() / _MEAN_S), 1, len(times_s)))
        pieces = (np.array_split(values, count) for values in (times_s, mag_ut, angles, sweeps))
        for piece in zip(*pieces, strict=True):
            self._advance(_Moment(*(values.mean(axis=0) for values in piece)))

    def _advance(self, now: _Moment) -> None:
        start = self._start
        if start is None or now.time_s - start.time_s > _LONGEST_STEP_S:
            self._start = now
        elif np.linalg.norm(now.field_ut - start.field_ut) > _LEAST_CHANGE_UT:
            changes = now.field_ut - start.field_ut, now.angle - start.angle
            self.append(np.vstack([now.field_ut, *changes, now.sweep - start.sweep]))
            self._start = now

    def most_misfit(self) -> float:
        """The most that a fit may leave, and still count against the log as it is read.

        Indoors, half of the steps may be the building's. It takes many to see through that.
        """
        wide = np.linalg.norm(np.ptp(self.items[:, 0], axis=0)) > _LEAST_RANGE_UT
        return min(0.15 + len(self) / 300, 0.6) if wide else 0.0

    def fit(self, scale: float) -> Fit:
        """With the gyro's rates multiplied by `scale`."""
        misfits, offsets = zip(
            *(self._fit(scale, each) for each in batches(len(self))), strict=True
        )
        return Fit(np.vstack(misfits), np.vstack(offsets))

    def _fit(self, scale: float, orders: Array) -> Fit:
        seen, told, by_offset = self._terms(orders)
        left = seen - scale * told
        offsets, left_with_offset = _regress(scale * by_offset, left)
        plain, with_offset = _misfits(left), _misfits(left_with_offset)
        ends_ut = self.items[:, 0]
        radii_ut = np.median(np.linalg.norm(ends_ut - offsets[:, None], axis=2), axis=1)
        better = radii_ut < _MOST_RADIUS * np.linalg.norm(ends_ut, axis=1).max()
        better &= with_offset.mean(axis=1) < plain.mean(axis=1)
        return Fit(np.where(better[:, None], with_offset, plain), offsets * better[:, None])

    def likely_scales(self) -> Sequence[float]:
        """The scale that suits the best order, without an offset and with one."""
        trials: tuple[list[tuple[float, float]], ...] = ([], [])
        for orders in batches(len(self)):
            seen, told, by_offset = self._terms(orders)
            designs = (told[..., None], np.concatenate([told[..., None], by_offset], axis=3))
            for design, tried in zip(designs, trials, strict=True):
                found, left = _regress(design, np.broadcast_to(seen, told.shape))
                tried += zip(_misfits(left).mean(axis=1), np.abs(found[:, 0]), strict=True)
        return [float(scale) for _, scale in map(min, trials) if scale > 0.0]

    def _terms(self, orders: Array) -> tuple[Array, Array, Array]:
        """Each step, the step that each order predicts, and how an offset changes that.

        All are in units of the step's own length.
        """
        changes, angles, sweeps = self.items[:, 1], self.items[:, 2], self.items[:, 3:]
        lengths = np.linalg.norm(changes, axis=1)[:, None]
        crossed = np.einsum("ijk,ojg->oigk", _CROSS, orders)
        told = -np.einsum("oigk,ngk->oni", crossed, sweeps, optimize=True)
        by_offset = np.einsum("oigk,ng->onik", crossed, angles / lengths, optimize=True)
        return changes / lengths, told / lengths, by_offset


def _misfits(left: Array) -> Array:
    return np.asarray(np.minimum((left**2).sum(axis=2), 1.0))


def _regress(design: Array, target: Array) -> tuple[Array, Array]:
    """For each order: the robust fit of (steps, 3, unknowns) to (steps, 3), and what it leaves."""
    count, steps, _, unknowns = design.shape
    rows, wanted = design.reshape(count, -1, unknowns), target.reshape(count, -1, 1)
    weights = np.ones((count, steps))
    for _ in range(_FIT_ROUNDS):
        weighted = (rows * weights.repeat(3, axis=1)[..., None]).transpose(0, 2, 1)
        # A turn about one axis cannot show the offset along it, which is then left at zero.
        found = np.linalg.pinv(weighted @ rows, rcond=1e-9, hermitian=True) @ (weighted @ wanted)
        left = (wanted - rows @ found).reshape(count, steps, 3)
        weights = _HALF_WEIGHT / (_HALF_WEIGHT + (left**2).sum(axis=2))
    return found[..., 0], left
