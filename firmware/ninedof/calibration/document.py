"""Checks a calibration's JSON. It holds no state, so a board may unload it after use."""

from ninedof.calibration.model import Calibration

if False:
    from typing import Any

    from ninedof.calibration.model import Matrix

# Key, shape and range, in the order of Calibration's arguments. The magnetometer's come first.
_KEYS = (
    ("hard_iron_ut", 1, -3000, 3000),
    ("soft_iron", 2, -4, 4),
    ("field_ut", 0, 5, 200),
    ("fit_error_percent", 0, 0, 100),
    ("accel_offset_g", 1, -0.5, 0.5),
    ("accel_gain", 1, 0.7, 1.4),
    ("gyro_offset_dps", 1, -50, 50),
)


def parse(document: object, base: Calibration) -> Calibration:
    """An absent key keeps the value of `base`, null resets it, and an unknown key is ignored."""
    if not isinstance(document, dict) or not any(entry[0] in document for entry in _KEYS):
        raise ValueError("a calibration is a JSON object with keys such as hard_iron_ut")
    version = document.get("version", 1)
    if version != 1 or version is True:
        raise ValueError("only version 1 of the calibration format is known to this release")
    fitted = document.get("hard_iron_ut", base.has_field or None) is not None
    values = {}
    for index, (key, depth, low, high) in enumerate(_KEYS):
        if index < 4 and not fitted:
            if document.get(key) is not None:
                raise ValueError(key + " needs hard_iron_ut")
        elif key not in document:
            values[key] = getattr(base, key)
        elif document[key] is not None:
            try:
                values[key] = _numbers(document[key], depth, low, high)
            except ValueError:
                shape = ("a number", "3 numbers", "3 rows of 3 numbers")[depth]
                raise ValueError("%s must be %s from %g to %g" % (key, shape, low, high))
    calibration = Calibration(**values)
    _check_matrix(calibration.soft_iron)
    return calibration


def _numbers(value: object, depth: int, low: float, high: float) -> "Any":
    if depth:
        if isinstance(value, (list, tuple)) and len(value) == 3:
            return tuple(_numbers(item, depth - 1, low, high) for item in value)
    # NaN fails the comparison.
    elif isinstance(value, (int, float)) and not isinstance(value, bool) and low <= value <= high:
        return float(value)
    raise ValueError


def _check_matrix(matrix: "Matrix") -> None:
    (a, b, c), (d, e, f), (g, h, i) = matrix
    determinant = a * (e * i - f * h) - b * (d * i - f * g) + c * (d * h - e * g)
    if determinant < -0.001:
        raise ValueError("soft_iron is mirrored: its determinant is negative")
    # The squares sum to 3 determinant^(2/3) for a sphere, and to more the flatter the ellipsoid.
    squares = sum(value * value for row in matrix for value in row)
    if not 0.1 <= determinant <= 10 or squares > 6 * determinant ** (2 / 3):
        raise ValueError("soft_iron is singular, or scales the field beyond belief")
