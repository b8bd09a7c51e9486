"""Judges measurements against the data sheets."""

from collections.abc import Iterator
from typing import Any, Literal, NamedTuple

import numpy as np

from ninedof.calibration.model import Calibration
from ninedof_tools.doctor.measurement import LARGEST_OFFSET_DPS, Measurement, Readings

_RATE_HZ = 200
_STILL = "keep the board still and run this again; if it stays, "
_REPLACE = "check the solder joints, or replace the breakout"


class Finding(NamedTuple):
    grade: Literal["ok", "note", "FAIL"]
    subject: str
    text: str
    cure: str = ""


def check(is_fine: object, subject: str, text: str, cure: str) -> Finding:
    return Finding("ok", subject, text) if is_fine else Finding("FAIL", subject, text, cure)


def movement(witnesses: list[str]) -> Finding:
    text = (
        f"the board is being moved, as seen by the {' and the '.join(witnesses)}; "
        "self-tests, noise, gravity and gyro offset are not judged"
    )
    cure = "put it down and run this again; if it did lie still, look for vibration"
    return Finding("note", "movement", text, cure)


def chip(name: str, measured: Measurement, is_moving: bool) -> Iterator[Finding]:
    """On a moving board, only what movement cannot spoil."""
    motion = measured.motion
    yield Finding("ok", name, f"at 0x{measured.address:02x}, {measured.temperature_c:.0f} C")
    if not is_moving:
        has_passed = measured.has_passed_self_test
        text = "passed" if has_passed else "failed"
        yield check(has_passed, f"{motion.name} self-test", text, _STILL + "replace the breakout")
    yield _rate(motion, measured.elapsed_s)
    yield from _noise(motion, is_moving)
    if not is_moving:
        yield _gravity(motion) if measured.field else _gyro_offset(motion)
    if measured.field:
        yield from _noise(measured.field, is_moving)


def _rate(readings: Readings, elapsed_s: float) -> Finding:
    rate_hz = len(readings.samples) / elapsed_s
    cure = f"it should be within 8 % of {_RATE_HZ} Hz: check the 3.3 V supply, then {_REPLACE}"
    is_fine = abs(rate_hz / _RATE_HZ - 1) < 0.08
    return check(is_fine, f"{readings.name} rate", f"{rate_hz:.1f} Hz", cure)


def _noise(readings: Readings, is_moving: bool) -> Iterator[Finding]:
    subject, noise, usual = f"{readings.name} noise", readings.spread, readings.usual_noise
    text = f"{_listed(noise, '.2g')} {readings.unit} RMS, usually about {usual:g}"
    if stuck := [axis for axis, size in zip("XYZ", noise, strict=True) if size < 1e-6]:
        cure = f"{' and '.join(stuck)} never changed: unplug the board for a moment, or {_REPLACE}"
        yield Finding("FAIL", subject, text, cure)
    elif not is_moving:
        cure = _STILL + "look for vibration, a motor nearby or a noisy supply"
        yield check(noise.max() < 5 * usual, subject, text, cure)


def _gravity(accel: Readings) -> Finding:
    size_g = np.linalg.norm(accel.mean)
    text = f"{size_g:.3f} g, from {_listed(accel.mean, '.3f')}"
    return check(abs(size_g - 1) < 0.15, "gravity", text, _STILL + _REPLACE)


def _gyro_offset(gyro: Readings) -> Finding:
    text = f"{_listed(gyro.mean, '.2f')} deg/s"
    is_fine = np.abs(gyro.mean).max() < LARGEST_OFFSET_DPS
    return check(is_fine, "gyro offset", text, _STILL + _REPLACE)


def calibration(stored: Calibration, mag: Readings | None) -> Finding:
    """A calibration that still holds turns the present reading into the field that it found."""
    if not stored.has_field:
        cure = "heading is not from north until you run `ninedof calibrate`"
        return Finding("note", "calibration", "none for the magnetometer", cure)
    text = f"hard iron {_listed(stored.hard_iron_ut, '.1f')} uT"
    if mag is None or not len(mag.samples):
        return Finding("ok", "calibration", text)
    now_ut = np.mean([np.linalg.norm(stored.correct_field(tuple(raw))) for raw in mag.samples])
    expected_ut = stored.field_ut or 45.0
    text += f"; the field reads {now_ut:.1f} uT, and should be {expected_ut:.1f}"
    cure = "move away from magnets and steel; if it stays, run `ninedof calibrate`"
    tolerance = 0.15 if stored.field_ut else 0.5
    return check(abs(now_ut / expected_ut - 1) < tolerance, "calibration", text, cure)


def _listed(values: Any, style: str) -> str:
    return ", ".join(format(value, "z" + style) for value in values)
