"""Decides when what the tracker has found deserves to become the calibration."""

from math import atan2, pi, sqrt

from ninedof.calibration.vectors import ZERO, add, cross, dot, length, unit

if False:
    from ninedof.calibration.model import Calibration
    from ninedof.calibration.steps import Step
    from ninedof.calibration.tracker import Tracker
    from ninedof.hints import Vector

# What makes a fit sound.
_SURE = 0.033  # the most error, as a share of the field: 2 degrees
_MOST_MISFIT = 0.055  # as a share too; in a room more uneven than this nothing is fitted
_LEAST_UT = 10.0  # the earth's field is well within these
_MOST_UT = 120.0
_ROUGH_RAD = 2.0  # after this much turning the field is roughly known
_LEVEL = 0.85  # a mean vertical this long has stayed within some 30 degrees
_LEAN_S = 4.0  # over which waves and bumps are averaged out of the accelerometer
_LEAST_CIRCLES = 0.9
_ENOUGH_CIRCLES = 3.0
_SOFT_UT = 2.0  # what unseen soft iron adds to a level fit's doubt
_UNKNOWN_UT = 40.0  # the doubt of a vertical field that was never seen

# What makes it replace another.
_SIGNIFICANT = 3.0  # errors
_LEAST_GAP_UT = 1.2
_LASTING_S = 12.0  # of turning with the same new iron; a passing magnet is gone sooner
_STEADY_UT = 1.8  # the most by which the shift may stray meanwhile; more if the change is large
_TURNING_RAD_S = 0.01  # slower than this, time does not count
_FADING_UT = 0.25  # the doubt that a radian of turning adds until then
_REFINED = 0.8  # a search renews its own fit whenever the error has shrunk to this share

_QUIET_S = 20.0  # of motion without news, after which a search ends
_PATIENT_S = 100.0  # the same, while its own fit could still be bettered


