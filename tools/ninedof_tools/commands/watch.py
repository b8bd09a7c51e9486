"""`ninedof watch`: a live view in a terminal, and CSV anywhere else."""

import argparse
import contextlib
import math
import sys
import time
from collections import deque
from collections.abc import Iterator

from ninedof_tools.connection.monitor import Monitor
from ninedof_tools.connection.ports import add_port_argument
from ninedof_tools.errors import NinedofError
from ninedof_tools.messages import Estimate, Text
from ninedof_tools.terminal.arguments import positive_integer, positive_number

_HEADER = "sequence,time_ms,qw,qx,qy,qz,roll_deg,pitch_deg,heading_deg,flags"
_REDRAW_S = 0.08

_News = Iterator[list[Estimate | Text]]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_port_argument(parser)
    parser.add_argument("--count", type=positive_integer, help="stop after so many estimates")
    parser.add_argument("--seconds", type=positive_number, help="stop after so long")
    parser.add_argument("--plain", action="store_true", help="write CSV even to a terminal")


def run(arguments: argparse.Namespace) -> None:
    show = _print_lines if arguments.plain or not sys.stdout.isatty() else _draw_live
    with Monitor(arguments.port) as monitor, contextlib.suppress(KeyboardInterrupt):
        show(monitor, _follow(monitor, arguments.count or math.inf, arguments.seconds or math.inf))


def _follow(monitor: Monitor, count: float, seconds: float) -> _News:
    deadline = time.monotonic() + seconds
    while count and time.monotonic() < deadline:
        news = monitor.poll()
        wanted: list[Estimate | Text] = []
        for each in news:
            if count:
                wanted.append(each)
                count -= isinstance(each, Estimate)
        yield wanted
    if not monitor.estimate:
        raise NinedofError(f"no estimate came from {monitor.port}: try `ninedof doctor`")


def _print_lines(monitor: Monitor, batches: _News) -> None:
    count = 0
    has_header = False
    try:
        for news in batches:
            if news and not has_header:
                print(_HEADER)
                has_header = True
            for each in news:
                print(_row(monitor, each) if isinstance(each, Estimate) else f"# {each.text}")
                count += isinstance(each, Estimate)
            sys.stdout.flush()
    finally:
        if count:
            rate = f" at {monitor.rate_hz:.1f} Hz" if monitor.rate_hz else ""
            print(f"# {count} estimates{rate}, {monitor.lost_estimates} lost", flush=True)


def _row(monitor: Monitor, estimate: Estimate) -> str:
    roll, pitch, heading = monitor.angles_deg(estimate)
    quaternion = ",".join(f"{part:z.6f}" for part in estimate.quaternion)
    angles = f"{roll:z.2f},{pitch:z.2f},{round(heading, 2) % 360:.2f}"
    return f"{estimate.sequence},{estimate.time_ms},{quaternion},{angles},{estimate.flags}"


def _draw_live(monitor: Monitor, batches: _News) -> None:
    from rich.live import Live

    from ninedof_tools.terminal.dashboard import draw

    said: deque[str] = deque(maxlen=6)
    drawn_at = 0.0
    with Live(auto_refresh=False) as live:
        for news in batches:
            for each in news:
                if isinstance(each, Text):
                    said.append(f"{time.strftime('%X')}  {each.text[:200]}")
            live.update(draw(monitor, said))
            if time.monotonic() > drawn_at + _REDRAW_S:
                drawn_at = time.monotonic()
                live.refresh()
