"""Tells from a column's name what it holds, and picks the columns to read."""

import re
from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from ninedof_tools.logs.text import LogError, quoted
from ninedof_tools.logs.units import ANGLES, QUANTITIES, SENSORS, squash, worth_of

# For each sensor: the words for it, and the letters that stand for it at the start of a name.
_SENSORS = {
    "accel": ("accelerometer|acceleration|accel|accl|acce|acc|gforce|specificforce", "a|gf"),
    "gyro": (
        "gyroscope|gyrometer|gyro|gyr|angular(?:velocity|rate|speed|vel)|angvel|rotationrate"
        "|rateofturn|omega",
        "g(?!yro)|w",
    ),
    "mag": (
        "magnetometer|magneticfield|magneticflux|magnetic|magneto|magnet|magfield|magn|mag"
        "|compass",
        "m|b|h",
    ),
    "gravity": ("gravity|grav", "gr"),
}
_WITHOUT_GRAVITY = "linear|lin|user|free|withoutg"
_SECOND_CHOICE = f"{_WITHOUT_GRAVITY}|uncalibrated|uncal|uncomp|raw|highg|(?<!non)wakeup"
_TOTAL = "total|includinggravity|withgravity"
_FILLER = f"(?P<filler>{_SECOND_CHOICE}|calibrated|cal|{_TOTAL}|data|rate|field|axis|rss|\\d)?"
_UNIT = "(?:axis)?(?P<unit>.*)"
_SENSOR_PATTERNS = [
    (quantity, re.compile(pattern))
    for quantity, (words, letters) in _SENSORS.items()
    for pattern in (
        f"(?P<prefix>.*?)(?:{words}){_FILLER}(?P<axis>[xyz]){_UNIT}",
        f"(?P<prefix>.*imu\\d?|)(?P<axis>[xyz])(?:axis)?(?:{words}){_FILLER}{_UNIT}",
        f"(?P<prefix>imu|raw|sensor|)(?:{letters}){_FILLER}(?P<axis>[xyz]){_UNIT}",
    )
]
_BARE_AXIS = re.compile(f"(?:field)?(?P<axis>[xyz]){_UNIT}")
# A sensor's word somewhere, and the axis as the last word: `LSM6DSO Gyroscope Non-wakeup.x`.
_AXIS_LAST = re.compile(
    r"(?P<words>.+)(?:[\W_]|(?<=[a-z0-9])(?=[XYZ]))(?P<axis>[xyzXYZ])\s*(?P<unit>[(\[].*)?"
)
# A word after the axis that is no unit: `Accel_LN_X_CAL`, `gyro_x_raw`.
_STATE_LAST = re.compile(r"(?<=[_ ])([xyz])[_ ]((?:un)?cal(?:ibrated)?|raw)(?![a-z])", re.I)
_CHIP = re.compile(r"[A-Za-z]{1,4}\d[A-Za-z\d]{2,8}[\W_]+(?=[A-Za-z])")
_INDEXED = re.compile(
    r"(?P<before>.*?[A-Za-z](?:[A-Za-z].*?|(?=\[)))[\s_.\[(]*(?P<index>\d)[\])]?(?P<after>\s*[(\[]\D.*)?"
)
_NOT_A_READING = re.compile("bias|offset|cov|variance|std|error|angularacc|earth|world|global")
_DERIVED = re.compile("vector|orientation|angle|quat|euler|accuracy|delta|integ|min|max|mean|var")
_TIME = re.compile(
    "(?P<prefix>.*?)(?:timestamp|time|stamp|elapsed|epoch)"
    "(?:elapsed|since(?:start|boot|reboot|1970|epoch)|boot)?(?:in)?(?P<unit>.*)"
)
_NOT_A_CLOCK = re.compile("delta|diff|step|loop|zone|timestamprelative")

# What a name adds to its column's doubt: other words in it, no unit or an unknown one, a word
# that marks a second choice, and no sensor at all.
_LOOSE, _NO_UNIT, _UNKNOWN_UNIT, _SECOND, _BARE = 2, 4, 8, 16, 32


class Column(NamedTuple):
    """A column that holds time or one axis of a sensor."""

    place: int
    name: str
    quantity: str  # of QUANTITIES; or "gravity"; or "" for a bare x, y or z
    axis: str
    unit: str  # squashed; "" if the name gives none
    doubt: int  # of two columns for the same thing, the one with less is taken
    lacks_gravity: bool = False
    sign: float = 1.0

    @property
    def worth(self) -> float | None:
        return worth_of(self.quantity, self.unit) if self.quantity else None


def recognize(names: Sequence[str], signed: bool = False) -> list[Column]:
    """The columns, of a header's, that could be of use. If `signed`, a minus reverses one."""
    names = [name.strip() if len(name) < 120 else "" for name in names]
    columns = []
    for place, (name, spelled) in enumerate(zip(names, _indices_as_axes(names), strict=True)):
        if column := _column(spelled):
            minus = signed and name.startswith(("-", "\u2212"))
            columns.append(column._replace(place=place, name=name, sign=-1.0 if minus else 1.0))
    return columns


def under_title(columns: Sequence[Column], title: str) -> list[Column]:
    """The same, where a file's name says what its x, y and z are, as `Gyroscope.csv` does."""
    titled = []
    for column in columns:
        name = f"{title} {column.name}"
        if column.axis and column.doubt >= _BARE:
            other = _column(name)
            if other and other.quantity and other.axis and (other.worth or not column.worth):
                doubt = other.doubt + 1
                column = other._replace(place=column.place, doubt=doubt, sign=column.sign)
            elif _NOT_A_READING.search(squash(title)):
                continue
        elif column.quantity == "accel" and squash(title) == "gravity":
            column = column._replace(quantity="gravity")
        titled.append(column)
    return titled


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
                f"{QUANTITIES.get(quantity, quantity)}'s {axis}; pick one with --columns",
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


