"""Gathers what gravity and the field show, and decides whether the log is being misread.

That the log fits badly is no proof: a magnet, a bend in the road or a gyro's offset does that.
The proof is another reading of the gyro that explains what was seen, and explains it far better.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ninedof_tools.logs.blocks import Sample
from ninedof_tools.logs.turning.dip import Dips
from ninedof_tools.logs.turning.field import FieldSteps
from ninedof_tools.logs.turning.fit import UNCHANGED, Array, Fit
from ninedof_tools.logs.turning.gravity import GravitySteps

_LEAST_STEPS = 6
_FIRST_LOOK_STEPS = 100
_GOOD_MISFIT = 0.1
# "Far better" is this much less misfit, and this many standard errors of the difference.
_FAR_BETTER = 0.12
_SURE_ERRORS = 3.0
_CLEAR_RATIO = 8.0
_TELLS_APART = 0.02
# Soft iron, delay and a gyro's own error of gain stay within this factor.
_SAME_SCALE = 1.4
# deg/s against rad/s, and a thousand between two units of either rate or time.
_UNIT_RATIOS = [ratio**sign for ratio in (math.degrees(1.0), 1000.0) for sign in (1, -1)]
_LARGEST_OFFSET_DPS = 20.0
_LEAST_FULL_SCALE_DPS = 240.0
_LEAST_DIPS = 20
_MOST_DIP_MISFIT = 0.4


class Testimony(NamedTuple):
    """What one sensor shows, at the scale that was found."""

    fit: Fit
    counts: bool  # whether the best fit is good enough to go by
    objects: bool  # whether it is far better than the log as it is read
    orders: list[int]  # those that cannot be told from the best

    @property
    def is_sure(self) -> bool:
        return self.counts and len(self.orders) == 1


class Verdict(NamedTuple):
    scale: float  # how many times further the sensor turns than its gyro says
    measured_scale: float  # the same, not drawn to the ratio of two units
    testimonies: dict[str, Testimony]  # of "accel" and "mag", if they have changed enough
    dips: Dips

    @property
    def misread(self) -> bool:
        return self.scale != 1.0 or any(each.objects for each in self.testimonies.values())

    @property
    def complete(self) -> bool:
        """Whether more motion could add nothing."""
        sure = sum(each.is_sure for each in self.testimonies.values())
        return sure == (2 if len(self.dips) else 1)


class Turning:
    """Takes a log a window at a time, in bounded memory, until it has seen enough.

    The evidence is gathered over seconds. Where the log's time is in doubt, `pace` stretches it.
    """

    def __init__(self, pace: float = 1.0) -> None:
        self._pace = pace
        self._witnesses: dict[str, GravitySteps | FieldSteps] = {
            "accel": GravitySteps(),
            "mag": FieldSteps(),
        }
        self._next_look = _FIRST_LOOK_STEPS
        self._dips = Dips()
        self._lowest_dps, self._highest_dps = np.full(3, np.inf), np.full(3, -np.inf)
        self._peak_dps = 0.0

    def add(self, samples: Sequence[Sample]) -> Verdict | None:
        """Take about a second of samples. Gives the verdict once it is final."""
        if len(samples) < 2:
            return None
        self._note_ranges(samples)
        self._dips.add(samples)
        filled = False
        for place, witness in enumerate(self._witnesses.values()):
            readings = ((each, (each.accel_g, each.mag_ut)[place]) for each in samples)
            rows = [
                (each.time_s, *each.gyro_dps, *v) for each, v in readings if each.gyro_dps and v
            ]
            if rows and not witness.is_full:
                table = np.array(rows)
                rates = np.radians(table[:, 1:4]) / self._pace
                witness.add(table[:, 0] * self._pace, rates, table[:, 4:])
                filled |= witness.is_full
        steps = sum(map(len, self._witnesses.values()))
        if steps < self._next_look and not filled:
            return None
        self._next_look = 3 * steps
        verdict = self.verdict()
        return verdict if verdict.complete or (filled and verdict.misread) else None

    def _note_ranges(self, samples: Sequence[Sample]) -> None:
        rates_dps = np.array([sample.gyro_dps for sample in samples])
        self._peak_dps = max(self._peak_dps, np.abs(rates_dps).max())
        seconds = round((samples[-1].time_s - samples[0].time_s) * self._pace)
        for second in np.array_split(rates_dps, min(max(seconds, 1), len(samples))):
            self._lowest_dps = np.minimum(self._lowest_dps, second.mean(axis=0))
            self._highest_dps = np.maximum(self._highest_dps, second.mean(axis=0))

    def verdict(self) -> Verdict:
        """The verdict on what has come so far."""
        heard = {name: each for name, each in self._witnesses.items() if len(each) >= _LEAST_STEPS}
        limits = {name: witness.most_misfit() for name, witness in heard.items()}
        scale, measured, fits = self._best_scale(heard, limits)
        if scale == 1.0 and not self._moves(1.0):
            fits = {}
        testimonies = {name: _testimony(fit, limits[name]) for name, fit in fits.items()}
        gravity, field = testimonies.get("accel"), testimonies.get("mag")
        gravity_counts = gravity is not None and gravity.counts
        if field and field.is_sure and not gravity_counts and len(self._dips) >= _LEAST_DIPS:
            testimonies["accel"] = _dip_testimony(self._dips.fit(field.fit))
        return Verdict(scale, measured, testimonies, self._dips)

    def suspicion(self) -> Verdict | None:
        """A wrong unit that only small tilts show. A cart's springs could mimic that."""
        gravity = self._witnesses["accel"]
        if len(gravity) >= _LEAST_STEPS and not gravity.most_misfit():
            for scale in _UNIT_RATIOS:
                if self._moves(scale) and gravity.fit(scale).means[UNCHANGED] < _GOOD_MISFIT:
                    return Verdict(scale, scale, {}, self._dips)
        return None

    def _best_scale(
        self, heard: dict[str, GravitySteps | FieldSteps], limits: dict[str, float]
    ) -> tuple[float, float, dict[str, Fit]]:
        """The gyro's scale, as it is taken and as it was measured, and the fits at it."""
        scale = 1.0
        fits = as_read = {name: witness.fit(1.0) for name, witness in heard.items()}
        if any(fit.means.min() < min(_GOOD_MISFIT, limits[name]) for name, fit in fits.items()):
            return scale, scale, fits
        found = [k for name in heard if limits[name] for k in heard[name].likely_scales()]
        for other in self._other_scales(found):
            if _apart(other, scale) > _SAME_SCALE:
                rivals = {name: witness.fit(other) for name, witness in heard.items()}
                gains = _total(rivals) < max(_total(fits) - _FAR_BETTER / 2, _total(fits) / 2)
                if gains and self._proves(other, rivals, as_read, limits):
                    scale, fits = other, rivals
        return scale, next((k for k in found[::-1] if _apart(k, scale) < _SAME_SCALE), scale), fits

    def _other_scales(self, found: Sequence[float]) -> list[float]:
        """The scales to try, from those that were found. Ratios of units come first."""
        units = [ratio for ratio in _UNIT_RATIOS if any(_apart(ratio, k) < 4.0 for k in found)]
        # A gyro that has reached its limit tells too little of the turn.
        clips = self._peak_dps > _LEAST_FULL_SCALE_DPS
        return units + [scale for scale in found[::-1] if not (clips and scale > 1.0)]

    def _proves(
        self, scale: float, rivals: dict[str, Fit], fits: dict[str, Fit], limits: dict[str, float]
    ) -> bool:
        """Whether a sensor fits this scale far better, and the other has nothing against it."""
        if not self._moves(scale):
            return False
        proofs = []
        for name, rival in rivals.items():
            theirs, ours = (fit.misfits[fit.best] for fit in (rival, fits[name]))
            if ours.mean() < limits[name] and _far_better(ours, theirs):
                return False
            # Motion can mimic a modest factor, roughly.
            limit = min(limits[name], _GOOD_MISFIT) if _apart(scale, 1.0) < 8.0 else limits[name]
            proofs.append(theirs.mean() < limit and _far_better(theirs, ours))
        return any(proofs)

    def _moves(self, scale: float) -> bool:
        """Whether the gyro shows more than an offset, which a magnet's passing could match."""
        if not self._peak_dps:
            return False
        size_dps = float(np.linalg.norm(np.maximum(self._highest_dps, -self._lowest_dps)))
        varies = np.linalg.norm(self._highest_dps - self._lowest_dps) > 0.5 * size_dps
        plain = scale == 1.0 or scale in _UNIT_RATIOS
        return bool(varies) or (plain and size_dps * scale > _LARGEST_OFFSET_DPS)


