"""The ways in which logs spell units, and what each is worth in s, g, deg/s or uT."""

import math
import re
import unicodedata

from ninedof_tools.errors import NinedofError

STANDARD_GRAVITY_MS2 = 9.80665
# A field that is scaled to 1, not measured, is given the strength of a typical one.
ARBITRARY_FIELD_UT = 50.0

SENSORS = ("accel", "gyro", "mag")
QUANTITIES = {
    "time": "time",
    "accel": "accelerometer",
    "gyro": "gyroscope",
    "mag": "magnetometer",
}

# Some programs leave out the "per second" of a rate.
ANGLES = ("deg", "mdeg", "rad")

# For each quantity: a unit's usual name, its worth, and its other spellings after `squash`.
_UNITS = {
    "time": {
        "s": (1.0, "sec secs second seconds"),
        "ms": (1e-3, "msec millis millisec millisecond milliseconds"),
        "us": (1e-6, "?s ?sec usec micros microsec microsecond microseconds"),
        "ns": (1e-9, "nsec nanos nanosec nanosecond nanoseconds"),
    },
    "accel": {
        "g": (1.0, "gs gn gforce"),
        "mg": (1e-3, "millig"),
        "m/s^2": (1.0 / STANDARD_GRAVITY_MS2, "ms? mss mps2 msec2 mpers2 mpss"),
    },
    "gyro": {
        "deg/s": (1.0, "?s ?sec os dps degps degs1 degsec degpers degreess degreespersecond deg"),
        "mdps": (1e-3, "mdegs mdeg"),
        "rad/s": (math.degrees(1.0), "radps rads1 radsec radpers radianss radianspersecond rad"),
        "mrad/s": (math.degrees(1e-3), ""),
    },
    "mag": {
        "uT": (1.0, "?t utesla ?tesla microt microtesla microteslas"),
        "nT": (1e-3, "nanotesla"),
        "mT": (1e3, "millitesla"),
        "tesla": (1e6, "t teslas"),
        "gauss": (100.0, "g ga gs"),
        "mG": (0.1, "mga mgs mgauss milligauss"),
        "a.u.": (ARBITRARY_FIELD_UT, "normalised normalized"),
    },
}


def squash(text: str) -> str:
    """Only the letters and digits of `text`, in lower case, with `?` for what is not ASCII.

    Code pages disagree on the micro, degree and square signs, but within a unit the place
    says which one is meant. So no code page has to be guessed.
    """
    text = unicodedata.normalize("NFKC", text).casefold()
    text = re.sub(r"[\u00b7\u22c5\u2212\ufeff\u200b]", "", text)
    return re.sub(r"[^a-z0-9?]", "", re.sub(r"[^\x00-\x7f]+", "?", text))


_WORTH = {
    quantity: {
        spelling: worth
        for name, (worth, others) in units.items()
        for spelling in (squash(name), *others.split())
    }
    for quantity, units in _UNITS.items()
}


def unit_names(quantity: str) -> list[str]:
    return list(_UNITS[quantity])


def worth_of(quantity: str, squashed_unit: str) -> float | None:
    """What one of the unit is in the project's own, or None for an unknown unit."""
    return _WORTH["accel" if quantity == "gravity" else quantity].get(squashed_unit)


def worth_of_option(quantity: str, text: str) -> float:
    """The same for a unit that the user gave, which may be a number: the worth of one count."""
    try:
        worth = float(text)
    except ValueError:
        worth = worth_of(quantity, squash(text)) or 0.0
    if not (math.isfinite(worth) and worth != 0.0):
        names = unit_names(quantity)
        raise NinedofError(
            f"--{quantity}-unit takes {', '.join(names)}, or the worth of one count in "
            f"{names[0]}, not {text!r}"
        )
    return worth


def likely_unit(quantity: str, typical: float, low: float, high: float) -> str | None:
    """The first unit that would put a `typical` value of the log between `low` and `high`."""
    for name, (worth, _) in _UNITS[quantity].items():
        if low <= typical * worth <= high:
            return name
    return None


def accel_unit_for(size: float) -> str | None:
    """The unit in which gravity is about `size`: a named one, or the count of a usual range."""
    counts = (2**power for power in range(8, 16) if 0.9 < size / 2**power < 1.1)
    return likely_unit("accel", size, 0.75, 1.3) or next((f"{1 / n:.6g}" for n in counts), None)


def field_unit_for(size: float) -> str | None:
    """The unit in which the earth's field is about `size`, unless that is in doubt.

    A few hundred may be mG, or a chip's counts, or uT with hard iron.
    """
    if 0.75 < size < 1.35:
        return "a.u."
    unit = likely_unit("mag", size, 15.0, 75.0) or ("uT" if 15.0 < size < 120.0 else None)
    return None if unit in ("mG", "a.u.") else unit


def unix_time_unit(value: float, step: float) -> str | None:
    """The unit that makes a time one since 1970, in this century, with a likely step."""
    unit = likely_unit("time", value, 0.94e9, 4.1e9)
    if unit and (step * _UNITS["time"][unit][0] <= 0.5 or (unit == "s" and step <= 1.0)):
        return unit
    return None
