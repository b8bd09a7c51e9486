"""The default filter."""

from math import atan2, cos, degrees, sin, sqrt

from ninedof.fusion.flags import HEADING_VALID, REST, SATURATED
from ninedof.fusion.frames import from_enu, vector_from_enu
from ninedof.fusion.quaternion import multiply, normalize, rotate

if False:
    from ninedof.fusion.block import Block
    from ninedof.hints import Quaternion, Vector

_RAD = 0.017453292519943295


def _turn(x: float, y: float, z: float) -> "Quaternion":
    angle = sqrt(x * x + y * y + z * z)
    scale = sin(0.5 * angle) / angle if angle > 1e-9 else 0.5
    return cos(0.5 * angle), x * scale, y * scale, z * scale


class KalmanFilter:
    """Orientation from blocks of samples."""

    def __init__(
        self,
        *,
        frame: str = "enu",
        use_magnetometer: bool = True,
        gyro_offset_dps: "Vector" = (0.0, 0.0, 0.0),
        field_ut: "float | None" = None,
        gyro_delay_s: float = 0.0,
        accel_delay_s: float = 0.0,
        mag_delay_s: float = 0.0,
    ) -> None:
        self._frame = frame
        self._use_magnetometer = use_magnetometer
        self.gyro_offset_dps = gyro_offset_dps
        self.inclination_deg = 0.0
        self.flags = 0
        self._q = (1.0, 0.0, 0.0, 0.0)
        self._accel = (0.0, 0.0, 1.0)
        self._tilt_s = self._heading_s = self._steady_s = 0.0
        self._mean = gyro_offset_dps

    @property
    def quaternion(self) -> "Quaternion":
        w, x, y, z = from_enu(self._q, self._frame)
        return (w, x, y, z) if w >= 0 else (-w, -x, -y, -z)

    def linear_acceleration_g(self) -> "Vector":
        x, y, z = rotate(self._q, self._accel)
        return vector_from_enu((x, y, z - 1.0), self._frame)

    def restart_heading(self, field_ut: "float | None" = None) -> None:
        self._heading_s = 0.0

    def update(self, block: "Block") -> None:
        dt = block.duration_s
        gx, gy, gz = block.gyro_dps
        mx, my, mz = self._mean
        steady = abs(gx - mx) + abs(gy - my) + abs(gz - mz) < 1 and abs(gx) + abs(gy) + abs(gz) < 21
        self._mean = (mx + 0.2 * (gx - mx), my + 0.2 * (gy - my), mz + 0.2 * (gz - mz))
        self._steady_s = self._steady_s + dt if steady else 0.0
        flags = SATURATED if block.gyro_saturated or block.accel_saturated else 0
        if self._steady_s > 1.5:
            flags |= REST
            self.gyro_offset_dps = self._mean
        bx, by, bz = self.gyro_offset_dps
        k = _RAD * dt
        q = multiply(self._q, _turn((gx - bx) * k, (gy - by) * k, (gz - bz) * k))
        if block.accel_g is not None:
            self._accel = block.accel_g
            self._tilt_s = min(self._tilt_s + dt, 2.0)
            x, y, z = rotate(q, block.accel_g)
            level = sqrt(x * x + y * y)
            k = atan2(level, z) * dt / self._tilt_s
            q = multiply(_turn(y * k / level, -x * k / level, 0) if level else _turn(k, 0, 0), q)
        if self._use_magnetometer and block.mag_ut is not None:
            self._heading_s = min(self._heading_s + dt, 4.0)
            x, y, z = rotate(q, block.mag_ut)
            q = multiply(_turn(0, 0, atan2(x, y) * dt / self._heading_s), q)
            self.inclination_deg = degrees(atan2(-z, sqrt(x * x + y * y)))
            flags |= HEADING_VALID
        self._q = normalize(q)
        self.flags = flags
