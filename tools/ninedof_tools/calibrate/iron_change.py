"""Finds out whether the board's own iron changed within a log, as when a magnet is taken off.

The fit has one hard iron for the whole log, and would settle on whichever lasted longer. So the
log is cut into windows, each with its own field of the room, and they are sorted by their iron.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.ndimage import binary_erosion

from ninedof.calibration.model import Calibration
from ninedof_tools.calibrate import parameters as p
from ninedof_tools.calibrate.equations import applied, integrate_gyro
from ninedof_tools.calibrate.readings import Array
from ninedof_tools.calibrate.smoother import Estimate
from ninedof_tools.calibrate.track import INTERVAL_S, Mask, Track

# Windows hold equal turning: enough to tell what turns with the board from what does not.
_LEAST_WINDOW_RAD = np.pi
_LEAST_WINDOWS, _MOST_WINDOWS = 6, 32
_LEAST_SHARE = 0.2  # of the windows; the fit itself sets a shorter spell aside
_LEAST_CHANGE_UT = 3.0  # an uneven room feigns as much
_CLEARLY_WORSE = 4.0  # the other iron's mean square misfit, in times a window's own iron's
_SORTING_ROUNDS = 4
_DAMPING = 0.01  # keeps the fit's iron along an axis that the windows only turned about


class IronChange(NamedTuple):
    size_ut: float
    usable_rows: Mask  # of the readings: those with the iron to calibrate for
    is_as_before: bool  # that is the old iron; otherwise it is the one that the log ends with


@dataclass(frozen=True)
class _Windows:
    """With the iron off the fit's by b, a window's mean square misfit is [b, 1] form [b, 1]."""

    forms: Array  # (windows, 4, 4)

    def misfits(self, iron_ut: Array) -> Array:
        extended = np.append(iron_ut, 1.0)
        return np.asarray(self.forms @ extended @ extended)

    def best_iron_ut(self, chosen: Mask) -> Array:
        form = self.forms[chosen].sum(axis=0)
        return np.asarray(np.linalg.solve(form[:3, :3] + _DAMPING * np.eye(3), -form[:3, 3]))


def find_iron_change(estimate: Estimate, track: Track, old: Calibration) -> IronChange | None:
    rates_rad_s = track.rates_rad_s.mean(axis=1) - estimate.values[p.GYRO_OFFSET]
    turned_rad = np.cumsum(INTERVAL_S * np.linalg.norm(rates_rad_s, axis=1) * track.has_field)
    count = min(int(turned_rad[-1] / _LEAST_WINDOW_RAD), _MOST_WINDOWS)
    if count < _LEAST_WINDOWS:
        return None
    numbers = np.minimum(turned_rad / turned_rad[-1] * count, count - 1).astype(int)
    windows = _cut(estimate, track, [track.has_field & (numbers == each) for each in range(count)])
    is_late = _sort(windows)
    groups = is_late, ~is_late
    if min(map(np.mean, groups)) < _LEAST_SHARE:
        return None
    late_ut, early_ut = map(windows.best_iron_ut, groups)
    ratios = windows.misfits(early_ut) / windows.misfits(late_ut)
    clarity = min(np.median(ratios[is_late]), np.median(1 / ratios[~is_late]))
    size_ut = float(np.linalg.norm(late_ut - early_ut))
    if size_ut < _LEAST_CHANGE_UT or clarity < _CLEARLY_WORSE:
        return None
    old_ut = old.hard_iron_ut - estimate.values[p.HARD_IRON]
    is_as_before = bool(np.linalg.norm(early_ut - old_ut) < _LEAST_CHANGE_UT)
    # A window at the edge of a spell may hold some of each iron.
    usable = binary_erosion(~is_late if is_as_before else is_late, border_value=1)
    return IronChange(size_ut, usable[numbers][track.row_intervals], is_as_before)


def _cut(estimate: Estimate, track: Track, members: list[Mask]) -> _Windows:
    values = estimate.values
    attitudes = estimate.path.attitudes[:-1] @ integrate_gyro(track, values)[0].mean(axis=1)
    matrix = p.field_matrix(values)
    raw_ut = track.mag_ut.steps(values[p.MAG_DELAY]).mean(axis=1)
    fields_ut = applied(matrix, raw_ut - values[p.HARD_IRON])
    forms = []
    for member in members:
        by_room = attitudes[member].transpose(0, 2, 1).reshape(-1, 3)
        terms = np.column_stack([np.tile(-matrix, (member.sum(), 1)), fields_ut[member].ravel()])
        terms -= by_room @ np.linalg.lstsq(by_room, terms)[0]
        forms.append(terms.T @ terms / max(member.sum(), 1))
    return _Windows(np.array(forms) + 1e-9 * np.eye(4))


def _sort(windows: _Windows) -> Mask:
    """Which windows go with the last one, if there were two irons. It is two-means clustering."""
    first = windows.misfits(np.zeros(3))
    is_other = first > np.median(first)
    for _ in range(_SORTING_ROUNDS):
        one, other = (
            windows.misfits(windows.best_iron_ut(group)) for group in (~is_other, is_other)
        )
        is_other = other < one
    return np.asarray(is_other == is_other[-1])
