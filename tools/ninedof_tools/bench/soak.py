"""`ninedof bench soak`: a day on the virtual board, with mixed motion and random faults."""

import argparse
import json
import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ninedof.fusion.flags import SENSOR_FAULT
from ninedof_tools.bench.tables import print_table
from ninedof_tools.connection.stream import StreamReader
from ninedof_tools.messages import Estimate, Message, Reply, Restart, Unknown
from ninedof_tools.sim import presets
from ninedof_tools.sim.mishaps import Mishaps
from ninedof_tools.sim.motion import Mixed, error_deg, tilt_error_deg
from ninedof_tools.sim.scoring import LATENCY_S
from ninedof_tools.sim.virtual import VirtualBoard
from ninedof_tools.terminal.arguments import positive_number
from ninedof_tools.terminal.progress import progress_bar

_FAULT_EVERY_S = 120.0
_LENGTH_TOLERANCE = 2e-5  # five decimals


@dataclass
class Soak:
    """The outcome. The errors are taken just before each fault, long after the last."""

    estimates: int = 0
    bad_lines: int = 0  # not finite, not of unit length or not readable
    restarts: int = 0
    silences: int = 0  # faults after which the stream did not come back
    errors_deg: list[float] = field(default_factory=list)
    tilt_errors_deg: list[float] = field(default_factory=list)
    faults: dict[str, int] = field(default_factory=dict)
    saves: int = 0

    @property
    def failures(self) -> int:
        slips = self.faults.get("internal_error", 0)
        return self.bad_lines + self.restarts + self.silences + slips


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--hours", type=positive_number, default=24, help="of board time (24)")
    parser.add_argument("--seed", type=int, default=0)


def run(arguments: argparse.Namespace) -> int:
    result = soak(arguments.hours * 3600, abs(arguments.seed))
    rows = [
        ("Estimates", str(result.estimates)),
        ("Not finite, not of unit length, or unreadable", str(result.bad_lines)),
        ("Restarts", str(result.restarts)),
        ("Faults injected", str(len(result.errors_deg) + result.silences)),
        ("Faults not recovered from", str(result.silences)),
        ("Saves to flash", str(result.saves)),
    ]
    for name, errors in ("Error", result.errors_deg), ("Tilt error", result.tilt_errors_deg):
        figures = " / ".join(f"{each:.1f}" for each in np.percentile(errors or [0], (50, 95, 100)))
        rows.append((f"{name}, degrees: median / 95 % / most", figures))
    print_table((f"{arguments.hours:g} hours on the virtual board", "Result"), rows)
    print(f"\nThe board counted {json.dumps(result.faults, sort_keys=True)}")
    return int(result.failures > 0)


def soak(seconds: float, seed: int = 0, fault_every_s: float = _FAULT_EVERY_S) -> Soak:
    """Start blank beside strong iron, with the tick counters about to wrap."""
    result = Soak()
    rig, _ = presets.beside_iron(Mixed(seed), seed)
    reader = StreamReader()

    def run_for(run_s: float) -> list[Message]:
        board.run(run_s)
        messages = reader.feed(board.read())
        for message in messages:
            if isinstance(message, Estimate):
                result.estimates += 1
                result.bad_lines += abs(math.hypot(*message.quaternion) - 1) > _LENGTH_TOLERANCE
            elif isinstance(message, Reply):
                result.faults, result.saves = message.value["faults"], message.value["saves"]
            result.bad_lines += isinstance(message, Unknown)
            result.restarts += isinstance(message, Restart)
        return messages

    with VirtualBoard(rig, ticks_wrap_s=30) as board, progress_bar("Soaking") as show:
        mishaps = Mishaps(board, seed)
        run_for(60)
        while board.time_s < seconds:
            mishaps.strike(run_for)
            run_for(fault_every_s)
            _check(board, run_for, result)
            if show:
                show(board.time_s / seconds)
        board.write(b"\r!status\r")
        run_for(1)
    return result


def _check(board: VirtualBoard, run_for: Callable[[float], list[Message]], result: Soak) -> None:
    for _ in range(50):
        for message in run_for(0.004):
            if isinstance(message, Estimate) and not message.flags & SENSOR_FAULT:
                truth = board.rig.motion.orientation(board.time_s - LATENCY_S)
                result.errors_deg.append(error_deg(message.quaternion, truth))
                result.tilt_errors_deg.append(tilt_error_deg(message.quaternion, truth))
                return
    result.silences += 1
