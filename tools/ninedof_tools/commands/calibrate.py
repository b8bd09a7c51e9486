"""`ninedof calibrate`: calibrate a board, manage its calibration, or fit one to a log."""

import argparse
import contextlib
import sys
from collections.abc import Iterator

from rich.console import Console
from rich.text import Text

from ninedof_tools.calibrate import guided
from ninedof_tools.calibrate.advice import verdict
from ninedof_tools.calibrate.file import read_calibration, write_calibration
from ninedof_tools.calibrate.from_log import fit_readings
from ninedof_tools.client import Client
from ninedof_tools.connection.changes import SAVED, save_change
from ninedof_tools.connection.ports import add_port_argument
from ninedof_tools.errors import NinedofError
from ninedof_tools.logs import add_log_arguments, log_options, read_log
from ninedof_tools.logs.output import same_file
from ninedof_tools.terminal.arguments import positive_number
from ninedof_tools.terminal.progress import progress_bar

_GUIDES = {"mag": guided.magnetometer, "accel": guided.accelerometer, "gyro": guided.gyro}
_FIELD_KEYS = ("version", "hard_iron_ut", "soft_iron", "field_ut", "fit_error_percent")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "action",
        nargs="?",
        default="mag",
        choices=[*_GUIDES, "export", "import", "clear"],
        help="the sensor to calibrate (default: mag), or what to do with the calibration",
    )
    parser.add_argument("file", nargs="?", metavar="FILE", help="to import, or to export to")
    add_port_argument(parser)
    parser.add_argument(
        "--seconds", type=positive_number, default=180, help="give up after so long (180)"
    )
    parser.add_argument(
        "--from", dest="log", metavar="LOG", help="fit the magnetometer to a log, with no board"
    )
    parser.add_argument("-o", "--output", metavar="FILE", help="write the calibration here")
    add_log_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    action = arguments.action
    if arguments.file and action not in ("export", "import"):
        raise NinedofError(f"`calibrate {action}` takes no file; did you mean --output?")
    if arguments.log is not None:
        if action != "mag":
            raise NinedofError(f"--from fits the magnetometer, and does not go with `{action}`")
        _fit_log(arguments)
        return
    if action == "import" and not arguments.file:
        raise NinedofError("name the file: ninedof calibrate import FILE")
    document = _read_parts(arguments.file) if action == "import" else {}
    with Client(arguments.port) as client:
        if action == "export":
            write_calibration(client.command("calibration"), arguments.file or arguments.output)
            return
        if action == "import":
            guided.install(client, document)
        elif action == "clear":
            client.command("calibration clear")
        else:
            with _guidance() as show:
                words = _GUIDES[action](client, arguments.seconds, show)
            print(words)
        save_change(client)
        print("Cleared." if action == "clear" else SAVED)
        if arguments.output:
            write_calibration(client.command("calibration"), arguments.output)


def _read_parts(path: str) -> dict[str, object]:
    """The parts that the file calibrates, so that importing it leaves the others alone."""
    calibration = read_calibration(path)
    document = calibration.to_dict()
    keys = _FIELD_KEYS * calibration.has_field
    keys += ("accel_offset_g", "accel_gain") * calibration.has_accel
    keys += ("gyro_offset_dps",) * any(calibration.gyro_offset_dps)
    if not keys:
        raise NinedofError(f"{path} calibrates nothing; `ninedof calibrate clear` does that")
    return {key: document[key] for key in keys}


def _fit_log(arguments: argparse.Namespace) -> None:
    if arguments.output and same_file(arguments.log, arguments.output):
        raise NinedofError(f"--output and the log are the same file, {arguments.output}")
    with progress_bar("reading") as progress:
        samples = read_log(arguments.log, log_options(arguments), "magnetometer", progress)
        result = fit_readings(sample.mag_ut for sample in samples if sample.mag_ut)
    document = result.calibration.to_dict()
    write_calibration({key: document[key] for key in _FIELD_KEYS}, arguments.output)
    words = verdict(document, result.coverage_percent)
    if result.stray_percent >= 1:
        words += f" {result.stray_percent:.0f} % of the readings were left out as disturbed."
    print(words, file=sys.stderr if arguments.output in (None, "-") else sys.stdout)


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
