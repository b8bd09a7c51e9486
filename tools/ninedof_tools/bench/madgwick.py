"""The baseline: Madgwick's gradient-descent filter, one plain update for each sample.

It follows S. Madgwick, "An efficient orientation filter for inertial and inertial/magnetic
sensor arrays" (2010), with the world turned to ENU. It runs on CPython and on MicroPython.
"""

from math import radians, sqrt

if False:
    from ninedof.hints import Quaternion, Vector


class Madgwick:
    """`gain` is the paper's beta, in rad/s."""

    def __init__(self, gain: float = 0.12) -> None:
        self.gain = gain
        self.quaternion: Quaternion = (1.0, 0.0, 0.0, 0.0)

    def update(
        self, gyro_dps: "Vector", accel_g: "Vector", mag_ut: "Vector", interval_s: float
    ) -> None:
        """Take one sample, of which neither the acceleration nor the field may be zero."""
        w, x, y, z = self.quaternion
        ax, ay, az = accel_g
        scale = 1 / sqrt(ax * ax + ay * ay + az * az)
        ax, ay, az = ax * scale, ay * scale, az * scale
        mx, my, mz = mag_ut
        scale = 1 / sqrt(mx * mx + my * my + mz * mz)
        mx, my, mz = mx * scale, my * scale, mz * scale

        # North and up in the sensor's axes, and the field's parts along them.
        nx, ny, nz = 2 * (x * y + w * z), 1 - 2 * (x * x + z * z), 2 * (y * z - w * x)
        ux, uy, uz = 2 * (x * z - w * y), 2 * (y * z + w * x), 1 - 2 * (x * x + y * y)
        up = ux * mx + uy * my + uz * mz
        north = sqrt(max(1 - up * up, 0.0))

        # What is expected less what is measured, weighted for the slopes of up and of north.
        ex, ey, ez = (
            north * nx + up * ux - mx,
            north * ny + up * uy - my,
            north * nz + up * uz - mz,
        )
        ax, ay, az = ux - ax + up * ex, uy - ay + up * ey, uz - az + up * ez
        ex, ey, ez = north * ex, north * ey, north * ez
        sw = x * ay - y * ax + z * ex - x * ez
        sx = z * ax + w * ay - 2 * x * (az + ey) + y * ex - w * ez
        sy = z * ay - w * ax - 2 * y * az + x * ex + z * ez
        sz = x * ax + y * ay + w * ex - 2 * z * ey + y * ez
        slope = sqrt(sw * sw + sx * sx + sy * sy + sz * sz)
        step = self.gain * interval_s / slope if slope else 0.0

        gx, gy, gz = gyro_dps
        scale = radians(0.5 * interval_s)
        w, x, y, z = (
            w - scale * (x * gx + y * gy + z * gz) - step * sw,
            x + scale * (w * gx + y * gz - z * gy) - step * sx,
            y + scale * (w * gy - x * gz + z * gx) - step * sy,
            z + scale * (w * gz + x * gy - y * gx) - step * sz,
        )
        scale = 1 / sqrt(w * w + x * x + y * y + z * z)
        self.quaternion = (w * scale, x * scale, y * scale, z * scale)
