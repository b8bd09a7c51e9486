"""From a log's rows to samples: damaged rows, sensors at their own rates, and time."""

import math
import sys
from collections.abc import Callable, Iterator
from itertools import chain, islice, pairwise
from statistics import fmean

from ninedof.hints import Vector
from ninedof_tools.errors import NinedofError
from ninedof_tools.logs.blocks import Sample
from ninedof_tools.logs.checks import Numbered, Warn, checked
from ninedof_tools.logs.columns import recognize
from ninedof_tools.logs.layout import Layout, Need
from ninedof_tools.logs.options import LogOptions
from ninedof_tools.logs.sources import LogSource, log_name
from ninedof_tools.logs.table import Row, Table, find_table
from ninedof_tools.logs.text import LogError, located, quoted, read_lines
from ninedof_tools.logs.units import QUANTITIES, squash, worth_of_option

_OPENING_ROWS = 200
_READ_AHEAD_SAMPLES = 2000
_HOLD_S = 0.5
_MAX_ROWS_AT_ONE_TIME = 2000
_MAX_WARNINGS = 5


def print_warning(text: str) -> None:
    print(f"ninedof: warning: {text}", file=sys.stderr)


def print_note(text: str) -> None:
    print(f"ninedof: {text}", file=sys.stderr)


def read_log(
    path: LogSource,
    options: LogOptions | None = None,
    need: Need = "motion",
    progress: Callable[[float], None] | None = None,
    warn: Callable[[str], None] = print_warning,
    note: Callable[[str], None] = print_note,
) -> Iterator[Sample]:
    """Stream a log's samples in g, deg/s and uT. Raises NinedofError for a faulty log.

    With `need` "motion" there is a sample for each gyro reading, with the newest readings of the
    other sensors, and time always increases. "inertial" is the same without the magnetometer.
    With "magnetometer" there is one for each field reading; it has the gyro if the log does,
    and its time is NaN if the log has none. `progress` is told the share of the file read.
    """
    name = log_name(path)
    options = options or LogOptions()
    _validate(options)
    warnings = 0

    def warn_at(line: int | None, text: str) -> None:
        nonlocal warnings
        warnings += 1
        if warnings <= _MAX_WARNINGS:
            warn(located(name, line, text))

    try:
        table = find_table(read_lines(name, progress), options.columns)
        if table.stray_line:
            warn_at(table.stray_line, "the rows above the header are left out")
        opening = list(islice(table.rows, _OPENING_ROWS))
        layout = Layout(table, opening, options, need)
        values = _values(chain(opening, table.rows), table, layout, warn_at)
        numbered = _samples(values, layout, options.rate_hz, need, warn_at)
        if not options.skip_checks:
            numbered = checked(numbered, layout.worth, warn_at, need in ("motion", "inertial"))
        # Most faults show early. Meet them before the caller has acted on any sample.
        ahead = list(islice(numbered, _READ_AHEAD_SAMPLES))
        if not ahead:
            raise LogError(table.header_line, "there are no complete readings under the header")
        if need in ("magnetometer", "any"):
            yield from (sample for _, sample in chain(ahead, numbered))
        else:
            yield from _spread_bursts(chain(ahead, numbered), _burst_s(ahead))
    except LogError as error:
        raise error.naming(name) from None
    if warnings > _MAX_WARNINGS:
        warn(located(name, None, f"{warnings - _MAX_WARNINGS} more warnings are not shown"))


def _validate(options: LogOptions) -> None:
    for quantity in QUANTITIES:
        if (unit := getattr(options, f"{quantity}_unit")) is not None:
            worth_of_option(quantity, unit)
    if options.rate_hz is not None and not 1e-3 <= options.rate_hz <= 1e6:
        raise NinedofError(f"--rate-hz takes 0.001 to 1000000, not {options.rate_hz:g}")


