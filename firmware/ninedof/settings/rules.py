"""Which values each setting takes."""

from ninedof.fusion.frames import FRAMES
from ninedof.fusion.quaternion import normalize

if False:
    from typing import Any

_FIELDS = (
    "angles",
    "acceleration",
    "gyro_offset",
    "inclination",
    "raw",
    "heading_accuracy",
    "readings",
)


def _number(value: "Any", low: float, high: float) -> float:
    try:
        number = float(value)
        if low <= number <= high and not isinstance(value, bool):  # NaN fails too
            return number
    except (TypeError, ValueError, OverflowError):
        pass
    raise ValueError("a number from %d to %d" % (low, high))


def _items(value: "Any") -> "Any":
    if value is None or value == "none":
        return ()
    if isinstance(value, str):
        return value.replace(",", " ").split()
    return value if isinstance(value, (list, tuple)) else (value,)


def _declination(value: object) -> float:
    return _number(value, -180, 180)


def _delay(value: object) -> float:
    return _number(value, 0, 100)


def _output_rate(value: object) -> int:
    try:
        rate_hz = _number(value, 1, 100)
        if rate_hz == int(rate_hz):
            return int(rate_hz)
    except ValueError:
        pass
    raise ValueError("a whole number from 1 to 100")


def _fields(value: object) -> "tuple[str, ...]":
    items = _items(value)
    if not all(item in _FIELDS for item in items):
        raise ValueError("none, or some of " + ",".join(_FIELDS))
    return tuple(field for field in _FIELDS if field in items)


def _tare(value: object) -> object:
    items = _items(value)
    if not items:
        return None
    try:
        w, x, y, z = (_number(item, -2, 2) for item in items)
        if 0.9 < w * w + x * x + y * y + z * z < 1.1:
            return normalize((w, x, y, z))
    except ValueError:
        pass
    raise ValueError("none, or w,x,y,z of unit length")


def _mounting(value: object) -> str:
    if isinstance(value, str) and len(value) == 6:
        axes = value[1] + value[3] + value[5]
        signs = value[0] + value[2] + value[4]
        minuses = signs.count("-")
        # An odd order of the axes mirrors them, and so does each minus.
        orders = ("xzy", "yxz", "zyx") if minuses % 2 else ("xyz", "yzx", "zxy")
        if minuses + signs.count("+") == 3 and axes in orders:
            return value
    raise ValueError("three signed axes that are right-handed, such as +x-y-z")


# The choices, or a function that returns the value and else says what it wants.
RULES: "dict[str, Any]" = {
    "filter": ("default", "an5023"),
    "sensors": ("9dof", "6dof"),
    "frame": FRAMES,
    "mounting": _mounting,
    "declination_deg": _declination,
    "tare": _tare,
    "accel_range_g": (2, 4, 8),
    "gyro_range_dps": (250, 500, 1000, 2000, 4000),
    "gyro_delay_ms": _delay,
    "accel_delay_ms": _delay,
    "mag_delay_ms": _delay,
    "format": ("quaternion", "adafruit", "plotter", "none"),
    "fields": _fields,
    "auto_calibrate": ("on", "off"),
    "watchdog": ("off", "on"),
    "output_hz": _output_rate,
    "auto_save": ("safe", "on", "off"),
}


def parse(name: str, value: object) -> object:
    """The setting's value from typed text or JSON; ValueError says what is allowed."""
    if name not in RULES:
        raise ValueError("the settings are " + ", ".join(sorted(RULES)))
    rule = RULES[name]
    if isinstance(value, str):
        value = value.strip().lower()
    if isinstance(rule, tuple):
        for choice in rule:
            if value == choice or value == str(choice):
                return choice
        raise ValueError("%s takes %s" % (name, ", ".join(str(choice) for choice in rule)))
    try:
        return rule(value)
    except ValueError as error:
        raise ValueError("%s takes %s" % (name, error))
