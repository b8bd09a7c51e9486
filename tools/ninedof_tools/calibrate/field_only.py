"""Fits the iron to magnetometer readings alone, without strays and in bounded memory."""

import math
from collections.abc import Iterable
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ninedof.calibration.model import Calibration
from ninedof.calibration.vectors import cell_of
from ninedof.hints import Vector
from ninedof_tools.calibrate.ellipsoid import Ellipsoid, fit_ellipsoid
from ninedof_tools.errors import NinedofError

# Each row stands for the readings in one cube: count, sums of x, y and z, and sum of squares.
Cubes = NDArray[np.float64]

_SMALLEST_CUBE_UT = 1.0
_MOST_CUBES = 40_000
_BATCH_ROWS = 20_000
_SAMPLED_CUBES = 1000
_SPHERES_TRIED = 200
_PATCHES_ACROSS = 6
_MOST_UNCERTAINTY_RAD = 0.035
_LEAST_COVERAGE_PERCENT = 33
MOST_ERROR_PERCENT = 10.0
MOST_STRAY_SHARE = 0.35
_TURN_MORE = "turn the board every way, also upside down"


class FieldFit(NamedTuple):
    calibration: Calibration  # its error is the RMS over the readings that were used
    coverage_percent: int
    stray_percent: float  # of the readings, left out as disturbed


def fit_readings(readings_ut: Iterable[Vector]) -> FieldFit:
    """Raises NinedofError, with the cause, rather than return a doubtful fit."""
    return fit_cubes(gather(readings_ut))


def fit_cubes(every: Cubes) -> FieldFit:
    """The same, for readings that are gathered already."""
    if not len(every):
        raise NinedofError("there are no magnetometer readings")
    # A passing magnet lies far off the sphere, while noise and an uneven room do not. It would
    # bend a fit of everything towards itself, so the first rounds take only the closest readings.
    calibration = _likeliest_sphere(every)
    for tolerance in (3, 3, 3, 5, 8, 8):
        strays = np.abs(_strays(every, calibration))
        cubes = every[strays < max(tolerance * float(np.median(strays)), 0.05)]
        calibration, uncertainty = _fit(cubes)
    field_ut = calibration.field_ut or 0.0
    variance = _strays(cubes, calibration) ** 2 + _scatter(cubes) / (3 * field_ut**2)
    error_percent = 100 * math.sqrt(np.average(variance, weights=cubes[:, 0]))
    stray_share = 1 - cubes[:, 0].sum() / every[:, 0].sum()
    cells = {cell_of(*each) for each in (cube_means(cubes) - calibration.hard_iron_ut).tolist()}
    coverage_percent = 100 * len(cells) // 24
    if error_percent > MOST_ERROR_PERCENT or stray_share > MOST_STRAY_SHARE:
        raise NinedofError(
            f"the readings lie on no ellipsoid ({error_percent:.0f} % off, {stray_share:.0%} "
            "strays): record again, away from magnets, steel and moving cables"
        )
    if uncertainty > _MOST_UNCERTAINTY_RAD or coverage_percent < _LEAST_COVERAGE_PERCENT:
        raise NinedofError(
            f"too few directions ({coverage_percent} %) for a sure fit: {_TURN_MORE}"
        )
    fitted = calibration.with_field(
        calibration.hard_iron_ut, calibration.soft_iron, field_ut, error_percent
    )
    return FieldFit(fitted, coverage_percent, 100 * stray_share)


def gather(readings_ut: Iterable[Vector]) -> Cubes:
    cubes = np.empty((0, 5))
    size_ut = _SMALLEST_CUBE_UT
    stream = iter(readings_ut)
    while batch := list(islice(stream, _BATCH_ROWS)):
        rows = np.array(batch)
        new = np.column_stack([np.ones(len(rows)), rows, (rows**2).sum(axis=1)])
        cubes = _merge(np.vstack([cubes, new]), size_ut)
        while len(cubes) > _MOST_CUBES:
            size_ut *= 2
            cubes = _merge(cubes, size_ut)
    return cubes


def _merge(cubes: Cubes, size_ut: float) -> Cubes:
    places, which = np.unique(np.floor(cube_means(cubes) / size_ut), axis=0, return_inverse=True)
    merged = np.zeros((len(places), 5))
    np.add.at(merged, which.ravel(), cubes)
    return merged


def _likeliest_sphere(cubes: Cubes) -> Calibration:
    """Of the spheres through a few readings each, the one that most readings lie close to."""
    random = np.random.default_rng(0)
    points = random.choice(cube_means(cubes), _SAMPLED_CUBES)
    spheres = []
    for _ in range(_SPHERES_TRIED):
        chosen = random.choice(points, 6)
        terms = np.column_stack([2 * chosen, np.ones(len(chosen))])
        centre = np.linalg.lstsq(terms, (chosen**2).sum(axis=1))[0][:3]
        distances = np.linalg.norm(points - centre, axis=1)
        radius = float(np.median(distances))
        spheres.append((np.quantile(np.abs(distances - radius), 0.7), radius, centre.tolist()))
    _, radius, centre = min(spheres)
    return Calibration(tuple(centre), field_ut=max(radius, 1.0))


def _fit(cubes: Cubes) -> Ellipsoid:
    # A patch counts once however long the board stayed there, since its errors are shared.
    low, high = np.quantile(cube_means(cubes), (0.02, 0.98), axis=0)
    patches = _merge(cubes, max(float((high - low).max()) / _PATCHES_ACROSS, _SMALLEST_CUBE_UT))
    weights = patches[:, 0] / (patches[:, 0] + 8)
    found = fit_ellipsoid(cube_means(patches), _scatter(patches), weights)
    if not found:
        raise NinedofError(
            f"the readings lie in one spot or one plane, or on no sphere: {_TURN_MORE}"
        )
    return found


def cube_means(cubes: Cubes) -> NDArray[np.float64]:
    return cubes[:, 1:4] / cubes[:, :1]


def _scatter(cubes: Cubes) -> NDArray[np.float64]:
    return np.asarray(cubes[:, 4] / cubes[:, 0] - (cube_means(cubes) ** 2).sum(axis=1))


def _strays(cubes: Cubes, calibration: Calibration) -> NDArray[np.float64]:
    corrected = (cube_means(cubes) - calibration.hard_iron_ut) @ np.transpose(
        calibration.soft_iron
    )
    return np.asarray(np.linalg.norm(corrected, axis=1) / calibration.field_ut - 1)
