"""Puts a log's first pose into words, for the mistakes that its readings cannot show."""

from ninedof.hints import Vector

_LEAST_RISE_DEG = 5.0


def starting_pose(name: str, angles_deg: Vector, inclination_deg: float | None) -> str:
    """A line for the user, from roll, pitch and heading, and the field's dip if there is one.

    Reversed acceleration reads exactly as an upturned sensor in the other hemisphere does.
    """
    roll, pitch, heading = (round(angle) for angle in angles_deg)
    text = f"{name}: starts at roll {roll}, pitch {pitch}"
    upturned = abs(roll) > 120 and abs(pitch) < 60
    if inclination_deg is not None:
        text += f", heading {heading % 360}"
    if upturned:
        text += " (upside down)"
    if inclination_deg is None:
        return text + ("; if it was not, see --accel-axes and --frame" if upturned else "")
    text += f", in a field that dips {round(inclination_deg)} degrees"
    if inclination_deg < -_LEAST_RISE_DEG:
        other = "acceleration (--accel-axes)" + ("" if upturned else " or field (--mag-axes)")
        return f"{text}, as south of the equator; a reversed {other} reads so too"
    return text + ("; if z is meant to point down, see --frame" if upturned else "")
