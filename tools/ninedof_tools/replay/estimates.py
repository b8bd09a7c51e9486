"""From a log or a recording to a stream of estimates."""

import math
import os
from collections.abc import Callable, Iterator, Mapping
from itertools import accumulate
from typing import NamedTuple

from ninedof.ahrs import Ahrs, options_of
from ninedof.calibration.model import Calibration
from ninedof.fusion.flags import SAMPLES_LOST
from ninedof.hints import Quaternion, Vector
from ninedof.settings.values import Settings
from ninedof_tools.errors import NinedofError
from ninedof_tools.logs import LogOptions, read_log
from ninedof_tools.logs.blocks import blocks
from ninedof_tools.logs.reader import print_warning
from ninedof_tools.recording import is_recording, replay_recording

# Calibrated, the field's strength strays by about 5 % indoors, and the earth's is below 70 uT.
_FIELD_TOLERANCE = 0.15
_STRONGEST_FIELD_UT = 80.0


class Estimate(NamedTuple):
    """What the board would have reported at `time_s`, on the log's own time axis."""

    time_s: float
    quaternion: Quaternion
    angles_deg: Vector  # roll, pitch, heading
    linear_acceleration_g: Vector
    gyro_offset_dps: Vector
    inclination_deg: float
    flags: int


def replay(
    path: str | os.PathLike[str],
    settings: Mapping[str, object] | None = None,
    calibration: Calibration | None = None,
    options: LogOptions | None = None,
    progress: Callable[[float], None] | None = None,
    warn: Callable[[str], None] = print_warning,
) -> Iterator[Estimate]:
    """Stream the estimates for a log, about 25 to a second. Raises NinedofError for bad input.

    `settings` has the board's names and values. Without `calibration` a log is taken as
    calibrated. A file from `ninedof record` brings its own of both, which these replace.
    """
    chosen = Settings()
    try:
        for name, value in (settings or {}).items():
            chosen.set(name, value)
    except ValueError as error:
        raise NinedofError(str(error)) from None
    if not is_recording(path):
        steps = _replay_log(os.fspath(path), chosen, calibration, options, progress, warn)
    elif options in (None, LogOptions(), LogOptions(skip_checks=True)):
        steps = replay_recording(path, settings, calibration, progress, warn)
    else:
        raise NinedofError(f"{path} is a recording, which states its own columns, units and rate")
    for time_s, ahrs in steps:
        x, y, z = ahrs.filter.gyro_offset_dps
        yield Estimate(
            time_s,
            ahrs.quaternion,
            ahrs.angles_deg(),
            ahrs.linear_acceleration_g(),
            (x, y, z),
            ahrs.filter.inclination_deg,
            ahrs.flags,
        )


def _replay_log(
    name: str,
    settings: Settings,
    calibration: Calibration | None,
    options: LogOptions | None,
    progress: Callable[[float], None] | None,
    warn: Callable[[str], None],
) -> Iterator[tuple[float, Ahrs]]:
    use_field = settings.sensors == "9dof"
    if use_field and calibration and not calibration.has_field:
        warn("the calibration has no magnetometer fit, so heading does not refer to north")
        use_field = False
    ahrs = Ahrs(calibration, calibrated=calibration is None, **options_of(settings))
    field = _FieldStrengths()
    gap_count, longest_gap = 0, (0.0, 0.0)
    samples = read_log(name, options, "motion" if use_field else "inertial", progress, warn)
    for time_s, block in blocks(samples):
        ahrs.update_block(block)
        if block.mag_ut:
            field.add(math.hypot(*block.mag_ut))
        if block.gap_s:
            ahrs.flags |= SAMPLES_LOST
            gap_count += 1
            longest_gap = max(longest_gap, (block.gap_s, time_s - block.duration_s))
        yield time_s, ahrs

    if gap_count:
        gaps = "a gap" if gap_count == 1 else f"{gap_count} gaps, the longest"
        warn(f"{name}: time has {gaps} of {longest_gap[0]:.3g} s before {longest_gap[1]:.3f} s")
    if use_field and not field.count():
        warn(f"{name}: there is no magnetometer, so heading does not refer to north")
    elif use_field and (doubt := field.doubt()):
        cure = (
            "is the calibration this sensor's?"
            if calibration
            else "see `ninedof calibrate --from`"
        )
        warn(f"{name}: {doubt}; unless a magnet was near, heading needs calibrating: {cure}")


class _FieldStrengths:
    """A histogram, to tell an uncalibrated magnetometer from a passing magnet."""

    def __init__(self) -> None:
        self._counts = [0] * 500  # one for each uT, and the last for the rest

    def add(self, strength_ut: float) -> None:
        self._counts[int(min(strength_ut, len(self._counts) - 1))] += 1

    def count(self) -> int:
        return sum(self._counts)

    def doubt(self) -> str | None:
        low, middle, high = (self._quantile(share) for share in (0.1, 0.5, 0.9))
        if high - low > 2.0 * _FIELD_TOLERANCE * middle:
            return f"the field's strength ranges from {low} to {high} uT"
        if middle > _STRONGEST_FIELD_UT:
            return f"the field reads {middle} uT, more than the earth's"
        return None

    def _quantile(self, share: float) -> int:
        wanted = share * self.count()
        return next(ut for ut, total in enumerate(accumulate(self._counts)) if total >= wanted)
