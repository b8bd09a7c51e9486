"""The gyro's offset (AN5023, section 5), with a covariance of its own.

This is Friedland's separation. Tilt and heading are filtered as if the offset in use were right,
and each keeps its slopes against an error in it. So they can follow any change exactly, and the
result is that of one large filter, for far less work.
"""

from math import exp, radians, sqrt

from ninedof.fusion.tuning import (
    GUESS_ODDS,
    GUESS_RAD2_S2,
    GUESS_REFUTED_SIGMAS2,
    LARGEST_OFFSET_DPS,
    OFFSET_WALK_RAD2_S3,
    UNKNOWN_RAD2_S2,
)

if False:
    from ninedof.hints import Vector

_ZERO = (0.0, 0.0, 0.0)


class GyroOffset:
    """`rates` is the offset in use, in rad/s. What has been learnt may differ from it.

    Learning starts wide, so that it finds any offset. That alone would be unsteady for a long
    while, so the offset in use leans towards the first guess for as long as that is believable.
    """

    def __init__(self, guess_dps: "Vector") -> None:
        x, y, z = guess_dps
        if not abs(x) + abs(y) + abs(z) <= 3 * LARGEST_OFFSET_DPS:
            raise ValueError("gyro_offset_dps must be within 50")
        self.rates = radians(x), radians(y), radians(z)
        self.guess: "Vector | None" = self.rates
        self.belief = 0.0  # the chance that the guess is right
        self.excess = _ZERO  # of the learnt offset over the one in use
        self._covariance = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0)  # xx, yy, zz, xy, xz, yz
        self.widen(UNKNOWN_RAD2_S2)

    def widen(self, variance: float) -> None:
        xx, yy, zz, xy, xz, yz = self._covariance
        self._covariance = xx + variance, yy + variance, zz + variance, xy, xz, yz

    def predict(self, step_s: float) -> None:
        xx, yy, zz = self._covariance[:3]
        # Where nothing shows the offset for weeks, an ever wider spread would defeat float32.
        if xx + yy + zz < UNKNOWN_RAD2_S2:
            self.widen(OFFSET_WALK_RAD2_S3 * step_s)

    def doubt(self, x: float, y: float, z: float, variance: float) -> None:
        """Widen along one direction alone."""
        xx, yy, zz, xy, xz, yz = self._covariance
        square = x * x + y * y + z * z
        if square > 1e-9 and xx + yy + zz < UNKNOWN_RAD2_S2:
            scale = min(variance, UNKNOWN_RAD2_S2) / square
            u, v, w = x * scale, y * scale, z * scale
            self._covariance = (
                xx + u * x, yy + v * y, zz + w * z, xy + u * y, xz + u * z, yz + v * z
            )  # fmt: skip

    def variance(self, direction: "Vector") -> float:
        """Of the offset's product with this vector."""
        x, y, z = direction
        xx, yy, zz, xy, xz, yz = self._covariance
        return abs(
            x * (xx * x + (xy * y + xz * z) * 2.0) + y * (yy * y + yz * z * 2.0) + zz * z * z
        )

    def observe(self, x: float, y: float, z: float, residual: float, noise: float) -> None:
        """A scalar Kalman update: `residual` is (x, y, z) . the error in `rates`, plus noise."""
        xx, yy, zz, xy, xz, yz = self._covariance
        u = xx * x + xy * y + xz * z
        v = xy * x + yy * y + yz * z
        w = xz * x + yz * y + zz * z
        spread = u * x + v * y + w * z
        if spread < 0.0:  # rounding has spoilt the covariance
            self._covariance = abs(xx), abs(yy), abs(zz), 0.0, 0.0, 0.0
            return
        spread += noise
        a, b, c = self.excess
        residual -= a * x + b * y + c * z
        x = u / spread
        y = v / spread
        z = w / spread
        self.excess = a + x * residual, b + y * residual, c + z * residual
        self._covariance = xx - x * u, yy - y * v, zz - z * w, xy - x * v, xz - x * w, yz - y * w

    def weigh(self, rates: "Vector", variance: float) -> "tuple[float, float, Vector]":
        """Suppose that the offset were measured as `rates`, with this variance on each axis.

        Returns the squared distance in sigmas, the determinant of its covariance, and what the
        offset would then be. The 3x3 system is solved by elimination, which float32 survives.
        """
        xx, yy, zz, xy, xz, yz = self._covariance
        x, y, z = rates
        a, b, c = self.rates
        u, v, w = self.excess
        u, v, w = x - a - u, y - b - v, z - c - w
        xx = max(xx, 0.0) + variance
        y_on_x = xy / xx
        z_on_x = xz / xx
        yy = max(yy - y_on_x * xy, 0.0) + variance
        yz -= y_on_x * xz
        z_on_y = yz / yy
        zz = max(zz - z_on_x * xz - z_on_y * yz, 0.0) + variance
        rest_v = v - y_on_x * u
        c = (w - z_on_x * u - z_on_y * rest_v) / zz
        b = rest_v / yy - z_on_y * c
        a = u / xx - y_on_x * b - z_on_x * c
        measured = x - a * variance, y - b * variance, z - c * variance
        return a * u + b * v + c * w, xx * yy * zz, measured

    def best_change(self) -> "Vector":
        """From the offset in use to the mean over both cases: the guess is right, or is not."""
        if not self.guess:
            return self.excess
        sigmas2, determinant, (x, y, z) = self.weigh(self.guess, GUESS_RAD2_S2)
        if not 0.0 <= sigmas2 < GUESS_REFUTED_SIGMAS2:
            self.guess = None
            return self.excess
        # The odds have grown as the density at the guess has, since the start.
        odds = GUESS_ODDS * sqrt(UNKNOWN_RAD2_S2**3 / determinant) * exp(-0.5 * sigmas2)
        belief = self.belief = odds / (1.0 + odds)
        a, b, c = self.rates
        u, v, w = self.excess
        return u + (x - a - u) * belief, v + (y - b - v) * belief, w + (z - c - w) * belief

    def apply(self, change: "Vector") -> "Vector":
        """Change the offset in use (eq. 125), unless that is absurd. Returns the change made."""
        a, b, c = change
        x, y, z = self.rates
        rates = x + a, y + b, z + c
        limit = radians(LARGEST_OFFSET_DPS)
        if not (max(rates) <= limit and min(rates) >= -limit):
            self.excess = _ZERO
            return _ZERO
        self.rates = rates
        x, y, z = self.excess
        self.excess = x - a, y - b, z - c
        return change
