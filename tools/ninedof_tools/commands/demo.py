"""`ninedof demo`: the real firmware on a virtual board, beside the true orientation."""

import argparse
import math
import time
from pathlib import Path

from ninedof.fusion.angles import angles_deg
from ninedof.hints import Quaternion
from ninedof_tools.errors import NinedofError
from ninedof_tools.logs import add_log_arguments, log_options
from ninedof_tools.messages import Estimate, Text
from ninedof_tools.sim import presets
from ninedof_tools.sim.motion import Hold, Script, Tumble, Turn, error_deg
from ninedof_tools.sim.scoring import timed_messages
from ninedof_tools.sim.virtual import VirtualBoard
from ninedof_tools.terminal.arguments import positive_number

_MOTION = Script(
    Hold(2), Turn("z", -90, 2), Turn("x", 45, 1), Hold(1), Turn("y", 60, 1), Tumble(rate_dps=70)
)
_HEADER = """\
         the board's stream                                   the truth
  time      w      x      y      z     roll pitch heading     roll pitch heading   error  flags"""
_SHOWN_EVERY = 5
_SETTLED_S = 1.5


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--log", type=Path, help="play this log or BROAD trial behind the chips")
    parser.add_argument("--seconds", type=positive_number, default=15, help="how long (15)")
    add_log_arguments(parser)


def run(arguments: argparse.Namespace) -> None:
    if arguments.log:
        rig, calibration = presets.playing(
            arguments.log, arguments.seconds, log_options(arguments)
        )
    else:
        rig, calibration = presets.as_bought(_MOTION)
    print(f"A virtual Pico with modelled chips. Every {_SHOWN_EVERY}th estimate is shown.")
    count = 0
    errors_deg = []
    began_s = time.monotonic()
    with VirtualBoard(rig, calibration=calibration) as board:
        seconds = min(arguments.seconds, rig.motion.duration_s)
        for time_s, message in timed_messages(board, seconds):
            if isinstance(message, Text):
                print(f"# {message.text}")
            elif isinstance(message, Estimate):
                truth = rig.motion.orientation(time_s)
                if time_s > _SETTLED_S and math.isfinite(truth[0]):
                    errors_deg.append(error_deg(message.quaternion, truth))
                if not count:
                    print(_HEADER)
                if count % _SHOWN_EVERY == 0:
                    time.sleep(max(began_s + time_s - time.monotonic(), 0))
                    print(_row(time_s, message, truth), flush=True)
                count += 1
    if not count:
        raise NinedofError(f"{seconds:g} s is over before the board's first estimate")
    print(f"{count} estimates.", end="")
    if errors_deg:
        rms_deg = math.hypot(*errors_deg) / math.sqrt(len(errors_deg))
        print(f" RMS error after {_SETTLED_S} s: {rms_deg:.2f} degrees.", end="")
    print()


def _row(time_s: float, estimate: Estimate, truth: Quaternion) -> str:
    parts = " ".join(f"{part:z6.3f}" for part in estimate.quaternion)
    beside = f"{'not known':^30}"
    if math.isfinite(truth[0]):
        beside = f"{_angles(truth)}  {error_deg(estimate.quaternion, truth):6.2f}"
    flags = ", ".join(estimate.flag_names)
    return f"{time_s:6.2f} {parts} {_angles(estimate.quaternion)} {beside}  {flags}"


def _angles(quaternion: Quaternion) -> str:
    roll, pitch, heading = angles_deg(quaternion)
    return f"{roll:z8.1f} {pitch:z5.1f} {round(heading, 1) % 360:7.1f}"
