"""Tells from a column's name what it holds, and picks the columns to read."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from ninedof_tools.logs.text import LogError, quoted
from ninedof_tools.logs.units import QUANTITIES, squash, worth_of

# For each sensor: the words for it, and the letters that stand for it at the start of a name.
_SENSORS = {
    "accel": ("accelerometer|acceleration|accel|accl|acce|acc|gforce|specificforce", "a|gf"),
    "gyro": (
        "gyroscope|gyrometer|gyro|gyr|angular(?:velocity|rate|speed|vel)|angvel|rotationrate"
        "|rateofturn|omega",
        "g|w",
    ),
    "mag": (
        "magnetometer|magneticfield|magneticflux|magnetic|magneto|magnet|magfield|magn|mag"
        "|compass",
        "m|b|h",
    ),
}
_SECOND_CHOICE = "linear|lin|user|free|uncalibrated|uncal|raw"
_FILLER = f"(?P<filler>{_SECOND_CHOICE}|calibrated|cal|total|data|rate|field|axis|rss|\\d)?"
_UNIT = "(?:axis)?(?P<unit>.*)"
_SENSOR_PATTERNS = [
    (quantity, re.compile(pattern))
    for quantity, (words, letters) in _SENSORS.items()
    for pattern in (
        f"(?P<prefix>.*?)(?:{words}){_FILLER}(?P<axis>[xyz]){_UNIT}",
        f"(?P<prefix>)(?P<axis>[xyz])(?:axis)?(?:{words}){_FILLER}{_UNIT}",
        f"(?P<prefix>imu|raw|sensor|)(?:{letters}){_FILLER}(?P<axis>[xyz]){_UNIT}",
    )
]
_BARE_AXIS = re.compile(f"(?:field)?(?P<axis>[xyz]){_UNIT}")
_NOT_A_READING = re.compile("bias|offset|cov|variance|std|error|angularacc|earth|world|global")
_TIME = re.compile(
    "(?P<prefix>.*?)(?:timestamp|time|stamp|elapsed|epoch)(?:elapsed|since(?:start|boot)|boot)?"
    "(?:in)?(?P<unit>.*)"
)
_NOT_A_CLOCK = re.compile("delta|diff|step|loop|zone")


class Column(NamedTuple):
    """A column that holds time or one axis of a sensor."""

    place: int
    name: str
    quantity: str  # "" for a bare x, y or z
    axis: str
    unit: str  # squashed; "" if the name gives none
    doubt: int  # of two columns for the same thing, the one with less is taken

    @property
    def worth(self) -> float | None:
        return worth_of(self.quantity, self.unit) if self.quantity else None


def recognize(names: Sequence[str]) -> list[Column]:
    """The columns, of a header's, that could be of use."""
    found = (_column(place, name.strip()) for place, name in enumerate(names) if len(name) < 120)
    return [column for column in found if column]


def choose(columns: Sequence[Column], quantity: str, line: int | None) -> list[Column]:
    """A sensor's x, y and z; or none, if the log lacks that sensor."""
    mine = [column for column in columns if column.quantity == quantity]
    chosen = []
    for axis in "xyz":
        rivals = best([column for column in mine if column.axis == axis])
        if len(rivals) > 1:
            raise LogError(
                line,
                f"both {quoted(rivals[0].name)} and {quoted(rivals[1].name)} could be the "
                f"{QUANTITIES[quantity]}'s {axis}; pick one with --columns",
            )
        chosen += rivals
    if len(chosen) == 3:
        return chosen
    # One stray name such as `my_notes` does not make a sensor.
    if len(chosen) == 2 or any(column.worth for column in chosen):
        absent = next(axis for axis in "xyz" if axis not in [column.axis for column in chosen])
        raise LogError(
            line, f"there is {quoted(chosen[0].name)}, but no column for its {absent} axis"
        )
    return []


def best(rivals: Sequence[Column]) -> list[Column]:
    """Those with the least doubt."""
    least = min((column.doubt for column in rivals), default=0)
    return [column for column in rivals if column.doubt == least]


def _column(place: int, name: str) -> Column | None:
    # A unit in brackets may stand anywhere, as in `Accel (g) X`.
    text = squash(re.sub(r"^(.*?)([(\[].{1,20}?[)\]])(.+)$", _bracket_last, name))
    if _NOT_A_READING.search(text):
        return None
    for quantity, pattern in _SENSOR_PATTERNS:
        if match := pattern.fullmatch(text):
            unit = match["unit"]
            doubt = 0 if worth_of(quantity, unit) else 8 if unit else 4
            doubt += 16 * bool(re.search(_SECOND_CHOICE, match["prefix"] + str(match["filler"])))
            # Beside a total acceleration, the plain one has had gravity removed.
            doubt -= 16 * ("total" in text)
            return Column(place, name, quantity, match["axis"], unit, doubt)
    if match := _BARE_AXIS.fullmatch(text):
        unit = match["unit"]
        quantity = next((sensor for sensor in _SENSORS if worth_of(sensor, unit)), "")
        if quantity or not unit:
            return Column(place, name, quantity, match["axis"], unit, 32)
    return _time_column(place, name, text)


def _bracket_last(match: re.Match[str]) -> str:
    return match[0] if squash(match[2]) in ("x", "y", "z") else match[1] + match[3] + match[2]


def _time_column(place: int, name: str, text: str) -> Column | None:
    if name.lower() in ("ts", "times", "timestamps"):
        unit, doubt = "", 0
    elif text in ("seconds", "secondselapsed", "millis", "milliseconds", "micros", "microseconds"):
        unit, doubt = text.removesuffix("elapsed"), 0
    elif match := _TIME.fullmatch(text):
        if _NOT_A_CLOCK.search(text) or match["prefix"] == "d":
            return None
        unit, doubt = match["unit"], 2 * bool(match["prefix"])
    elif text == "t" or (text[:1] == "t" and worth_of("time", text[1:])):
        unit, doubt = text[1:], 1
    else:
        return None
    doubt += 0 if worth_of("time", unit) else 8 if unit else 4
    return Column(place, name, "time", "", unit, doubt)
