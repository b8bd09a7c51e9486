"""Looks after a calibration that is believed, at little cost."""

from ninedof.calibration.vectors import RAD, ZERO, add, cross, dot, length, scaled, unit

if False:
    from ninedof.calibration.steps import Step
    from ninedof.calibration.tracker import Tracker
    from ninedof.hints import Vector

MOVE_UT = 0.4  # the calibration follows warmth in moves of about this size

# A search is called for by any of these.
_GAP_UT = 1.5  # the tracker's shift, in the level plane
_RESTLESS_UT2 = 2.0
_UNSTEADY = 2.5  # the strength's variance, over what noise would give
_NOISE_UT2 = 1.2  # of one reading
_EVEN_UT2 = 0.15  # what a good calibration leaves of the strength's variance

_ALERT_UT = 0.4  # the doubt that each radian of turning adds, so that new iron shows soon
_SLOWEST_DPS = 0.2  # on a straight course, warmth cannot be told from the gyro's drift
_CALM_UT2 = 0.1
_SMOOTHING_S = 4.0
_FIRST_UT = 0.6  # the first move waits until noise cannot be its cause


def disagrees(tracker: "Tracker", up: "Vector") -> bool:
    """Whether the tracker's findings call for a search."""
    gap_ut = length(cross(tracker.shift_ut(), up))
    return gap_ut > _GAP_UT or tracker.surprises > 1 or tracker.unrest_ut2 > _RESTLESS_UT2


class Watch:
    """`creep_ut` is the warmth that the calibration has yet to follow."""

    def __init__(self) -> None:
        self.creep_ut = self._before_ut = ZERO
        self._yaw_dps = self._strength_ut = self._unsteady = 0.0
        self._wait_s = 2.0 * _SMOOTHING_S
        self._least_ut = _FIRST_UT

    def is_unsteady(self, strength_ut: float, readings: float) -> bool:
        """In quick motion the tracker can sleep: wrong iron makes the field's strength vary."""
        miss_ut = strength_ut - (self._strength_ut or strength_ut)
        self._strength_ut = strength_ut - 0.85 * miss_ut
        # One wide miss is not enough, since it may be a glitch.
        square = min(miss_ut * miss_ut / (_NOISE_UT2 / readings + _EVEN_UT2), 3.0 * _UNSTEADY)
        self._unsteady += 0.2 * (square - self._unsteady)
        return self._unsteady > _UNSTEADY

    def move_ut(self, tracker: "Tracker", step: "Step", up: "Vector") -> "Vector | None":
        """Return the part of the tracker's shift that the calibration should now take over."""
        duration_s = step.duration_s
        share = duration_s / (duration_s + _SMOOTHING_S)
        yaw_dps = dot(step.rates_dps, up)
        before_dps = self._yaw_dps
        self._yaw_dps += (yaw_dps - before_dps) * share
        # Warmth is followed in a steady level turn only. Swung or carried about, a board meets
        # the room's unevenness, which would pass for it.
        is_steady = (
            abs(self._yaw_dps) > _SLOWEST_DPS
            and before_dps * self._yaw_dps >= 0.0
            and step.path_rad < 2.0 * RAD * duration_s * abs(yaw_dps)
            and tracker.unrest_ut2 < _CALM_UT2
            and not tracker.surprises
        )
        tracker.allow_creep(is_steady)
        if not is_steady:
            tracker.doubt(_ALERT_UT * min(step.path_rad, 1.0))
            self._before_ut = tracker.shift_ut()
            self.creep_ut = ZERO
            self._wait_s = 2.0 * _SMOOTHING_S
            self._least_ut = _FIRST_UT
            return None
        news_ut = add(add(tracker.shift_ut(), self._before_ut, -1.0), self.creep_ut, -1.0)
        self.creep_ut = add(self.creep_ut, news_ut, share)
        self._wait_s -= duration_s
        level_ut = cross(up, cross(self.creep_ut, up))  # a level turn shows nothing else
        if self._wait_s > 0.0 or length(level_ut) < self._least_ut:
            return None
        self._least_ut = 0.7 * MOVE_UT
        move_ut = scaled(unit(level_ut), MOVE_UT)
        self.creep_ut = add(self.creep_ut, move_ut, -1.0)
        return move_ut
