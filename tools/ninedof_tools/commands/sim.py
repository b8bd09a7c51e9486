"""`ninedof sim`: a virtual or an emulated board on a serial port."""

import argparse
import math
import time
from pathlib import Path

from ninedof_tools.errors import NinedofError
from ninedof_tools.install.build import board_names, build_files
from ninedof_tools.logs import add_log_arguments, log_options
from ninedof_tools.sim import presets
from ninedof_tools.sim.board import SimulatedBoard
from ninedof_tools.sim.motion import Hold, Mixed, Script, Still, Tumble
from ninedof_tools.sim.rig import SensorRig
from ninedof_tools.sim.serial_port import serve
from ninedof_tools.sim.virtual import VirtualBoard, stored_files
from ninedof_tools.terminal.arguments import positive_number
from ninedof_tools.terminal.signals import until_stopped

_MOTIONS = {"tumble": Script(Hold(3), Tumble(rate_dps=90)), "still": Still(), "mixed": Mixed()}
_LONGEST_LOG_S = 3600  # a log is played from memory


def add_arguments(parser: argparse.ArgumentParser) -> None:
    kind = parser.add_mutually_exclusive_group()
    kind.add_argument("--board", choices=board_names(), default="pico", help="of a virtual board")
    kind.add_argument(
        "--emulator", action="store_true", help="real MicroPython on an emulated RP2040"
    )
    source = parser.add_mutually_exclusive_group()
    source.add_argument("--motion", choices=_MOTIONS, default="tumble")
    source.add_argument("--log", type=Path, help="play this log or BROAD trial behind the chips")
    parser.add_argument("--uncalibrated", action="store_true", help="store no calibration")
    parser.add_argument(
        "--flawless", action="store_true", help="chips without errors of gain or alignment"
    )
    parser.add_argument("--bare", action="store_true", help="only MicroPython, ready for flash")
    parser.add_argument("--speed", type=positive_number, default=1, help="times real time (1)")
    parser.add_argument("--seconds", type=positive_number, help="stop after so long")
    add_log_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    if arguments.bare and not arguments.emulator:
        raise NinedofError("--bare needs --emulator: a virtual board cannot run compiled files")
    if arguments.log:
        rig, calibration = presets.playing(arguments.log, _LONGEST_LOG_S, log_options(arguments))
    else:
        preset = presets.beside_iron if arguments.flawless else presets.as_bought
        rig, calibration = preset(_MOTIONS[arguments.motion])
    files = {} if arguments.uncalibrated else stored_files(calibration=calibration)
    end_s = time.monotonic() + (arguments.seconds or math.inf)
    with (
        until_stopped(),
        _make_board(arguments, rig, files) as board,
        serve(board, arguments.speed) as port,
    ):
        print(f"The board is on {port.name}")
        print(f"In another terminal, try `ninedof watch --port {port.name}`.", flush=True)
        while time.monotonic() < end_s and port.wait(0.1):
            pass


def _make_board(
    arguments: argparse.Namespace, rig: SensorRig, files: dict[str, bytes]
) -> SimulatedBoard:
    if not arguments.emulator:
        return VirtualBoard(rig, files, name=arguments.board)
    from ninedof_tools.sim.emulator import EmulatedBoard  # an extra

    firmware = {} if arguments.bare else build_files(EmulatedBoard().name)
    return EmulatedBoard(rig, files | firmware)
