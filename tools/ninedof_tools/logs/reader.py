"""Reads a log from end to end: its files, their columns, the checks, and what the user is told."""

import sys
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from itertools import chain, islice

from ninedof_tools.errors import NinedofError
from ninedof_tools.logs.axes import parse_axes
from ninedof_tools.logs.blocks import Sample
from ninedof_tools.logs.checks import TooFastError, checked
from ninedof_tools.logs.choice import Need, choose_sensors, open_sheets
from ninedof_tools.logs.options import LogOptions
from ninedof_tools.logs.plan import Plan
from ninedof_tools.logs.samples import Numbered, spread_bursts
from ninedof_tools.logs.sources import LogSource, find_parts, log_name
from ninedof_tools.logs.text import LogError, Warn, located
from ninedof_tools.logs.turning import checked_turning
from ninedof_tools.logs.units import QUANTITIES, SENSORS, worth_of_option
from ninedof_tools.logs.unknown_units import ask_for_units, samples_for_a_hint

_READ_AHEAD_SAMPLES = 2000
_MAX_WARNINGS = 5


def print_warning(text: str) -> None:
    print(f"ninedof: warning: {text}", file=sys.stderr)


def print_note(text: str) -> None:
    print(f"ninedof: {text}", file=sys.stderr)


def read_log(
    path: LogSource,
    options: LogOptions | None = None,
    need: Need = "motion",
    progress: Callable[[float], None] | None = None,
    warn: Callable[[str], None] = print_warning,
    note: Callable[[str], None] = print_note,
) -> Iterator[Sample]:
    """Stream a log's samples in g, deg/s and uT. Raises NinedofError for a faulty log.

    With `need` "motion" there is a sample for each gyro reading, with the other sensors' readings
    at that time, and time always increases. "inertial" is the same without the magnetometer.
    With "magnetometer" there is one for each field reading, with the gyro if the log has it.
    "any" takes the sensors that there are, led by the gyro or else the magnetometer. In those two,
    time is NaN if the log has none.

    `progress` is told the share of the log read, and `note` what was recognised and assumed.
    """
    name = log_name(path)
    options = options or LogOptions()
    _validate(options)
    warnings = 0

    def warn_a_few_times(text: str) -> None:
        nonlocal warnings
        warnings += 1
        if warnings <= _MAX_WARNINGS:
            warn(text)

    with ExitStack() as stack:
        sheets = open_sheets(find_parts(path, stack), options)
        plan = Plan(choose_sensors(name, sheets, need), options, need, warn_a_few_times)
        plan.leader.progress = progress

        def place(line: int | None) -> tuple[str, int | None]:
            """A fault of joined files is not in any one's line."""
            return (name, None) if plan.layouts[1:] else (plan.leader.part.name, line)

        def warn_at(line: int | None, text: str) -> None:
            warn_a_few_times(located(*place(line), text))

        try:
            if error := ask_for_units(plan):
                raise error
            for text in plan.notes(name):
                note(text)
            numbered = _checked_samples(plan, options, need, warn_at)
            # Most faults show early. Meet them before the caller has acted on any sample.
            ahead = list(islice(numbered, _READ_AHEAD_SAMPLES))
            if not ahead:
                cause = "there are no complete readings under the header"
                raise LogError(plan.leader.table.header_line, cause)
            yield from (sample for _, sample in chain(ahead, numbered))
        except LogError as error:
            raise NinedofError(located(*place(error.line), str(error))) from None
    if warnings > _MAX_WARNINGS:
        warn(located(name, None, f"{warnings - _MAX_WARNINGS} more warnings are not shown"))


def _validate(options: LogOptions) -> None:
    for quantity in QUANTITIES:
        if (unit := getattr(options, f"{quantity}_unit")) is not None:
            worth_of_option(quantity, unit)
    for sensor in SENSORS:
        if (axes := getattr(options, f"{sensor}_axes")) is not None:
            parse_axes(sensor, axes)
    if options.rate_hz is not None and not 1e-3 <= options.rate_hz <= 1e6:
        raise NinedofError(f"--rate-hz takes 0.001 to 1000000, not {options.rate_hz:g}")


def _checked_samples(
    plan: Plan, options: LogOptions, need: Need, warn: Warn
) -> Iterator[Numbered]:
    numbered = unchecked = plan.samples()
    turns = need != "magnetometer" and "gyro" in plan.channels and plan.timed
    if plan.for_filter:
        numbered = _with_acceleration(numbered, bool(plan.layouts[1:]))
    if options.skip_checks:
        yield from spread_bursts(numbered) if turns else numbered
        return
    numbered = checked(numbered, plan.reading.worth, warn, plan.for_filter)
    try:
        if turns:
            numbered = checked_turning(spread_bursts(numbered), plan.reading, warn)
        yield from numbered
    except TooFastError:
        if turns:
            rest = samples_for_a_hint(unchecked)
            deque(checked_turning(rest, plan.reading, warn), maxlen=0)
        raise


def _with_acceleration(numbered: Iterator[Numbered], is_joined: bool) -> Iterator[Numbered]:
    """The same samples, unless none of them has any."""
    empty = True
    for item in numbered:
        empty = False
        yield item
        if item[1].accel_g is not None:
            yield from numbered
            return
    if not empty:
        cause = "the accelerometer has no complete reading"
        raise LogError(None, f"{cause} at the gyroscope's times" if is_joined else cause)
