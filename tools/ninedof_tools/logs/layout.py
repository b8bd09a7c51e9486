"""Settles the time column, the units and the axes of one file, and reads a row by them."""

import math
import re
from collections.abc import Mapping, Sequence
from itertools import pairwise
from operator import itemgetter, mul
from statistics import median
from typing import NamedTuple

from ninedof_tools.logs.axes import AS_LOGGED, REVERSED, parse_axes
from ninedof_tools.logs.columns import Column, best
from ninedof_tools.logs.numbers import parse_clock_s, parse_number
from ninedof_tools.logs.options import LogOptions
from ninedof_tools.logs.programs import stated_rate_hz
from ninedof_tools.logs.sheet import Sheet
from ninedof_tools.logs.table import Row
from ninedof_tools.logs.text import LogError, quoted
from ninedof_tools.logs.units import (
    ANGLES,
    accel_unit_for,
    field_unit_for,
    likely_unit,
    squash,
    unit_names,
    unix_time_unit,
    worth_of_option,
)


class Channel(NamedTuple):
    """Time or a sensor, as it is read."""

    columns: list[Column]  # in the order of x, y and z after `axes`
    worths: list[float]  # for each column, with its sign
    worth: float  # of the unit, as a flag would give it
    size: float  # typical, in the log's own numbers: of a reading, or of a step in time
    axes: str = AS_LOGGED
    assumed: str = ""  # what was taken on trust, for the user
    known: bool = True  # if not, the unit is a stand-in with which the log can be looked at


def sensor_channel(sheet: Sheet, columns: Sequence[Column], options: LogOptions) -> Channel:
    sensor = columns[0].quantity.replace("gravity", "accel")
    readings = zip(*map(sheet.numbers, columns), strict=False)
    size = median([math.hypot(*reading) for reading in readings if any(reading)] or [0.0])
    worths, unit = _worths(sheet, columns, sensor, options)
    assumed = [_unit_words(sensor, unit)] if unit else []
    known = bool(worths)
    if not known:
        guess = {"accel": accel_unit_for, "mag": field_unit_for}.get(sensor, lambda _: "deg/s")(
            size
        )
        usual = 50.0 if sensor == "mag" else 1.0
        worths = [worth_of_option(sensor, guess) if guess else usual / (size or 1.0)] * 3
    axes = getattr(options, f"{sensor}_axes")
    program = sheet.program
    # Whoever gives a sign or another unit has not left the readings as the program has them.
    if (
        sensor == "accel"
        and program
        and program.reverses_accel
        and axes is None
        and all(column.sign > 0 for column in columns)
        and worths[0] in (columns[0].worth, worth_of_option(sensor, program.units[sensor]))
    ):
        axes = REVERSED
        assumed.append("with its signs reversed")
    matrix = parse_axes(sensor, axes or AS_LOGGED)
    places = abs(matrix).argmax(axis=1).tolist()
    return Channel(
        [columns[place] for place in places],
        [float(matrix[row, at]) * columns[at].sign * worths[at] for row, at in enumerate(places)],
        worths[0],
        size,
        axes or AS_LOGGED,
        " ".join(assumed),
        known,
    )


def time_channel(sheet: Sheet, options: LogOptions) -> Channel | None:
    """None if the rows are to be counted. Raises LogError if two columns disagree."""
    if options.rate_hz is not None:
        return None
    rivals = [column for column in sheet.columns if column.quantity == "time"]
    filled = best([column for column in rivals if sheet.numbers(column)])
    if not filled and rivals and not stated_rate_hz(sheet.table.top):
        for cell in sheet.cells(best(rivals)[0])[:1]:
            cause = f"{quoted(cell)} under {quoted(best(rivals)[0].name)} is not a time"
            raise LogError(sheet.table.header_line, f"{cause}; give the rate with --rate-hz")
    if not (rivals := filled):
        return _counter_channel(sheet)
    channels = [_time_channel(sheet, column, options) for column in rivals]
    first, *others = (
        [(value - values[0]) * channel.worth for value in values]
        for channel in channels
        for values in [sheet.numbers(channel.columns[0])]
    )
    for rival, other in zip(rivals[1:], others, strict=True):
        if any(abs(a - b) > 2e-3 for a, b in zip(first, other, strict=False)):
            raise LogError(
                sheet.table.header_line,
                f"{quoted(rivals[0].name)} and {quoted(rival.name)} give different times; "
                "pick one with --columns",
            )
    return channels[0]


