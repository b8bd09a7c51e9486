"""Calibrates as much of the three sensors as a stretch of motion shows."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ninedof.calibration.model import Calibration
from ninedof.calibration.vectors import cell_of
from ninedof_tools.calibrate import parameters as p
from ninedof_tools.calibrate.adoption import Decision, Outcome, Part, decide
from ninedof_tools.calibrate.effects import Effects
from ninedof_tools.calibrate.equations import TURN
from ninedof_tools.calibrate.field_only import MOST_ERROR_PERCENT, MOST_STRAY_SHARE, FieldFit
from ninedof_tools.calibrate.readings import Array, Readings
from ninedof_tools.calibrate.smoother import Estimate, smooth
from ninedof_tools.calibrate.track import INTERVAL_S, Track
from ninedof_tools.errors import NinedofError

_SHORTEST_S = 5.0
_SLOWEST_HZ = 8.0
_MOST_SPREADS = 5.0  # a chip that is further off than this is misread, not miscalibrated
_MOST_GYRO_MISFIT_DPS = 5.0  # and so is a gyro that the path has to overrule by this much
_HARMLESS_UNEVENNESS = 0.03  # of the field's strength, as a standard deviation
_MOST_UNEVENNESS = 1.04  # above that: times the best ellipsoid's
_USUAL_FIELD_UT = 45.0
_IRON = np.r_[p.HARD_IRON, p.SOFT_IRON]
_CHIP_ERRORS = np.r_[p.GYRO, p.ACCEL_OFFSET, p.ACCEL_GAIN, p.ALIGNMENT]


class UnusableMotion(NinedofError):
    """The gyro and the accelerometer cannot be calibrated from these readings."""


@dataclass(frozen=True)
class WholeFit:
    calibration: Calibration  # the old one, with the parts that were corrected
    decision: Decision
    field: FieldFit | None  # None unless the motion showed the iron
    has_magnetometer: bool
    before: Effects
    after: Effects
    estimate: Estimate
    track: Track


def fit_whole(
    readings: Readings,
    old: Calibration,
    ellipsoid: Calibration | None = None,
    progress: Callable[[float], None] | None = None,
) -> WholeFit:
    """Raises UnusableMotion, with the cause. Poor motion is no error: it shows few parts.

    `ellipsoid` is the fit of the field alone, if the readings cover the sphere.
    """
    if readings.duration_s < _SHORTEST_S:
        raise UnusableMotion(f"there are under {_SHORTEST_S:g} s of readings")
    if np.median(np.diff(readings.times_s)) > 1 / _SLOWEST_HZ:
        raise UnusableMotion(f"there are under {_SLOWEST_HZ:g} gyro readings a second")
    track = Track(readings)
    if track.has_accel.sum() * INTERVAL_S < _SHORTEST_S - 1:
        raise UnusableMotion("the gyro's or the accelerometer's readings are missing or clipped")
    has_magnetometer = bool(np.isfinite(readings.mag_ut).any())
    estimate = _believable(track, old, progress)
    if not estimate and track.has_field.any():
        track.has_field[:] = False  # the other two may still agree with each other
        estimate = _believable(track, old, progress)
    if not estimate:
        raise UnusableMotion(
            "the gyro and the accelerometer contradict each other, as after knocks or with wrong "
            "axes or units"
        )
    decision = decide(estimate, track, old, bool(track.has_field.any()))
    if ellipsoid and decision.outcomes[Part.SOFT_IRON] is Outcome.CORRECTED:
        decision = _drawn_towards(ellipsoid, decision, readings.fields_ut)
    calibration = Calibration.from_dict(p.inertial_keys(decision.values), old)
    field = None
    if decision.outcomes[Part.HARD_IRON] is not Outcome.NOT_SHOWN:
        with suppress(ValueError):  # no board would take this field
            field = _judge_field(_with_field_parts(calibration, decision), readings.fields_ut)
        if field:
            calibration = field.calibration
        else:
            decision = decide(estimate, track, old, use_field=False)
    before, after = (
        decision.belief.effects_of(p.from_calibration(each), decision.level_axis)
        for each in (old, calibration)
    )
    return WholeFit(calibration, decision, field, has_magnetometer, before, after, estimate, track)


def _believable(
    track: Track, old: Calibration, progress: Callable[[float], None] | None
) -> Estimate | None:
    try:
        with np.errstate(over="raise", invalid="raise", divide="raise"):
            estimate = smooth(track, old, progress)
    except (np.linalg.LinAlgError, FloatingPointError):  # the search ran away
        return None
    spreads = np.abs(estimate.values / p.usual_spread(old))[_CHIP_ERRORS]
    misfits_rad = np.linalg.norm(estimate.residuals[track.has_gyro, TURN], axis=1)
    agrees = np.degrees(np.median(misfits_rad)) / INTERVAL_S < _MOST_GYRO_MISFIT_DPS
    return estimate if estimate.has_settled and agrees and spreads.max() < _MOST_SPREADS else None


def _drawn_towards(ellipsoid: Calibration, decision: Decision, raw_ut: Array) -> Decision:
    """Move the iron a little way to the ellipsoid's, if the field's strength is much less even.

    The fit may book an uneven strength as the room's doing, but the filter takes it for a
    disturbance. The move stays within the fit's uncertainty, since an uneven room misleads the
    ellipsoid more than the fit.
    """

    def unevenness(values: Array) -> float:
        centred_ut = raw_ut - values[p.HARD_IRON]
        strengths_ut = np.linalg.norm(centred_ut @ p.soft_iron_matrix(values), axis=1)
        return float(np.std(strengths_ut) / np.mean(strengths_ut))

    target = p.from_calibration(ellipsoid)
    step = np.zeros(p.COUNT)
    step[_IRON] = (target - decision.values)[_IRON]
    spreads = np.sqrt(np.mean((step[_IRON] / decision.belief.spread[_IRON]) ** 2))
    most = max(_MOST_UNEVENNESS * unevenness(target), _HARMLESS_UNEVENNESS)
    for share in np.linspace(0, 1 / max(spreads, 1.0), 20):
        if unevenness(decision.values + share * step) <= most:
            break
    return replace(decision, values=decision.values + share * step)


def _with_field_parts(calibration: Calibration, decision: Decision) -> Calibration:
    outcomes = {
        decision.outcomes[part] for part in (Part.HARD_IRON, Part.SOFT_IRON, Part.ALIGNMENT)
    }
    is_as_good = decision.level_axis is not None or not calibration.level_axis
    if calibration.has_field and is_as_good and Outcome.CORRECTED not in outcomes:
        return calibration
    doubts = decision.belief.covariance[p.HARD_IRON, p.HARD_IRON]
    keys = p.field_keys(decision.values)
    if (up := decision.level_axis) is None:
        keys["field_error_ut"] = np.sqrt(np.trace(doubts) / 3)
    else:
        keys |= {"level_axis": up.tolist(), "level_doubt_ut": decision.level_doubt_ut}
    return Calibration.from_dict(keys, calibration)


def _judge_field(calibration: Calibration, raw_ut: Array) -> FieldFit | None:
    """How well single readings lie on the fit's sphere; None if they do not."""
    centred_ut = raw_ut - calibration.hard_iron_ut
    strengths_ut = np.linalg.norm(centred_ut @ np.transpose(calibration.soft_iron), axis=1)
    field_ut = float(np.median(strengths_ut))
    # A level fit may lack the vertical part, and is not to look noisier for that.
    scale_ut = max(field_ut, _USUAL_FIELD_UT) if calibration.level_axis else field_ut
    strays = np.abs(strengths_ut - field_ut) / scale_ut
    kept = strays < max(8 * float(np.median(strays)), 0.05)
    error_percent = 100 * float(np.sqrt(np.mean(strays[kept] ** 2)))
    if error_percent > MOST_ERROR_PERCENT or 1 - kept.mean() > MOST_STRAY_SHARE:
        return None
    cells = {cell_of(*each) for each in centred_ut[kept].tolist()}
    keys = {"field_ut": field_ut, "fit_error_percent": error_percent}
    judged = Calibration.from_dict(keys, calibration)
    return FieldFit(judged, 100 * len(cells) // 24, 100 * (1 - kept.mean()))