class Search:
    """The evidence since the iron or the room last jumped."""

    def __init__(self, is_fresh: bool, error_ut: float = 0.0) -> None:
        self.is_fresh = is_fresh  # if not, level turns leave the old soft iron alone
        self.circles = 0.0  # how far round the vertical the board has been
        self.error_ut = error_ut  # of the fit that this search gave, if any
        self.doubt_ut = 0.0  # how wrong the calibration in force is found to be
        self.is_level = True
        self.is_over = self._has_fitted = False
        self._up = self._lean = self._shift_ut = ZERO
        self._yaw = self._least_yaw = self._most_yaw = 0.0  # in circles
        self._strength_ut = self._path_rad = self._gap_ut2 = 0.0
        self._steady_s = self._steady_rad = self._quiet_s = 0.0

    def vertical(self, up: "Vector", accel_g: "Vector | None", duration_s: float) -> "Vector":
        """The filter's vertical, without its lasting lean against the accelerometer.

        In a steady turn the filter cannot tell the gyro's offset from a sideways push, and may
        stay some degrees off. Circles for a calibration are slow, so the push is small.
        """
        if self.is_fresh and accel_g and length(accel_g) < 2.0:
            lean = add(add(accel_g, up, -1.0), self._lean, -1.0)
            self._lean = add(self._lean, lean, duration_s / (duration_s + _LEAN_S))
        return unit(add(up, self._lean))

    def weigh(self, tracker: "Tracker", step: "Step", reading_ut: "Vector", up: "Vector") -> None:
        """Take in a step that the tracker has followed."""
        duration_s = step.duration_s
        share = 1.0 if self._up is ZERO else min(step.path_rad / (2.0 * pi), 0.5)
        self._up = add(self._up, add(up, self._up, -1.0), share)
        self.is_level = length(self._up) > _LEVEL
        self._path_rad += step.path_rad
        # Soft iron is found from the field, so that must be roughly known first.
        if self._path_rad > _ROUGH_RAD and (self.is_fresh or not self.is_level):
            tracker.allow_stretch()
        if not (self.is_fresh or self.error_ut):
            # New iron must show in the newest readings, not in the memory of a magnet that left.
            tracker.doubt(_FADING_UT * sqrt(min(step.path_rad, 2.0)))
        self._yaw += atan2(dot(step.turn[1:], up), step.turn[0]) / pi
        self._least_yaw = min(self._least_yaw, self._yaw)
        self._most_yaw = max(self._most_yaw, self._yaw)
        circles = self._most_yaw - self._least_yaw
        if self.is_fresh and self.is_level and self.circles < circles < _ENOUGH_CIRCLES:
            self._quiet_s = 0.0  # however slow, it is still on its way round
        self.circles = circles
        self._time_steadiness(tracker, step, up)

        # The gap is what a new fit would change of the level field, over the last two seconds.
        change = cross(add(tracker.corrected(reading_ut), reading_ut, -1.0), up)
        self._gap_ut2 += (dot(change, change) - self._gap_ut2) * min(0.5 * duration_s, 1.0)
        gap_ut = sqrt(self._gap_ut2)
        error_ut = tracker.shift_error_ut(unit(cross(up, change)))
        least_ut = max(_LEAST_GAP_UT, _SIGNIFICANT * error_ut, 2.0 * sqrt(tracker.unrest_ut2))
        self.doubt_ut = gap_ut if gap_ut > least_ut else 0.0
        self._quiet_s = 0.0 if self.doubt_ut else self._quiet_s + duration_s

    def _time_steadiness(self, tracker: "Tracker", step: "Step", up: "Vector") -> None:
        """An uneven room can mimic iron, but not the same iron and field from every side."""
        duration_s = step.duration_s
        share = duration_s / (duration_s + self._steady_s + 1.0)
        moved_ut = add(tracker.shift_ut(), self._shift_ut, -1.0)
        field = tracker.field_ut()
        grown_ut = length(field) - self._strength_ut
        # What the shift gains along the vertical the field loses, and that is no news.
        news_ut = grown_ut + dot(unit(field), up) * dot(moved_ut, up)
        is_uneven = self.is_level and not self.is_fresh and abs(news_ut) > _LEAST_GAP_UT
        most_ut = min(max(0.3 * self.doubt_ut, _STEADY_UT), 1.5 * _STEADY_UT)
        if is_uneven or length(cross(moved_ut, up)) > most_ut:
            self._steady_s = self._steady_rad = 0.0
            share = 1.0
        self._shift_ut = add(self._shift_ut, moved_ut, share)
        self._strength_ut += grown_ut * share
        if step.path_rad > _TURNING_RAD_S * duration_s:
            self._steady_s += duration_s
            self._steady_rad += step.path_rad

    def fit(
        self,
        tracker: "Tracker",
        old: "Calibration",
        is_asked: bool,
        is_covered: bool,
        is_still: bool,
    ) -> "Calibration | None":
        """Return a calibration to replace `old`, if there is one. The tracker goes on from it."""
        is_level = self.is_level
        is_thorough = self.circles > _ENOUGH_CIRCLES if is_level else is_covered
        patience_s = _PATIENT_S if self.error_ut and not is_thorough else _QUIET_S
        self.is_over = self._quiet_s > patience_s and old.has_field and not is_asked

        strength_ut = length(tracker.field_ut())
        misfit_ut2 = tracker.unrest_ut2 + 0.2  # a step's mean has this much noise
        axis = unit(self._up)
        if not is_level:
            error_ut = tracker.error_ut()
            is_sure = tracker.has_stretch() and error_ut < _SURE * strength_ut
        elif self.circles > _LEAST_CIRCLES and self._steady_rad > pi:
            # The tracker's own figure holds the vertical iron, which a level board need not know.
            error_ut = sqrt(0.3 * misfit_ut2 / self.circles)
            is_sure = error_ut < _SURE * length(cross(tracker.field_ut(), axis))
        else:
            return None
        misfit = sqrt(misfit_ut2) / (strength_ut or 1.0)
        if not (is_sure and _LEAST_UT < strength_ut < _MOST_UT and misfit < _MOST_MISFIT):
            return None

        if not old.has_field or (old.level_axis and not is_level):
            is_better = True
        elif self.error_ut and is_level == bool(old.level_axis):
            is_surer = error_ut < (1.0 if is_still or self.is_over else _REFINED) * self.error_ut
            is_better = is_surer and (self._has_fitted or not self.doubt_ut)
        else:
            is_better = is_asked and error_ut < (0.01 + 0.5 * misfit) * strength_ut
        has_lasted = self._steady_s > _LASTING_S and self._steady_rad > 2.0 * pi
        if not (is_better or (self.doubt_ut and (has_lasted or is_asked))):
            return None
        self.error_ut = error_ut
        return self._adopt(tracker, old, axis if is_level else None, misfit)

    def _adopt(
        self, tracker: "Tracker", old: "Calibration", axis: "Vector | None", misfit: float
    ) -> "Calibration":
        self._has_fitted = True
        self._gap_ut2 = self.doubt_ut = 0.0
        shift_ut = tracker.shift_ut()
        unseen_ut = None
        if axis:
            # The gyro's errors pass for rocking, so the tracker is too sure along the axis.
            error_ut = min(_SOFT_UT + _SIGNIFICANT * tracker.shift_error_ut(axis), _UNKNOWN_UT)
            unseen_ut = error_ut
            if not self.is_fresh:  # new iron is about as large along the axis as across it
                unseen_ut = min(
                    unseen_ut, (old.level_doubt_ut or 0.0) + length(cross(shift_ut, axis))
                )
            is_first = self.is_fresh and not old.level_axis
            if not is_first and abs(dot(shift_ut, axis)) < error_ut:
                shift_ut = cross(axis, cross(shift_ut, axis))  # the old value is as good
        hard_iron_ut = tracker.take_shift(old, shift_ut)
        soft_iron = tracker.take_stretch(old)
        self._shift_ut = tracker.shift_ut()
        strength_ut = length(add(tracker.field_ut(), self._shift_ut))
        error_ut = 0.7 * self.error_ut  # in one direction of the two
        return old.with_field(
            hard_iron_ut, soft_iron, strength_ut, 100.0 * misfit, axis, unseen_ut, error_ut
        )
