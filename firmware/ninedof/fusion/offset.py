"""The gyro's offset (AN5023, section 5), with a covariance of its own.

This is Friedland's separation. Tilt and heading are filtered as if the offset were right, and each
keeps its sensitivity to an error in it. The result is that of one large filter, for far less work.
"""

if False:
    from ninedof.hints import Vector

_DEG = 57.29577951308232
_UNKNOWN = 5e-3  # (rad/s)^2, that is 4 deg/s
_GUESSED = 3e-4  # 1 deg/s, for a stored offset on another day
_WALK = 1.5e-8  # (rad/s)^2 a second (eq. 92)
_LIMIT_DPS = 50.0


class GyroOffset:
    """Residuals are in radians or rad/s. They add up to a change, which `take_change` applies."""

    def __init__(self, rates_dps: "Vector") -> None:
        x, y, z = rates_dps
        if not abs(x) + abs(y) + abs(z) <= 3 * _LIMIT_DPS:
            raise ValueError("gyro_offset_dps must be within 50")
        self.rates_dps = (x, y, z)
        self._change = (0.0, 0.0, 0.0)
        self._covariance = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0)  # xx, yy, zz, xy, xz, yz
        self.widen(_GUESSED if x or y or z else _UNKNOWN)

    def widen(self, variance: float) -> None:
        xx, yy, zz, xy, xz, yz = self._covariance
        self._covariance = xx + variance, yy + variance, zz + variance, xy, xz, yz

    def predict(self, step_s: float) -> None:
        xx, yy, zz = self._covariance[:3]
        # Where nothing shows the offset for weeks, an ever wider spread would defeat float32.
        self.widen(_WALK * step_s if xx + yy + zz < _UNKNOWN else 0.0)

    def variance(self, direction: "Vector") -> float:
        """Of the offset's product with this vector."""
        x, y, z = direction
        xx, yy, zz, xy, xz, yz = self._covariance
        return abs(
            x * (xx * x + (xy * y + xz * z) * 2.0) + y * (yy * y + yz * z * 2.0) + zz * z * z
        )

    def observe(self, x: float, y: float, z: float, residual: float, noise: float) -> None:
        """A scalar Kalman update: `residual` is (x, y, z) . the offset's error, plus noise."""
        xx, yy, zz, xy, xz, yz = self._covariance
        u = xx * x + xy * y + xz * z
        v = xy * x + yy * y + yz * z
        w = xz * x + yz * y + zz * z
        spread = u * x + v * y + w * z
        if spread < 0.0:  # rounding has spoilt the covariance
            self._covariance = xx, yy, zz, 0.0, 0.0, 0.0
            self.widen(1e-6)
            return
        spread += noise
        a, b, c = self._change
        residual -= a * x + b * y + c * z
        x = u / spread
        y = v / spread
        z = w / spread
        self._change = a + x * residual, b + y * residual, c + z * residual
        self._covariance = xx - x * u, yy - y * v, zz - z * w, xy - x * v, xz - x * w, yz - y * w

    def take_change(self) -> "Vector":
        """Correct the offset (eq. 125), and return by how much, in rad/s."""
        a, b, c = change = self._change
        x, y, z = self.rates_dps
        rates_dps = x + a * _DEG, y + b * _DEG, z + c * _DEG
        self._change = (0.0, 0.0, 0.0)
        if max(rates_dps) <= _LIMIT_DPS and min(rates_dps) >= -_LIMIT_DPS:
            self.rates_dps = rates_dps
            return change
        return self._change
