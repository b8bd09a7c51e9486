"""Quaternion arithmetic on arrays (Hamilton, w first), for the simulation's truth.

It shares nothing with the firmware's, so that a slip in one cannot hide in the other.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]


def floats(values: ArrayLike) -> Array:
    return np.asarray(values, dtype=np.float64)


def multiply(left: Array, right: Array) -> Array:
    a, b, c, d = left.T
    w, x, y, z = right.T
    return np.array(
        [
            a * w - b * x - c * y - d * z,
            a * x + b * w + c * z - d * y,
            a * y - b * z + c * w + d * x,
            a * z + b * y - c * x + d * w,
        ]
    ).T


def conjugate(rotations: Array) -> Array:
    return rotations * floats((1, -1, -1, -1))


def about(unit_axis: Array, angles_rad: Array) -> Array:
    half = angles_rad / 2
    sine = np.sin(half)
    return np.array([np.cos(half), *(part * sine for part in unit_axis)]).T


def into_body(orientations: Array, world_vectors: Array) -> Array:
    """World vectors as seen from bodies with these body-to-world orientations."""
    w, x, y, z = orientations.T
    a, b, c = world_vectors.T
    u, v, t = 2 * (b * z - c * y), 2 * (c * x - a * z), 2 * (a * y - b * x)
    return np.array(
        [a + w * u + v * z - t * y, b + w * v + t * x - u * z, c + w * t + u * y - v * x]
    ).T


def turns_rad(before: Array, after: Array) -> Array:
    """The shortest rotation vectors, in the body's axes, from one orientation to the next."""
    w, x, y, z = multiply(conjugate(before), after).T
    sine = np.sqrt(x * x + y * y + z * z)
    scale = np.copysign(2 * np.arctan2(sine, np.abs(w)), w) / np.maximum(sine, 1e-300)
    return np.array([x * scale, y * scale, z * scale]).T
