"""`ninedof calibrate`: calibrate a board, manage its calibration, or fit one to a log."""

import argparse
import contextlib
import os
import sys
from collections.abc import Iterator
from itertools import chain, count

from rich.console import Console
from rich.text import Text

from ninedof.calibration.model import Calibration
from ninedof_tools.calibrate import guided, live
from ninedof_tools.calibrate.board import OPTIONAL_CHIP_KEYS, install
from ninedof_tools.calibrate.file import (
    LEAVES_FIELD,
    calibrated_parts,
    read_calibration,
    write_calibration,
)
from ninedof_tools.calibrate.fitting import Result
from ninedof_tools.calibrate.from_log import fit_log
from ninedof_tools.calibrate.report import report
from ninedof_tools.client import Client
from ninedof_tools.connection.changes import SAVED, UNSAVED, save_change
from ninedof_tools.connection.ports import add_port_argument
from ninedof_tools.errors import NinedofError
from ninedof_tools.logs import add_log_arguments, log_files, log_name, log_options
from ninedof_tools.logs.output import add_force_argument, check_output, same_file, whole_file
from ninedof_tools.logs.reader import print_warning
from ninedof_tools.recording import recorded_start
from ninedof_tools.terminal.arguments import positive_number

_FITS = ("all", "level")
_ONE_SENSOR = {"mag": guided.magnetometer, "accel": guided.accelerometer, "gyro": guided.gyro}
_PATIENCE_S = 180
_LEVEL_PATIENCE_S = 900  # a boat circles slowly


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "action",
        nargs="?",
        default="all",
        choices=[*_FITS, *_ONE_SENSOR, "export", "import", "clear"],
        help="all: one tumble for all three sensors (the default); level: three circles on a "
        "vehicle; mag, accel, gyro: that sensor alone; or what to do with the calibration",
    )
    parser.add_argument("file", nargs="?", metavar="FILE", help="to import, or to export to")
    add_port_argument(parser)
    parser.add_argument(
        "--seconds",
        type=positive_number,
        help=f"give up after so long ({_PATIENCE_S}; {_LEVEL_PATIENCE_S} for level)",
    )
    parser.add_argument(
        "--from", dest="log", nargs="+", metavar="LOG", help="fit to a log, with no board"
    )
    parser.add_argument(
        "--calibration", metavar="FILE", help="with --from: keep from this what the log lacks"
    )
    parser.add_argument("-o", "--output", metavar="FILE", help="write the calibration here")
    parser.add_argument(
        "--plot",
        nargs="?",
        const="",
        metavar="FILE",
        help="draw the fit in a window, or in a .png, .svg or .pdf file",
    )
    add_force_argument(parser)
    add_log_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    if arguments.log and arguments.log[1:] == ["mag"] and not os.path.exists("mag"):
        arguments.action = arguments.log.pop()  # the action may follow the options
    _check_arguments(arguments)
    _check_outputs(arguments)
    if arguments.log:
        _fit_log(arguments)
        return
    document = _read_parts(arguments.file) if arguments.action == "import" else {}
    with Client(arguments.port) as client:
        if arguments.action == "export":
            write_calibration(client.command("calibration"), arguments.file or arguments.output)
            _say_if_unsaved(client)
            return
        old = Calibration.from_dict(client.command("calibration"))
        result = _change_board(client, arguments, old, document)
        save_change(client)
        print("Cleared." if arguments.action == "clear" else SAVED)
        if arguments.output:
            write_calibration(client.command("calibration"), arguments.output)
    if result:
        _plot(arguments.plot, result, old, "ninedof calibrate")


def _check_arguments(arguments: argparse.Namespace) -> None:
    action = arguments.action
    if arguments.file and action not in ("export", "import"):
        raise NinedofError(f"`calibrate {action}` takes no file; did you mean --output?")
    if arguments.log and action not in (*_FITS, "mag"):
        raise NinedofError(f"--from fits what the log shows, and does not go with `{action}`")
    if action == "import" and not arguments.file:
        raise NinedofError("name the file: ninedof calibrate import FILE")
    if arguments.calibration is not None and not arguments.log:
        raise NinedofError("--calibration goes with --from; a board starts from its own")
    if arguments.plot is not None and not (arguments.log or action in _FITS):
        raise NinedofError(f"`calibrate {action}` has nothing to plot")
    if "" in (arguments.output, arguments.calibration, *(arguments.log or ())):
        raise NinedofError("a file's name is empty")


def _check_outputs(arguments: argparse.Namespace) -> None:
    """Before the work, so that a slip in a name does not cost the user a tumble."""
    is_export = arguments.action == "export"
    output = (arguments.file if is_export else None) or arguments.output
    inputs = log_files(arguments.log) if arguments.log else []
    inputs += filter(None, [arguments.calibration, None if is_export else arguments.file])
    if arguments.plot is not None:
        from ninedof_tools.replay.plot import image_format  # needs the plot extra

        if arguments.plot:
            image_format(arguments.plot)
    for path in (output, arguments.plot):
        if path and path != "-":
            check_output(path, inputs, arguments.force)
            if not os.path.isdir(folder := os.path.dirname(path) or "."):
                raise NinedofError(f"cannot write {path}: there is no folder {folder}")
    if output and arguments.plot and same_file(output, arguments.plot):
        raise NinedofError(f"--output and --plot are the same file, {output}")


