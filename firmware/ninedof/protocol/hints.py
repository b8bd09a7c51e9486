"""All that the protocol knows of the sensor. For the type checker only, like `ninedof.hints`."""

from collections.abc import Iterator
from typing import Any, Protocol

from ninedof.ahrs import Ahrs
from ninedof.calibration.model import Calibration
from ninedof.hints import Quaternion, Vector
from ninedof.settings.saved import Saved
from ninedof.settings.values import Settings


class Estimate(Protocol):
    """The newest one. `ninedof.device.tracker.Tracker` fulfils this."""

    quaternion: Quaternion
    flags: int
    sequence: int
    time_ms: int


class Upkeep(Protocol):
    """`ninedof.device.upkeep.Upkeep` fulfils this, and describes each member."""

    calibration: Calibration
    saved: Saved

    def make_room(self) -> None: ...
    def set_calibration(self, calibration: Calibration | None) -> None: ...
    def begin_calibration(self) -> None: ...
    def end_calibration(self) -> None: ...
    def progress(self) -> dict[str, Any]: ...
    def keep_gyro_offset(self) -> None: ...
    def save_steps(self, settings: Settings) -> Iterator[None]: ...


class Sensor(Protocol):
    """`ninedof.device.assembly.Assembly` fulfils this, and describes each member."""

    settings: Settings

    @property
    def tracker(self) -> Estimate: ...
    @property
    def upkeep(self) -> Upkeep: ...
    @property
    def faults(self) -> Any: ...
    @property
    def sampler(self) -> Any: ...
    @property
    def ahrs(self) -> Ahrs: ...
    def readings(self) -> tuple[Vector | None, Vector | None, Vector | None]: ...
    def set(self, name: str, value: object) -> None: ...
    def use_settings(self, settings: Settings) -> None: ...
