"""Boils the magnetometer's samples down to a fixed number of patches on the field's sphere.

Samples are summed until the field has moved by about a patch's width. If the gyro can account
for that step, its samples join the nearest patch, so that every one helps to average the noise.
"""

from array import array
from math import sqrt

if False:
    from collections.abc import Generator, Iterator

    from ninedof.calibration.ellipsoid import Point
    from ninedof.calibration.model import Calibration
    from ninedof.hints import Vector

_PATCH_WORDS = 56 * 5


def stray(point: "Point", calibration: "Calibration") -> float:
    """How far a point lies off the calibration's sphere, as a share of its radius."""
    x, y, z = calibration.correct_field(point[:3])
    field_ut = calibration.field_ut or 50.0
    return (x * x + y * y + z * z + point[3]) / (2 * field_ut * field_ut) - 0.5


class Samples:
    """The patches, and the newest steps. Fields are kept in tenths of a uT."""

    def __init__(self) -> None:
        # 56 patches: mean x, y, z, mean squared distance from it, and samples (0: unused).
        self.patches = array("h", bytes(2 * _PATCH_WORDS))
        # 16 steps: the field before and after, and the turn between them in 0.1 degree.
        self.steps = array("h", bytes(288))
        self.count = 0  # of steps taken in
        self._at = 0  # the patch that `points` has just yielded
        self.doubt = 0  # steps still to be passed over after one that made no sense
        self.width_ut = 7.0  # about 0.28 of the field's strength
        self.start: "Vector | None" = None
        self.sums = (0.0,) * 8

    def add(self, mag_ut: "Vector", gyro_dps: "Vector", duration_s: float) -> None:
        """Take in one cycle of a board that is turning."""
        start = self.start
        if start:
            x = mag_ut[0] - start[0]
            y = mag_ut[1] - start[1]
            z = mag_ut[2] - start[2]
            moved = x * x + y * y + z * z
            a, b, c, squares, n, u, v, w = self.sums
            u += gyro_dps[0] * duration_s
            v += gyro_dps[1] * duration_s
            w += gyro_dps[2] * duration_s
            self.sums = a + x, b + y, c + z, squares + moved, n + 1, u, v, w
            turned = u * u + v * v + w * w
            # A step of over 70 degrees is too long to be summed like a vector. NaN fails too.
            if turned < 4900 and n < 100:
                if moved < self.width_ut * self.width_ut:
                    return
                along = x * u + y * v + z * w
                # A turn moves the field across its axis, by under 1.5 uT a degree anywhere.
                if not (
                    moved < 2.2 * turned
                    and along * along < 0.3 * moved * turned
                    and max(map(abs, mag_ut)) < 3000
                ):
                    self.doubt = 2
                elif self.doubt:
                    self.doubt -= 1
                else:
                    at = self.count % 16 * 9
                    step = start + mag_ut + (u, v, w)
                    self.steps[at : at + 9] = array("h", [int(value * 10) for value in step])
                    self._merge(start)
                    # The field is at least as strong as this step shows. A fit knows better.
                    self.width_ut += 0.15 * max(14 * sqrt(moved / turned) - self.width_ut, 0)
        self.start = mag_ut
        self.sums = (0.0,) * 8

    def _merge(self, start: "Vector") -> None:
        a, b, c, squares, n = self.sums[:5]
        x = round((start[0] + a / n) * 10)
        y = round((start[1] + b / n) * 10)
        z = round((start[2] + c / n) * 10)
        scatter = (squares - (a * a + b * b + c * c) / n) / n * 10
        patches = self.patches
        # Patches about a third of the field apart cover the sphere with the 56 that there are.
        reach = int(self.width_ut * 12)
        nearest = reach * reach
        found = -1
        spare = self.count * 5 % _PATCH_WORDS
        for at in range(0, _PATCH_WORDS, 5):
            if not patches[at + 4]:
                spare = at
            elif -reach < patches[at] - x < reach:
                u, v, w = patches[at] - x, patches[at + 1] - y, patches[at + 2] - z
                distance = u * u + v * v + w * w
                if distance < nearest:
                    nearest = distance
                    found = at
        if found < 0:
            found = spare
        else:
            old = patches[found + 4]
            n += old
            share = old / n
            x += round((patches[found] - x) * share)
            y += round((patches[found + 1] - y) * share)
            z += round((patches[found + 2] - z) * share)
            scatter += (patches[found + 3] - scatter + nearest * 0.1 * (1 - share)) * share
        # The cap on the count lets old samples fade.
        patches[found : found + 5] = array("h", (x, y, z, int(scatter), int(min(n, 60))))
        self.count += 1

    def points(self) -> "Iterator[Point]":
        patches = self.patches
        for at in range(0, _PATCH_WORDS, 5):
            x, y, z, scatter, n = patches[at : at + 5]
            if n:
                self._at = at
                # Beyond a few samples the room's unevenness counts for more than the noise.
                yield x * 0.1, y * 0.1, z * 0.1, scatter * 0.1, n / (n + 8)

    def drop_strays(self, calibration: "Calibration", limit: float) -> "Generator[int, None, int]":
        """Forget the patches whose strength is off by more than this share; return how many."""
        dropped = 0
        for point in self.points():
            if abs(stray(point, calibration)) > limit:
                self.patches[self._at + 4] = 0
                dropped += 1
            yield 60
        return dropped

    def variance(self, calibration: "Calibration") -> "Generator[int, None, float]":
        """Return the variance of the corrected strength, as a share of its mean squared."""
        total = 1e-6
        mean = squares = 0.0
        for point in self.points():
            error = stray(point, calibration)
            total += point[4]
            mean += point[4] * error
            squares += point[4] * error * error
            yield 70
        mean /= total
        return (squares / total - mean * mean) / (1 + mean + mean) ** 2

    def offset_ut(self, calibration: "Calibration") -> "Generator[int, None, float]":
        """Return how far off the gyro finds this hard iron, over the newest steps.

        A field fixed in the room changes by -turn x field, whatever its strength. What is left
        over, crossed with the turn, points to the true centre.
        """
        x = y = z = 0.0
        total = 1e-6
        for at in range(0, 144, 9):
            step = self.steps[at : at + 9]
            a, b, c = calibration.correct_field((step[0] * 0.1, step[1] * 0.1, step[2] * 0.1))
            d, e, f = calibration.correct_field((step[3] * 0.1, step[4] * 0.1, step[5] * 0.1))
            u, v, w = step[6:]
            turned = u * u + v * v + w * w
            # With tan(angle / 2) for half the turn, the chord is exact.
            half = 8.727e-4 + turned * 2.3e-10
            a, b, c, d, e, f = a + d, b + e, c + f, d - a, e - b, f - c
            d += (v * c - w * b) * half
            e += (w * a - u * c) * half
            f += (u * b - v * a) * half
            x += v * f - w * e
            y += w * d - u * f
            z += u * e - v * d
            total += turned * half
            yield 150
        return sqrt(x * x + y * y + z * z) * 0.75 / total