def _values(
    rows: Iterator[Row], table: Table, layout: Layout, warn: Warn
) -> Iterator[tuple[int, list[float]]]:
    width = len(table.names)
    read_plain = layout.read_plain
    for row in rows:
        values = read_plain(row.cells) if len(row.cells) == width else None
        if values is None:
            try:
                values = _unusual_values(row, table, layout, warn)
            except LogError:
                if row.ended:
                    raise
                warn(row.line, "the last line is cut short and is left out")
        if values is not None:
            yield row.line, values


def _unusual_values(row: Row, table: Table, layout: Layout, warn: Warn) -> list[float] | None:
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


def _samples(
    rows: Iterator[tuple[int, list[float]]],
    layout: Layout,
    rate_hz: float | None,
    need: Need,
    warn: Warn,
) -> Iterator[Numbered]:
    """A sample for each reading of the leading sensor, with the newest of the others."""
    leader = "mag" if need in ("magnetometer", "any") else "gyro"
    time_at = layout.start.get("time")
    sensors = [(sensor, at) for sensor, at in layout.start.items() if sensor != "time"]
    newest: dict[str, Vector | None] = dict.fromkeys(("accel", "gyro", "mag"))
    read_s: dict[str, float] = {}
    last_s = -math.inf
    count = 0
    for count, (line, values) in enumerate(rows, 1):
        if time_at is None:
            time_s = (count - 1) / rate_hz if rate_hz else math.nan
        else:
            time_s = values[time_at]
            if time_s != time_s:
                warn(line, "left out a row that has no time")
                continue
            if time_s < last_s:
                raise LogError(
                    line,
                    f"time runs backwards, from {last_s:.6f} s to {time_s:.6f} s; "
                    "split the log here, or sort it, or ignore its time with --rate-hz",
                )
            last_s = time_s
        newest[leader] = None
        for sensor, at in sensors:
            x, y, z = values[at : at + 3]
            if x == x and y == y and z == z:
                # Loggers write zeros while the magnetometer has nothing new.
                if sensor != "mag" or x or y or z:
                    newest[sensor] = (x, y, z)
                    read_s[sensor] = time_s
                    continue
            elif x == x or y == y or z == z:
                axes = zip(layout.columns[at : at + 3], (x, y, z), strict=True)
                blank = next(column.name for column, value in axes if value != value)
                warn(line, f"no number under {quoted(blank)}; that reading is left out")
            if not time_s - read_s.get(sensor, time_s) <= _HOLD_S:
                newest[sensor] = None
        if newest[leader] is not None:
            yield line, Sample(time_s, newest["accel"], newest["gyro"], newest["mag"])
    for sensor, _ in sensors:
        if count and sensor not in read_s:
            cause = f"the {QUANTITIES[sensor]} columns hold no complete reading"
            if sensor in (leader, "accel"):
                raise LogError(None, cause)
            warn(None, cause)


def _burst_s(opening: list[Numbered]) -> float:
    """Rows closer together than this were stamped on arrival, not when they were measured."""
    steps = [b.time_s - a.time_s for (_, a), (_, b) in pairwise(opening)]
    return 0.2 * fmean([step for step in steps if step < 0.5] or [0.0])


def _spread_bursts(numbered: Iterator[Numbered], burst_s: float) -> Iterator[Sample]:
    """Give samples that share a time, or nearly, equal parts of the interval before them."""
    burst: list[Sample] = []
    before_s = None
    step_s = math.inf
    for line, sample in chain(numbered, [(0, Sample(math.inf, None, None, None))]):
        if burst and sample.time_s - burst[0].time_s > burst_s:
            end_s = burst[-1].time_s
            if before_s is not None:
                even_s = (end_s - before_s) / len(burst)
                if len(burst) == 1:
                    step_s = even_s
                else:
                    # After a gap, the burst stays close to its own time.
                    step_s = min(even_s, 2.0 * step_s)
                    for place, early in enumerate(burst[:-1], 1 - len(burst)):
                        yield early._replace(time_s=end_s + place * step_s)
            yield burst[-1]
            before_s, burst = end_s, []
        if not burst or sample != burst[-1]:
            burst.append(sample)
            if len(burst) > _MAX_ROWS_AT_ONE_TIME:
                raise LogError(line, "time stands still; give the rate with --rate-hz")
