"""`ninedof replay`: a log in, the board's estimates out, as CSV or as a plot."""

import argparse
import sys
from collections.abc import Callable
from contextlib import ExitStack
from itertools import chain, count, starmap
from pathlib import Path

from ninedof_tools.errors import NinedofError
from ninedof_tools.logs import log_files, log_name
from ninedof_tools.logs.output import add_force_argument, check_output, same_file, whole_file
from ninedof_tools.replay import table
from ninedof_tools.replay.arguments import add_replay_arguments, steps_for
from ninedof_tools.replay.estimates import estimate_of
from ninedof_tools.terminal.progress import progress_bar


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "log",
        nargs="+",
        metavar="LOG",
        help="a table of readings, or - for standard input; or a file for each sensor, or their "
        "folder or zip",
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
    add_force_argument(parser)
    add_replay_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    output = None if arguments.output == "-" else arguments.output
    plot = image = None
    if arguments.plot is not None:
        from ninedof_tools.replay.plot import Plot, can_open_window, image_format

        plot = Plot(Path(log_name(arguments.log)).name)
        image = arguments.plot or (None if can_open_window() else _free_name(arguments.log[0]))
    _check_files(arguments, output, image)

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
            estimates = starmap(estimate_of, steps_for(arguments.log, arguments, progress))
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


def _check_files(arguments: argparse.Namespace, output: str | None, image: str | None) -> None:
    named = {
        "the log": min(arguments.log),
        "--calibration": arguments.calibration,
        "--output": output,
    }
    for what, name in named.items():
        if name == "":
            raise NinedofError(f"{what} needs a file name")
    if output and image and same_file(output, image):
        raise NinedofError(f"--plot and --output are the same file, {image}")
    for path in filter(None, (output, image)):
        inputs = [*log_files(arguments.log), *filter(None, [arguments.calibration])]
        check_output(path, [*arguments.log, *inputs], arguments.force)
