"""Says how far the magnetometer's calibration has come. A board may unload it after use."""

from array import array

from ninedof.calibration.ellipsoid import add_outer, sweep

if False:
    from collections.abc import Iterable, Sequence
    from typing import Any

    from ninedof.calibration.magnetometer import MagnetometerCalibrator
    from ninedof.calibration.samples import Samples
    from ninedof.hints import Vector


def cell_of(x: float, y: float, z: float) -> int:
    """Return which of 24 equal cells, four to each face of a cube, holds this direction."""
    a, b, c = abs(x), abs(y), abs(z)
    if a >= b and a >= c:
        return 4 * (x < 0) + 2 * (y > 0) + (z > 0)
    if b >= c:
        return 8 + 4 * (y < 0) + 2 * (x > 0) + (z > 0)
    return 16 + 4 * (z < 0) + 2 * (x > 0) + (y > 0)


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
    return _unit(max(empty, key=lambda m: m[0] * x + m[1] * y + m[2] * z))


def _unit(vector: "Iterable[float]") -> "list[float] | None":
    x, y, z = vector
    length = (x * x + y * y + z * z) ** 0.5
    return [round(value / length, 2) for value in (x, y, z)] if length > 0 else None


def _centre_by_gyro(samples: "Samples") -> "Sequence[float]":
    """Guess the hard iron, in 0.1 uT, long before the coverage allows a fit.

    Each step's chord, crossed with its turn, points along the field.
    """
    sums = array("f", bytes(40))
    for step in range(min(samples.count, 6)):
        at = (samples.count - 1 - step * (3 if samples.count > 15 else 1)) % 16 * 9
        a, b, c, d, e, f = samples.steps[at : at + 6]
        u, v, w = (value * 8.727e-4 for value in samples.steps[at + 6 : at + 9])
        x, y, z = a + d, b + e, c + f
        add_outer(sums, (0, -w, v, (d - a + v * z - w * y) * 0.5), 1)
        add_outer(sums, (w, 0, -u, (e - b + w * x - u * z) * 0.5), 1)
        add_outer(sums, (-v, u, 0, (f - c + u * y - v * x) * 0.5), 1)
    # Along an axis that has been the only one, take the samples' own place.
    for axis in range(3):
        sums[axis * (axis + 3) // 2] += 0.001
        sums[6 + axis] += 0.001 * samples.steps[axis]
    for _ in sweep(sums, 4, range(3)):
        pass
    return sums[6:9]


def report(calibrator: "MagnetometerCalibrator", mag_ut: "Vector | None") -> "dict[str, Any]":
    """Return the JSON of `!calibration progress`. `mag_ut` is the newest raw field."""
    samples = calibrator.samples
    fit = calibrator.fit
    centre = [value * 10 for value in fit[0]] if fit else _centre_by_gyro(samples)
    x0, y0, z0 = (int(value) for value in centre)
    cells = bytearray(24)
    count = 0
    for at in range(0, len(samples.patches), 5):
        x, y, z, _, n = samples.patches[at : at + 5]
        if n:
            count += n
            cells[cell_of(x - x0, y - y0, z - z0)] = 1
    covered = sum(cells)
    if samples.doubt:
        state = "disturbed"
    elif not fit:
        state = "gathering"
    elif covered >= 22 and calibrator.agrees and not calibrator.is_asked:
        state = "good"
    else:
        state = "rough"
    mag_ut = mag_ut if count else None
    return {
        "samples": count,
        "coverage_percent": covered * 100 // 24,
        "cells": "".join("01"[seen] for seen in cells),
        "missing": largest_gap(cells) if count else None,
        "field": mag_ut and _unit(m * 10 - c for m, c in zip(mag_ut, centre)),
        "state": state,
        "fit_error_percent": fit and round(fit[3] * 100, 2),
        "uncertainty_deg": fit and round(fit[4] * 57.3, 2),
        "calibrated": calibrator.calibration.has_field,
        "fits": calibrator.fits,
    }
