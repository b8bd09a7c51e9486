"""From a raw block to the user's orientation. The board and replay share this."""

from ninedof.fusion.frames import from_enu, vector_from_enu
from ninedof.fusion.quaternion import multiply, normalize, rotate

if False:
    from typing import Any

    from ninedof.calibration.model import Calibration
    from ninedof.fusion.block import Block
    from ninedof.hints import Quaternion, Vector
    from ninedof.settings.values import Settings


class Estimator:
    """Calibration, then the filter, then mounting, declination, tare and frame.

    The filter always runs in the chips' axes and in ENU, so none of the later stages disturbs
    it. With `calibration=None` blocks are taken as calibrated.
    """

    def __init__(self, settings: "Settings", calibration: "Calibration | None" = None) -> None:
        self.calibration = calibration
        self.flags = 0
        options: "dict[str, Any]" = {"use_magnetometer": settings.sensors == "9dof"}
        if calibration:
            options["gyro_offset_dps"] = calibration.gyro_offset_dps
            options["field_ut"] = calibration.field_ut
        if settings.filter == "an5023":
            from ninedof.fusion.an5023 import An5023Filter

            self.filter: "Any" = An5023Filter(**options)
        else:
            from ninedof.fusion.kalman import KalmanFilter

            self.filter = KalmanFilter(
                gyro_delay_s=settings.gyro_delay_ms / 1000,
                accel_delay_s=settings.accel_delay_ms / 1000,
                mag_delay_s=settings.mag_delay_ms / 1000,
                **options,
            )
        self.align(settings)

    def align(self, settings: "Settings") -> None:
        """Take over the frame, mounting, declination and tare."""
        self._frame = settings.frame
        self._world: "Quaternion | None" = None
        self._body: "Quaternion | None" = None
        if settings.declination_deg or settings.tare:
            from ninedof.fusion.alignment import world_turn

            self._world = world_turn(settings.declination_deg, settings.tare)
        if settings.mounting != "+x+y+z":
            from ninedof.fusion.alignment import body_turn

            self._body = body_turn(settings.mounting)
        self._publish()

    def set_calibration(self, calibration: "Calibration") -> None:
        """Use another calibration from the next block on."""
        old = self.calibration
        self.calibration = calibration
        if not old or any(
            getattr(old, name) != getattr(calibration, name)
            for name in ("has_field", "hard_iron_ut", "soft_iron", "field_ut")
        ):
            self.filter.restart_heading(calibration.field_ut)

    def update(self, block: "Block") -> None:
        """Fuse one block, which is calibrated in place."""
        calibration = self.calibration
        if calibration:
            calibration.correct(block)
        self.filter.update(block)
        self.flags = self.filter.flags
        self._publish()

    def angles_deg(self) -> "Vector":
        """Roll, pitch and compass heading."""
        from ninedof.fusion.angles import angles_deg

        return angles_deg(self.quaternion, self._frame)

    def linear_acceleration_g(self) -> "Vector":
        """Acceleration without gravity, in the world frame of `quaternion`."""
        vector = self.filter.linear_acceleration_g()
        return vector_from_enu(rotate(self._world, vector) if self._world else vector, self._frame)

    def _publish(self) -> None:
        quaternion: "Quaternion" = self.filter.quaternion
        if self._body:
            quaternion = normalize(multiply(quaternion, self._body))
        if self._world:
            quaternion = normalize(multiply(self._world, quaternion))
        self.enu_quaternion = quaternion
        self.quaternion = from_enu(quaternion, self._frame)
