"""Rewrites the tables that spread a sample over several rows, or its time over two columns."""

import re
from collections.abc import Iterator, Sequence
from itertools import chain, islice

from ninedof_tools.logs.columns import recognize
from ninedof_tools.logs.table import OPENING_ROWS, Row, Table
from ninedof_tools.logs.units import SENSORS, squash

_MOST_LABELS = 30  # more sensors than a phone has


def reshaped(table: Table) -> Table:
    """The same table, with one column for its time and three for each sensor."""
    return _with_sensors_as_columns(_with_whole_stamps(table))


def _with_whole_stamps(table: Table) -> Table:
    """ROS has `header.stamp.sec` and `header.stamp.nanosec`."""
    names = [squash(name) for name in table.names]
    for place, name in enumerate(names[:-1]):
        match = re.fullmatch("(.*stamp)secs?", name)
        if match and names[place + 1] in (match[1] + end for end in ("nsec", "nsecs", "nanosec")):
            columns = [column for column in table.columns if column.place != place + 1]
            return table._replace(columns=columns, rows=_add_nanoseconds(table.rows, place))
    return table


def _add_nanoseconds(rows: Iterator[Row], place: int) -> Iterator[Row]:
    for row in rows:
        parts = [cell.strip() for cell in row.cells[place : place + 2]]
        if len(parts) == 2 and all(re.fullmatch(r"\d{1,12}(\.0*)?", part) for part in parts):
            # An exponent suits either decimal mark.
            row.cells[place] = f"{int(float(parts[0])) * 10**9 + int(float(parts[1]))}e-9"
        yield row


def _with_sensors_as_columns(table: Table) -> Table:
    """Rows of `time,sensor,x,y,z` fill the columns of their own sensor, and leave the others."""
    axes = [column for column in table.columns if column.axis]
    if sorted(column.axis + column.quantity for column in axes) != ["x", "y", "z"]:
        return table
    opening = list(islice(table.rows, OPENING_ROWS))
    table = table._replace(rows=chain(opening, table.rows))
    for place in range(len(table.names)):
        if labels := _sensor_labels(opening, place):
            width = len(table.names)
            names = table.names + [f"{label} {each.name}" for label in labels for each in axes]
            columns = [each for each in recognize(names) if each.place >= width or not each.axis]
            rows = _spread(table, place, labels, [column.place for column in axes])
            return table._replace(names=names, columns=columns, rows=rows)
    return table


def _sensor_labels(opening: Sequence[Row], place: int) -> list[str]:
    """The words in a column that name a sensor, if they name more than one."""
    labels = list(dict.fromkeys(row.cell(place) for row in opening))
    if len(labels) > _MOST_LABELS:
        return []
    found = [each for each in recognize([f"{label} x" for label in labels]) if each.quantity]
    if len({each.quantity for each in found} & set(SENSORS)) < 2:
        return []
    return [labels[each.place] for each in found]


def _spread(table: Table, place: int, labels: list[str], axes: Sequence[int]) -> Iterator[Row]:
    width = len(table.names)
    for row in table.rows:
        if (label := row.cell(place)) in labels:
            own = [row.cell(at) for at in range(width)]
            added = [own[at] if each == label else "" for each in labels for at in axes]
            yield row._replace(cells=own + added + row.cells[width:])
