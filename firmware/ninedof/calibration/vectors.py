"""Sums and products of three-vectors."""

from math import sqrt

if False:
    from collections.abc import Sequence

    from ninedof.hints import Vector

ZERO = (0.0, 0.0, 0.0)
AXES = (1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)
RAD = 0.017453292519943295  # in a degree


def add(a: "Sequence[float]", b: "Sequence[float]", times: float = 1.0) -> "Vector":
    """Return a + times b."""
    return a[0] + times * b[0], a[1] + times * b[1], a[2] + times * b[2]


def scaled(a: "Sequence[float]", times: float) -> "Vector":
    return a[0] * times, a[1] * times, a[2] * times


def dot(a: "Sequence[float]", b: "Sequence[float]") -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def cross(a: "Sequence[float]", b: "Sequence[float]") -> "Vector":
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


def length(a: "Sequence[float]") -> float:
    return sqrt(dot(a, a))


def unit(a: "Sequence[float]") -> "Vector":
    """Zero stays zero."""
    return scaled(a, 1.0 / (length(a) or 1.0))


def cell_of(x: float, y: float, z: float) -> int:
    """Return which of 24 equal cells, four to each face of a cube, holds this direction."""
    a, b, c = abs(x), abs(y), abs(z)
    if a >= b and a >= c:
        return 4 * (x < 0) + 2 * (y > 0) + (z > 0)
    if b >= c:
        return 8 + 4 * (y < 0) + 2 * (x > 0) + (z > 0)
    return 16 + 4 * (z < 0) + 2 * (x > 0) + (y > 0)
