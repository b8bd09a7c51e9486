"""From a log or a recording to a stream of estimates."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from ninedof.ahrs import Ahrs
from ninedof.calibration.model import Calibration
from ninedof.hints import Quaternion, Vector
from ninedof_tools.logs import LogOptions, LogSource, print_note
from ninedof_tools.logs.reader import print_warning
from ninedof_tools.replay.steps import Progress, Say, steps


class _Released(NamedTuple):
    time_s: float
    quaternion: Quaternion
    angles_deg: Vector  # roll, pitch, heading
    linear_acceleration_g: Vector
    gyro_offset_dps: Vector
    inclination_deg: float
    flags: int


class Estimate(_Released):
    """What the board would have reported at `time_s`, on the log's own time axis.

    Programs unpack it as seven values, so what came later is an attribute only.
    """

    heading_accuracy_deg = 180.0


def replay(
    path: LogSource,
    settings: Mapping[str, object] | None = None,
    calibration: Calibration | None = None,
    options: LogOptions | None = None,
    progress: Progress = None,
    warn: Say = print_warning,
    note: Say = print_note,
) -> Iterator[Estimate]:
    """Stream the estimates for a log, `output_hz` to a second. Raises NinedofError for bad input.

    `settings` has the board's names and values. Without `calibration` a log is taken as
    calibrated. A file from `ninedof record` brings its own of both, which these replace.
    """
    for time_s, ahrs in steps(path, settings, calibration, options, progress, warn, note):
        yield estimate_of(time_s, ahrs)


def estimate_of(time_s: float, ahrs: Ahrs) -> Estimate:
    x, y, z = ahrs.filter.gyro_offset_dps
    estimate = Estimate(
        time_s,
        ahrs.quaternion,
        ahrs.angles_deg(),
        ahrs.linear_acceleration_g(),
        (x, y, z),
        ahrs.filter.inclination_deg,
        ahrs.flags,
    )
    estimate.heading_accuracy_deg = ahrs.heading_accuracy_deg
    return estimate
