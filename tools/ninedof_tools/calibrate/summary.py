"""A fit of the whole sensor in plain words: what it found, what that is worth, what is missing."""

from itertools import compress

import numpy as np

from ninedof.calibration.model import Calibration
from ninedof_tools.calibrate import parameters as p
from ninedof_tools.calibrate.adoption import Outcome, Part
from ninedof_tools.calibrate.whole import WholeFit

# Each part's unknowns, and how they are printed: the factor, the decimals and the unit.
_ROWS = (
    (Part.GYRO_MATRIX, "Gyro gain, cross-axis", p.GYRO_MATRIX, 100, 2, "%"),
    (Part.GYRO_OFFSET, "Gyro offset", p.GYRO_OFFSET, np.degrees(1), 2, "deg/s"),
    (Part.ACCELEROMETER, "Accelerometer offset", p.ACCEL_OFFSET, 1000, 1, "mg"),
    (Part.ACCELEROMETER, "Accelerometer gain", p.ACCEL_GAIN, 100, 2, "%"),
    (Part.HARD_IRON, "Hard iron", p.HARD_IRON, 1, 2, "uT"),
    (Part.SOFT_IRON, "Soft iron", p.SOFT_IRON, 100, 2, "%"),
    (Part.ALIGNMENT, "Magnetometer alignment", p.ALIGNMENT, np.degrees(1), 2, "deg"),
)
_FIELD_PARTS = (Part.HARD_IRON, Part.SOFT_IRON, Part.ALIGNMENT)
_FACE_UP = 0.7  # the cosine of 45 degrees


def tables(whole: WholeFit, old: Calibration, with_field: bool) -> str:
    """Each part with its uncertainty, then the errors in degrees before and after."""
    decision = whole.decision
    changes = np.abs(decision.values - p.from_calibration(old))
    spread = np.sqrt(np.diag(whole.estimate.covariance))
    lines = [f"{'':32}{'largest change':>16}{'uncertainty':>14}"]
    for part, name, place, factor, decimals, unit in _ROWS:
        if part in _FIELD_PARTS and not with_field:
            continue
        outcome, words = decision.outcomes[part], decision.outcomes[part].value
        if outcome is not Outcome.NOT_SHOWN and (axes := decision.unshown_axes.get(part)):
            words += f", but not {_listed(list(axes))}"
        change, doubt = (
            f"{factor * value:.{decimals}f} {unit:5}"
            for value in (changes[place].max(), np.sqrt(np.mean(spread[place] ** 2)))
        )
        lines.append(f"{name:32}{change:>16}{doubt:>14}  {words}")
    lines += ["", f"{'Expected error in degrees':32}{'before':>10}{'after':>14}"]
    level = " while level" if decision.level_axis is not None else ""
    names = ["Gyro, after one full turn", f"Tilt{level}", f"Compass heading{level}"]
    for name, before, after in zip(
        names[: 2 + with_field], whole.before, whole.after, strict=False
    ):
        lines.append(f"{name:32}{before:10.1f}{after:14.1f}")
    return "\n".join(lines)


def missing_moves(whole: WholeFit) -> list[str]:
    """What the user can do to show the parts that were not shown."""
    decision = whole.decision
    if whole.field and decision.level_axis is not None:
        return ["Turn it every way, also upside down, if it can be taken in the hand."]
    moves = []
    if axes := decision.unshown_axes[Part.GYRO_MATRIX]:
        noun = "axes" if len(axes) > 1 else "axis"
        moves.append(f"Turn it about its {_listed(list(axes))} {noun}, twice round each way.")
    if axes := decision.unshown_axes[Part.ACCELEROMETER]:
        ups = whole.estimate.path.attitudes[:, 2]
        unseen = np.column_stack([ups.max(axis=0), -ups.min(axis=0)]).ravel() < _FACE_UP
        faces = list(compress((sign + axis for axis in "XYZ" for sign in "+-"), unseen))
        if faces := [face for face in faces if face[1] in axes]:
            moves.append(f"Hold it for a moment with {_listed(faces)} up.")
        else:
            moves.append("Turn it more slowly and in one place, and pause in a few poses.")
    if decision.unshown_axes[Part.GYRO_OFFSET]:
        # Turned always the same way round, an offset acts just like an error of gain.
        moves.append("Put it down for two seconds, then turn it the other way round.")
    if whole.has_magnetometer and not whole.field:
        if decision.level_axis is not None:
            moves.append("Turn it upside down too; or on a vehicle, drive three level circles.")
        elif not moves:
            moves.append("Turn it upside down too, away from magnets, steel and loudspeakers.")
    return moves


def _listed(words: list[str]) -> str:
    return " and ".join(filter(None, (", ".join(words[:-1]), words[-1])))
