"""Roll, pitch and compass heading, as a pilot means them, with the body's x axis forward."""

from math import atan2, degrees, sqrt

if False:
    from ninedof.hints import Quaternion, Vector

# Within 0.1 degrees of vertical, only noise tells roll from heading: tan(0.05 degrees).
_VERTICAL = 8.7e-4


def angles_deg(q: "Quaternion", frame: str = "enu") -> "Vector":
    """(roll, pitch, heading) of an orientation in `frame`.

    Heading is the bearing of x, clockwise from north, 0 to 360. Pitch is the rise of x above
    the horizon, -90 to 90. Roll is the turn about x, right side down, -180 to 180; it is 0 when
    the body's z leans the way of the world's z, which is up in ENU and down in NED. When x is
    vertical, roll is 0 and heading holds the whole turn.
    """
    w, x, y, z = q
    if frame != "ned":
        # To a NED world and a forward-right-down body. The length does not matter below.
        w, x, y, z = w + z, x + y, x - y, w - z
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
