"""Decides when a fit of the magnetometer deserves to replace the calibration in force."""

from ninedof.calibration.ellipsoid import fit
from ninedof.calibration.samples import Samples

if False:
    from collections.abc import Generator
    from typing import Any

    from ninedof.calibration.ellipsoid import Fit
    from ninedof.calibration.model import Calibration
    from ninedof.hints import Vector


class MagnetometerCalibrator:
    """Gathers samples while the board turns, and fits them a slice at a time.

    `calibration` is the one in force. A fit that `update` returns has already become it.
    """

    def __init__(self, calibration: "Calibration") -> None:
        self.calibration = self._own = calibration
        self.begin()
        self._asked = False

    def begin(self) -> None:
        """Gather afresh, and adopt the first thorough fit even if it changes little."""
        self._forget()
        self._work: "Generator[int, None, None] | None" = None
        self._asked = True
        self._fits = self._credit = 0
        self._still_s = 0.0
        self._mag_ut: "Vector | None" = None

    def _forget(self) -> None:
        self._samples = Samples()
        self._fit: "Fit | None" = None  # the newest that made sense
        self._fitted = 0  # the count of steps at that time
        self._turning_s = 0.0
        # The uncertainty of the fit in force, if it came from these samples.
        self._uncertainty = 0.0
        # Whether these samples began in agreement with the calibration in force.
        self._agreed = False

    def update(
        self, mag_ut: "Vector | None", gyro_dps: "Vector", duration_s: float
    ) -> "Calibration | None":
        """Take one cycle's raw field (None if unfit for use) and mean rate, less the offset."""
        before = self.calibration
        if before is not self._own:
            # Someone assigned another. Work that was judged against the old one is void.
            if before.hard_iron_ut != self._own.hard_iron_ut:
                self._forget()
                self._asked = False
                self._work = None
            self._own = before
        samples = self._samples
        self._mag_ut = mag_ut
        x, y, z = gyro_dps
        if mag_ut and not (-6.0 < x < 6.0 and -6.0 < y < 6.0 and -6.0 < z < 6.0):
            samples.add(mag_ut, gyro_dps, duration_s)
            self._turning_s += duration_s
            self._still_s = 0.0
            due = self._credit >= 0 and samples.count > self._fitted + 5
        else:
            samples.start = None
            self._still_s += duration_s
            due = samples.count > self._fitted and self._still_s > 0.5
            # After a long rest the board may have warmed, or been moved or modified.
            if self._still_s > 60 and self._agreed and not self._work:
                self._forget()
        # Fitting comes in bursts, for a quick answer, and then waits to keep its average low.
        if self._credit < 0:
            self._credit += 150
        if self._work:
            stop = self._credit - 350
            for cost in self._work:
                self._credit -= cost
                if self._credit < stop:
                    break
            else:
                self._work = None
        elif due:
            self._fitted = samples.count
            self._work = self._judge(samples)
        return None if self.calibration is before else self.calibration

    def _judge(self, samples: Samples) -> "Generator[int, None, None]":
        old = self.calibration
        lasting = self._turning_s > 14
        found = yield from fit(samples.points, old.soft_iron)
        if not found:
            if self._fit or samples.count > 200:
                self._forget()
            return
        hard_iron_ut, soft_iron, field_ut, error, uncertainty = found
        samples.width_ut = max(0.28 * field_ut, 7)
        new = old.with_field(hard_iron_ut, soft_iron, field_ut, 100 * error)
        gain = (yield from samples.residual(old, field_ut, 1e9)) ** 2
        samples.dropped = False
        gain -= (yield from samples.residual(new, field_ut, 0.02 + 2.2 * error)) ** 2
        offset_ut = yield from samples.offset_ut(new)
        self._debug = found, offset_ut, 0, gain
        if samples.dropped and uncertainty > 0.01:
            self._fitted -= 6
            return
        limit = 2 + 0.08 * field_ut
        if error > 0.07 or (uncertainty < 0.04 and offset_ut > 1.6 * limit):
            self._forget()
            return
        if error > 0.05 or uncertainty > 0.035 or offset_ut > limit:
            return
        self._fit = found
        if old.has_field:
            if self._uncertainty:
                adopt = (
                    gain > 1e-5 + 0.12 * error * error and uncertainty < 1.2 * self._uncertainty
                )
            else:
                adopt = self._asked and uncertainty < 0.4 * error + 0.003
            margin_ut = 1.5
            if not adopt:
                if gain < 2e-4 + 6 * error * error + uncertainty * uncertainty:
                    self._agreed = True
                    return
                if self._agreed:
                    self._forget()
                    return
                if not lasting:
                    return
                margin_ut = -0.5
            if offset_ut > margin_ut + (yield from samples.offset_ut(old)):
                return
        self.calibration = self._own = self.calibration.with_field(
            hard_iron_ut, soft_iron, field_ut, 100 * error
        )
        self._uncertainty = uncertainty
        self._agreed = True
        self._asked = False
        self._fits += 1

    def progress(self) -> "dict[str, Any]":
        """Return the JSON of `!calibration progress`."""
        from ninedof.calibration.progress import report

        return report(self)
