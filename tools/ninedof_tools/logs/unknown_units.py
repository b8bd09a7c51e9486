"""Asks for the units that a log does not state, and names those that its readings show."""

import math
from collections.abc import Iterator
from itertools import islice

from ninedof_tools.errors import NinedofError
from ninedof_tools.logs.layout import Channel
from ninedof_tools.logs.plan import Plan
from ninedof_tools.logs.samples import Numbered, spread_bursts
from ninedof_tools.logs.text import LogError, quoted
from ninedof_tools.logs.turning import Verdict, axes_flags, judge, scaled_unit
from ninedof_tools.logs.units import (
    QUANTITIES,
    accel_unit_for,
    field_unit_for,
    likely_unit,
    unit_names,
)

_MOST_SAMPLES = 60_000
_ABSURD = 1e12  # in any unit


def ask_for_units(plan: Plan) -> LogError | None:
    """The error for a log with a unit that is not known. Finding its hints uses up the log."""
    unknown = {
        name.replace("gravity", "accel"): channel
        for layout in plan.layouts
        for name, channel in layout.channels.items()
        if not channel.known
    }
    if not unknown:
        return None
    unknown = {name: unknown[name] for name in QUANTITIES if name in unknown}
    verdict = _verdict(plan)
    units = _turning_units(unknown, plan, verdict)
    if accel := unknown.get("accel"):
        units["accel"] = accel_unit_for(accel.size)
    # Beside an accelerometer in counts, the field is in counts too, whatever its size.
    if (field := unknown.get("mag")) and (units.get("accel") or "g")[0].isalpha():
        units["mag"] = field_unit_for(field.size)
    flags = [f"--{name}-unit {units.get(name) or _choices(name)}" for name in unknown]
    remarks: list[str] = []
    if verdict and any(each.objects for each in verdict.testimonies.values()):
        more_flags, remarks = axes_flags(verdict, plan.reading)
        flags, remarks = flags + more_flags, ["the sensors' axes differ", *remarks]
    if not verdict and units.get("time"):
        time = unknown["time"]
        remarks.append(f"that is for {1.0 / (time.size * time.worth):.3g} rows a second")
    if not all(map(units.get, unknown)):
        remarks.append("a unit may also be a number, the worth of one count")
    if plan.for_filter and "mag" in unknown and not units.get("mag"):
        remarks.append("--sensors 6dof leaves the field out")
    names = ", ".join(
        quoted(min(each.columns, key=lambda c: c.axis).name) for each in unknown.values()
    )
    cause = f"no known unit for {names}; say which, perhaps {' '.join(flags)}"
    return LogError(plan.leader.table.header_line, "; ".join([cause, *remarks]))


def _verdict(plan: Plan) -> Verdict | None:
    """What the log's turning shows with the stand-in units, if it shows anything."""
    if "gyro" not in plan.channels or not plan.timed:
        return None
    verdict = judge(samples_for_a_hint(plan.samples()))
    return verdict if any(each.counts for each in verdict.testimonies.values()) else None


def samples_for_a_hint(numbered: Iterator[Numbered]) -> Iterator[Numbered]:
    """The first of a log that is about to be refused, up to any other fault in it."""
    try:
        for line, sample in spread_bursts(islice(numbered, _MOST_SAMPLES)):
            readings = (sample.accel_g, sample.gyro_dps, sample.mag_ut)
            if any(math.hypot(*reading) > _ABSURD for reading in readings if reading):
                return
            yield line, sample
    except (LogError, NinedofError):
        return  # it is met again once the units are given


def _turning_units(
    unknown: dict[str, Channel], plan: Plan, verdict: Verdict | None
) -> dict[str, str | None]:
    """Those of time and the gyro. The turning shows only their product."""
    time, gyro = unknown.get("time"), unknown.get("gyro")
    usual_time = likely_unit("time", time.size, 9e-4, 0.25) if time else None
    if not verdict:
        return {"time": usual_time}
    if time and not gyro:
        return {"time": scaled_unit("time", time.worth, verdict)}
    if not gyro:
        return {}
    unit = scaled_unit("gyro", gyro.worth, verdict)
    if not time:
        return {"gyro": unit}
    if unit[0].isalpha():
        return {"time": likely_unit("time", 1.0 / time.worth, 0.9, 1.1), "gyro": unit}
    # An odd product is the gyro's if it is in counts, and otherwise that of a timer's ticks.
    cells = (number for column in gyro.columns for number in plan.leader.numbers(column))
    return (
        {"time": usual_time, "gyro": unit}
        if usual_time and all(n == round(n) for n in cells)
        else {}
    )


def _choices(quantity: str) -> str:
    return "(deg/s|rad/s)" if quantity == "gyro" else f"({'|'.join(unit_names(quantity))})"
