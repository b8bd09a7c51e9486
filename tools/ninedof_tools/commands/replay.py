"""`ninedof replay`: a log in, the board's estimates out, as CSV or as a plot."""

import argparse
import sys
from collections.abc import Callable
from contextlib import ExitStack
from itertools import chain, combinations, count
from pathlib import Path

from ninedof.settings.rules import RULES
from ninedof_tools.calibrate.file import read_calibration
from ninedof_tools.errors import NinedofError
from ninedof_tools.logs import add_log_arguments, log_options
from ninedof_tools.logs.output import same_file, whole_file
from ninedof_tools.replay import replay, table
from ninedof_tools.terminal.progress import progress_bar

# The board's settings that bear on an estimate, with what each takes unless it has choices.
_SETTINGS = {
    "filter": (None, "an5023 is Freescale's filter, unimproved"),
    "sensors": (None, "6dof leaves out the magnetometer"),
    "frame": (None, "the world frame"),
    "mounting": ("AXES", "the chip axes along your x, y and z, as in --mounting=-y+x+z"),
    "declination_deg": ("DEG", "how far east of true north the magnetic north is"),
    "tare": ("W,X,Y,Z", "the pose to take as zero, in ENU; or none"),
    "gyro_delay_ms": ("MS", "how late the gyro's readings are, for the default filter"),
    "accel_delay_ms": ("MS", "the same for the accelerometer"),
    "mag_delay_ms": ("MS", "the same for the magnetometer"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("log", metavar="LOG", help="a table of readings; - for standard input")
    parser.add_argument(
        "--calibration",
        metavar="FILE",
        help="from `ninedof calibrate`; without it the log is taken as calibrated",
    )
    parser.add_argument(
        "-o", "--output", metavar="FILE", help="write the CSV here, not to standard output"
    )
    parser.add_argument(
        "--plot",
        nargs="?",
        const="",
        metavar="FILE",
        help="draw the result in a window, or in a .png, .svg or .pdf file",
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


def run(arguments: argparse.Namespace) -> None:
    output = None if arguments.output == "-" else arguments.output
    plot = image = None
    if arguments.plot is not None:
        from ninedof_tools.replay.plot import Plot, can_open_window, image_format

        plot = Plot(Path(arguments.log).name)
        image = arguments.plot or (None if can_open_window() else _free_name(arguments.log))
    _check_apart(arguments, output, image)
    calibration = read_calibration(arguments.calibration) if arguments.calibration else None
    given = {name: getattr(arguments, name) for name in _SETTINGS}
    settings = {name: value for name, value in given.items() if value is not None}

    # Rows would tear a progress bar in the terminal, and whoever asks for a plot wants none there.
    to_terminal = output is None and sys.stdout.isatty()
    with ExitStack() as stack:
        write: Callable[[str], object] = len if plot and to_terminal else sys.stdout.write
        if output is not None:
            file = stack.enter_context(whole_file(output))
            write = lambda text: file.write(text.encode())  # noqa: E731
        if image:
            kind = image_format(image)
            image_file = stack.enter_context(whole_file(image))
        with progress_bar("replaying", bool(plot) or not to_terminal) as progress:
            estimates = replay(
                arguments.log, settings, calibration, log_options(arguments), progress
            )
            first = next(estimates)  # a log that is refused leaves no header behind
            write(table.HEADER)
            for estimate in chain([first], estimates):
                write(table.row(estimate))
                if plot:
                    plot.add(estimate)
        if plot and image:
            plot.draw().savefig(image_file, format=kind)
    if plot and not image:
        plot.show()
    elif plot and not arguments.plot:
        print(f"ninedof: there is no window to draw in, so the plot is {image}", file=sys.stderr)


def _free_name(log: str) -> str:
    stem = "replay" if log == "-" else Path(log).stem
    names = chain([f"{stem}.png"], (f"{stem}-{number}.png" for number in count(2)))
    return next(name for name in names if not Path(name).exists())


def _check_apart(arguments: argparse.Namespace, output: str | None, image: str | None) -> None:
    files = {
        "the log": "/dev/stdin" if arguments.log == "-" else arguments.log,
        "--calibration": arguments.calibration,
        "--output": output,
        "--plot": image,
    }
    for (first, a), (second, b) in combinations(files.items(), 2):
        if "" in (a, b):
            raise NinedofError(f"{first if a == '' else second} needs a file name")
        if a and b and same_file(a, b):
            raise NinedofError(f"{second} and {first} are the same file, {b}")
