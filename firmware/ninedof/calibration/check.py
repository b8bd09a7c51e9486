"""Says in words whether readings have the right units and axes. It names one fault at a time."""

from math import sqrt

from ninedof.calibration.turn_fit import SAME, dot, fit_turns, minus

if False:
    from ninedof.calibration.turn_fit import Order, Step, TurnFit
    from ninedof.hints import Vector

    Steps = list[tuple[Vector | None, Vector | None, Vector | None]]

# What passes. A faster turn than a step can follow, or a push, leaves such errors.
_INTERVAL_S = (1e-5, 0.3)
_GRAVITY_G = (0.6, 1.7)
_SCALE = (0.6, 1.6)
_CONFIRMED_SCALE = (0.9, 1.1)  # where gravity and the field both fit well, and alike
_CONFIRMING = 0.04  # the most that they may leave unexplained, and their scales may differ
_RAW_FIELD_UT = (4.0, 5000.0)  # iron included: no magnetometer reads more
_EARTH_FIELD_UT = (12.0, 130.0)  # twice as wide as on earth
_MOST_CHANGE_G = 0.8  # over a step; that is a turn of 47 degrees, or a blow
_LEAST_CHANGE_G = 0.25  # over a span; less may be a push, or be swamped by the gyro's offset
_TYPICAL_FIELD_UT = 45.0

# How large a reading is in a wrong unit, as a multiple of what it should be.
_ACCEL_UNITS = ((9.81, "m/s^2: divide by 9.81"), (1000, "mg: divide by 1000"))
_FIELD_UNITS = (
    (0.001, "mT: multiply by 1000"),
    (0.01, "gauss: multiply by 100"),
    (10, "milligauss or tenths of a uT: divide by 10"),
    (1000, "nT: divide by 1000"),
)
_GYRO_UNITS = ((0.01745, "rad/s: multiply by 57.3"),)
_UNIT_TOLERANCE = 1.25
_FIELD_UNIT_TOLERANCE = 3.0  # the earth's field varies, and iron adds to it
_TURN_MORE = "turn the sensor smoothly about each of its axes, and ask again"


def describe(steps: "Steps", interval_s: float) -> str:
    """The verdict on a History's steps. It begins with "ok", "wrong" or "not sure"."""
    if interval_s and not _is_within(interval_s, _INTERVAL_S):
        return "wrong: duration_s is %g, but should be the seconds since the last sample" % (
            interval_s
        )
    accels = [accel for _, accel, _ in steps if accel]
    fields = [field for _, _, field in steps if field]
    if not accels:
        return "not sure: there has been no sample with a finite gyro_dps and accel_g"
    # Shaking moves the median, but leaves some readings near 1 g.
    if sum(_is_within(_size(accel), _GRAVITY_G) for accel in accels) < len(accels) / 10:
        gravity_g = _median_size(accels, (0.0, 0.0, 0.0))
        cure = _unit(gravity_g, _ACCEL_UNITS, _UNIT_TOLERANCE)
        return "wrong: accel_g has a size of %.3g, but gravity is 1%s" % (
            gravity_g,
            cure or "; check its unit, and that it comes after gyro_dps",
        )
    raw_ut = _median_size(fields, (0.0, 0.0, 0.0)) if fields else 0.0
    if fields and not _is_within(raw_ut, _RAW_FIELD_UT):
        return _wrong_field(raw_ut)

    by_gravity, by_field = _fit_both(steps)
    if not by_gravity:
        return "not sure: " + _TURN_MORE
    # The field is judged only if the gyro is right, so a fit at another scale is one by chance.
    by_field = [fit for fit in by_field if _is_within(fit.scale, _SCALE)]
    doubt = _gyro_doubt(by_gravity, by_field) or (fields and _field_doubt(by_field, fields))
    if doubt:
        return doubt
    # All three signs of a sensor can be reversed without a trace, so the user must judge these.
    up = max(range(3), key=lambda axis: abs(accels[-1][axis]))
    words = "ok, if %s%s points most nearly up now" % ("-+"[accels[-1][up] > 0], "xyz"[up])
    if by_field:
        is_north = _field_dips(steps, by_field[0].offset)
        words += " and you are %s of the magnetic equator" % ("north" if is_north else "south")
    return words


def _fit_both(steps: "Steps") -> "tuple[list[TurnFit], list[TurnFit]]":
    gravity_steps: "list[Step]" = []
    field_steps: "list[Step]" = []
    last = None
    for turn, accel, field in steps:
        is_smooth = accel and last and _size(minus(accel, last)) < _MOST_CHANGE_G
        gravity_steps.append((turn if is_smooth else None, accel))
        field_steps.append((turn if is_smooth else None, field))
        last = accel
    return fit_turns(gravity_steps, _LEAST_CHANGE_G, False), fit_turns(field_steps, 0.0, True)