def _time_channel(sheet: Sheet, column: Column, options: LogOptions) -> Channel:
    if column.sign < 0:
        raise LogError(None, f"--columns has {quoted(column.name)}, but time cannot be reversed")
    values = sheet.numbers(column)
    # The median is deaf to a gap, and the mean to a coarse clock and to rows out of order.
    steps = [b - a for a, b in pairwise(values)] or [0.0]
    step = max(median(steps), 0.0) or sum(steps) / len(steps)
    if sheet.has_clock(column):
        return Channel([column], [1.0], 1.0, step)
    unix = unix_time_unit(values[0], step)
    if unix and not column.worth and options.time_unit is None:
        worth = worth_of_option("time", unix)
        return Channel([column], [worth], worth, step, assumed=f"in {unix} since 1970")
    worths, unit = _worths(sheet, [column], "time", options)
    if worths:
        return Channel(
            [column], worths, worths[0], step, assumed=unit and _unit_words("time", unit)
        )
    worth = worth_of_option("time", likely_unit("time", step, 2.5e-4, 0.25) or "s")
    return Channel([column], [worth], worth, step, known=False)


def _counter_channel(sheet: Sheet) -> Channel | None:
    """With a rate from a comment, a counter is a clock that also shows the rows that were lost."""
    rate_hz = stated_rate_hz(sheet.table.top)
    for place, name in enumerate(sheet.table.names if rate_hz else ()):
        column = Column(place, name, "time", "", "", 0)
        if rate_hz and re.fullmatch("(packet|sample)?counter", squash(name)):
            steps = [b - a for a, b in pairwise(sheet.numbers(column))]
            if steps and median(steps) == 1.0:
                assumed = f"at the stated {rate_hz:g} Hz"
                return Channel([column], [1.0 / rate_hz], 1.0 / rate_hz, 1.0, assumed=assumed)
    return None


def _worths(
    sheet: Sheet, columns: Sequence[Column], quantity: str, options: LogOptions
) -> tuple[list[float], str]:
    """Each column's worth, or none; and the unit, if the file does not state it in full."""
    if (option := getattr(options, f"{quantity}_unit")) is not None:
        return [worth_of_option(quantity, option)] * len(columns), ""
    # A unit named on one axis only, as in `ax,ay,az (g)`, holds for all three.
    named = {column.worth for column in columns if column.unit}
    if named and None not in named:
        shared = named.pop() if len(named) == 1 else None
        worths = [column.worth or shared or 0.0 for column in columns]
        per_second = columns[0].unit + "/s" if columns[0].unit in ANGLES else ""
        return (worths if all(worths) else []), per_second
    if sheet.program and (unit := sheet.program.units.get(quantity)):
        return [worth_of_option(quantity, unit)] * len(columns), unit
    return [], ""


def _unit_words(quantity: str, unit: str) -> str:
    if unit[0].isalpha():
        return f"in {unit}"
    return f"at {1.0 / float(unit):g} counts to one {unit_names(quantity)[0]}"


class Layout:
    """The columns in use. `start[quantity]` is where that quantity is in a row's values."""

    def __init__(self, sheet: Sheet, channels: Mapping[str, Channel]) -> None:
        self.sheet, self.channels = sheet, channels
        self.columns: list[Column] = []
        self.start: dict[str, int] = {}
        self._worths: list[float] = []
        for quantity, channel in channels.items():
            self.start[quantity] = len(self.columns)
            self.columns += channel.columns
            self._worths += channel.worths
        self.clock = next((column for column in self.columns if sheet.has_clock(column)), None)
        self._mark = sheet.mark
        self._pick = itemgetter(*(column.place for column in self.columns))

    def read_plain(self, cells: Sequence[str]) -> list[float] | None:
        """The values of a row that holds nothing but ordinary numbers; None for any other."""
        try:
            picked = self._pick(cells)
            if self._mark == ",":
                picked = [cell.replace(".", "?").replace(",", ".") for cell in picked]
            values = list(map(mul, map(float, picked), self._worths))
        except (ValueError, IndexError):
            return None
        return values if math.isfinite(sum(values)) else None

    def read(self, row: Row) -> list[float]:
        """The values of any row, with NaN for a blank."""
        values = []
        for column, worth in zip(self.columns, self._worths, strict=True):
            cell = row.cells[column.place] if column.place < len(row.cells) else ""
            try:
                if column is self.clock:
                    value = parse_clock_s(cell)
                else:
                    value = parse_number(cell, self._mark, column) * worth
            except ValueError as error:
                cause = f"{quoted(cell)} under {quoted(column.name)} {error}"
                raise LogError(row.line, cause) from None
            values.append(value if math.isfinite(value) else math.nan)
        return values