def _testimony(fit: Fit, limit: float, tells_apart: float = _TELLS_APART) -> Testimony:
    best = fit.misfits[fit.best]
    counts = bool(best.mean() < limit)
    orders = [
        order for order, row in enumerate(fit.misfits) if not _better(best, row, tells_apart)
    ]
    return Testimony(fit, counts, counts and _far_better(best, fit.misfits[UNCHANGED]), orders)


def _dip_testimony(fit: Fit) -> Testimony:
    """Steel nearby moves the dip too, so it must steady much more than a turn need fit."""
    testimony = _testimony(fit, _MOST_DIP_MISFIT, _FAR_BETTER)
    clear = fit.means[UNCHANGED] > _CLEAR_RATIO / 2 * fit.means.min()
    return testimony._replace(objects=testimony.objects and bool(clear))


def _better(misfits: Array, others: Array, margin: float) -> bool:
    gains = others - misfits
    error = gains.std(ddof=1) / math.sqrt(len(gains))
    # A short log has too few steps for statistics, but a close fit tells with few.
    clear = others.mean() > _CLEAR_RATIO * misfits.mean() and np.count_nonzero(gains > margin) >= 3
    return bool(gains.mean() > margin and (clear or gains.mean() > _SURE_ERRORS * error))


def _far_better(misfits: Array, others: Array) -> bool:
    # The right reading loses a step only by chance. One that suits a disturbance loses many.
    gains = others - misfits
    one_sided = 4 * np.count_nonzero(gains < -0.5) <= np.count_nonzero(gains > 0.5)
    return bool(one_sided) and _better(misfits, others, _FAR_BETTER)


def _total(fits: dict[str, Fit]) -> float:
    return sum(float(fit.means.min()) for fit in fits.values())


def _apart(a: float, b: float) -> float:
    return max(a / b, b / a)
