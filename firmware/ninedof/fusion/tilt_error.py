"""The turn between two directions: AN5023, section 4."""

from math import sqrt

if False:
    from ninedof.hints import Quaternion, Vector

# Closer to opposite than 0.006 degrees, float32 no longer shows the axis.
_OPPOSITE = 1e-4


def tilt_error(u: "Vector", v: "Vector") -> "Quaternion":
    """The shortest turn q with v = conj(q) u q, for unit vectors (eq. 66)."""
    ux, uy, uz = u
    # Eq. 76, with |u + v| for sqrt(2 (1 + u.v)), which keeps its digits near 180 degrees.
    x = ux + v[0]
    y = uy + v[1]
    z = uz + v[2]
    length = sqrt(x * x + y * y + z * z)
    if length > _OPPOSITE:
        scale = 1.0 / length
        return (
            0.5 * length,
            (y * uz - z * uy) * scale,
            (z * ux - x * uz) * scale,
            (x * uy - y * ux) * scale,
        )
    x = uy - uz
    y = uz - ux
    z = ux - uy
    length = sqrt(x * x + y * y + z * z)
    if length > 1e-9:
        return (0.0, x / length, y / length, z / length)  # eq. 74
    return (0.0, sqrt(0.5), -sqrt(0.5), 0.0)  # eq. 75
