"""Checks a calibration's JSON. It holds no state, so a board may unload it after use."""

if False:
    from collections.abc import Sequence
    from typing import Any

# Key, depth of nesting, and range.
_KEYS = (
    ("hard_iron_ut", 1, -3000, 3000),
    ("soft_iron", 2, -4, 4),
    ("field_ut", 0, 5, 200),
    ("fit_error_percent", 0, 0, 100),
    ("accel_offset_g", 1, -0.5, 0.5),
    ("accel_gain", 1, 0.7, 1.4),
    ("gyro_offset_dps", 1, -50, 50),
    ("gyro_matrix", 2, -2, 2),
    ("accel_cross_axis", 1, -0.2, 0.2),
    ("field_alignment_deg", 1, -30, 30),
    ("level_axis", 1, -1, 1),
    ("level_doubt_ut", 0, 0, 200),
    ("field_error_ut", 0, 0, 200),
)
# These say how sure one value of the hard iron is, so another value does not inherit them.
_OF_ONE_FIT = ("level_axis", "level_doubt_ut", "field_error_ut")
_NEED_HARD_IRON = ("soft_iron", "field_ut", "fit_error_percent") + _OF_ONE_FIT
_MOST_GYRO_ERROR = 0.3  # more is a wrong unit or a wrong order of the axes, not a chip's error


def checked_values(document: object, old: "dict[str, Any]") -> "dict[str, Any]":
    """The arguments of a Calibration. Raises ValueError, and names the key that is bad.

    An absent key keeps its `old` value, null resets it, and an unknown key is ignored.
    """
    if not isinstance(document, dict) or not any(entry[0] in document for entry in _KEYS):
        raise ValueError("a calibration is a JSON object with keys such as hard_iron_ut")
    version = document.get("version", 1)
    if version != 1 or version is True:
        raise ValueError("version must be the number 1: this release knows no other format")
    fitted = document.get("hard_iron_ut", old["hard_iron_ut"]) is not None
    values = {}
    for key, depth, low, high in _KEYS:
        if key in _NEED_HARD_IRON and not fitted:
            if document.get(key) is not None:
                raise ValueError(key + " needs hard_iron_ut")
        elif key not in document:
            if not (key in _OF_ONE_FIT and "hard_iron_ut" in document):
                values[key] = old[key]
        elif document[key] is not None:
            try:
                values[key] = _numbers(document[key], depth, low, high)
            except ValueError:
                shape = ("a number", "3 numbers", "3 rows of 3 numbers")[depth]
                raise ValueError("%s must be %s from %g to %g" % (key, shape, low, high))
    if values.get("soft_iron"):
        _check_soft_iron(values["soft_iron"])
    if values.get("gyro_matrix"):
        _check_gyro_matrix(values["gyro_matrix"])
    if values.get("level_axis") and not 0.9 < sum(x * x for x in values["level_axis"]) < 1.1:
        raise ValueError("level_axis must have a length of 1")
    return values


def _numbers(value: object, depth: int, low: float, high: float) -> "Any":
    if depth:
        if isinstance(value, (list, tuple)) and len(value) == 3:
            return tuple(_numbers(item, depth - 1, low, high) for item in value)
    # NaN fails the comparison.
    elif isinstance(value, (int, float)) and not isinstance(value, bool) and low <= value <= high:
        return float(value)
    raise ValueError


def _check_soft_iron(matrix: "Sequence[Sequence[float]]") -> None:
    (a, b, c), (d, e, f), (g, h, i) = matrix
    determinant = a * (e * i - f * h) - b * (d * i - f * g) + c * (d * h - e * g)
    if determinant < -0.001:
        raise ValueError("soft_iron is mirrored: its determinant is negative")
    # The squares sum to 3 determinant^(2/3) for a sphere, and to more the flatter the ellipsoid.
    squares = sum(value * value for row in matrix for value in row)
    if not 0.1 <= determinant <= 10 or squares > 6 * determinant ** (2 / 3):
        raise ValueError("soft_iron is singular, or scales the field beyond belief")


def _check_gyro_matrix(matrix: "Sequence[Sequence[float]]") -> None:
    for row in range(3):
        for column in range(3):
            if abs(matrix[row][column] - (row == column)) > _MOST_GYRO_ERROR:
                raise ValueError("gyro_matrix must be within %g of identity" % _MOST_GYRO_ERROR)
