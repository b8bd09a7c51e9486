"""Decides when a fit of the magnetometer deserves to replace the calibration in force."""

from ninedof.calibration.ellipsoid import MOST_ERROR, MOST_UNCERTAINTY, fit
from ninedof.calibration.samples import Samples

if False:
    from collections.abc import Generator

    from ninedof.calibration.ellipsoid import Fit
    from ninedof.calibration.model import Calibration
    from ninedof.hints import Vector

_LEAST_RATE_DPS = 7.0
_LONG_REST_S = 60.0  # after which the board may have warmed, or been moved or modified
_LASTING_S = 14.0  # of turning in a changed field; a passing magnet is gone sooner
_SETTLED = 0.008  # an uncertainty that more samples would hardly improve
_SETTLED_STEPS = 150  # between fits from then on
_HOPELESS_STEPS = 200
_SLICE = 170  # float operations a cycle, about 1.2 ms on an RP2040


class MagnetometerCalibrator:
    """Gathers samples while the board turns, and fits them a slice at a time.

    `calibration` is the one in force. A fit that `update` returns has already become it.
    """

    def __init__(self, calibration: "Calibration") -> None:
        self.calibration = calibration
        self.begin(False)

    def begin(self, is_asked: bool = True) -> None:
        """Gather afresh. If asked, adopt the first thorough fit even if it changes little."""
        self._forget()
        self._work: "Generator[int, None, None] | None" = None
        self.is_asked = is_asked
        self.fits = self._credit = 0
        self._still_s = 0.0

    @property
    def is_fitting(self) -> bool:
        return self._work is not None

    def _forget(self) -> None:
        self.samples = Samples()
        self.fit: "Fit | None" = None  # the newest sound one
        self.agrees = False  # whether these samples bear out the calibration in force
        self._judged = self._fitted = 0  # the count of steps at those times
        self._turning_s = 0.0
        self._uncertainty = 0.0  # of the calibration in force, if it came from these samples

    def update(
        self, mag_ut: "Vector | None", gyro_dps: "Vector", duration_s: float, has_time: bool = True
    ) -> "Calibration | None":
        """Take one cycle's raw field (None if unfit for use) and mean rate, less the offset."""
        samples = self.samples
        x, y, z = gyro_dps
        if mag_ut and x * x + y * y + z * z > _LEAST_RATE_DPS * _LEAST_RATE_DPS:
            samples.add(mag_ut, gyro_dps, duration_s)
            self._turning_s += duration_s
            self._still_s = 0.0
        else:
            samples.start = None
            self._still_s += duration_s
            if self._still_s > _LONG_REST_S and samples.count and not self._work:
                self._forget()
        before = self.calibration
        if self._work:
            # Refining is less urgent than a first fit, and the filter has more to do by then.
            share = _SLICE if self.is_asked or not before.has_field else _SLICE * 2 // 3
            self._credit = min(self._credit, 0) + share * has_time
            if self._credit > 0:
                for cost in self._work:
                    self._credit -= cost
                    if self._credit <= 0:
                        break
                else:
                    self._work = None
        elif samples.count > self._judged + (0 if self._still_s > 0.5 else 19 if self.fit else 7):
            self._judged = samples.count
            self._work = self._judge(samples)
        return None if self.calibration is before else self.calibration

    def _judge(self, samples: Samples) -> "Generator[int, None, None]":
        last = self.fit
        if last:
            # The gyro shows a change of the hard iron long before a fit would.
            if (yield from samples.offset_ut(self._with(last))) > 1.6 * _tolerance_ut(last):
                self._forget()
                return
            is_settled = self.agrees and last[4] < _SETTLED and not self.is_asked
            if is_settled and samples.count < self._fitted + _SETTLED_STEPS:
                return
        self._fitted = samples.count
        has_lasted = self._turning_s > _LASTING_S
        expected = self.calibration.soft_iron
        found = yield from fit(samples.points, expected, last)
        if found and (yield from samples.drop_strays(self._with(found), 0.02 + 2.2 * found[3])):
            found = yield from fit(samples.points, expected, found)
        if not found:
            if last or samples.count > _HOPELESS_STEPS:
                self._forget()
            return
        _, _, field_ut, error, uncertainty = found
        samples.width_ut = max(0.28 * field_ut, 7)
        offset_ut = yield from samples.offset_ut(self._with(found))
        misses = offset_ut / _tolerance_ut(found)
        # Samples from before and after a change fit no ellipsoid, or one that the gyro denies.
        if error > (1.5 * last[3] + 0.005 if last else 1.5 * MOST_ERROR) or (
            misses > 1.6 and uncertainty < MOST_UNCERTAINTY
        ):
            self._forget()
        elif error < MOST_ERROR and uncertainty < MOST_UNCERTAINTY and misses < 1:
            self.fit = found
            if (yield from self._is_better(samples, found, offset_ut, has_lasted)):
                self.calibration = self._with(found)
                self._uncertainty = uncertainty
                self.agrees = True
                self.is_asked = False
                self.fits += 1

    def _is_better(
        self, samples: Samples, found: "Fit", offset_ut: float, has_lasted: bool
    ) -> "Generator[int, None, bool]":
        old = self.calibration
        if not old.has_field:
            return True
        _, _, _, error, uncertainty = found
        gain = (yield from samples.variance(old)) - (
            yield from samples.variance(self._with(found))
        )
        if self._uncertainty:  # a refinement of our own fit
            is_better = (
                gain > 1e-5 + 0.12 * error * error and uncertainty < 1.2 * self._uncertainty
            )
        elif self.is_asked:
            is_better = uncertainty < 0.4 * error + 0.003
        else:
            is_better = has_lasted and uncertainty < _SETTLED and gain > 2e-5 + error * error
        margin_ut = 1.5
        if not is_better:
            if gain < 2e-4 + 6 * error * error + uncertainty * uncertainty:
                self.agrees = True
                return False
            # The old calibration is wrong now. Only samples from after the change may mend it.
            if self.agrees:
                self._forget()
                return False
            if not has_lasted:
                return False
            margin_ut = -0.5
        return offset_ut < margin_ut + (yield from samples.offset_ut(old))

    def _with(self, found: "Fit") -> "Calibration":
        return self.calibration.with_field(found[0], found[1], found[2], 100 * found[3])


def _tolerance_ut(found: "Fit") -> float:
    """How far off the gyro may find a true hard iron, what with noise and its own errors."""
    return 2 + 0.08 * found[2]
