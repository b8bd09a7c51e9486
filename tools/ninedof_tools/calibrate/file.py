"""A calibration's JSON file."""

import json
import os
from collections.abc import Mapping

from ninedof.calibration.model import Calibration
from ninedof_tools.errors import NinedofError
from ninedof_tools.logs.output import whole_file

LEAVES_FIELD = "leaves_field"
_LARGEST_BYTES = 65_536
_ACCEL_KEYS = ("accel_offset_g", "accel_gain", "accel_cross_axis")
_INERTIAL_KEYS = (*_ACCEL_KEYS, "gyro_offset_dps", "gyro_matrix")


def read_calibration(path: str | os.PathLike[str], is_for_log: bool = False) -> Calibration:
    """The checked calibration in a file. Raises NinedofError with the cause.

    With `is_for_log`, a file that says `leaves_field` takes the field as calibrated.
    """
    with open(path, "rb") as file:
        content = file.read(_LARGEST_BYTES + 1)
    try:
        if len(content) > _LARGEST_BYTES:
            raise ValueError("it is far too long")
        if not content.strip():
            raise ValueError("it is empty")
        document = json.loads(content)
        leaves_field = isinstance(document, dict) and document.get(LEAVES_FIELD) is True
        base = Calibration(hard_iron_ut=(0.0, 0.0, 0.0)) if is_for_log and leaves_field else None
        return Calibration.from_dict(document, base)
    except json.JSONDecodeError as error:
        near = error.doc[error.pos :].partition("\n")[0][:20]
        raise NinedofError(
            f"{path} is not a calibration: line {error.lineno} is not plain JSON at {near!r} "
            "(no comments, and no comma before a closing bracket)"
        ) from None
    except (ValueError, RecursionError) as error:
        raise NinedofError(f"{path} is not a calibration: {error}") from None


def calibrated_parts(calibration: Calibration) -> dict[str, object]:
    """The JSON form without what is blank, so that installing it leaves those parts alone."""
    document = calibration.to_dict()
    blank: set[str] = set()
    if not calibration.has_field:
        blank |= document.keys() - {*_INERTIAL_KEYS, "version", "field_alignment_deg"}
    if not calibration.has_accel:
        blank |= {*_ACCEL_KEYS}
    if not any(calibration.gyro_offset_dps):
        blank.add("gyro_offset_dps")
    return {key: value for key, value in document.items() if key not in blank}


def write_calibration(document: Mapping[str, object], path: str | None) -> None:
    """Write the JSON form, a key to a line. Without a path, or with `-`, print it."""
    lines = [
        f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in sorted(document.items())
    ]
    text = "{\n" + ",\n".join(lines) + "\n}\n"
    if path is None or path == "-":
        print(text, end="")
    else:
        with whole_file(path) as file:
            file.write(text.encode())
