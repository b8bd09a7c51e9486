"""Joins sampling, Ahrs and the settings. The streamer and `OrientationSensor` each drive one."""

from ninedof.ahrs import Ahrs, options_of
from ninedof.device.heap import Loan
from ninedof.device.tracker import Tracker
from ninedof.device.upkeep import Upkeep
from ninedof.sampling.faults import Faults
from ninedof.sampling.sampler import Sampler
from ninedof.settings.saved import Saved
from ninedof.settings.values import Settings

if False:
    from collections.abc import Callable

    from ninedof.hints import Board, Vector


class Assembly:
    """The parts of one sensor. Call `tracker.work()` when it is due, and `upkeep.tend()` after."""

    def __init__(
        self,
        board: "Board",
        report: "Callable[[str], object]",
        name: str = "ninedof",
        accel_address: "int | None" = None,
        gyro_address: "int | None" = None,
    ) -> None:
        if not hasattr(board, "write_some"):
            from ninedof.device.older_board import complete

            complete(board)
        self.faults = Faults(report)
        self.sampler = Sampler(board, self.faults, accel_address, gyro_address)
        with Loan():
            saved = Saved(board, name, self.faults.event)
            settings = self.settings = saved.settings
            self.sampler.set_ranges(settings.accel_range_g, settings.gyro_range_dps)
            for _ in range(2):  # sets the chips going, so that they settle while the filter loads
                self.sampler.read(0)
            self.ahrs = Ahrs(saved.calibration, **options_of(settings))
        self.tracker = Tracker(board.clock, self.sampler, self.ahrs)
        self.upkeep = Upkeep(board, self.sampler, self.ahrs, self.tracker, saved)
        self.use_settings(settings)

    def readings(self) -> "tuple[Vector | None, Vector | None, Vector | None]":
        """As `Ahrs.readings`, but with the newest rate of turn also between blocks."""
        gyro_dps, accel_g, mag_ut = self.ahrs.readings()
        raw_dps = self.sampler.newest_rates_dps()
        return self.ahrs.rates_dps(raw_dps) if raw_dps else gyro_dps, accel_g, mag_ut

    def set(self, name: str, value: object) -> None:
        """Change a setting until power-off. On ValueError nothing has changed."""
        self.upkeep.make_room()
        with Loan():
            settings = self.settings.changed(name, value)
        self.use_settings(settings)

    def use_settings(self, settings: Settings) -> None:
        ahrs = self.ahrs
        # The loan lets a filter's code go when the filter does.
        with Loan():
            ahrs.configure(**options_of(settings))
        self.settings = settings
        self.sampler.set_ranges(settings.accel_range_g, settings.gyro_range_dps)
        self.tracker.set_output_rate(settings.output_hz)
        self.upkeep.use_settings(settings)
        if ahrs.is_ready:
            self.tracker.quaternion = ahrs.quaternion
