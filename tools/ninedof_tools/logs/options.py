"""What a user can say about a log that the log does not say itself."""

import argparse
from dataclasses import dataclass, fields

from ninedof_tools.logs.units import QUANTITIES, SENSORS, unit_names

# An iPhone's acceleration, an LSM9DS1's gyro and an MPU-9250's field.
_USUAL_AXES = {"accel": "-x-y-z", "gyro": "-x+y+z", "mag": "+y+x-z"}


@dataclass(frozen=True, kw_only=True)
class LogOptions:
    """Each field is the command-line flag of that name. A unit given here beats the header's."""

    time_unit: str | None = None
    accel_unit: str | None = None
    gyro_unit: str | None = None
    mag_unit: str | None = None
    rate_hz: float | None = None
    columns: str | None = None
    skip_checks: bool = False
    accel_axes: str | None = None
    gyro_axes: str | None = None
    mag_axes: str | None = None


def add_log_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the flags that `log_options` reads."""
    group = parser.add_argument_group("for a log whose header does not say it all")
    for quantity in QUANTITIES:
        names = unit_names(quantity)
        group.add_argument(
            f"--{quantity}-unit",
            metavar="UNIT",
            help=f"{', '.join(names)}, or the worth of one count in {names[0]}",
        )
    for sensor in SENSORS:
        group.add_argument(
            f"--{sensor}-axes",
            metavar="AXES",
            help=f"the {QUANTITIES[sensor]}'s columns to take as x, y and z, with their signs, "
            f"as in --{sensor}-axes={_USUAL_AXES[sensor]}",
        )
    group.add_argument(
        "--rate-hz", type=float, metavar="HZ", help="rows a second, in place of a time column"
    )
    group.add_argument(
        "--columns",
        metavar="NAMES",
        help="every column's name in order, _ for one to leave out, a minus for one to reverse: "
        "time_ms,_,ax_g,-ay_g,...",
    )
    group.add_argument(
        "--skip-checks",
        action="store_true",
        help="accept readings that look implausible, or that do not turn as the gyro says",
    )


def log_options(arguments: argparse.Namespace) -> LogOptions:
    """The options on a command line."""
    names = [field.name for field in fields(LogOptions)]
    return LogOptions(**{name: getattr(arguments, name) for name in names})
