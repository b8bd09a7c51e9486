"""The orientation sensor, for your own loop, for asyncio, or in the background."""

from micropython import const

from ninedof.ahrs import Ahrs, options_of
from ninedof.device.heap import Loan
from ninedof.device.timing import Beat, Hold
from ninedof.fusion.flags import REST, SAMPLES_LOST, SATURATED, SENSOR_FAULT
from ninedof.sampling.faults import Faults
from ninedof.sampling.sampler import Sampler
from ninedof.settings.saved import Saved

if False:
    from collections.abc import Callable, Iterator
    from typing import Any

    from ninedof.calibration.model import Calibration
    from ninedof.device.background import Background
    from ninedof.hints import Board, Quaternion, Vector
    from ninedof.settings.autosave import AutoSaver
    from ninedof.settings.values import Settings

_BLOCK_HZ = const(25)
_BLOCK_PATIENCE_MS = const(10)  # for how long a block lets an estimate that is due go first
_REMIND_MS = const(2000)
_SURE_REST_BLOCKS = const(250)  # 10 s, by which time the gyro's offset is learnt well

# The sensors that run in the background, by their bus and their gyro's address.
_in_background: "dict[tuple[int, int | None], OrientationSensor]" = {}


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
        self.quaternion: "Quaternion" = (1.0, 0.0, 0.0, 0.0)
        self.flags = 0
        self.sequence = -1
        self.time_ms = 0
        self.faults = Faults(report)
        self.sampler = Sampler(board, self.faults, accel_address, gyro_address)
        if name is None:
            given = (accel_address, gyro_address)
            name = "ninedof" + "".join("_%02x" % each for each in given if each is not None)
        self._board = board
        self._hold = Hold()
        self._background: "Background | None" = None
        self._background_key = (id(board.i2c), gyro_address)
        self._autosaver: "AutoSaver | None" = None
        self._ticks_ms = board.clock.ticks_ms()
        self.polled_ms = 0  # the time of the last poll, on the scale of `time_ms`
        self._remind_ms = self._rest_blocks = self._passing_flags = 0
        self._polled_sequence = -1
        self._is_live = False  # whether the last block reached the present filter
        self._is_tended = True
        self._is_calibrating = False  # asked for, whatever auto_calibrate says
        self._block_beat = Beat(_BLOCK_HZ)
        self._output_beat = self._block_beat
        with Loan():
            self._saved = Saved(board, name, self.faults.event)
            settings = self.settings = self._saved.settings
            self.sampler.set_ranges(settings.accel_range_g, settings.gyro_range_dps)
            for _ in range(2):  # sets the chips going, so that they settle while the filter loads
                self.sampler.read(0)
            self._ahrs = Ahrs(self._saved.calibration, **options_of(settings))
        self._use_settings(settings)

    # Running

    def wait_ms(self) -> int:
        """How long you can do something else before work is due."""
        clock = self._board.clock
        now_ms = self.polled_ms + clock.ticks_diff(clock.ticks_ms(), self._ticks_ms)
        wait_ms: int = min(self._block_beat.due_ms, self._output_beat.due_ms) - now_ms
        return wait_ms if wait_ms > 0 else 0

    def poll(self) -> bool:
        """Do the work that is due, if any. True when there is a new estimate."""
        if not self._background:
            self._work()
        is_new = self.sequence != self._polled_sequence
        self._polled_sequence = self.sequence
        return is_new

    def tend(self) -> None:
        """Calibrate and save after a block. It is left until the estimate has been handed out,
        and the next `poll` does it if nobody has."""
        if self._is_tended:
            return
        self._is_tended = True
        ahrs = self._ahrs
        is_automatic = self.settings.auto_calibrate == "on"
        fit = ahrs.calibrate() if is_automatic or self._is_calibrating else None
        saver = self._autosaver
        if saver:
            if fit:
                saver.offer_field(fit)
            self._rest_blocks = self._rest_blocks + 1 if ahrs.flags & REST else 0
            if self._rest_blocks == _SURE_REST_BLOCKS:
                self._rest_blocks = 0
                offset_dps = saver.offer_gyro_offset(ahrs.calibration, self.gyro_offset_dps)
                if offset_dps:
                    ahrs.set_calibration(ahrs.calibration.replaced(gyro_offset_dps=offset_dps))
            if saver.is_due(self.polled_ms, ahrs.readings):
                with Loan():
                    saver.step()
                self.sampler.note_flash_write()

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
            clock.sleep_ms(min(self.wait_ms(), 1000 // _BLOCK_HZ))
            self.poll()

    def start_background(self, timeout_s: float = 3) -> "OrientationSensor":
        """Wait as `wait_ready` does, then keep the estimate current from a timer. Returns self."""
        from ninedof.device.background import Background

        # A script that is run again must not leave two sensors to share one chip's samples.
        _in_background.get(self._background_key, self).stop_background()
        self.wait_ready(timeout_s)
        _in_background[self._background_key] = self
        self._background = Background(self._board, self._work_in_background)
        return self

    def stop_background(self) -> None:
        """Go back to `poll()`."""
        if self._background:
            self._background.stop()
            self._background = None
            del _in_background[self._background_key]

    def hold(self) -> Hold:
        """Within `with sensor.hold():` no background work runs. Keep it under 100 ms."""
        return self._hold

    # The estimate

    @property
    def heading_accuracy_deg(self) -> float:
        """The bound on the heading's error, 95 % of the time; 180 if it is not from north."""
        with self._hold:
            return self._ahrs.heading_accuracy_deg

    @property
    def enu_quaternion(self) -> "Quaternion":
        """`quaternion` in ENU, whatever the frame."""
        with self._hold:
            return self._ahrs.enu_quaternion

    @property
    def gyro_dps(self) -> "Vector | None":
        """The newest rate of turn: calibrated, without its offset, in the device's axes."""
        with self._hold:
            raw_dps = self.sampler.newest_rates_dps()
            return self._ahrs.rates_dps(raw_dps) if raw_dps else self._ahrs.readings()[0]

    @property
    def accel_g(self) -> "Vector | None":
        """The last block's acceleration with gravity: calibrated, in the device's axes."""
        with self._hold:
            return self._ahrs.readings()[1]

    @property
    def mag_ut(self) -> "Vector | None":
        """The last block's field in the device's axes; None until it is calibrated."""
        with self._hold:
            return self._ahrs.readings()[2]

    @property
    def gyro_offset_dps(self) -> "Vector":
        """The offset that the filter has learnt, in the chips' axes."""
        with self._hold:
            x, y, z = self._ahrs.filter.gyro_offset_dps
        return x, y, z

    @property
    def inclination_deg(self) -> float:
        """The field's dip below the horizon."""
        with self._hold:
            return float(self._ahrs.filter.inclination_deg)

    def angles_deg(self) -> "Vector":
        """Roll, pitch and compass heading."""
        from ninedof.fusion.angles import angles_deg

        return angles_deg(self.quaternion, self.settings.frame)

    def linear_acceleration_g(self) -> "Vector":
        """Acceleration without gravity, in the world frame."""
        with self._hold:
            return self._ahrs.linear_acceleration_g()

    # Settings

    def set(self, name: str, value: object) -> None:
        """Change a setting until power-off. On ValueError nothing has changed."""
        self._use_settings(self.settings.changed(name, value))

    def use_defaults(self) -> None:
        """Return every setting to its default until power-off."""
        self._use_settings(type(self.settings)())

    def tare(self, heading_only: bool = False) -> None:
        """Make the present pose, or its heading, the zero. `set("tare", None)` undoes it."""
        with self._hold:
            self.set("tare", self._ahrs.tare(heading_only))

    def restart(self, calibration: "Calibration | None" = None) -> "Calibration":
        """Start the filter afresh from `calibration`, or else the learnt one, and return that."""
        with self._hold:
            self._is_live = False
            return self._ahrs.restart(calibration)

    # Calibration

    @property
    def calibration(self) -> "Calibration":
        return self._ahrs.calibration

    def set_calibration(self, calibration: "Calibration | None") -> None:
        """Use this calibration until power-off. None is a blank one."""
        with self._hold:
            old = self._ahrs.calibration
            new = calibration or type(old)()
            self._ahrs.set_calibration(new)
            is_new_field = new.hard_iron_ut != old.hard_iron_ut or new.soft_iron != old.soft_iron
            if is_new_field or not calibration:
                # The user has overruled the board's own fit and the samples behind it.
                self._ahrs.calibrator.begin(False)
                self.end_calibration()

    def begin_calibration(self) -> None:
        """Gather the field's samples afresh, whatever `auto_calibrate` says."""
        with self._hold:
            self._ahrs.calibrator.begin()
            self._is_calibrating = True

    def end_calibration(self) -> None:
        """Undo `begin_calibration`, and drop what waits for an automatic save."""
        self._is_calibrating = False
        if self._autosaver:
            self._autosaver.cancel(self.polled_ms)

    def calibration_progress(self) -> "dict[str, Any]":
        """How far the magnetometer's calibration has come."""
        from ninedof.calibration.progress import report

        with self._hold:
            return report(self._ahrs.calibrator, self._ahrs.raw_mag_ut)

    def keep_gyro_offset(self) -> None:
        """Take the learnt gyro offset as the starting value. RuntimeError unless at rest."""
        with self._hold:
            if not self.flags & REST:
                raise RuntimeError("keep the board still for a few seconds")
            self._ahrs.set_calibration(self._ahrs.learnt_calibration())

    # Saving

    @property
    def unsaved(self) -> bool:
        """Whether the settings or the calibration differ from the stored ones."""
        return self._saved.differs_from(self.settings, self.calibration)

    @property
    def saves(self) -> int:
        """How many saves there have been since the start."""
        return self._saved.saves

    def save(self) -> None:
        """Store the settings and the calibration. May raise OSError."""
        with Loan():
            for _ in self.save_steps():
                if not self._background:
                    self._work()

    def save_steps(self) -> "Iterator[None]":
        """`save`, yielding wherever the caller should poll."""
        with self._hold:
            self.end_calibration()
            steps = self._saved.save_steps(self.settings, self.calibration)
        try:
            for _ in steps:
                self.sampler.note_flash_write()
                yield
        finally:
            self.sampler.note_flash_write()

    def _use_settings(self, settings: "Settings") -> None:
        ahrs = self._ahrs
        with self._hold:
            with Loan():  # so that a filter's code goes when the filter does
                ahrs.configure(**options_of(settings))
            self.settings = settings
            self.sampler.set_ranges(settings.accel_range_g, settings.gyro_range_dps)
            if not ahrs.is_ready:
                self._is_live = False
            elif self.ready:
                self.quaternion = ahrs.quaternion
            if settings.output_hz != self._output_beat.rate_hz:
                is_own = settings.output_hz != _BLOCK_HZ
                self._output_beat = Beat(settings.output_hz) if is_own else self._block_beat
            is_automatic = settings.auto_calibrate == "on"
            if is_automatic:
                _ = ahrs.calibrator  # loading it takes too long to leave it to a cycle
            if not (is_automatic and settings.allows_unasked_writes(self._board.saves_safely)):
                self._autosaver = None
            elif not self._autosaver:
                from ninedof.settings.autosave import AutoSaver

                self._autosaver = AutoSaver(self._saved, self._board.saves_quickly)

    def _work_in_background(self) -> int:
        if self._hold.depth:
            return 0
        try:
            self._work()
            self.tend()
        except Exception as error:  # nobody is there to catch it, and the next block may do
            self.faults.event("internal_error", type(error).__name__)
        return self.wait_ms()

    def _work(self) -> None:
        self.tend()
        # Ticks wrap, so they are summed into a time that does not.
        clock = self._board.clock
        ticks_ms = clock.ticks_ms()
        now_ms = self.polled_ms = self.polled_ms + clock.ticks_diff(ticks_ms, self._ticks_ms)
        self._ticks_ms = ticks_ms
        block, output = self._block_beat, self._output_beat
        is_output_due = now_ms >= output.due_ms
        # Fusing takes long, so an estimate at another rate goes out first.
        patience_ms = _BLOCK_PATIENCE_MS if is_output_due and output is not block else 0
        if now_ms >= block.due_ms + patience_ms:
            block.advance(now_ms)
            self._fuse(now_ms)
            is_output_due = is_output_due or not self.ready
        elif is_output_due and self._is_live:
            self._carry(now_ms)
        if is_output_due:
            if output is not block and now_ms >= output.due_ms:
                output.advance(now_ms)
            if self._is_live:
                self._publish(now_ms)

    def _fuse(self, now_ms: int) -> None:
        if now_ms >= self._remind_ms:
            self._remind_ms = now_ms + _REMIND_MS
            self.faults.remind()
        sampler = self.sampler
        self._is_live = sampler.read(now_ms)
        if self._is_live:
            self._ahrs.update_block(sampler.block)
            self._is_tended = False
            # These last one block, so they are kept for the next estimate, however late it is.
            self._passing_flags |= self._ahrs.flags & SATURATED
            if sampler.samples_lost:
                self._passing_flags |= SAMPLES_LOST

    def _carry(self, now_ms: int) -> None:
        sampler = self.sampler
        rates_dps = sampler.read_ahead(now_ms)
        if rates_dps:
            self._ahrs.carry(rates_dps, sampler.ahead_s)

    def _publish(self, now_ms: int) -> None:
        flags = self._ahrs.flags & ~SAMPLES_LOST | self._passing_flags
        if self.sampler.degraded:
            flags |= SENSOR_FAULT
        self.quaternion = self._ahrs.quaternion
        self.flags = flags
        self.sequence += 1
        self.time_ms = now_ms
        self._passing_flags = 0
