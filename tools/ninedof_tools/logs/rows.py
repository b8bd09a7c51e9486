"""From one file's rows to its readings: damaged rows, sensors at their own rates, and time."""

import math
from collections.abc import Iterator

from ninedof.hints import Vector
from ninedof_tools.logs.columns import recognize
from ninedof_tools.logs.devices import first_device
from ninedof_tools.logs.layout import Layout
from ninedof_tools.logs.table import Row
from ninedof_tools.logs.text import MOST_IDLE_LINES, LogError, Warn, quoted
from ninedof_tools.logs.units import QUANTITIES, squash

# A line's number, its time in seconds, and the newest reading of each sensor that has one.
Readings = tuple[int, float, dict[str, Vector]]

HOLD_S = 0.5
# Counters and timers come round at these counts; MicroPython's ticks at the second.
_WRAPS = (2**16, 2**30, 2**32)
# So do clocks, in seconds: without hours, with twelve, and with twenty-four.
_CLOCK_WRAPS_S = (3600, 43_200, 86_400)


def read_rows(layout: Layout, rate_hz: float | None, warn: Warn) -> Iterator[Readings]:
    """One for each reading of the layout's first sensor. Without time or a rate, time is NaN."""
    time_at = layout.start.get("time")
    sensors = [(sensor, at) for sensor, at in layout.start.items() if sensor != "time"]
    leader, leader_at = sensors[0]
    newest: dict[str, Vector] = {}
    read_s: dict[str, float] = {}
    last_s, wrapped_s = -math.inf, 0.0
    count = 0
    for count, (line, values) in enumerate(_values(layout, leader_at, warn), 1):
        if time_at is None:
            time_s = (count - 1) / rate_hz if rate_hz else math.nan
        else:
            time_s = values[time_at] + wrapped_s
            if time_s != time_s:
                warn(line, "left out a row that has no time")
                continue
            # Sensors that have rows of their own keep their own order, but not each other's.
            if not math.isnan(values[leader_at]):
                if time_s < last_s:
                    wrapped_s += _wrap_s(layout, line, last_s - wrapped_s, values[time_at])
                    time_s = values[time_at] + wrapped_s
                last_s = time_s
        newest.pop(leader, None)
        for sensor, at in sensors:
            x, y, z = values[at : at + 3]
            if x == x and y == y and z == z:
                # Loggers write zeros until a sensor first reports, and some while the
                # magnetometer has nothing new.
                if (
                    x
                    or y
                    or z
                    or sensor == "gyro"
                    or (sensor != "mag" and _may_be_zero(layout, sensor, read_s))
                ):
                    newest[sensor] = (x, y, z)
                    read_s[sensor] = time_s
                    continue
            elif x == x or y == y or z == z:
                axes = zip(layout.columns[at : at + 3], (x, y, z), strict=True)
                blank = next(column.name for column, value in axes if value != value)
                warn(line, f"no number under {quoted(blank)}; that reading is left out")
            if not time_s - read_s.get(sensor, time_s) <= HOLD_S:
                newest.pop(sensor, None)
        if leader in newest:
            yield line, time_s, newest.copy()
    for sensor, _ in sensors:
        if count and sensor not in read_s:
            warn(None, f"the {QUANTITIES.get(sensor, sensor)} columns hold no complete reading")


def _may_be_zero(layout: Layout, sensor: str, read_s: dict[str, float]) -> bool:
    channel = layout.channels[sensor]
    return sensor in read_s or channel.columns[0].lacks_gravity or not channel.size


def _wrap_s(layout: Layout, line: int, last_s: float, time_s: float) -> float:
    """What to add to a time that has come round. Raises LogError if it has only gone back."""
    time = layout.channels["time"]
    wraps_s = _CLOCK_WRAPS_S if layout.clock else [wrap * time.worth for wrap in _WRAPS]
    for wrap_s in wraps_s:
        if (
            0.0
            < time_s + wrap_s - last_s
            <= max(10.0 * time.size * time.worth, layout.clock is not None)
        ):
            return wrap_s
    raise LogError(
        line,
        f"time runs backwards, from {last_s:.6f} s to {time_s:.6f} s; "
        "split the log here, or sort it, or ignore its time with --rate-hz",
    )


def _values(layout: Layout, leader_at: int, warn: Warn) -> Iterator[tuple[int, list[float]]]:
    width = len(layout.sheet.table.names)
    read_plain = layout.read_plain
    device = first_device(layout.sheet, warn)
    idle = 0
    for row in layout.sheet.rows():
        cells = row.cells
        # Many programs end each row with a separator, and not the header.
        whole = len(cells) == width or (len(cells) == width + 1 and not cells[-1].strip())
        values = read_plain(cells) if whole else None
        if values is None:
            try:
                values = _unusual_values(row, layout, warn)
            except LogError:
                if row.ended:
                    raise
                warn(row.line, "the last line is cut short and is left out")
        idle = idle + 1 if values is None else 0
        if idle > MOST_IDLE_LINES:
            raise LogError(row.line, f"more than {MOST_IDLE_LINES} lines in a row hold no reading")
        if values and (not device or device.admits(row, not math.isnan(values[leader_at]))):
            yield row.line, values


def _unusual_values(row: Row, layout: Layout, warn: Warn) -> list[float] | None:
    table = layout.sheet.table
    cells = [cell.strip(" \t\0\x1a") for cell in row.cells]
    if not any(cells):
        return None
    used = [cells[column.place] for column in layout.columns if column.place < len(cells)]
    if not any(cell.lstrip("+-\u2212.,(")[:1].isdigit() for cell in used):
        names = recognize(cells)
        if len(names) >= 3:
            # Logs that were joined repeat their header.
            old = {(column.place, squash(column.name)) for column in table.columns}
            if not old >= {(column.place, squash(column.name)) for column in names}:
                raise LogError(row.line, "a second header differs from the first")
            return None
        if len(cells) < len(table.names) or not cells[0][:1].isdigit():
            text = next(cell for cell in cells if cell)
            if text.strip("-=: ") and not text[0].isdigit():
                warn(row.line, f"left out {quoted(text)}, which is not a row of readings")
            if not text[0].isdigit():
                return None
    width = len(table.names)
    if any(cells[width:]):
        raise LogError(
            row.line,
            f"{len(cells)} values for {width} column names; "
            "decimal commas need another separator, or quotes",
        )
    # A row may stop early only between two sensors. Otherwise a value is lost, who knows which.
    lacking = [column for column in layout.columns if column.place >= len(cells)]
    if len(lacking) % 3 or any(column.quantity == "time" for column in lacking):
        raise LogError(row.line, f"{len(cells)} values for {width} column names")
    return layout.read(row)
