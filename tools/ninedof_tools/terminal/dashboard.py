"""The picture that `ninedof watch` draws in a terminal."""

from collections.abc import Iterable

from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from ninedof.fusion import flags
from ninedof_tools.connection.changes import UNSAVED
from ninedof_tools.connection.monitor import Monitor
from ninedof_tools.messages import FLAG_NAMES, Estimate

_GAUGE_WIDTH = 41
_POINTS = ("N", "NE", "E", "SE", "S", "SW", "W", "NW")
_GOOD_FLAGS = flags.REST | flags.HEADING_VALID


def draw(monitor: Monitor, said: Iterable[str]) -> RenderableType:
    """The state of the link, the newest estimate and the latest lines of text."""
    # Everything is a `Text`, so that nothing from the board is read as markup.
    parts: list[RenderableType] = [_headline(monitor), Text()]
    if monitor.estimate:
        parts += [_readings(monitor, monitor.estimate), Text()]
    if monitor.status.get("unsaved"):
        parts += [Text(UNSAVED, style="yellow"), Text()]
    parts += [Text(line, style="dim") for line in said]
    return Group(*parts)


def _headline(monitor: Monitor) -> Text:
    if monitor.problem:
        state = ("disconnected", "bold red")
    elif monitor.is_streaming and monitor.rate_hz:
        state = (f"{monitor.rate_hz:.1f} Hz", "bold green")
    else:
        state = ("waiting for estimates", "bold yellow")
    lost = (f"{monitor.lost_estimates} lines lost", "yellow" if monitor.lost_estimates else "")
    return Text.assemble(
        (monitor.port, "bold"), "   ", state, "   ", lost, "   ", ("Ctrl-C quits", "dim")
    )


def _readings(monitor: Monitor, estimate: Estimate) -> Table:
    roll, pitch, heading = monitor.angles_deg(estimate)
    table = Table.grid(padding=(0, 2))
    table.add_column(style="dim", no_wrap=True)
    table.add_column(style="" if monitor.is_streaming else "dim")
    table.add_row("roll", _gauge(roll, 180))
    table.add_row("pitch", _gauge(pitch, 90))
    table.add_row("heading", _compass(heading, bool(estimate.flags & flags.HEADING_VALID)))
    # Older firmware states none.
    if isinstance(accuracy_deg := monitor.status.get("heading_accuracy_deg"), int | float):
        table.add_row("accuracy", _accuracy(accuracy_deg))
    table.add_row()
    numbers = "  ".join(f"{part:z7.4f}" for part in estimate.quaternion)
    table.add_row("w x y z", Text(f"{numbers}  in {monitor.frame.upper()}"))
    table.add_row("time", Text(f"{estimate.time_ms / 1000:7.1f} s"))
    raised = [
        Text(f" {name} ", "reverse green" if bit & _GOOD_FLAGS else "reverse yellow")
        for bit, name in FLAG_NAMES.items()
        if estimate.flags & bit
    ]
    table.add_row("flags", Text(" ").join(raised) or Text("   none"))
    return table


def _accuracy(accuracy_deg: float) -> Text:
    meaning = (
        "heading is this close 95 % of the time" if accuracy_deg < 180 else "north is unknown"
    )
    return Text.assemble((f"{accuracy_deg:7.1f} deg  ", "bold"), (meaning, "dim"))


def _gauge(angle_deg: float, limit_deg: float) -> Text:
    middle = _GAUGE_WIDTH // 2
    start, end = sorted((middle, middle + round(middle * angle_deg / limit_deg)))
    return Text.assemble(
        (f"{angle_deg:z7.1f} deg  ", "bold"),
        ("." * start, "dim"),
        ("#" * (end - start + 1), "cyan"),
        ("." * (_GAUGE_WIDTH - 1 - end), "dim"),
    )


def _compass(heading_deg: float, is_valid: bool) -> Text:
    number = (f"{round(heading_deg, 1) % 360:7.1f} deg  ", "bold")
    if not is_valid:
        return Text.assemble(number, ("not from north: see `ninedof calibrate`", "yellow"))
    # A tape of 5 degrees a character slides under a fixed mark.
    tape = "".join(point.ljust(9, ".") for point in _POINTS) * 3
    centre = 72 + round(heading_deg / 5)
    window = Text(tape[centre - _GAUGE_WIDTH // 2 : centre + _GAUGE_WIDTH // 2 + 1])
    window.highlight_regex(r"\.", "dim")
    window.stylize("not dim reverse cyan", _GAUGE_WIDTH // 2, _GAUGE_WIDTH // 2 + 1)
    return Text.assemble(number, window)
