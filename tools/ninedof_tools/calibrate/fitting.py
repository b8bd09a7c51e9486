"""Chooses the fit that a log's or a board's readings allow."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np

from ninedof.calibration.model import Calibration
from ninedof_tools.calibrate.adoption import Outcome, Part
from ninedof_tools.calibrate.advice import WELL_COVERED_PERCENT
from ninedof_tools.calibrate.field_only import Cubes, FieldFit, fit_cubes, gather
from ninedof_tools.calibrate.iron_change import find_iron_change
from ninedof_tools.calibrate.readings import LiveliestPart, Readings
from ninedof_tools.calibrate.summary import missing_moves
from ninedof_tools.calibrate.whole import UnusableMotion, WholeFit, fit_whole
from ninedof_tools.errors import NinedofError
from ninedof_tools.logs import Sample


@dataclass(frozen=True)
class Result:
    calibration: Calibration
    field: FieldFit | None
    whole: WholeFit | None  # None if only the field's ellipsoid was fitted
    remark: str  # why the motion was not used, or not for the field
    cubes: Cubes


def collect(samples: Iterable[Sample]) -> tuple[Readings, Cubes]:
    """All that the fits need of a log, in bounded memory."""
    part = LiveliestPart()
    cubes = gather(sample.mag_ut for sample in part.watching(samples) if sample.mag_ut)
    return part.readings(), cubes


def fit(
    readings: Readings | None,
    cubes: Cubes,
    old: Calibration,
    progress: Callable[[float], None] | None = None,
) -> Result:
    """Raises NinedofError, with the cause and the cure, if nothing worth having was shown."""
    if readings is None or not len(readings.times_s):
        return _with_ellipsoid(fit_cubes(cubes), cubes, old, None, "")
    result = _fit_motion(readings, cubes, old, progress)
    whole = result.whole
    if whole and (change := find_iron_change(whole.estimate, whole.track, old)):
        mag_ut = np.where(change.usable_rows[:, None], readings.mag_ut, np.nan)
        usable = replace(readings, mag_ut=mag_ut)
        result = _fit_motion(usable, gather(usable.fields_ut.tolist()), old, progress)
        which = "it had before" if change.is_as_before else "it ended with"
        remark = (
            f"The board's own iron changed by {change.size_ut:.0f} uT while it was turned, so the "
            f"field counts only while it had the iron that {which}. If that is not the one to "
            "keep, calibrate again."
        )
        result = replace(result, remark=f"{remark} {result.remark}".strip())
    if result.whole and not (result.field or _is_worth_having_without_field(result.whole)):
        moves = " ".join(filter(None, [*missing_moves(result.whole), result.remark]))
        raise NinedofError(f"too few directions for a sure fit: turn the board every way. {moves}")
    return result


def _fit_motion(
    readings: Readings, cubes: Cubes, old: Calibration, progress: Callable[[float], None] | None
) -> Result:
    ellipsoid, refusal = None, ""
    try:
        ellipsoid = fit_cubes(cubes)
    except NinedofError as error:
        refusal = f"; and {error}" if len(cubes) else ""
    is_covered = ellipsoid is not None and ellipsoid.coverage_percent >= WELL_COVERED_PERCENT
    sure = ellipsoid if is_covered else None
    try:
        whole = fit_whole(readings, old, sure.calibration if sure else None, progress)
    except UnusableMotion as cause:
        if not ellipsoid:
            raise NinedofError(f"{cause}{refusal}") from None
        return _with_ellipsoid(ellipsoid, cubes, old, None, f"Only the field was used: {cause}.")
    if sure and (not whole.field or whole.decision.level_axis is not None):
        remark = "The field does not turn as the gyro says, so it was fitted on its own."
        return _with_ellipsoid(sure, cubes, whole.calibration, whole, remark)
    return Result(whole.calibration, whole.field, whole, "", cubes)


def _with_ellipsoid(
    field: FieldFit, cubes: Cubes, old: Calibration, whole: WholeFit | None, remark: str
) -> Result:
    new = field.calibration
    merged = old.with_field(new.hard_iron_ut, new.soft_iron, new.field_ut, new.fit_error_percent)
    return Result(merged, field, whole, remark, cubes)


def _is_worth_having_without_field(whole: WholeFit) -> bool:
    """Who calibrates a magnetometer is not served by the gyro's offset alone."""
    outcomes = whole.decision.outcomes
    if whole.has_magnetometer:
        return Outcome.CORRECTED in (outcomes[Part.GYRO_MATRIX], outcomes[Part.ACCELEROMETER])
    return any(outcome is not Outcome.NOT_SHOWN for outcome in outcomes.values())
