"""Fits an ellipsoid to magnetometer readings.

With u a point's place relative to an origin near the centre, in units of the field's strength,
the model is linear in its nine terms:  |u|^2 / 2 = k + c.u - u.E.u / 2,  E symmetric and
traceless.
"""

from typing import NamedTuple

import numpy as np

from ninedof.calibration.model import Calibration
from ninedof_tools.calibrate.readings import Array

_LEAST_POINTS = 14
_FIELD_RANGE_UT = 12, 120  # the earth's is 25 to 65
_MOST_CENTRE_VARIANCE = 12_500  # uT^2, for noise as large as the field
_SHAPE_SPREAD = 0.08  # each term of E is expected within this of zero
_LEAST_NOISE_VARIANCE = 2e-5
_LEAST_DETERMINANT = 0.3  # of I + E; a flatter ellipsoid is no magnetometer's
_ROOT_THIRD = np.sqrt(1 / 3)


class Ellipsoid(NamedTuple):
    calibration: Calibration
    uncertainty_rad: float  # of the corrected field's direction


def fit_ellipsoid(points_ut: Array, scatters: Array, weights: Array) -> Ellipsoid | None:
    """None if the points do not pin even a sphere down.

    Each point is the mean of some readings, and `scatters` their mean squared distance from it.
    """
    if len(points_ut) < _LEAST_POINTS:
        return None
    # The sphere comes first, and gives the ellipsoid its origin and unit.
    origin_ut = points_ut.mean(axis=0)
    terms, sides = _equations(points_ut - origin_ut, scatters, weights)
    sphere, _, rank, _ = np.linalg.lstsq(terms[:, :4], sides)
    origin_ut = origin_ut + sphere[1:]
    field_ut = float(np.sqrt(abs(2 * sphere[0] + sphere[1:] @ sphere[1:])))
    if rank < 4 or not _FIELD_RANGE_UT[0] < field_ut < _FIELD_RANGE_UT[1]:
        return None
    terms, sides = _equations((points_ut - origin_ut) / field_ut, scatters / field_ut**2, weights)
    normal = terms.T @ terms
    # The variances are large when the points lie near one plane or in one small cap.
    if np.trace(np.linalg.inv(normal[:4, :4])[1:, 1:]) * field_ut**2 > _MOST_CENTRE_VARIANCE:
        return None

    # A free fit measures the noise, which says how far to trust the points over a sphere.
    misses = terms @ np.linalg.lstsq(terms, sides)[0] - sides
    noise = max(float(misses @ misses) / (len(sides) - 9), _LEAST_NOISE_VARIANCE)
    inverse = np.linalg.inv(normal + np.diag([0] * 4 + [noise / _SHAPE_SPREAD**2] * 5))
    k, x, y, z, xy, xz, yz, a, b = inverse @ terms.T @ sides
    b *= _ROOT_THIRD
    shape = np.array([[1 - a - b, -xy, -xz], [-xy, 1 + a - b, -yz], [-xz, -yz, 1 + 2 * b]])
    squares, axes = np.linalg.eigh(shape)
    if squares.min() <= 0 or squares.prod() < _LEAST_DETERMINANT:
        return None
    centre = np.linalg.solve(shape, (x, y, z))
    scale = squares.prod() ** (-1 / 3)
    # Soft iron is the symmetric square root of the shape, scaled to a determinant of 1.
    soft_iron = (axes * np.sqrt(scale * squares)) @ axes.T
    field_ut, hard_iron_ut = (
        field_ut * float(np.sqrt(scale * abs(2 * k + centre @ shape @ centre))),
        origin_ut + field_ut * centre,
    )
    # Averaged over the sphere, hard iron turns the field by 2/3 of its square, soft iron by 1/10.
    variances = noise * np.diag(inverse)
    uncertainty_rad = float(np.sqrt(variances[1:4].sum() * 2 / 3 + variances[4:].sum() / 10))
    first, second, third = map(tuple, soft_iron.tolist())
    found = Calibration(tuple(hard_iron_ut.tolist()), (first, second, third), field_ut)
    return Ellipsoid(found, uncertainty_rad)


def _equations(points: Array, scatters: Array, weights: Array) -> tuple[Array, Array]:
    """The nine terms of each point and its |u|^2 / 2, both weighted."""
    x, y, z = points.T
    stretches = (x * x - y * y) / 2, (x * x + y * y - 2 * z * z) * _ROOT_THIRD / 2
    terms = np.column_stack([np.ones(len(x)), points, x * y, x * z, y * z, *stretches])
    roots = np.sqrt(weights)
    return terms * roots[:, None], ((points**2).sum(axis=1) + scatters) / 2 * roots
