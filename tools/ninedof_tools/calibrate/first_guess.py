"""A path and a hard iron that are near enough for the fit to start from."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from ninedof_tools.calibrate import parameters as p
from ninedof_tools.calibrate.equations import Path, applied, integrate_gyro, rotations
from ninedof_tools.calibrate.readings import Array
from ninedof_tools.calibrate.track import INTERVAL_S, STEPS, Track

# Long enough to average a hand's shaking away, and too short for a raw gyro to drift far.
_SMOOTHING = 1.0 / INTERVAL_S
_UP = np.array([0.0, 0.0, 1.0])


def first_guess(track: Track, old_values: Array) -> tuple[Path, Array]:
    values = old_values.copy()
    middles, whole = integrate_gyro(track, values)
    raw_g = track.accel_g.steps() - values[p.ACCEL_OFFSET]
    attitudes = _levelled(whole, applied(middles, raw_g @ p.accel_matrix(values).T).mean(axis=1))
    if track.has_field.sum() > 2:
        raw_ut = track.mag_ut.steps()
        values[p.HARD_IRON] += _hard_iron_ut(track, raw_ut - values[p.HARD_IRON], middles, whole)
        fields_ut = (raw_ut - values[p.HARD_IRON]) @ p.field_matrix(values).T
        world_ut = applied(attitudes[:-1], applied(middles, fields_ut).mean(axis=1))
        east, north, up = _smoothed(world_ut).T
        turns_rad = np.arctan2(east, north)
        attitudes = rotations(np.outer(turns_rad, _UP)) @ attitudes
        values[p.EARTH_FIELD] = np.median(np.hypot(east, north)), np.median(up)
    still = np.zeros((track.count + 1, 3))
    return Path(attitudes, still, still, still), values


def _smoothed(vectors: Array) -> Array:
    """From a vector for each interval to one for each of their ends."""
    return np.asarray(gaussian_filter1d(np.vstack([vectors, vectors[-1]]), _SMOOTHING, axis=0))


def _levelled(turns: Array, accel_g: Array) -> Array:
    """The gyro's attitudes, each tipped so that the mean acceleration around it points up."""
    attitudes = np.empty((len(turns) + 1, 3, 3))
    attitudes[0] = np.eye(3)
    for index, turn in enumerate(turns):
        attitudes[index + 1] = attitudes[index] @ turn
    ups = _smoothed(applied(attitudes[:-1], accel_g))
    ups /= np.maximum(np.linalg.norm(ups, axis=1, keepdims=True), 1e-9)
    # Each tip is the least that follows on from the last, so that heading does not jump.
    last_ups = np.vstack([_UP, ups[:-1]])
    axes = np.cross(ups, last_ups) + np.array([1e-12, 0, 0])  # upside down, any axis will do
    sines = np.linalg.norm(axes, axis=1)
    angles_rad = np.arctan2(sines, (ups * last_ups).sum(axis=1))
    tip = np.eye(3)
    for index, more in enumerate(rotations(axes * (angles_rad / sines)[:, None])):
        tip = tip @ more
        attitudes[index] = tip @ attitudes[index]
    return attitudes


def _hard_iron_ut(track: Track, raw_ut: Array, middles: Array, whole: Array) -> Array:
    """The point about which the field turns as the gyro says. Zero where no turn shows it."""
    middle = STEPS // 2
    turns = middles[:-1, middle].transpose(0, 2, 1) @ whole[:-1] @ middles[1:, middle]
    means_ut = raw_ut.mean(axis=1)
    usable = track.has_field[:-1] & track.has_field[1:]
    terms = (turns - np.eye(3))[usable]
    sides_ut = (applied(turns, means_ut[1:]) - means_ut[:-1])[usable]
    weights = np.ones(len(terms))
    for _ in range(6):
        normal = np.einsum("n,nji,njk->ik", weights, terms, terms)
        normal += (0.002 * np.trace(normal) + 1e-3) * np.eye(3)
        centre_ut = np.linalg.solve(normal, np.einsum("n,nji,nj->i", weights, terms, sides_ut))
        misses = ((terms @ centre_ut - sides_ut) ** 2).sum(axis=1)
        weights = 1 / (1 + misses / 25)  # a miss of over 5 uT is a magnet's
    return np.asarray(centre_ut)
