"""Boils blocks down to steps: a mean field reading, and the gyro's turn since the last one."""

from math import sqrt

from ninedof.calibration.vectors import RAD, ZERO, add, scaled
from ninedof.fusion.quaternion import from_rotation, multiply

if False:
    from ninedof.hints import Quaternion, Vector

# Within 18 degrees turns add like vectors, and the field's mean is under 1 % short.
_PIECE_DEG2 = 324.0
_MOST_DEG = 120.0  # one block that turns this far cannot be followed
_MOST_UT = 2500.0  # a mean beyond this comes from no sound sensor
_NO_SUMS = (0.0,) * 12


class Step:
    """What happened between one mean reading and the next."""

    def __init__(self, is_blind: bool = False, duration_s: float = 0.0) -> None:
        self.is_blind = is_blind  # whether part of the turn was missed
        self.duration_s = duration_s
        self.turn: "Quaternion" = (1.0, 0.0, 0.0, 0.0)
        self.path_rad = 0.0
        self.mag_ut: "Vector" = ZERO  # raw
        self.readings = 0.0
        self.rates_dps: "Vector" = ZERO  # while the readings were taken

    def go_on(self, turn_deg: "Vector", duration_s: float) -> None:
        x, y, z = scaled(turn_deg, RAD)
        self.turn = multiply(self.turn, from_rotation(x, y, z))
        self.path_rad += sqrt(x * x + y * y + z * z)
        self.duration_s += duration_s


class Steps:
    """Sums blocks into short pieces. Any piece may end a step; the others only add their turn."""

    def __init__(self, step: Step) -> None:
        self.step = step  # the one under way
        self._sums = _NO_SUMS

    def add(
        self, mag_ut: "Vector | None", gyro_dps: "Vector", duration_s: float, longest_s: float
    ) -> bool:
        """Take one block. True if that completes a piece, and then `cut` must follow."""
        # The turn and the time so far, their sums over the readings, and the readings' own.
        x, y, z, t, sum_x, sum_y, sum_z, sum_t, a, b, c, count = self._sums
        u, v, w = gyro_dps
        x += u * duration_s
        y += v * duration_s
        z += w * duration_s
        t += duration_s
        if mag_ut:
            u, v, w = mag_ut
            sum_x += x
            sum_y += y
            sum_z += z
            sum_t += t
            a += u
            b += v
            c += w
            count += 1.0
        self._sums = x, y, z, t, sum_x, sum_y, sum_z, sum_t, a, b, c, count
        return not (t < longest_s and x * x + y * y + z * z < _PIECE_DEG2)  # NaN ends it too

    def cut(self, offset_dps: "Vector", least_s: "float | None") -> "Step | None":
        """End the piece. Returns the step that ends with it, if it has lasted `least_s`."""
        x, y, z, t, sum_x, sum_y, sum_z, sum_t, a, b, c, count = self._sums
        self._sums = _NO_SUMS
        step = self.step
        if not (t > 0.0 and abs(x) + abs(y) + abs(z) < _MOST_DEG):
            step.is_blind = True
            return None
        turn_deg = add((x, y, z), offset_dps, -t)
        is_due = least_s is not None and step.duration_s + t > least_s
        if not (is_due and 0.0 < abs(a) + abs(b) + abs(c) < _MOST_UT * count):
            step.go_on(turn_deg, t)
            return None
        step.mag_ut = a / count, b / count, c / count
        step.readings = count
        step.rates_dps = scaled(turn_deg, 1.0 / t)
        # The mean reading belongs to the mean of the poses in which the readings were taken.
        mean_deg = scaled(add((sum_x, sum_y, sum_z), offset_dps, -sum_t), 1.0 / count)
        step.go_on(mean_deg, sum_t / count)
        self.step = Step()
        self.step.go_on(add(turn_deg, mean_deg, -1.0), t - sum_t / count)
        return step
