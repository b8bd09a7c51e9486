"""Puts a log's first pose into words, for the mistakes that its readings cannot show."""

from ninedof.hints import Vector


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
    if inclination_deg is not None:
        text += f", in a field that dips {round(inclination_deg)} degrees"
        if inclination_deg < 0:
            text += " (upwards, as in the southern hemisphere)"
    if upturned or (inclination_deg or 0.0) < 0:
        text += "; if that is not so, see 'Axes and signs' in docs/logs.md"
    return text
