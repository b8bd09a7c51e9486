"""What a board can say, one class for each kind of line in docs/protocol.md."""

from dataclasses import dataclass
from typing import Any

from ninedof.fusion import flags
from ninedof.hints import Quaternion, Vector

Counts = tuple[int, int, int]

FLAG_NAMES = {
    flags.REST: "rest",
    flags.FIELD_DISTURBED: "field disturbed",
    flags.SATURATED: "saturated",
    flags.HEADING_VALID: "heading valid",
    flags.SAMPLES_LOST: "samples lost",
    flags.SENSOR_FAULT: "sensor fault",
}
_GYRO_FULL_SCALE = 32000
_ACCEL_FULL_SCALE = 32768
_MAG_COUNTS_PER_UT = 10


@dataclass(frozen=True, slots=True)
class Estimate:
    """The orientation: w, x, y, z, from the device to the world frame of the board's settings."""

    sequence: int
    time_ms: int
    quaternion: Quaternion
    flags: int

    @property
    def flag_names(self) -> list[str]:
        """The names of the flags that are set."""
        return [name for bit, name in FLAG_NAMES.items() if self.flags & bit]


@dataclass(frozen=True, slots=True)
class Angles:
    """The field `angles`."""

    sequence: int
    roll_deg: float
    pitch_deg: float
    heading_deg: float


@dataclass(frozen=True, slots=True)
class Acceleration:
    """The field `acceleration`: without gravity, in the world frame."""

    sequence: int
    acceleration_g: Vector


@dataclass(frozen=True, slots=True)
class GyroOffset:
    """The field `gyro_offset`, in the chips' axes."""

    sequence: int
    gyro_offset_dps: Vector


@dataclass(frozen=True, slots=True)
class Inclination:
    """The field `inclination`."""

    sequence: int
    inclination_deg: float


@dataclass(frozen=True, slots=True)
class HeadingAccuracy:
    """The field `heading_accuracy`. It is 180 while heading does not refer to north."""

    sequence: int
    heading_accuracy_deg: float


@dataclass(frozen=True, slots=True)
class Readings:
    """The field `readings`: calibrated, in the device's axes. An absent sensor's is None."""

    sequence: int
    accel_g: Vector | None
    gyro_dps: Vector | None
    mag_ut: Vector | None


@dataclass(frozen=True, slots=True)
class RawBlock:
    """The field `raw`: the uncalibrated samples behind one estimate, oldest first."""

    sequence: int
    time_ms: int
    duration_us: int
    gap_us: int
    use: int
    gyro_counts: tuple[Counts, ...]
    accel_counts: tuple[Counts, ...]
    mag_counts: tuple[Counts, ...]
    gyro_range_dps: float = 2000
    accel_range_g: float = 8

    @property
    def gyro_dps(self) -> list[Vector]:
        return _scaled(self.gyro_counts, self.gyro_range_dps, _GYRO_FULL_SCALE)

    @property
    def accel_g(self) -> list[Vector]:
        return _scaled(self.accel_counts, self.accel_range_g, _ACCEL_FULL_SCALE)

    @property
    def mag_ut(self) -> list[Vector]:
        return _scaled(self.mag_counts, 1, _MAG_COUNTS_PER_UT)


def _scaled(samples: tuple[Counts, ...], span: float, counts: int) -> list[Vector]:
    # Dividing last gives the float nearest the exact decimal, which prints in few digits.
    return [(x * span / counts, y * span / counts, z * span / counts) for x, y, z in samples]


@dataclass(frozen=True, slots=True)
class CalibrationChange:
    """A calibration that applies from estimate `sequence` on."""

    sequence: int
    calibration: dict[str, Any]


@dataclass(frozen=True, slots=True)
class Text:
    """A line for people, faults among them, without its `#`. It is printable ASCII."""

    text: str


@dataclass(frozen=True, slots=True)
class Lost:
    """`count` estimates are missing just before the next one."""

    count: int


@dataclass(frozen=True, slots=True)
class Restart:
    """The firmware has started again, with its stored settings and a new sequence."""


@dataclass(frozen=True, slots=True)
class Reply:
    """The answer to a command: its JSON value, or the name and the text of an error."""

    value: Any = None
    error: str | None = None


@dataclass(frozen=True, slots=True)
class Unknown:
    """Any other line, as printable ASCII: another output format, the REPL, or damage."""

    text: str


Message = (
    Estimate
    | Angles
    | Acceleration
    | GyroOffset
    | Inclination
    | HeadingAccuracy
    | Readings
    | RawBlock
    | CalibrationChange
    | Text
    | Lost
    | Restart
    | Reply
    | Unknown
)
