"""Puts a verdict into words, with the flags that cure it where the log can tell them.

Turning shows only how the sensors lie against each other, and a vector turns just as its
opposite does. So of the cures that fit, the one given changes the fewest chips, and where it had
to pick a sign, it says what follows from that.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ninedof_tools.logs.axes import Matrix, axes_text, parse_axes
from ninedof_tools.logs.turning.fit import (
    LONGEST_STEP_S,
    NEGATED,
    ORDERS,
    SHORTEST_STEP_S,
    UNCHANGED,
)
from ninedof_tools.logs.turning.verdict import Verdict
from ninedof_tools.logs.units import likely_unit

_SEEN = {"accel": "gravity", "mag": "the field"}
# The magnetometers inside the MPU-9250 and the ICM-20948, against their gyros.
_KNOWN_FIELD_AXES = [parse_axes("mag", axes) for axes in ("+y+x-z", "+x-y-z")]
_LSM9DS1_AXES = parse_axes("gyro", "-x+y+z")
_AS_IT_IS = np.eye(3)
_LEAST_DIP_DEG = 10.0
_UNTOLD = "the log does not show which flags cure that: record one that turns about every axis"


class Reading(NamedTuple):
    """How the log is being read."""

    worth: Mapping[str, float]  # of one unit of each quantity whose unit a flag can change
    axes: Mapping[str, str]  # as the flags would give them
    rate_hz: float | None  # if the rows are counted


def complaint(verdict: Verdict, reading: Reading, step_s: float) -> str:
    """What is wrong and what to try, for a log whose rows are `step_s` apart."""
    causes: list[str] = []
    flags: list[str] = []
    remarks: list[str] = []
    if verdict.scale != 1.0:
        factor = float(f"{max(verdict.scale, 1.0 / verdict.scale):.2g}")
        more = "more" if verdict.scale > 1.0 else "less"
        causes.append(f"the sensor turns {factor:g} times {more} than its gyro says")
        flags, remarks = _scale_flags(verdict, reading, step_s)
    if seen := [_SEEN[name] for name, each in verdict.testimonies.items() if each.objects]:
        verb = "do" if len(seen) > 1 else "does"
        causes.append(f"{' and '.join(seen)} {verb} not turn with the gyro, as if on other axes")
        more_flags, more_remarks = axes_flags(verdict, reading)
        flags, remarks = flags + more_flags, remarks + more_remarks
    advice = [f"try {' '.join(flags)}"] if flags else []
    return "; ".join([", and ".join(causes), *advice, *remarks])


def _scale_flags(verdict: Verdict, reading: Reading, step_s: float) -> tuple[list[str], list[str]]:
    """Only the product of rate and time shows. The blame goes where it gives a usual value."""
    steps_s = (step_s, step_s * verdict.scale)
    usual, usual_if_scaled = (SHORTEST_STEP_S < step < LONGEST_STEP_S for step in steps_s)
    if "time" in reading.worth and usual_if_scaled and not usual:
        return [f"--time-unit {scaled_unit('time', reading.worth['time'], verdict)}"], []
    unit = scaled_unit("gyro", reading.worth["gyro"], verdict)
    if unit[0].isalpha():
        return [f"--gyro-unit {unit}"], []
    if reading.rate_hz and usual_if_scaled and 0.1 < verdict.scale < 10.0:
        rate_hz = float(f"{reading.rate_hz / verdict.measured_scale:.2g}")
        return [f"--rate-hz {rate_hz:g}"], ["that is a rough figure, if the gyro's unit is right"]
    rate = f"{1.0 / step_s:.3g} rows a second"
    return [f"--gyro-unit {unit}"], [f"that is a rough figure, if there are truly {rate}"]


def scaled_unit(quantity: str, worth: float, verdict: Verdict) -> str:
    """The unit to give the gyro or time, in place of one of this worth."""
    measured = worth * verdict.measured_scale
    for each in (worth * verdict.scale, measured):
        # Nobody logs in mrad/s, but the counts of several gyros come close to it.
        if (named := likely_unit(quantity, 1.0 / each, 0.85, 1.18)) not in (None, "mrad/s"):
            return str(named)
    # A tick is a round part of a second, while a gyro's count may be anything.
    tick = 10.0 ** round(np.log10(abs(measured)))
    return f"{tick if quantity == 'time' and 0.8 < measured / tick < 1.25 else measured:.2g}"


def axes_flags(verdict: Verdict, reading: Reading) -> tuple[list[str], list[str]]:
    """The flags that bring the sensors' axes together, and what the user must know of them."""
    choices = _choices(verdict)
    if not choices:
        return [], [_UNTOLD]
    cure, remarks = _cure(choices, verdict)
    flags = [
        f"--{sensor}-axes={axes_text(change @ parse_axes(sensor, reading.axes[sensor]))}"
        for sensor, change in cure.items()
        if not _same(change, _AS_IT_IS)
    ]
    return flags, remarks


