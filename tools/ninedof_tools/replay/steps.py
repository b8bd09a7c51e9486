"""Runs an Ahrs over a log or a recording."""

import math
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack

from ninedof.ahrs import Ahrs, options_of
from ninedof.calibration.model import Calibration
from ninedof.settings.values import Settings
from ninedof_tools.errors import NinedofError
from ninedof_tools.logs import LogOptions, LogSource, log_name, print_note, read_log, starting_pose
from ninedof_tools.logs.blocks import blocks
from ninedof_tools.logs.reader import print_warning
from ninedof_tools.logs.sources import Part
from ninedof_tools.recording import find_recording, read_recording
from ninedof_tools.replay.field_strength import FieldStrengths
from ninedof_tools.replay.pacing import Pacer

Say = Callable[[str], None]
Progress = Callable[[float], None] | None
Steps = Iterator[tuple[float, Ahrs]]

_POSE_WITHIN_S = 0.3  # the longest that the starting pose waits for a field
_SHORTFALL = 0.9  # of the rows asked for; fewer deserve a word


class UnreadableError(NinedofError, OSError):
    """A file that cannot be read. Each is also of the class that `open` raised for it."""

    def __str__(self) -> str:
        return f"{self.filename}: {self.strerror}"


class _MissingError(UnreadableError, FileNotFoundError): ...


class _ForbiddenError(UnreadableError, PermissionError): ...


class _FolderError(UnreadableError, IsADirectoryError): ...


class _NoFolderError(UnreadableError, NotADirectoryError): ...


def steps(
    source: LogSource,
    settings: Mapping[str, object] | None = None,
    calibration: Calibration | None = None,
    options: LogOptions | None = None,
    progress: Progress = None,
    warn: Say = print_warning,
    note: Say = print_note,
) -> Steps:
    """As `replay`, but yields each time with the Ahrs itself, which the next step changes."""
    changes = settings or {}
    chosen = _changed(Settings(), changes)
    try:
        with ExitStack() as stack:
            part = find_recording(source, stack)
            if part and options in (None, LogOptions(), LogOptions(skip_checks=True)):
                yield from _recording_steps(part, changes, calibration, progress, warn)
            elif part and part.name != "-":
                raise NinedofError(
                    f"{part.name} is a recording, which states its own columns, units and rate"
                )
            else:
                yield from _log_steps(source, chosen, calibration, options, progress, warn, note)
    except OSError as error:
        if not error.filename:  # not about the input: perhaps the pipe that `warn` writes to
            raise
        kinds = UnreadableError.__subclasses__()
        kind = next((each for each in kinds if type(error) in each.__bases__), UnreadableError)
        raise kind(error.errno, error.strerror, os.fspath(error.filename)) from None


def _changed(settings: Settings, changes: Mapping[str, object]) -> Settings:
    try:
        for name, value in changes.items():
            settings.set(name, value)
    except ValueError as error:
        raise NinedofError(str(error)) from None
    return settings


def _recording_steps(
    part: Part,
    changes: Mapping[str, object],
    calibration: Calibration | None,
    progress: Progress,
    warn: Say,
) -> Steps:
    start, items = read_recording(part, progress, warn)
    if not start.settings:
        warn(f"{part.name}: its settings were cut off, so the defaults or your flags stand in")
    if not (calibration or start.calibration):
        warn(
            f"{part.name}: its calibration was cut off, so heading does not refer to north; "
            "give the board's with --calibration"
        )
    settings = _changed(start.settings or Settings(), changes)
    ahrs = Ahrs(calibration or start.calibration, **options_of(settings))
    pacer = Pacer(ahrs, settings.output_hz)
    for item in items:
        if not isinstance(item, Calibration):
            for time_s in pacer.fuse(item.time_s, item.block, item.flags):
                yield time_s, ahrs
        elif not calibration:
            ahrs.set_calibration(item)


def _log_steps(
    source: LogSource,
    settings: Settings,
    calibration: Calibration | None,
    options: LogOptions | None,
    progress: Progress,
    warn: Say,
    note: Say,
) -> Steps:
    name = log_name(source)
    use_field = settings.sensors == "9dof"
    if use_field and calibration and not calibration.has_field:
        warn("the calibration has no magnetometer fit, so heading does not refer to north")
        use_field = False
    ahrs = Ahrs(calibration, calibrated=not calibration, **options_of(settings))
    pacer = Pacer(ahrs, settings.output_hz)
    # The note's filter is kept as Freescale has it.
    follows_iron = use_field and settings.auto_calibrate == "on" and settings.filter == "default"
    field = FieldStrengths()
    gap_count, longest_gap = 0, (0.0, 0.0)
    seconds, rows = 0.0, 0
    has_told_pose = False
    samples = read_log(
        source, options, "motion" if use_field else "inertial", progress, warn, note
    )
    for end_s, block in blocks(samples):
        for time_s in pacer.fuse(end_s, block):
            yield time_s, ahrs
        seconds += block.duration_s
        rows += block.gyro_count
        if block.mag_ut:
            field.add(math.hypot(*block.mag_ut))
        if block.gap_s:
            gap_count += 1
            longest_gap = max(longest_gap, (block.gap_s, end_s - block.duration_s))
        if ahrs.is_ready and not has_told_pose:
            dip_deg = ahrs.filter.inclination_deg or None  # 0 until the filter has seen a field
            if dip_deg or not use_field or seconds > _POSE_WITHIN_S:
                has_told_pose = True
                note(starting_pose(name, ahrs.angles_deg(), dip_deg))
        if follows_iron:
            ahrs.calibrate()

    if (
        settings.output_hz > Settings.output_hz
        and rows < _SHORTFALL * settings.output_hz * seconds
    ):
        warn(f"{name}: its gyro has {rows / seconds:.0f} readings a second, and so has the output")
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
