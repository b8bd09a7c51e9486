"""Decides, part by part, whether the fit's value or the old one goes into the calibration.

A part changes only if the motion showed it, and if it differs from the old value by clearly more
than the fit's uncertainty and a sensor's daily variation. That is what protects a flawless sensor,
and any from a poor log.
"""

from dataclasses import dataclass
from enum import Enum, auto
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from ninedof.calibration.model import Calibration
from ninedof_tools.calibrate import parameters as p
from ninedof_tools.calibrate.effects import (
    Effects,
    any_poses,
    effects,
    level_poses,
    plausible_sensors,
)
from ninedof_tools.calibrate.extent import Extent
from ninedof_tools.calibrate.readings import Array
from ninedof_tools.calibrate.smoother import Estimate
from ninedof_tools.calibrate.track import Track

Indices = NDArray[np.int64]

_SHOWN_HEADING_DEG = 3.0
_FIRST_HEADING_DEG = 5.0  # a rough heading, with its doubt stored beside it, is better than none
# The mean square of a change, in variances. From 2 on the change is the better bet; the rest is
# a margin for what the uncertainty misses.
_CLEAR_CHANGE = 3.0
_CLEAR_SPREADS = 3.5  # of one unknown alone, which the mean over its part would hide
# In small motion, a room's uneven field or a vehicle's steady push passes for a chip's error,
# and no uncertainty tells of it. So the motion must also be large enough.
_LEAST_GRAVITY_SWING_G = 0.7
_LEAST_TURN_DEG = 80.0
_LEAST_ROCKING_DEG = 2.0
_TUMBLED = 0.9  # the steadiness of an axis that sways by 25 degrees RMS
_CIRCLED = 0.6  # and of one that sweeps just over half a circle
_STRONGEST_VERTICAL_UT = 60.0  # on earth

_ALL = np.arange(p.COUNT)
_NO_SLACK = np.zeros(p.COUNT)


class Outcome(Enum):
    NOT_SHOWN = "not shown"
    CONFIRMED = "as it was"
    CORRECTED = "corrected"


class Part(Enum):
    GYRO_MATRIX = auto()
    GYRO_OFFSET = auto()
    ACCELEROMETER = auto()
    HARD_IRON = auto()
    SOFT_IRON = auto()
    ALIGNMENT = auto()


# A part's unknowns, in a row for each piece that one turn or pose shows: turning about an axis
# shows a column of the gyro's matrix. Then the most uncertainty with which a piece counts as
# shown, which is under half of what a chip usually has.
_PIECES: dict[Part, tuple[Indices, float]] = {
    Part.GYRO_MATRIX: (_ALL[p.GYRO_MATRIX].reshape(3, 3), 0.012),
    Part.ACCELEROMETER: (np.column_stack([_ALL[p.ACCEL_OFFSET], _ALL[p.ACCEL_GAIN]]), 0.014),
    Part.GYRO_OFFSET: (_ALL[p.GYRO_OFFSET, None], np.radians(0.7)),
    Part.ALIGNMENT: (_ALL[None, p.ALIGNMENT], np.radians(0.8)),
}
_IRON = {Part.SOFT_IRON: _ALL[p.SOFT_IRON], Part.HARD_IRON: _ALL[p.HARD_IRON]}


@dataclass(frozen=True)
class Decision:
    values: Array  # to use: the fit's where a part is corrected, and elsewhere the old ones
    outcomes: dict[Part, Outcome]
    unshown_axes: dict[Part, str]  # such as "XZ"
    level_axis: Array | None  # the axis that stayed upward, if one did
    level_doubt_ut: float | None  # of the hard iron along it
    belief: "Belief"  # the fit, given that what it confirmed holds


@dataclass(frozen=True)
class Belief:
    """A normal distribution of the unknowns."""

    values: Array
    covariance: Array

    @property
    def spread(self) -> Array:
        return np.sqrt(np.maximum(np.diag(self.covariance), 0.0))

    def differs(self, indices: Indices, old: Array, slack: Array) -> bool:
        change = (self.values - old)[indices]
        covariance = self._widened(indices, slack)
        square = change @ np.linalg.solve(covariance, change)
        stands_out = np.abs(change) > _CLEAR_SPREADS * np.sqrt(np.diag(covariance))
        return bool(square > _CLEAR_CHANGE * max(len(indices), 3) or stands_out.any())

    def given(self, indices: Indices, old: Array, slack: Array = _NO_SLACK) -> "Belief":
        """What follows if these unknowns have their old values, to within `slack`."""
        rows = self.covariance[indices]
        gains = np.linalg.solve(self._widened(indices, slack), rows).T
        values = self.values + gains @ (old - self.values)[indices]
        return Belief(values, self.covariance - gains @ rows)

    def effects_of(self, used: Array, level_axis: Array | None) -> Effects:
        """The errors to expect from correcting with `used`: in any pose, or in level ones."""
        if level_axis is None:
            return effects(used, plausible_sensors(self.values, self.covariance), any_poses())
        # Level, any vertical field with its iron acts alike; drawn freely they would not cancel.
        pinned = self.given(_ALL[p.EARTH_FIELD][1:], self.values)
        sensors = plausible_sensors(pinned.values, pinned.covariance)
        return effects(used, sensors, level_poses(level_axis))

    def _widened(self, indices: Indices, slack: Array) -> Array:
        return np.asarray(self.covariance[np.ix_(indices, indices)] + np.diag(slack[indices] ** 2))