def _gyro_doubt(by_gravity: "list[TurnFit]", by_field: "list[TurnFit]") -> str:
    best = by_gravity[0]
    limits = _CONFIRMED_SCALE if _is_confirmed(by_gravity, by_field) else _SCALE
    if not any(_is_within(abs(fit.scale), limits) for fit in by_gravity):
        cure = _unit(1 / abs(best.scale), _GYRO_UNITS, _UNIT_TOLERANCE)
        return "wrong: the sensor turns %.3g times as far as gyro_dps x duration_s%s" % (
            abs(best.scale),
            cure or "; check the gyro's unit and range, and that duration_s is in seconds",
        )
    if len(by_gravity) > 1:
        return _undecided(by_gravity, "the gyro's axes are not the accelerometer's")
    if _agrees(best):
        return ""
    if best.order == SAME:
        return (
            "wrong: the gyro turns the opposite way. If the sensor's axes are left-handed, pass "
            "both gyro_dps and accel_g as (-x, y, z); otherwise gyro_dps as (-x, -y, -z)"
        )
    if best.scale > 0 and any(_agrees(fit) for fit in by_field):  # two against one
        return (
            "wrong: the accelerometer's axes are not the gyro's. Pass accel_g as %s, whichever "
            "reads +1 on the axis that points up" % _either_sign(best.order)
        )
    axes = _axes(best.order, 1 if best.scale > 0 else -1)
    return "wrong: the gyro's axes are not the accelerometer's. Pass gyro_dps as " + axes


def _is_confirmed(by_gravity: "list[TurnFit]", by_field: "list[TurnFit]") -> bool:
    if not len(by_gravity) == len(by_field) == 1:
        return False
    first, second = by_gravity[0], by_field[0]
    return (
        max(first.unexplained, second.unexplained, abs(first.scale - second.scale)) < _CONFIRMING
    )


def _field_doubt(by_field: "list[TurnFit]", fields: "list[Vector]") -> str:
    if not by_field:
        return (
            "not sure: gyro and accelerometer agree, but the field does not follow their turns; "
            "go on turning, away from iron and magnets"
        )
    if len(by_field) > 1:
        return _undecided(by_field, "the magnetometer's axes are not the gyro's")
    field_ut = _median_size(fields, by_field[0].offset)
    if not _is_within(field_ut, _EARTH_FIELD_UT):
        return _wrong_field(field_ut)
    if _agrees(by_field[0]):
        return ""
    return (
        "wrong: the magnetometer's axes are not the gyro's. Pass mag_ut as %s; the next check "
        "tells which" % _either_sign(by_field[0].order)
    )


def _undecided(fits: "list[TurnFit]", fault: str) -> str:
    if any(_agrees(fit) for fit in fits):
        return "not sure: " + _TURN_MORE
    return "wrong: %s. To learn the cure, %s" % (fault, _TURN_MORE)


def _wrong_field(field_ut: float) -> str:
    cure = _unit(field_ut / _TYPICAL_FIELD_UT, _FIELD_UNITS, _FIELD_UNIT_TOLERANCE)
    return "wrong: mag_ut has a size of %.3g, but the earth's is 25 to 65%s" % (field_ut, cure)


def _field_dips(steps: "Steps", offset_ut: "Vector") -> bool:
    upward = (dot(accel, minus(field, offset_ut)) for _, accel, field in steps if accel and field)
    return sum(upward) < 0


def _agrees(fit: "TurnFit") -> bool:
    return fit.order == SAME and fit.scale > 0


def _unit(multiple: float, units: "tuple[tuple[float, str], ...]", tolerance: float) -> str:
    for size, words in units:
        if size / tolerance < multiple < size * tolerance:
            return ". It seems to be in " + words
    return ""


def _either_sign(gyro_order: "Order") -> str:
    """The two orders of a sensor's axes that do for it what `gyro_order` does for the gyro."""
    back = sorted((index, axis, sign) for axis, (index, sign) in enumerate(gyro_order))
    order = tuple((axis, sign) for _, axis, sign in back)
    return " or ".join(sorted((_axes(order, 1), _axes(order, -1)), key=len))


def _axes(order: "Order", sign: int) -> str:
    return "(%s)" % ", ".join("-" * (each != sign) + "xyz"[index] for index, each in order)


def _median_size(vectors: "list[Vector]", offset: "Vector") -> float:
    return sorted(_size(minus(vector, offset)) for vector in vectors)[len(vectors) // 2]


def _size(vector: "Vector") -> float:
    return sqrt(dot(vector, vector))


def _is_within(value: float, limits: "tuple[float, float]") -> bool:
    return limits[0] < value < limits[1]
