"""The orientation sensor, for your own loop, for asyncio, or in the background."""

from ninedof.device.heap import ROOM, Loan

if False:
    from collections.abc import Callable

    from ninedof.calibration.model import Calibration
    from ninedof.device.background import Background
    from ninedof.hints import Board, Quaternion, Vector
    from ninedof.settings.values import Settings


class _Hold:
    """Counts the `with` blocks that background work must not interrupt."""

    def __init__(self) -> None:
        self.depth = 0
        self.on_release: "Callable[[], None] | None" = None  # for work that found it held

    def __enter__(self) -> None:
        self.depth += 1

    def __exit__(self, *_: object) -> None:
        self.depth -= 1
        if self.on_release and not self.depth:
            self.on_release()


class OrientationSensor:
    """Call `poll()` at least every 140 ms, or `start_background()` once.

    `report` is called with a line of text for each fault, recovery and chip found. The chips are
    searched for unless their addresses are given. The settings and the calibration are stored
    under `name`, which by default is "ninedof" followed by any addresses given.
    """

    def __init__(
        self,
        board: "Board",
        report: "Callable[[str], object]" = len,
        *,
        accel_address: "int | None" = None,
        gyro_address: "int | None" = None,
        name: "str | None" = None,
    ) -> None:
        self._board = board
        self._hold = _Hold()
        self.background: "Background | None" = None
        self._gyro_place = (id(board.i2c), gyro_address)
        if name is None:
            given = (accel_address, gyro_address)
            name = "ninedof" + "".join("_%02x" % each for each in given if isinstance(each, int))
        with ROOM:
            from ninedof.device.assembly import Assembly

            self._parts = Assembly(board, report, name, accel_address, gyro_address)
        self.faults = self._parts.faults
        self.tracker = self._parts.tracker
        self.upkeep = self._parts.upkeep

    def wait_ms(self) -> int:
        """How long you can do something else before work is due."""
        return self.tracker.wait_ms()

    def poll(self) -> bool:
        """Do the work that is due, if any. True when there is a new estimate."""
        if self.background:
            return self.background.has_new_estimate()
        # A late block and an estimate at another rate take a call each.
        has_estimate = self.tracker.work() or self.tracker.work()
        self.upkeep.tend()
        return has_estimate

    async def next_estimate(self) -> None:
        """Let other tasks run until there is a new estimate."""
        import asyncio

        while True:
            await asyncio.sleep(self.wait_ms() / 1000)
            if self.poll():
                return

    @property
    def ready(self) -> bool:
        """Whether there has been an estimate. Until then `quaternion` means nothing."""
        return self.sequence >= 0

    def wait_ready(self, timeout_s: float = 3) -> None:
        """Work until the first estimate, or raise OSError with what stands in its way."""
        clock = self._board.clock
        began_ms = clock.ticks_ms()
        while not self.ready:
            if clock.ticks_diff(clock.ticks_ms(), began_ms) > 1000 * timeout_s:
                causes = "; ".join("%s: %s" % fault for fault in self.faults.active.items())
                raise OSError(
                    "no estimate in %g s: %s" % (timeout_s, causes or "the chips are starting")
                )
            clock.sleep_ms(self.wait_ms())
            self.poll()

    def start_background(self, timeout_s: float = 3) -> "OrientationSensor":
        """Wait as `wait_ready` does, then keep the estimate current from a timer. Returns self."""
        from ninedof.device.background import Background, stop_at

        stop_at(self._gyro_place)
        self.wait_ready(timeout_s)
        self.background = Background(self, self._board.timer(), self._gyro_place)
        return self

    def stop_background(self) -> None:
        """Go back to `poll()`."""
        if self.background:
            self.background.stop()

    def hold(self) -> _Hold:
        """Within `with sensor.hold():` no background work runs. Keep it under 100 ms."""
        return self._hold

    @property
    def quaternion(self) -> "Quaternion":
        return self.tracker.quaternion

    @property
    def flags(self) -> int:
        return self.tracker.flags

    @property
    def sequence(self) -> int:
        return self.tracker.sequence

    @property
    def time_ms(self) -> int:
        return self.tracker.time_ms

    @property
    def settings(self) -> "Settings":
        return self._parts.settings

    @property
    def calibration(self) -> "Calibration":
        return self.upkeep.calibration

    @property
    def unsaved(self) -> bool:
        """Whether the settings or the calibration differ from the stored ones."""
        return self.upkeep.saved.differs_from(self.settings, self.calibration)

    @property
    def heading_accuracy_deg(self) -> float:
        """The bound on the heading's error, 95 % of the time; 180 if it is not from north."""
        with self._hold:
            return self._parts.ahrs.heading_accuracy_deg

    @property
    def gyro_dps(self) -> "Vector | None":
        """The newest rate of turn: calibrated, without its offset, in the device's axes."""
        with self._hold:
            return self._parts.readings()[0]

    @property
    def accel_g(self) -> "Vector | None":
        """The last block's acceleration with gravity: calibrated, in the device's axes."""
        with self._hold:
            return self._parts.readings()[1]

    @property
    def mag_ut(self) -> "Vector | None":
        """The last block's field in the device's axes; None until it is calibrated."""
        with self._hold:
            return self._parts.readings()[2]

    def angles_deg(self) -> "Vector":
        """Roll, pitch and compass heading."""
        from ninedof.fusion.angles import angles_deg

        return angles_deg(self.quaternion, self.settings.frame)

    def linear_acceleration_g(self) -> "Vector":
        """Acceleration without gravity, in the world frame."""
        with self._hold:
            return self._parts.ahrs.linear_acceleration_g()

    def set(self, name: str, value: object) -> None:
        """Change a setting until power-off. On ValueError nothing has changed."""
        with self._hold:
            self._parts.set(name, value)

    def tare(self, heading_only: bool = False) -> None:
        """Make the present pose, or its heading, the zero. `set("tare", None)` undoes it."""
        with self._hold:
            self.set("tare", self._parts.ahrs.tare(heading_only))

    def save(self) -> None:
        """Store the settings and the calibration. May raise OSError."""
        with Loan():
            for _ in self.upkeep.save_steps(self.settings):
                if not self.background:
                    self.poll()