def decide(estimate: Estimate, track: Track, old: Calibration, use_field: bool) -> Decision:
    old_values = p.from_calibration(old)
    belief = Belief(estimate.values, estimate.covariance)
    slack = _slack(belief, track, old)
    extent = Extent.of(estimate, track)
    is_level = extent.level_axis is not None
    too_little = {
        # Gravity cannot check a level turn, and the field alone is not sure enough.
        Part.GYRO_MATRIX: (extent.turns_deg < _LEAST_TURN_DEG) | is_level,
        Part.GYRO_OFFSET: np.full(3, is_level and not track.is_still.any()),
        # Swung about one pose, the axes' errors stand in for each other, and for the pushes.
        Part.ACCELEROMETER: (extent.gravity_swings_g < _LEAST_GRAVITY_SWING_G)
        | (extent.steadiness[1] > _TUMBLED),
    }
    outcomes = dict.fromkeys(Part, Outcome.NOT_SHOWN)
    unshown_axes = {}
    corrected, unshown = np.zeros((2, p.COUNT), dtype=bool)
    for part, (pieces, limit) in _PIECES.items():
        is_unshown = np.sqrt(np.mean(belief.spread[pieces] ** 2, axis=1)) > limit
        is_unshown |= too_little.get(part, False)
        unshown[pieces[is_unshown]] = True
        unshown_axes[part] = "".join(compress("XYZ", is_unshown))
        shown = pieces[~is_unshown].ravel()
        if part is Part.ACCELEROMETER and not is_unshown.any():
            shown = np.r_[shown, _ALL[p.ACCEL_CROSS_AXIS]]  # these take all three axes to show
        if len(shown) and belief.differs(shown, old_values, slack):
            outcomes[part], corrected[shown] = Outcome.CORRECTED, True
        elif len(shown):
            outcomes[part], belief = Outcome.CONFIRMED, belief.given(shown, old_values, slack)
    values = np.where(corrected, belief.values, old_values)

    # The iron has to suit the parts that keep their old values. A steady lean while level is
    # the offset of a raw accelerometer; a calibrated one is being pushed round the circle.
    kept = _ALL[p.ALIGNMENT]
    if is_level and not old.has_accel:
        kept = np.r_[kept, p.ACCEL_OFFSET]
    iron = belief.given(kept[unshown[kept]], old_values)
    level_doubt_ut = None
    if use_field and _shows_iron(iron, extent, old):
        if extent.level_axis is not None:
            iron, level_doubt_ut = _with_vertical_iron(iron, extent, extent.level_axis, old)
        for part, indices in _IRON.items():
            if iron.differs(indices, old_values, slack):
                outcomes[part], corrected[indices] = Outcome.CORRECTED, True
            else:
                outcomes[part], iron = Outcome.CONFIRMED, iron.given(indices, old_values, slack)
        for place in (p.SOFT_IRON, p.HARD_IRON):
            values[place] = np.where(corrected, iron.values, old_values)[place]
        values[p.EARTH_FIELD] = iron.values[p.EARTH_FIELD]
    else:
        values[p.ALIGNMENT] = old_values[p.ALIGNMENT]
        outcomes[Part.ALIGNMENT] = Outcome.NOT_SHOWN
    return Decision(values, outcomes, unshown_axes, extent.level_axis, level_doubt_ut, belief)


def _slack(belief: Belief, track: Track, old: Calibration) -> Array:
    """How far each unknown may stray without its old value being wrong."""
    slack = p.daily_spread()
    if track.is_still.any():
        slack[p.GYRO_OFFSET] = 0.0  # a rest measures it outright
    # Only a magnetometer that came calibrated has values that are better than one day's fit.
    if any(old.hard_iron_ut) or belief.differs(_ALL[p.HARD_IRON], np.zeros(p.COUNT), slack):
        slack[p.FIELD] = 0.0
    return slack


def _with_vertical_iron(
    iron: Belief, extent: Extent, up: Array, old: Calibration
) -> tuple[Belief, float]:
    """Without rocking, the iron along the vertical stays as it was. Also returns its doubt."""
    if extent.rocking_deg >= _LEAST_ROCKING_DEG:
        return iron, float(np.sqrt(up @ iron.covariance[p.HARD_IRON, p.HARD_IRON] @ up))
    # Any share of the vertical reading may be the earth's: no level heading changes with it.
    along = np.linalg.solve(p.field_matrix(iron.values), up)
    north_ut, up_ut = iron.values[p.EARTH_FIELD]
    new_up_ut = up_ut + (iron.values[p.HARD_IRON] - old.hard_iron_ut) @ up / (along @ up)
    new_up_ut = np.clip(new_up_ut, -_STRONGEST_VERTICAL_UT, _STRONGEST_VERTICAL_UT)
    values = iron.values.copy()
    values[p.HARD_IRON] += (up_ut - new_up_ut) * along
    values[p.EARTH_FIELD] = north_ut, new_up_ut
    if not old.has_field:
        return Belief(values, iron.covariance), float(p.usual_spread(old)[p.EARTH_FIELD][1])
    # New iron is likely to be as strong upward as it is sideways.
    change_ut = float(np.linalg.norm(values[p.HARD_IRON] - old.hard_iron_ut))
    return Belief(values, iron.covariance), min(max(change_ut, old.level_doubt_ut or 0.0), 100.0)


def _shows_iron(iron: Belief, extent: Extent, old: Calibration) -> bool:
    """Whether it gives a sure heading: in every pose, or all round if the board stayed level."""
    most_deg = _SHOWN_HEADING_DEG
    if extent.level_axis is not None:
        is_varied = extent.steadiness[1] < _CIRCLED
    else:
        is_varied = extent.steadiness[0] < _TUMBLED
        most_deg = most_deg if old.has_field else _FIRST_HEADING_DEG
    return (
        bool(is_varied) and iron.effects_of(iron.values, extent.level_axis).heading_deg < most_deg
    )