def _choices(verdict: Verdict) -> list[dict[str, int]]:
    """An order for each sensor, as the log shows them; none, if it shows too little.

    Where a sensor leaves several open, it is taken to lie with the gyro or else with the other
    sensor, since one fault is likelier than two. So there may be two choices.
    """
    shown = {name: each for name, each in verdict.testimonies.items() if each.counts}
    hands = set.intersection(*({_mirrors(o) for o in each.orders} for each in shown.values()))
    if len(hands) != 1:
        return []
    mirrored = hands.pop()
    orders = {"accel": list(range(len(ORDERS)))} | {n: each.orders for n, each in shown.items()}
    possible = {name: [o for o in orders[name] if _mirrors(o) == mirrored] for name in orders}
    certain = {name: orders[0] for name, orders in possible.items() if len(orders) == 1}
    unsure = [name for name in possible if name not in certain]
    if not unsure or not certain:
        return [certain] if certain else []
    likely = dict.fromkeys((NEGATED if mirrored else UNCHANGED, *certain.values()))
    return [certain | {unsure[0]: order} for order in likely if order in possible[unsure[0]]]


def _cure(choices: list[dict[str, int]], verdict: Verdict) -> tuple[dict[str, Matrix], list[str]]:
    """The change to each sensor's axes, with remarks."""
    cures = [_least_change(choice) for choice in choices]
    cure = cures[0]
    remarks = ["the log turns too little to be quite sure of that"] if cures[1:] else []
    if cures[1:] and _mirrors(choices[0]["accel"]):
        # A mirror turns gravity or the field over, which the dip shows. Of those that remain,
        # only a known chip's is likelier than another.
        cures = [each for each in cures if _dip_deg(each, verdict) > 0.0] or cures
        known = [each for each in cures if _same(each["accel"], _LSM9DS1_AXES)]
        if cures[1:] and not known:
            return {}, [_UNTOLD]
        cure = (known or cures)[0]
    # Left-handed axes turn exactly as right-handed ones do under a gyro that is reversed.
    if _same(cure["gyro"], -_AS_IT_IS) and not len(verdict.dips):
        cure = {"accel": _LSM9DS1_AXES, "gyro": _LSM9DS1_AXES}
        remarks.append(
            "that is for left-handed axes, as an LSM9DS1 has: if it is the gyro that turns the "
            "wrong way, reverse its three signs instead"
        )
    elif _same(cure["gyro"], -_AS_IT_IS):
        remarks.append(
            "that is for a gyro that turns the wrong way: if the log's axes are left-handed, "
            "reverse the same one axis of every sensor instead"
        )
    for sensor in ("mag", "accel"):
        if sensor in cure and not any(_same(cure[sensor], m) for m in (_AS_IT_IS, cure["gyro"])):
            return cure, [*remarks, _settle_sign(cure, sensor, verdict)]
    return cure, remarks


def _least_change(orders: Mapping[str, int]) -> dict[str, Matrix]:
    def changes(gyro: Matrix) -> dict[str, Matrix]:
        found = {"accel": gyro, "gyro": gyro}
        return found | {name: _signed(gyro @ ORDERS[o].T, gyro) for name, o in orders.items()}

    def chips_changed(cure: Mapping[str, Matrix]) -> float:
        changed = [sensor for sensor, change in cure.items() if not _same(change, _AS_IT_IS)]
        # A gyro and an accelerometer that change alike are one chip, though two flags.
        return len(changed) - 0.9 * ("gyro" in changed and _same(cure["accel"], cure["gyro"]))

    mirrored = _mirrors(orders["accel"])
    gyros = (gyro for order, gyro in enumerate(ORDERS) if _mirrors(order) == mirrored)
    return min(map(changes, gyros), key=chips_changed)


def _signed(change: Matrix, gyro: Matrix) -> Matrix:
    """Of a change and its opposite, the likelier."""
    for likely in (_AS_IT_IS, gyro, *_KNOWN_FIELD_AXES):
        if _same(change, likely) or _same(-change, likely):
            return likely
    return change if change.sum() > 0 else -change


def _settle_sign(cure: dict[str, Matrix], sensor: str, verdict: Verdict) -> str:
    """Unless it is a known chip's, give the sensor the sign with which the field dips."""
    if not len(verdict.dips):
        return "if the log then starts upside down and should not, reverse those three signs"
    dip_deg = _dip_deg(cure, verdict)
    known = sensor == "mag" and any(_same(cure[sensor], axes) for axes in _KNOWN_FIELD_AXES)
    if dip_deg < -_LEAST_DIP_DEG and not known:
        cure[sensor], dip_deg = -cure[sensor], -dip_deg
    side = "north" if dip_deg > 0 else "south"
    owner = "field" if sensor == "mag" else "acceleration"
    return (
        f"the field then dips {dip_deg:.0f} degrees, as {side} of the magnetic equator: "
        f"on the other side, reverse the {owner}'s three signs"
    )


def _dip_deg(cure: Mapping[str, Matrix], verdict: Verdict) -> float:
    if not len(verdict.dips):
        return 0.0
    field = verdict.testimonies.get("mag")
    offset_ut = field.fit.offsets[field.fit.best] if field and field.counts else np.zeros(3)
    return verdict.dips.dip_deg(cure.get("mag", _AS_IT_IS).T @ cure["accel"], offset_ut)


def _mirrors(order: int) -> bool:
    return bool(np.linalg.det(ORDERS[order]) < 0)


def _same(a: Matrix, b: Matrix) -> bool:
    return np.array_equal(a, b)