def _indices_as_axes(names: Sequence[str]) -> list[str]:
    """`gyro_rad[0]` to `[2]`, or `acc1` to `acc3`, become x, y and z. `m1` may be a motor."""
    families = defaultdict(list)
    for place, name in enumerate(names):
        if (match := _INDEXED.fullmatch(name)) and not _names_an_axis(match["before"]):
            families[match["before"].lstrip("-+"), match["after"] or ""].append(
                (match["index"], place)
            )
    spelled = list(names)
    for (before, after), members in families.items():
        if "".join(sorted(index for index, _ in members)) in ("012", "123"):
            for axis, (_, place) in zip("xyz", sorted(members), strict=True):
                spelled[place] = f"{before} {axis} {after}".strip()
    return spelled


def _names_an_axis(name: str) -> bool:
    column = _column(name)
    return bool(column and column.axis)


@lru_cache(maxsize=4096)
def _column(name: str) -> Column | None:
    if (moved := _STATE_LAST.sub(r"\2_\1", name)) != name:
        column = _column(moved)
        return column and column._replace(doubt=column.doubt + 1)
    # A unit in brackets may stand anywhere, as in `Accel (g) X`.
    text = squash(re.sub(r"^(.*?)([(\[].{1,20}?[)\]])(.+)$", _bracket_last, name))
    if _NOT_A_READING.search(text):
        return None
    column = _compact(name, text) or _worded(name)
    if not column and (chip := _CHIP.match(name)):
        column = _compact(name, squash(name[chip.end() :]))
    if not column and (match := _AXIS_LAST.fullmatch(name)):
        # Nothing but a gyro reads in an angle per second, whatever it is called.
        unit = squash(match["unit"] or "")
        if worth_of("gyro", unit) and unit not in ANGLES:
            column = Column(0, name, "gyro", match["axis"].lower(), unit, _BARE)
    if column and (column.worth or "timestamp" not in text):
        return column
    return _time_column(name, text)


def _compact(name: str, text: str) -> Column | None:
    """A name whose sensor and axis stand together, or that is only an axis."""
    for quantity, pattern in _SENSOR_PATTERNS:
        if match := pattern.fullmatch(text):
            if quantity == "gravity" and (other := _worded(name)):
                return other
            words = match["prefix"] + (match["filler"] or "")
            return _reading(name, quantity, match["axis"], match["unit"], words)
    if match := _BARE_AXIS.fullmatch(text):
        unit = match["unit"]
        sensors = ["mag"] if "mG" in name else SENSORS
        quantity = next((sensor for sensor in sensors if worth_of(sensor, unit)), "")
        # A bare angle is more likely an orientation's than a rate, unless a chip gives it.
        if (quantity or not unit) and (unit not in ANGLES or _CHIP.match(name)):
            return Column(0, name, quantity, match["axis"], unit, _BARE)
    return None


def _worded(name: str) -> Column | None:
    """A name with other words between its sensor and its axis, one of which may be the unit."""
    match = _AXIS_LAST.fullmatch(name)
    if not match:
        return None
    spaced = re.sub("(?<=[a-z])(?=[A-Z][a-z])", " ", match["words"])
    words = [squash(word) for word in re.split(r"[\W_]+", spaced)]
    for quantity, (known, _) in _SENSORS.items():
        for first in range(len(words)):
            ends = (
                n for n in (first + 2, first + 1) if re.fullmatch(known, "".join(words[first:n]))
            )
            if end := next(ends, None):
                others = words[:first] + words[end:]
                if any(_DERIVED.match(word) for word in others):
                    return None
                unit = squash(match["unit"] or "")
                if not unit and worth_of(quantity, "".join(words[end:])):
                    unit = "".join(words[end:])
                column = _reading(name, quantity, match["axis"].lower(), unit, "".join(others))
                return column._replace(doubt=column.doubt + _LOOSE)
    return None


def _reading(name: str, quantity: str, axis: str, unit: str, words: str) -> Column:
    doubt = 0 if worth_of(quantity, unit) else _UNKNOWN_UNIT if unit else _NO_UNIT
    doubt += (unit in ANGLES) + _SECOND * bool(re.search(_SECOND_CHOICE, words))
    # Beside a total acceleration, the plain one has had gravity removed.
    doubt -= _SECOND * bool(re.search(_TOTAL, words + unit))
    lacks_gravity = quantity == "accel" and bool(re.search(_WITHOUT_GRAVITY, words))
    return Column(0, name, quantity, axis, unit, doubt, lacks_gravity)


def _bracket_last(match: re.Match[str]) -> str:
    return match[0] if squash(match[2]) in ("x", "y", "z") else match[1] + match[3] + match[2]


def _time_column(name: str, text: str) -> Column | None:
    if name.lower() in ("ts", "times", "timestamps"):
        unit, doubt = "", 0
    elif text in ("seconds", "secondselapsed", "millis", "milliseconds", "micros", "microseconds"):
        unit, doubt = text.removesuffix("elapsed"), 0
    elif match := _TIME.fullmatch(text):
        if _NOT_A_CLOCK.search(text) or match["prefix"] == "d":
            return None
        # Where each sensor has its own time, the gyro's is the one that counts.
        prefix = match["prefix"]
        unit, doubt = match["unit"], 1 if prefix.startswith("gyr") else 2 * bool(prefix)
    elif text == "t" or (text[:1] == "t" and worth_of("time", text[1:])):
        unit, doubt = text[1:], 1
    else:
        return None
    doubt += 0 if worth_of("time", unit) else _UNKNOWN_UNIT if unit else _NO_UNIT
    return Column(0, name, "time", "", unit, doubt)
