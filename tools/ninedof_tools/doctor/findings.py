"""Judges measurements against the data sheets."""

from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ninedof.calibration.model import Calibration

_RATE_HZ = 200
_STILL = "keep the board still and run this again; if it stays, "
_REPLACE = "check the solder joints, or replace the breakout"


class Finding(NamedTuple):
    grade: Literal["ok", "note", "FAIL"]
    subject: str
    text: str
    cure: str = ""


class Readings(NamedTuple):
    """One sensor's mean and noise on each axis, in its unit."""

    samples: int
    mean: NDArray[np.float64]
    noise: NDArray[np.float64]

    @staticmethod
    def of(tally: Any, per_count: float) -> "Readings":
        count, sums, squares = tally
        mean = np.array(sums, float) / max(count, 1)
        variance = np.maximum(np.array(squares, float) / max(count, 1) - mean**2, 0)
        return Readings(count, mean * per_count, np.sqrt(variance) * per_count)


def check(is_fine: object, subject: str, text: str, cure: str) -> Finding:
    return Finding("ok", subject, text) if is_fine else Finding("FAIL", subject, text, cure)


def rate(subject: str, readings: Readings, elapsed_s: float) -> Finding:
    rate_hz = readings.samples / elapsed_s
    cure = f"it should be within 8 % of {_RATE_HZ} Hz: check the 3.3 V supply, then {_REPLACE}"
    return check(abs(rate_hz / _RATE_HZ - 1) < 0.08, f"{subject} rate", f"{rate_hz:.1f} Hz", cure)


def noise(subject: str, readings: Readings, unit: str, usual: float) -> Finding:
    text = f"{_listed(readings.noise, '.2g')} {unit} RMS, usually about {usual:g}"
    if stuck := [axis for axis, size in zip("XYZ", readings.noise, strict=True) if size < 1e-6]:
        cure = f"{' and '.join(stuck)} never changed: unplug the board for a moment, or {_REPLACE}"
        return Finding("FAIL", f"{subject} noise", text, cure)
    cure = _STILL + "look for vibration, a motor nearby or a noisy supply"
    return check(readings.noise.max() < 5 * usual, f"{subject} noise", text, cure)


def gravity(accel: Readings) -> Finding:
    size_g = np.linalg.norm(accel.mean)
    text = f"{size_g:.3f} g, from {_listed(accel.mean, '.3f')}"
    return check(abs(size_g - 1) < 0.15, "gravity", text, _STILL + _REPLACE)


def gyro_offset(gyro: Readings) -> Finding:
    text = f"{_listed(gyro.mean, '.2f')} deg/s"
    return check(np.abs(gyro.mean).max() < 10, "gyro offset", text, _STILL + _REPLACE)


def calibration(stored: Calibration, mag: Readings | None) -> Finding:
    """A calibration that still holds turns the present reading into the field that it found."""
    if not stored.has_field:
        cure = "heading is not from north until you run `ninedof calibrate`"
        return Finding("note", "calibration", "none for the magnetometer", cure)
    text = f"hard iron {_listed(stored.hard_iron_ut, '.1f')} uT"
    if mag is None:
        return Finding("ok", "calibration", text)
    now_ut = np.linalg.norm(stored.correct_field(tuple(mag.mean)))
    expected_ut = stored.field_ut or 45.0
    text += f"; the field reads {now_ut:.1f} uT, and should be {expected_ut:.1f}"
    cure = "move away from magnets and steel; if it stays, run `ninedof calibrate`"
    tolerance = 0.15 if stored.field_ut else 0.5
    return check(abs(now_ut / expected_ut - 1) < tolerance, "calibration", text, cure)


def _listed(values: Any, style: str) -> str:
    return ", ".join(format(value, "z" + style) for value in values)
