"""Calibration in plain words."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

CIRCLES = 3  # that make a level fit
WELL_COVERED_PERCENT = 65
_UNEVEN_PERCENT = 4


def has_level_fit(progress: Mapping[str, Any]) -> bool:
    return progress["state"] == "rough" and bool(progress.get("level"))


def next_move(progress: Mapping[str, Any]) -> str:
    """What to do, given the JSON of `!calibration progress`."""
    if progress["state"] == "disturbed":
        return "Something magnetic is near: move away from it."
    if has_level_fit(progress):
        return f"Turn it over; or on a vehicle, circle on: {progress['circles']:.1f} of {CIRCLES}."
    if not (progress["missing"] and progress["field"]):
        return "Turn the board slowly, every way."
    # Turning the board one way turns the field that it sees the other way.
    axis = np.cross(progress["missing"], progress["field"])
    if np.linalg.norm(axis) < 0.3:
        is_there = np.dot(progress["missing"], progress["field"]) > 0
        return "Rock it around this pose." if is_there else "Turn it over, any way."
    index = int(np.abs(axis).argmax())
    name = "XYZ"[index]
    way = "counter-clockwise" if axis[index] > 0 else "clockwise"
    return f"Turn it about its {name} axis, {way} as seen from +{name}."


def verdict(calibration: Mapping[str, Any], coverage_percent: int, is_level: bool = False) -> str:
    """How good a magnetometer fit is, and its figures."""
    error_percent = calibration["fit_error_percent"] or 0.0
    if is_level:
        quality = "Good" if error_percent <= _UNEVEN_PERCENT else "In an uneven field, but usable"
        words = f"{quality} for level use: heading holds while the board stays near this plane."
    elif error_percent > _UNEVEN_PERCENT:
        words = "Usable, but the field was uneven. Further from steel and cables it gets better."
    elif coverage_percent < WELL_COVERED_PERCENT:
        words = "Usable, but many directions were missed. Turning it every way makes it better."
    else:
        words = "Good."
    return (
        f"{words}\nHard iron {math.hypot(*calibration['hard_iron_ut']):.0f} uT, "
        f"field {calibration['field_ut'] or 0:.1f} uT, fit error {error_percent:.1f} %, "
        f"coverage {coverage_percent} %."
    )
