"""The fixed turns that mounting, declination and tare put around the filter's quaternion."""

from math import cos, radians, sin

from ninedof.fusion.frames import from_enu
from ninedof.fusion.quaternion import conjugate, multiply, normalize

if False:
    from ninedof.hints import Quaternion


def clockwise(angle_deg: float) -> "Quaternion":
    """A turn in ENU that adds `angle_deg` to a compass heading."""
    half = radians(angle_deg) / 2
    return (cos(half), 0.0, 0.0, -sin(half))


def world_turn(declination_deg: float, tare: "Quaternion | None") -> "Quaternion":
    """From magnetic ENU to the user's ENU."""
    if not -180 <= declination_deg <= 180:
        raise ValueError("declination_deg takes a number from -180 to 180")
    turn = clockwise(declination_deg)
    if tare is None:
        return turn
    if len(tare) != 4 or not 0.9 < sum(part * part for part in tare) < 1.1:
        raise ValueError("tare takes None, or w, x, y, z of unit length")
    return multiply(conjugate(tare), turn)


def is_mounting(mounting: object) -> bool:
    """Whether this is three signed axes that are right-handed, such as +x-y-z."""
    if not (isinstance(mounting, str) and len(mounting) == 6):
        return False
    axes = mounting[1] + mounting[3] + mounting[5]
    signs = mounting[0] + mounting[2] + mounting[4]
    minuses = signs.count("-")
    # An odd order of the axes mirrors them, and so does each minus.
    orders = ("xzy", "yxz", "zyx") if minuses % 2 else ("xyz", "yzx", "zxy")
    return minuses + signs.count("+") == 3 and axes in orders


def body_turn(mounting: str) -> "Quaternion":
    """From the device's axes to the chips'."""
    if not is_mounting(mounting):
        raise ValueError("mounting takes three signed axes that are right-handed, such as +x-y-z")
    columns = [[0, 0, 0], [0, 0, 0], [0, 0, 0]]
    for index, column in enumerate(columns):
        column["xyz".index(mounting[2 * index + 1])] = -1 if mounting[2 * index] == "-" else 1
    (xx, yx, zx), (xy, yy, zy), (xz, yz, zz) = columns
    # By eq. 34 each row is the quaternion times one of its components; one is not zero.
    rows = (
        (1 + xx + yy + zz, zy - yz, xz - zx, yx - xy),
        (zy - yz, 1 + xx - yy - zz, xy + yx, xz + zx),
        (xz - zx, xy + yx, 1 - xx + yy - zz, yz + zy),
        (yx - xy, xz + zx, yz + zy, 1 - xx - yy + zz),
    )
    return normalize(next(row for row in rows if any(row)))


def tare_for(
    enu_quaternion: "Quaternion", tare: "Quaternion | None", frame: str, heading_only: bool
) -> "Quaternion":
    """The tare that zeroes a pose which reads `enu_quaternion` under the present `tare`."""
    pose = multiply(tare, enu_quaternion) if tare else enu_quaternion
    if heading_only:
        from ninedof.fusion.angles import angles_deg

        return clockwise(angles_deg(from_enu(pose, frame), frame)[2])
    return normalize(multiply(pose, conjugate(from_enu((1.0, 0.0, 0.0, 0.0), frame))))
