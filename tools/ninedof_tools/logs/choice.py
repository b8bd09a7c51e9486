"""Decides which file, and which of its columns, each sensor is read from."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Literal, NamedTuple

from ninedof_tools.errors import NinedofError
from ninedof_tools.logs.columns import Column, choose
from ninedof_tools.logs.options import LogOptions
from ninedof_tools.logs.sheet import Sheet
from ninedof_tools.logs.sources import Part
from ninedof_tools.logs.text import LogError, NoTableError, quoted
from ninedof_tools.logs.units import QUANTITIES

Need = Literal["motion", "inertial", "magnetometer", "any"]

# For each need: the sensors that a log must have, and those that are read if it has them.
# The first that it has leads: there is a sample for each of its readings.
_SENSORS = {
    "motion": (("gyro", "accel"), ("mag",)),
    "inertial": (("gyro", "accel"), ()),
    "magnetometer": (("mag",), ("gyro",)),
    "any": ((), ("gyro", "mag", "accel")),
}
_EXAMPLES = {"accel": "ax_g", "gyro": "gx_dps", "mag": "mx_ut"}


class Choice(NamedTuple):
    sheet: Sheet
    columns: list[Column]  # x, y and z

    @property
    def doubt(self) -> int:
        return self.columns[0].doubt


def open_sheets(parts: Sequence[Part], options: LogOptions) -> list[Sheet]:
    """A sheet for each file; or of several, for those that have a sensor's columns."""
    sheets = []
    for part in parts:
        try:
            sheet = Sheet(part, options, parts)
        except LogError as error:
            if len(parts) == 1 or not isinstance(error, NoTableError):
                raise error.naming(part.name) from None
        else:
            if len(parts) == 1 or any(column.quantity and column.axis for column in sheet.columns):
                sheets.append(sheet)
    return sheets


def choose_sensors(name: str, sheets: Sequence[Sheet], need: Need) -> dict[str, Choice]:
    """Each sensor to be read, the leading one first; and "gravity", if it must be added."""
    required, optional = _SENSORS[need]
    if len(sheets) == 1 and "gyro" not in required:
        _take_bare_axes_for_field(sheets[0])
    chosen: dict[str, Choice] = {}
    for sensor in required + optional:
        offers = _offers(sheets, sensor)
        if sensor == "accel" and any(offer.columns[0].lacks_gravity for offer in offers):
            offers = _with_gravity(name, offers, sheets, chosen)
        if offers:
            chosen[sensor] = _best(name, sensor, offers, chosen)
        elif sensor in required:
            raise _absent(name, sheets, sensor)
        if sensor == "gyro" and sensor in chosen:
            # Another file with a gyro in it is another device's, or another log.
            own = chosen[sensor].sheet
            sheets = [s for s in sheets if s is own or all(s is not o.sheet for o in offers)]
            if own.program:
                # Its program writes much else under a sensor's name, such as PX4's residuals.
                sheets = [s for s in sheets if s.part.named or _has_known_units(s)]
    if "accel" in chosen and not chosen["accel"].columns[0].lacks_gravity:
        chosen.pop("gravity", None)
    if not chosen:
        raise _absent(name, sheets, "mag")
    return dict(sorted(chosen.items(), key=lambda item: item[0] == "gravity"))


def _has_known_units(sheet: Sheet) -> bool:
    return bool(sheet.program) or any(column.axis and column.worth for column in sheet.columns)


def _take_bare_axes_for_field(sheet: Sheet) -> None:
    if not any(column.quantity == "mag" for column in sheet.columns):
        sheet.columns = [each._replace(quantity=each.quantity or "mag") for each in sheet.columns]


def _offers(sheets: Sequence[Sheet], sensor: str) -> list[Choice]:
    """A fault in a file's names counts only if no other file has the sensor."""
    offers, faults = [], []
    for sheet in sheets:
        try:
            if columns := choose(sheet.columns, sensor, sheet.table.header_line):
                offers.append(Choice(sheet, columns))
        except LogError as error:
            faults.append(error.naming(sheet.part.name))
    if faults and not offers:
        raise faults[0]
    return offers


def _with_gravity(
    name: str, offers: list[Choice], sheets: Sequence[Sheet], chosen: dict[str, Choice]
) -> list[Choice]:
    """Choose gravity to go with an acceleration that lacks it, or else prefer any other."""
    with suppress(NinedofError):
        if gravities := _offers(sheets, "gravity"):
            chosen["gravity"] = _best(name, "gravity", gravities, chosen)
            return offers
    return [offer for offer in offers if not offer.columns[0].lacks_gravity] or offers


def _best(name: str, sensor: str, offers: Sequence[Choice], chosen: dict[str, Choice]) -> Choice:
    leader = next(iter(chosen.values())).sheet if chosen else None
    first, *others = sorted(offers, key=lambda offer: (offer.sheet is not leader, offer.doubt))
    if _is_whole_log(first.sheet) and not leader:
        others = [other for other in others if _is_whole_log(other.sheet)]
    else:
        others = [other for other in others if other.doubt == first.doubt]
    if others and first.sheet is not leader:
        raise NinedofError(
            f"{name}: both {first.sheet.part.name} and {others[0].sheet.part.name} could be the "
            f"{QUANTITIES.get(sensor, sensor)}'s; name the files of one log, one for each sensor"
        )
    return first


def _is_whole_log(sheet: Sheet) -> bool:
    known = {column.quantity for column in sheet.columns if column.worth or sheet.program}
    return known >= {"gyro", "accel"}


def _absent(name: str, sheets: Sequence[Sheet], sensor: str) -> NinedofError:
    columns = f"{QUANTITIES[sensor]} columns, such as {_EXAMPLES[sensor]}"
    if len(sheets) != 1 or sheets[0].part.name != name:
        found = ", ".join(quoted(sheet.part.title) for sheet in sheets[:4])
        return NinedofError(
            f"{name}: no file has {columns}, or x, y and z under the sensor's name"
            + (f"; there are other readings in {found}" if found else "")
        )
    line = sheets[0].table.header_line
    return LogError(
        line,
        f"{'the header has' if line else 'there are'} no {columns}; if each sensor has its own "
        "file, name them all or their folder; --columns renames columns",
    ).naming(name)
