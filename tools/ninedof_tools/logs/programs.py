"""What known programs leave unsaid in their files. Names are read by the rules in columns.py."""

import re
from collections.abc import Callable, Mapping
from typing import NamedTuple

from ninedof_tools.logs.options import LogOptions
from ninedof_tools.logs.units import worth_of_option

_ANDROID = {"accel": "m/s^2", "gyro": "rad/s", "mag": "uT"}
_APPLE = {"accel": "g", "gyro": "rad/s", "mag": "uT"}
_Z_DOWN = "its z points down, which suits --frame ned"


class Program(NamedTuple):
    name: str
    signs: tuple[str, ...]  # patterns, all of which are found in a file's first lines
    units: Mapping[str, str]  # as the flags take them, for columns whose names give none
    reverses_accel: bool = False
    prefers: str = ""  # a pattern for the squashed names that are to win over their rivals
    lacks_gravity: str = ""  # and for those of an acceleration that does not say so
    remark: str = ""
    device_column: str = ""  # the one that tells apart the rows of several sensors of a kind
    guessed: bool = False  # another board's log may have the same signs


_SENSOR_LOGGER = Program(
    "Sensor Logger",
    (r"\bseconds_elapsed\b|^time,z,y,x\b", r"\btime\b", r'(^|[,;\t"]|accelerometer_)x\b'),
    _ANDROID,
    prefers="(totalacceleration|gyroscope|magnetometer|gravity)[xyz]",
    lacks_gravity="accelerometer[xyz]",
)
_SENSOR_LOGGER_FILE = re.compile(
    "(Watch)?(TotalAcceleration|Accelerometer|Gravity|Gyroscope|Magnetometer)(Uncalibrated)?"
)
_XSENS_DOT = Program(
    "Xsens DOT",
    (r"\A(?!\W*//)", r"\b(Acc|Gyr|Mag)_X\b", "SampleTimeFine"),
    {"time": "us", "accel": "m/s^2", "gyro": "deg/s", "mag": "a.u."},
)
_XSENS_MT = Program(
    "Xsens MT Manager",
    (r"\b(Acc|Gyr|Mag)_X\b", r"\A\W*//(?s:.*)(SampleTimeFine|^\W*(Packet)?Counter\b)"),
    {"time": "0.0001", "accel": "m/s^2", "gyro": "rad/s", "mag": "a.u."},
    prefers="sampletimefine",
)
# A DOT's rows are 8333 ticks apart at its fastest, 120 Hz; an MT's, 2000 at 5 Hz.
_LEAST_DOT_TICKS = 4000
# The first that matches is taken.
_PROGRAMS = (
    _SENSOR_LOGGER,
    Program(
        "PX4",
        (r"(gyro_rad|accelerometer_m_s2|magnetometer_ga)\[0\]|^timestamp,.*device_id,x,y,z",),
        _ANDROID | {"time": "us", "mag": "gauss"},
        remark=_Z_DOWN,
    ),
    Program(
        "SensorLog",
        (r"accelerometerAccelerationX|gyroRotationX|motionUserAccelerationX|loggingTime\b",),
        _APPLE | {"time": "s"},
        reverses_accel=True,
        # The `motion` field is the calibrated one.
        prefers="gyrorotation.*|motionmagneticfield[xyz].*|(gyro|motion)timestamp.*",
    ),
    Program("Core Motion", (r"userAcceleration\W?_?x", "rotationRate"), _APPLE, True),
    Program(
        "Physics Toolbox on iOS",
        (r"\bgFx\b", r"^\d{4}-\d\d-\d\d \d\d:"),
        _APPLE,
        reverses_accel=True,
        prefers="gf[xyz].*",
    ),
    Program(
        "Physics Toolbox",
        (r"\bgFx\b|^time\WBx\WBy\WBz\WBT\b",),
        _APPLE | {"time": "s"},
        prefers="gf[xyz].*",
    ),
    Program("HyperIMU", (r"^\W*@ *HyperIMU",), _ANDROID | {"time": "ms"}),
    _XSENS_DOT,
    _XSENS_MT,
    Program(
        "ArduPilot",
        (r"\bTimeUS\b", r"\bGyrX\b.*\bAccX\b.*\bEG\b|\bMagX\b.*\bOfsX\b"),
        _ANDROID | {"mag": "mG"},
        remark=_Z_DOWN,
        device_column="I",
    ),
    # Scripts name its columns as they like, but few other boards' logs have all of these.
    Program(
        "Sense HAT",
        (
            r"(\b|_)hum",
            r"(\b|_)pres",
            r"(\b|_)(mag|compass)\w*\W?x\b(?! *[(\[])",
            r"(\b|_)gyro\w*\W?x\b(?! *[(\[])",
            r"yaw|date\W?_?time|temp_?[hp]\b|temp\w*cpu|cpu\w*temp",
        ),
        _APPLE,
        reverses_accel=True,
        remark=_Z_DOWN,
        guessed=True,
    ),
    Program(
        "ROS",
        (r"(angular_velocity|magnetic_field)[./]x", r"header[./]stamp"),
        _ANDROID | {"mag": "tesla"},
        prefers=".*headerstamp(secs?)?",
    ),
    Program(
        "MotionCal's Raw lines",
        (r"Raw:( *-?\d+,){8}",),
        {"accel": f"{1 / 8192}", "gyro": f"{1 / 16}", "mag": "0.1"},
    ),
    Program("Adafruit's Uni lines", (r"Uni:( *-?[\d.]+,){8}",), _ANDROID),
)
_MOST_CHARACTERS = 20_000
_RATE = re.compile(
    r"(?:sampl\w{0,3}|update|output|data)[ _]?(?:rate|freq\w{0,5}|time|period|interval)"
    r"[\s:=,;\"]*(?P<value>\d+(?:[.,]\d+)?) ?(?P<unit>hz|ms)\b",
    re.IGNORECASE,
)


