"""Hamilton quaternions as tuples (w, x, y, z). An orientation is sensor to world."""

from math import cos, sin, sqrt

if False:
    from ninedof.hints import Quaternion, Vector


def multiply(a: "Quaternion", b: "Quaternion") -> "Quaternion":
    """The product a b: the turn b, then the turn a."""
    aw, ax, ay, az = a
    bw, bx, by, bz = b
    return (
        aw * bw - ax * bx - ay * by - az * bz,
        aw * bx + ax * bw + ay * bz - az * by,
        aw * by - ax * bz + ay * bw + az * bx,
        aw * bz + ax * by - ay * bx + az * bw,
    )


def from_rotation(x: float, y: float, z: float) -> "Quaternion":
    """The turn about this vector by its length in radians."""
    angle = sqrt(x * x + y * y + z * z)
    half = 0.5 * angle
    scale = sin(half) / angle if angle else 0.5
    return (cos(half), x * scale, y * scale, z * scale)


def conjugate(q: "Quaternion") -> "Quaternion":
    """The opposite turn."""
    return (q[0], -q[1], -q[2], -q[3])


def rotate(q: "Quaternion", v: "Vector") -> "Vector":
    """q v conj(q), for a unit q: an orientation takes a sensor vector to the world frame."""
    w, x, y, z = q
    vx, vy, vz = v
    tx = 2.0 * (y * vz - z * vy)
    ty = 2.0 * (z * vx - x * vz)
    tz = 2.0 * (x * vy - y * vx)
    return (
        vx + w * tx + y * tz - z * ty,
        vy + w * ty + z * tx - x * tz,
        vz + w * tz + x * ty - y * tx,
    )


def normalize(q: "Quaternion") -> "Quaternion":
    """The same turn at unit length with w >= 0; no turn if q is zero or not finite."""
    w, x, y, z = q
    square = w * w + x * x + y * y + z * z
    if not 1e-30 < square < 1e30:
        return (1.0, 0.0, 0.0, 0.0)
    scale = (-1.0 if w < 0.0 else 1.0) / sqrt(square)
    return (w * scale, x * scale, y * scale, z * scale)
