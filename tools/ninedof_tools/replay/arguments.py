"""The flags that say what to replay and how, for each command that replays."""

import argparse

from ninedof.settings.rules import RULES
from ninedof_tools.calibrate.file import read_calibration
from ninedof_tools.logs import LogSource, add_log_arguments, log_options, print_note
from ninedof_tools.logs.reader import print_warning
from ninedof_tools.recording import recorded_start
from ninedof_tools.replay.steps import Progress, Say, Steps, steps

# The board's settings that bear on an estimate, with what each takes unless it has choices.
_SETTINGS = {
    "filter": (None, "an5023 is Freescale's filter, unimproved"),
    "sensors": (None, "6dof leaves out the magnetometer"),
    "frame": (None, "the world frame"),
    "mounting": ("AXES", "the chip axes along your x, y and z, such as -y+x+z"),
    "declination_deg": ("DEG", "how far east of true north the magnetic north is"),
    "tare": ("W,X,Y,Z", "the pose to take as zero, in ENU; or none"),
    "gyro_delay_ms": ("MS", "how late the gyro's readings are, for the default filter"),
    "accel_delay_ms": ("MS", "the same for the accelerometer"),
    "mag_delay_ms": ("MS", "the same for the magnetometer"),
    "output_hz": ("HZ", "estimates a second, 1 to 100 (25)"),
    "auto_calibrate": (None, "off keeps a log's calibration as it is, whatever iron comes"),
}


def add_replay_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags that `steps_for` reads."""
    parser.add_argument(
        "--calibration",
        metavar="FILE",
        help="from `ninedof calibrate`; without it the log is taken as calibrated",
    )
    group = parser.add_argument_group("the board's settings; a recording brings its own")
    for name, (metavar, summary) in _SETTINGS.items():
        group.add_argument(
            "--" + name.replace("_", "-"),
            type=str.lower,
            choices=None if metavar else RULES[name],
            metavar=metavar,
            help=summary,
        )
    add_log_arguments(parser)


def steps_for(
    source: LogSource,
    arguments: argparse.Namespace,
    progress: Progress = None,
    warn: Say = print_warning,
    note: Say = print_note,
) -> Steps:
    """Replay `source` as the command line says."""
    calibration = None
    if arguments.calibration:
        is_for_log = not recorded_start(source)
        calibration = read_calibration(arguments.calibration, is_for_log)
    given = {name: getattr(arguments, name) for name in _SETTINGS}
    settings = {name: value for name, value in given.items() if value is not None}
    return steps(source, settings, calibration, log_options(arguments), progress, warn, note)
