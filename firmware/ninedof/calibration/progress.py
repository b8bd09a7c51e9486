"""Says how far the magnetometer's calibration has come. A board may unload it after use."""

from math import degrees

if False:
    from collections.abc import Sequence
    from typing import Any

    from ninedof.calibration.magnetometer import MagnetometerCalibrator
    from ninedof.calibration.model import Calibration
    from ninedof.hints import Vector

_DISTURBED_UT2 = 9.0  # too much unrest for a fit


def largest_gap(cells: "Sequence[int]") -> "list[float] | None":
    """Return the direction of the empty cell that has the most empty cells around it."""
    empty = []
    for cell in range(24):
        if not cells[cell]:
            middle = [1 if cell & 2 else -1, 1 if cell & 1 else -1]
            middle.insert(cell // 8, -2 if cell & 4 else 2)
            empty.append(middle)
    if not empty:
        return None
    x, y, z = (sum(middle[axis] for middle in empty) for axis in range(3))
    return _rounded(max(empty, key=lambda m: m[0] * x + m[1] * y + m[2] * z))


def _rounded(vector: "Sequence[float]") -> "list[float] | None":
    length = sum(value * value for value in vector) ** 0.5
    return [round(value / length, 2) for value in vector] if 0.0 < length < 1e6 else None


class Unstarted:
    """What `report` needs of a calibrator that has seen nothing yet, without loading one."""

    tracker = search = None
    fits = readings = 0
    circles = 0.0
    cells = bytes(24)

    def __init__(self, calibration: "Calibration", is_asked: bool) -> None:
        self.calibration = calibration
        self.is_asked = is_asked

    def is_covered(self) -> bool:
        return False


def report(calibrator: "MagnetometerCalibrator", mag_ut: "Vector | None") -> "dict[str, Any]":
    """Return the JSON of `!calibration progress`. `mag_ut` is the newest raw field."""
    calibration = calibrator.calibration
    tracker = calibrator.tracker
    search = calibrator.search
    cells = calibrator.cells
    covered = sum(cells)
    if tracker and (tracker.surprises or tracker.unrest_ut2 > _DISTURBED_UT2):
        state = "disturbed"
    elif calibrator.is_asked or not calibration.has_field or (search and not calibrator.fits):
        state = "gathering"
    else:
        state = "good" if calibrator.is_covered() and not calibration.level_axis else "rough"
    field = None
    if tracker and mag_ut and covered:
        field = _rounded(tracker.corrected(calibration.correct_field(mag_ut)))
    error_percent = uncertainty_deg = None
    if calibrator.fits and calibration.field_ut:
        error_percent = round(calibration.fit_error_percent or 0.0, 2)
        uncertainty_deg = round(degrees(calibrator.error_ut / calibration.field_ut), 2)
    return {
        "samples": calibrator.readings,
        "coverage_percent": covered * 100 // 24,
        "cells": "".join("01"[seen] for seen in cells),
        "missing": largest_gap(cells) if covered else None,
        "field": field,
        "state": state,
        "fit_error_percent": error_percent,
        "uncertainty_deg": uncertainty_deg,
        "calibrated": calibration.has_field,
        "fits": calibrator.fits,
        "level": bool(calibration.level_axis),
        "circles": round(calibrator.circles, 1),
    }
