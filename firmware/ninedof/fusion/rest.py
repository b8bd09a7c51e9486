"""Finds rest: a steady gyro reading that fits what is known of the offset.

A steady turn reads just as rest does. So the reading is at first only used, not learnt. Meanwhile
the offset goes on learning from the field, and if the two part, it was a turn and is undone.
"""

from ninedof.fusion.tuning import (
    BEND_SPEED_S,
    BORNE_OUT,
    CONFIRM_AFTER_S,
    FASTEST_REST_RAD2_S2,
    FIT_RAD2_S2,
    FIT_SIGMAS2,
    GRAVITY_TOLERANCE_G2,
    GUESS_RAD2_S2,
    JITTER_RAD2_S2,
    LEVEL_TURN_RAD2,
    OVERRULE_AFTER_S,
    REST_AFTER_S,
    REST_TURN_RAD2,
    STEADY_G2,
    STEADY_RAD2_S2,
    UNKNOWN_RAD2_S2,
    YOUNG_S,
)

if False:
    from ninedof.fusion.offset import GyroOffset
    from ninedof.hints import Vector


def _difference(first: "Vector", second: "Vector") -> "Vector":
    return first[0] - second[0], first[1] - second[1], first[2] - second[2]


def _square(vector: "Vector") -> float:
    x, y, z = vector
    return x * x + y * y + z * z


def _towards(mean: "Vector", change: "Vector", share: float) -> "Vector":
    return mean[0] + change[0] * share, mean[1] + change[1] * share, mean[2] + change[2] * share


class RestDetector:
    """While `seems_still`, the offset to use is the mean reading. `is_at_rest` comes later."""

    def __init__(self, offset: "GyroOffset") -> None:
        self.seems_still = self.is_at_rest = self.has_rested = False
        self._offset = offset
        self._rates = self._accel_g = (0.0, 0.0, 0.0)  # the means since it became steady
        self._steady_s = self.age_s = 0.0

    def update(
        self, spin: "Vector", jitter: float, accel_g: "Vector | None", step_s: float, is_odd: bool
    ) -> None:
        """Take a step's mean rate less the offset, its variance, and its mean acceleration.

        `is_odd` says that a magnet is near, so that the field is no witness.
        """
        self.age_s = min(self.age_s + step_s, 2.0 * OVERRULE_AFTER_S)
        rates = _towards(self._offset.rates, spin, 1.0)
        is_calm = jitter < JITTER_RAD2_S2 and _square(rates) < FASTEST_REST_RAD2_S2
        if not (is_calm and accel_g and abs(_square(accel_g) - 1.0) < GRAVITY_TOLERANCE_G2):
            self._restart(0.0)
            return
        rate_change = _difference(rates, self._rates)
        accel_change = _difference(accel_g, self._accel_g)
        is_steady = _square(rate_change) < STEADY_RAD2_S2 and _square(accel_change) < STEADY_G2
        if not (self._steady_s and is_steady):
            self._restart(step_s)
            self._rates, self._accel_g = rates, accel_g
            return
        self._steady_s = min(self._steady_s + step_s, 2.0 * OVERRULE_AFTER_S)
        share = step_s / self._steady_s
        self._rates = _towards(self._rates, rate_change, share)
        self._accel_g = _towards(self._accel_g, accel_change, share)
        # A board that has been steady for most of its life is likely to be lying still.
        is_mostly_steady = self._steady_s > 0.5 * self.age_s
        is_long = self._steady_s > REST_AFTER_S
        if is_long and self._steady_s - step_s <= REST_AFTER_S and not self.has_rested:
            self._teach_level()
        self.seems_still = (is_long or is_mostly_steady) and self._fits(is_odd, is_mostly_steady)
        self.is_at_rest = self.seems_still and is_long
        if self.is_at_rest and self._steady_s > CONFIRM_AFTER_S:
            self._confirm()
            self._steady_s *= 0.5

    def reconsider(self) -> None:
        """There is a new field to bear witness, so what passed for rest may yet be a turn."""
        if self.is_at_rest:
            self.is_at_rest = self.has_rested = False
            self._steady_s = 0.0
            x, y, z = self._accel_g
            self._offset.doubt(x, y, z, UNKNOWN_RAD2_S2)

    def change(self) -> "Vector":
        """From the offset in use to the mean reading."""
        return _difference(self._rates, self._offset.rates)

    def _fits(self, is_odd: bool, is_mostly_steady: bool) -> bool:
        offset = self._offset
        if offset.guess and offset.belief > BORNE_OUT and not is_mostly_steady:
            miss = _difference(self.change(), offset.best_change())
            if _square(miss) > FIT_SIGMAS2 * GUESS_RAD2_S2:
                return False
        if is_odd and not self.has_rested and self.age_s < YOUNG_S:
            return True  # a magnet that came during the first rest has misled the offset
        return offset.weigh(self._rates, FIT_RAD2_S2)[0] < FIT_SIGMAS2

    def _teach_level(self) -> None:
        """Rest or turn, the reading's part across gravity is offset. Observe up x reading."""
        a, b, c = self._accel_g
        x, y, z = self._rates
        bent = BEND_SPEED_S * (a * x + b * y + c * z) ** 2
        noise = bent * bent + LEVEL_TURN_RAD2 / (self._steady_s * self._steady_s)
        x, y, z = self.change()
        self._offset.observe(0.0, -c, b, b * z - c * y, noise)
        self._offset.observe(c, 0.0, -a, c * x - a * z, noise)
        self._offset.observe(-b, a, 0.0, a * y - b * x, noise)

    def _restart(self, steady_s: float) -> None:
        if self.seems_still and not self.has_rested:  # however short, it is the best guess
            self._offset.guess = self._rates
        self._confirm()
        self._steady_s = steady_s
        self.seems_still = self.is_at_rest = False

    def _confirm(self) -> None:
        if not self.is_at_rest:
            return
        offset = self._offset
        if offset.weigh(self._rates, FIT_RAD2_S2)[0] > FIT_SIGMAS2:
            offset.widen(UNKNOWN_RAD2_S2)
        x, y, z = self.change()
        noise = REST_TURN_RAD2 / (self._steady_s * self._steady_s)
        offset.observe(1.0, 0.0, 0.0, x, noise)
        offset.observe(0.0, 1.0, 0.0, y, noise)
        offset.observe(0.0, 0.0, 1.0, z, noise)
        offset.guess = None
        self.has_rested = True
