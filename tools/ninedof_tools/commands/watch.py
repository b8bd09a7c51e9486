"""`ninedof watch`: a live view in a terminal, and CSV anywhere else."""

import argparse
import contextlib
import math
import sys
import time
from collections import deque
from collections.abc import Iterator

from ninedof.fusion.flags import HEADING_VALID
from ninedof_tools.connection.changes import UNSAVED
from ninedof_tools.connection.monitor import Monitor
from ninedof_tools.connection.ports import add_port_argument
from ninedof_tools.connection.reports import Report
from ninedof_tools.errors import NinedofError
from ninedof_tools.messages import Text
from ninedof_tools.terminal.arguments import positive_integer, positive_number
from ninedof_tools.terminal.rows import Rows, comment

_REDRAW_S = 0.08
_STATUS_EVERY_S = 1.0
_SETTINGS_WAIT_S = 5.0  # a one-way link never tells them

_News = Iterator[list[Report | Text]]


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
        wanted: list[Report | Text] = []
        for each in news:
            if count:
                wanted.append(each)
                count -= isinstance(each, Report)
        yield wanted
    if not monitor.estimate:
        raise NinedofError(f"no estimate came from {monitor.port}: try `ninedof doctor`")


def _print_lines(monitor: Monitor, batches: _News) -> None:
    count = 0
    rows = None
    checked_calibration = None
    try:
        for news in _once_fields_are_known(monitor, batches):
            if news and not rows:
                seen = [name for each in news if isinstance(each, Report) for name in each.lines]
                rows = Rows([*(monitor.fields or ()), *seen])
                print(rows.header)
            for each in news:
                if isinstance(each, Text):
                    print(comment(each.text))
                elif rows:
                    print(rows.row(each, monitor.angles_deg(each.estimate)))
                    count += 1
            sys.stdout.flush()
            # While we hold the port, only a new calibration can leave something to save.
            if monitor.settings and monitor.calibration_changes != checked_calibration:
                checked_calibration = monitor.calibration_changes
                was_unsaved = monitor.status.get("unsaved")
                if monitor.ask_status().get("unsaved") and not was_unsaved:
                    print(UNSAVED, file=sys.stderr)
    finally:
        if count:
            rate = f" at {monitor.rate_hz:.1f} Hz" if monitor.rate_hz else ""
            print(f"# {count} estimates{rate}, {monitor.lost_estimates} lost", flush=True)


def _once_fields_are_known(monitor: Monitor, batches: _News) -> _News:
    """Hold text back at first: the header has to come before it, and depends on the fields."""
    held: list[Report | Text] = []
    due_at = time.monotonic() + _SETTINGS_WAIT_S
    try:
        for news in batches:
            held += news
            has_report = any(isinstance(each, Report) for each in news)
            if monitor.settings or has_report or time.monotonic() > due_at:
                break
    except NinedofError:
        yield held  # it may say why no estimate came
        raise
    yield held
    yield from batches


def _draw_live(monitor: Monitor, batches: _News) -> None:
    from rich.live import Live

    from ninedof_tools.terminal.dashboard import draw

    said: deque[str] = deque(maxlen=6)
    drawn_at = asked_at = -math.inf
    asked_validity = None
    with Live(auto_refresh=False) as live:
        try:
            for news in batches:
                for each in news:
                    if isinstance(each, Text):
                        said.append(f"{time.strftime('%X')}  {each.text[:200]}")
                # The accuracy must not contradict the flag, even for a moment.
                validity = monitor.estimate and monitor.estimate.flags & HEADING_VALID
                is_due = time.monotonic() > asked_at + _STATUS_EVERY_S
                if monitor.settings and (is_due or validity != asked_validity):
                    asked_validity = validity
                    monitor.ask_status()
                    asked_at = time.monotonic()
                if time.monotonic() > drawn_at + _REDRAW_S:
                    drawn_at = time.monotonic()
                    live.update(draw(monitor, said), refresh=True)
        finally:
            live.update(draw(monitor, said))
