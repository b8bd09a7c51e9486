"""Noise estimates and the weighted fit to gravity and the field: AN5023, sections 2 and 3."""

from math import atan2, cos, degrees, radians, sin, sqrt

from ninedof.fusion.quaternion import multiply, normalize, rotate
from ninedof.fusion.tilt_error import tilt_error

if False:
    from ninedof.hints import Quaternion, Vector

# A field within 0.06 degrees of the vertical does not show north.
_LEAST_HORIZONTAL = 1e-3
# Eq. 64 and 65 are 0/0 when both readings lie on their spheres. This is float32's grain.
_LEAST_NOISE = 1e-6


def direction(vector: "Vector | None") -> "tuple[Vector | None, float]":
    """The unit vector, or None if there is none to trust, and the squared length."""
    if vector is None:
        return None, 0.0
    x, y, z = vector
    square = x * x + y * y + z * z
    if not 1e-12 < square < 1e12:  # NaN fails too
        return None, 0.0
    scale = 1.0 / sqrt(square)
    return (x * scale, y * scale, z * scale), square


def sphere_noise(square: float, radius: float) -> float:
    """How far a reading lies off its sphere, as a variance in radii squared (eq. 9 and 15)."""
    return abs(square / (radius * radius) - 1.0)


def fit_directions(
    up: "Vector",
    field: "Vector",
    accel_noise: float,
    mag_noise: float,
    inclination_deg: "float | None",
) -> "tuple[Vector, Vector, float] | None":
    """Up and north in the sensor's axes under the best fit, and the measured inclination.

    The top eigenvector of eq. 58 has a closed form: the best fit keeps the plane of the two
    readings, and shares out the misfit in inclination between them by their weights.
    """
    ux, uy, uz = up
    x, y, z = field
    sin_dip = -(ux * x + uy * y + uz * z)
    x += sin_dip * ux
    y += sin_dip * uy
    z += sin_dip * uz
    cos_dip = sqrt(x * x + y * y + z * z)
    if cos_dip < _LEAST_HORIZONTAL:
        return None
    x /= cos_dip
    y /= cos_dip
    z /= cos_dip
    measured_deg = degrees(atan2(sin_dip, cos_dip))  # eq. 112
    if inclination_deg is None:
        return up, (x, y, z), measured_deg
    misfit = radians(measured_deg - inclination_deg)
    # Eq. 64 and 65. Only the ratio of the weights matters.
    gravity_weight = mag_noise + _LEAST_NOISE
    field_weight = accel_noise + _LEAST_NOISE
    turn = atan2(field_weight * sin(misfit), gravity_weight + field_weight * cos(misfit))
    c = cos(turn)
    s = sin(turn)
    return (
        (c * ux + s * x, c * uy + s * y, c * uz + s * z),
        (c * x - s * ux, c * y - s * uy, c * z - s * uz),
        measured_deg,
    )


def orientation(up: "Vector", north: "Vector | None") -> "Quaternion":
    """The ENU orientation that has these directions. Without north, the least turn from level."""
    tilt = tilt_error((0.0, 0.0, 1.0), up)
    if north:
        x, y, _ = rotate(tilt, north)
        half = 0.5 * atan2(x, y)
        tilt = multiply((cos(half), 0.0, 0.0, sin(half)), tilt)
    return normalize(tilt)