def _change_board(
    client: Client, arguments: argparse.Namespace, old: Calibration, document: dict[str, object]
) -> Result | None:
    action = arguments.action
    if action == "import":
        install(client, document)
        return None
    if action == "clear":
        client.command("calibration clear")
        return None
    seconds = arguments.seconds or (_LEVEL_PATIENCE_S if action == "level" else _PATIENCE_S)
    result = None
    try:
        with _guidance() as show:
            if action in _ONE_SENSOR:
                words = _ONE_SENSOR[action](client, seconds, show)
            else:
                result = live.calibrate(client, old, action == "level", seconds, show)
                words = report(result, old)
    except NinedofError:
        with contextlib.suppress(NinedofError):  # the first error says more
            _say_if_unsaved(client)
        raise
    if result:
        parts = calibrated_parts(result.calibration)
        install(client, dict.fromkeys(OPTIONAL_CHIP_KEYS) | parts)
    print(words)
    return result


def _say_if_unsaved(client: Client) -> None:
    if client.command("status").get("unsaved"):
        print(UNSAVED, file=sys.stderr)


def _read_parts(path: str) -> dict[str, object]:
    """The parts that the file calibrates, so that importing it leaves the others alone."""
    parts = calibrated_parts(read_calibration(path))
    if list(parts) == ["version"]:
        raise NinedofError(f"{path} calibrates nothing; `ninedof calibrate clear` does that")
    if "accel_gain" in parts:
        parts.setdefault("accel_cross_axis", None)
    return parts


def _fit_log(arguments: argparse.Namespace) -> None:
    log, is_field_only = arguments.log, arguments.action == "mag"
    old = Calibration()
    if arguments.calibration:
        old = read_calibration(arguments.calibration)
    elif not is_field_only and (start := recorded_start(log)):
        old = start.calibration or old
    try:
        result, words = fit_log(log, log_options(arguments), old, is_field_only)
    except NinedofError as refusal:
        if arguments.action != "all":
            raise
        result, words = _fit_field_despite(refusal, arguments, old)
    parts = calibrated_parts(result.calibration)
    if list(parts) == ["version"]:  # a sensor that needs no correction still gets a valid file
        parts["gyro_offset_dps"] = [0.0, 0.0, 0.0]
    if not result.calibration.has_field:  # or the file would cost a replay its heading
        parts[LEAVES_FIELD] = True
    write_calibration(parts, arguments.output)
    print(words, file=sys.stderr if arguments.output in (None, "-") else sys.stdout)
    _plot(arguments.plot, result, old, os.path.basename(log_name(log)))


def _fit_field_despite(
    refusal: NinedofError, arguments: argparse.Namespace, old: Calibration
) -> tuple[Result, str]:
    """A fault in the other columns need not cost the field's fit, which uses none of them."""
    if not all(map(os.path.isfile, log_files(arguments.log))):  # a pipe cannot be read again
        raise refusal
    try:
        fitted = fit_log(arguments.log, log_options(arguments), old, is_field_only=True)
    except NinedofError:
        raise refusal from None
    print_warning(f"only the magnetometer was fitted, in its own columns' axes: {refusal}")
    return fitted


def _plot(path: str | None, result: Result, old: Calibration, title: str) -> None:
    if path is None:
        return
    if not (result.field or result.whole):
        print("ninedof: six faces leave nothing to plot", file=sys.stderr)
        return
    from matplotlib.figure import Figure

    from ninedof_tools.calibrate.plot import draw
    from ninedof_tools.replay.plot import can_open_window, image_format

    if not path and can_open_window():
        from matplotlib import pyplot

        draw(pyplot.figure(), result, old, title)
        pyplot.show()
        return
    if not path:
        names = chain(["calibration.png"], (f"calibration-{number}.png" for number in count(2)))
        path = next(name for name in names if not os.path.exists(name))
        print(f"ninedof: there is no window to draw in, so the plot is {path}", file=sys.stderr)
    figure = Figure()
    draw(figure, result, old, title)
    with whole_file(path) as file:
        figure.savefig(file, format=image_format(path))


@contextlib.contextmanager
def _guidance() -> Iterator[guided.Show]:
    """One line that changes in a terminal; elsewhere, a line for each change."""
    console = Console(stderr=True)
    last = ""

    def show(text: str) -> None:
        nonlocal last
        if console.is_terminal:
            status.update(Text(text))
        elif text != last:
            print(text, file=sys.stderr, flush=True)
        last = text

    with console.status("") as status:
        yield show
