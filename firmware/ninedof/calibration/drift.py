"""Follows the hard iron of a board that lies still, where there is no turn for the tracker.

Warmth moves the reading by hundredths of a uT a second. Magnets come and go faster.
"""

from ninedof.calibration.vectors import ZERO, add, length, scaled

if False:
    from ninedof.hints import Vector

_WINDOW_S = 5.5
_MOST_UT = 0.8  # from one window's mean to the next; noise alone makes 0.2
_FIRST_UT = 0.65  # the first move waits until noise cannot be its cause
_NEXT_UT = 0.45


class Drift:
    """Make one for each rest. `creep_ut` is the slow change that has yet to be followed."""

    def __init__(self) -> None:
        self.creep_ut: "Vector" = ZERO
        self._sum_ut: "Vector" = ZERO
        self._time_s = 0.0
        self._mean_ut: "Vector | None" = None
        self._change_ut: "Vector" = ZERO
        self._slow_changes = 0
        self._least_ut = _FIRST_UT

    def move_ut(self, mag_ut: "Vector", duration_s: float) -> "Vector | None":
        """Take a mean raw reading. Returns what the hard iron should now move by."""
        self._sum_ut = add(self._sum_ut, mag_ut, duration_s)
        self._time_s += duration_s
        if self._time_s < _WINDOW_S:
            return None
        mean_ut = scaled(self._sum_ut, 1.0 / self._time_s)
        change_ut = add(mean_ut, self._mean_ut or mean_ut, -1.0)
        self._slow_changes = self._slow_changes + 1 if length(change_ut) < _MOST_UT else 0
        # The edge of a quick change looks slow, so a change counts only between two slow ones.
        if self._slow_changes >= 3:
            self.creep_ut = add(self.creep_ut, self._change_ut)
        self._mean_ut = mean_ut
        self._change_ut = change_ut
        self._sum_ut = ZERO
        self._time_s = 0.0
        if length(self.creep_ut) < self._least_ut:
            return None
        self._least_ut = _NEXT_UT
        move_ut, self.creep_ut = self.creep_ut, ZERO
        return move_ut