def find_program(top: str, options: LogOptions) -> Program | None:
    """The program that wrote a file which starts with this text."""
    top = top[:_MOST_CHARACTERS]
    flags = re.IGNORECASE | re.MULTILINE
    matches = (each for each in _PROGRAMS if all(re.search(s, top, flags) for s in each.signs))
    return next((each for each in matches if not _is_belied(each, options)), None)


def _is_belied(program: Program, options: LogOptions) -> bool:
    """A guess falls with any unit that the user gives against it."""
    return program.guessed and any(
        abs(worth_of_option(sensor, given)) != worth_of_option(sensor, unit)
        for sensor, unit in program.units.items()
        if (given := getattr(options, f"{sensor}_unit"))
    )


def sensor_title(program: Program | None, stem: str) -> str:
    """What a file's name says of its readings, without what a user added to Sensor Logger's."""
    match = _SENSOR_LOGGER_FILE.search(stem) if program is _SENSOR_LOGGER else None
    return match[0] if match else stem


def by_clock(program: Program, ticks_per_row: Callable[[str], float]) -> Program:
    """Without MT Manager's comments, only the clock tells its files from a DOT's."""
    if program is _XSENS_DOT and ticks_per_row("sampletimefine") < _LEAST_DOT_TICKS:
        return _XSENS_MT
    return program


def on_platform(
    program: Program, read_metadata: Callable[[], Mapping[str, str]], title: str
) -> Program:
    """Sensor Logger's signs and units depend on the phone, which only its Metadata.csv names."""
    if program is not _SENSOR_LOGGER or title == "TotalAcceleration":
        return program
    metadata = read_metadata()
    if "platform" not in metadata:
        remark = "without Metadata.csv it is taken for Android's; iOS needs --accel-axes=-x-y-z"
        return program._replace(remark=remark)
    if metadata["platform"] != "ios" or metadata.get("standardisation") == "true":
        return program
    units = _APPLE if title == "AccelerometerUncalibrated" else _ANDROID
    return program._replace(name="Sensor Logger on iOS", units=units, reverses_accel=True)


def stated_rate_hz(top: str) -> float | None:
    """The rate that a comment gives, as in `// Sample rate: 25.0Hz`."""
    match = _RATE.search(top[:_MOST_CHARACTERS])
    value = float(match["value"].replace(",", ".")) if match else 0.0
    if not match or not 1e-3 <= value <= 1e6:
        return None
    return value if match["unit"].lower() == "hz" else 1000.0 / value
