"""Roll, pitch and compass heading, as a pilot means them. docs/frames.md has a drawing."""

from math import atan2, degrees, sqrt

if False:
    from ninedof.hints import Quaternion, Vector

# Within 0.1 degrees of vertical, only noise tells roll from heading: tan(0.05 degrees).
_VERTICAL = 8.7e-4


def angles_deg(q: "Quaternion", frame: str = "enu") -> "Vector":
    """(roll, pitch, heading) of an orientation in `frame`.

    Forward is the body axis that points north at the identity: y in ENU and Windows 8, x in
    NED. Heading is its bearing, clockwise from north, 0 to 360. Pitch is its rise above the
    horizon, -90 to 90. Roll is the turn about it, right side down, -180 to 180. When forward is
    vertical, roll is 0 and heading holds the whole turn.
    """
    w, x, y, z = q
    if frame != "ned":
        # The same pose for a NED world and a forward-right-down body.
        x, y, z = y, x, -z
    # Half the sum and half the difference of heading and roll: one of them is well defined
    # at either pole, where the usual formulas are 0/0 and asin loses half its digits.
    up_cos, up_sin, down_cos, down_sin = w + y, z - x, w - y, z + x
    up = sqrt(up_cos * up_cos + up_sin * up_sin)
    down = sqrt(down_cos * down_cos + down_sin * down_sin)
    half_difference = degrees(atan2(up_sin, up_cos))
    half_sum = degrees(atan2(down_sin, down_cos))
    if down < _VERTICAL * up:
        half_sum = half_difference
    elif up < _VERTICAL * down:
        half_difference = half_sum
    roll = 180.0 - (180.0 - half_sum + half_difference) % 360.0
    heading = (half_sum + half_difference) % 360.0
    # A tiny negative angle rounds to 360 in the remainder.
    return (roll, 2.0 * degrees(atan2(up, down)) - 90.0, heading if heading < 360.0 else 0.0)
