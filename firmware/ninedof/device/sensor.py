"""The orientation sensor, for running from your own loop or from asyncio."""

from micropython import const

from ninedof.calibration.magnetometer import MagnetometerCalibrator
from ninedof.device.estimator import Estimator
from ninedof.fusion.flags import SAMPLES_LOST, SENSOR_FAULT
from ninedof.sampling.faults import Faults
from ninedof.sampling.sampler import Sampler
from ninedof.settings.saver import Store

if False:
    from collections.abc import Callable, Iterator

    from ninedof.calibration.model import Calibration
    from ninedof.hints import Board, Vector
    from ninedof.settings.values import Settings

_CYCLE_MS = const(40)
_REMIND_MS = const(2000)


class OrientationSensor:
    """Call `poll()` at least every 140 ms. It starts from the stored settings and calibration.

    `report` is called with a line of text for each fault, recovery and chip found.
    """

    def __init__(self, board: "Board", report: "Callable[[str], object]" = len) -> None:
        self.quaternion = (1.0, 0.0, 0.0, 0.0)
        self.flags = 0
        self.sequence = -1
        self.time_ms = 0
        self.faults = Faults(report)
        self._store = Store(board, self.faults)
        self.settings = self._store.settings
        self.calibration = self._store.calibration
        self._sampler = Sampler(board, self.settings, self.faults)
        for _ in range(2):  # sets the chips going, so that they settle while the filter loads
            self._sampler.read(0)
        self._estimator = Estimator(self.settings, self.calibration)
        self._calibrator = MagnetometerCalibrator(self.calibration)
        self._calibrating = False  # asked for, whatever auto_calibrate says
        self._raw_mag_ut: "Vector | None" = None
        self._clock = board.clock
        self._ticks_ms = board.clock.ticks_ms()
        self._now_ms = self._due_ms = self._remind_ms = 0

    def wait_ms(self) -> int:
        """How long you can do something else before the next estimate is due."""
        # Ticks wrap, so they are summed into a time that does not.
        ticks_ms = self._clock.ticks_ms()
        self._now_ms += self._clock.ticks_diff(ticks_ms, self._ticks_ms)
        self._ticks_ms = ticks_ms
        return max(self._due_ms - self._now_ms, 0)

    def poll(self) -> bool:
        """Do the work that is due, if any. True when there is a new estimate."""
        if self.wait_ms() or not self._estimate():
            return False
        self._calibrate(True)
        return True

    async def next_estimate(self) -> None:
        """Let other tasks run until there is a new estimate."""
        import asyncio

        while True:
            await asyncio.sleep(self.wait_ms() / 1000)
            if self.poll():
                return

    def angles_deg(self) -> "Vector":
        """Roll, pitch and compass heading."""
        return self._estimator.angles_deg()

    def linear_acceleration_g(self) -> "Vector":
        """Acceleration without gravity, in the world frame."""
        return self._estimator.linear_acceleration_g()

    def set(self, name: str, value: object) -> None:
        """Change a setting until power-off. On ValueError nothing has changed."""
        from ninedof.device.control import change_setting

        change_setting(self, name, value)

    def tare(self, heading_only: bool = False) -> None:
        """Make the present pose, or its heading, the zero. `set("tare", None)` undoes it."""
        from ninedof.device.control import tare

        tare(self, heading_only)

    def save(self) -> None:
        """Store the settings and the calibration. May raise OSError."""
        for _ in self._save_steps():
            self.poll()

    def _save_steps(self) -> "Iterator[None]":
        self._store.cancel(self._now_ms)
        return self._store.save_steps(self.settings, self.calibration)

    def _estimate(self) -> bool:
        now_ms = self._now_ms
        # Keep the beat, unless catching up would leave the next block next to empty.
        late = now_ms - self._due_ms > _CYCLE_MS // 2
        self._due_ms = (now_ms if late else self._due_ms) + _CYCLE_MS
        if now_ms >= self._remind_ms:
            self._remind_ms = now_ms + _REMIND_MS
            self.faults.remind()
        sampler = self._sampler
        if not sampler.read(now_ms):
            return False
        self._raw_mag_ut = sampler.block.mag_ut
        estimator = self._estimator
        estimator.update(sampler.block)
        self.quaternion = estimator.quaternion
        self.flags = estimator.flags
        if sampler.samples_lost:
            self.flags |= SAMPLES_LOST
        if sampler.degraded:
            self.flags |= SENSOR_FAULT
        self.sequence += 1
        self.time_ms = now_ms
        return True

    def _calibrate(self, has_time: bool) -> None:
        block = self._sampler.block
        automatic = self.settings.auto_calibrate == "on"
        x, y, z = block.gyro_dps
        a, b, c = self._estimator.filter.gyro_offset_dps
        rates_dps = x - a, y - b, z - c
        if automatic or self._calibrating:
            # The gyro judges each field sample, which it cannot do if it missed part of the turn.
            mag_ut = None if block.gyro_saturated or block.gap_s else self._raw_mag_ut
            fit = self._calibrator.update(mag_ut, rates_dps, block.duration_s, has_time)
            if fit:
                self._use_calibration(fit)
                if automatic:
                    self._store.fit = fit
        if self._store.fit and has_time:
            self._store.tend(self._now_ms, rates_dps)

    def _use_calibration(self, calibration: "Calibration") -> None:
        self.calibration = self._calibrator.calibration = calibration
        self._estimator.set_calibration(calibration)

    def _restart_filter(self, settings: "Settings") -> None:
        self._estimator = Estimator(settings, self.calibration)
