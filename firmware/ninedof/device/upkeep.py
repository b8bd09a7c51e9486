"""Keeps the calibration up to date, and stored."""

import gc

from micropython import const

from ninedof.device.heap import ROOM, Loan
from ninedof.fusion.flags import REST

if False:
    from collections.abc import Iterator
    from typing import Any

    from ninedof.ahrs import Ahrs
    from ninedof.calibration.magnetometer import MagnetometerCalibrator
    from ninedof.calibration.model import Calibration
    from ninedof.device.tracker import Tracker
    from ninedof.hints import Board
    from ninedof.sampling.sampler import Sampler
    from ninedof.settings.autosave import AutoSaver
    from ninedof.settings.saved import Saved
    from ninedof.settings.values import Settings

_SURE_REST_BLOCKS = const(250)  # 10 s, by which time the gyro's offset is learnt well
_ROOM_BYTES = const(20000)  # what the largest command or a save needs, with a margin
_AWAY_BLOCKS = const(25)  # long enough for a save, or for a tool's next command


class Upkeep:
    """`calibration` is the one in force, and `saved` holds what the next boot will find."""

    def __init__(
        self, board: "Board", sampler: "Sampler", ahrs: "Ahrs", tracker: "Tracker", saved: "Saved"
    ) -> None:
        self.calibration = ahrs.calibration
        self.saved = saved
        self._away_blocks = 0  # until the calibrator is loaded again; see `make_room`
        self._board = board
        self._sampler = sampler
        self._ahrs = ahrs
        self._tracker = tracker
        self._autosaver: "AutoSaver | None" = None
        self._is_automatic = False
        self._is_asked = False  # to calibrate, whatever auto_calibrate says
        self._rest_blocks = 0

    def use_settings(self, settings: "Settings") -> None:
        self._is_automatic = settings.auto_calibrate == "on"
        if self._is_automatic and not self._away_blocks:
            self._load_calibrator()  # which takes too long to leave it to a cycle
        if not (self._is_automatic and settings.allows_unasked_writes(self._board.saves_safely)):
            self._autosaver = None
        elif not self._autosaver:
            with Loan():
                from ninedof.settings.autosave import AutoSaver

            self._autosaver = AutoSaver(self.saved, self._board.saves_quickly)

    def tend(self) -> None:
        """Follow up on the newest block, once. It can wait until the estimate is handed out."""
        tracker = self._tracker
        if not tracker.has_new_block:
            return
        tracker.has_new_block = False
        ahrs = self._ahrs
        saver = self._autosaver
        try:
            self._calibrate()
        except MemoryError:  # its work is the one part that can start again at no cost to a line
            self._send_calibrator_away()
            self._sampler.faults.event("heap_short", "the calibrator starts again")
        if not saver:
            return
        self._rest_blocks = self._rest_blocks + 1 if ahrs.flags & REST else 0
        if self._rest_blocks == _SURE_REST_BLOCKS:
            self._rest_blocks = 0
            x, y, z = ahrs.filter.gyro_offset_dps
            if saver.offer_gyro_offset(self.calibration, (x, y, z)):
                self._use(self.calibration.replaced(gyro_offset_dps=(x, y, z)))
        if saver.news and saver.is_due(tracker.now_ms, ahrs.readings):
            self.make_room()
            with ROOM, Loan():
                saver.step()
            self._sampler.note_flash_write()

    def _calibrate(self) -> None:
        ahrs = self._ahrs
        if self._away_blocks:
            self._away_blocks -= 1
            if not self._away_blocks and self._is_asked:
                self.begin_calibration()
            elif not self._away_blocks and self._is_automatic:
                self._load_calibrator()
        elif self._is_automatic or self._is_asked:
            fit = ahrs.calibrate()
            if fit:
                self.calibration = fit
                # Warmth does not outlast the power.
                if self._autosaver and not ahrs.calibrator.is_drift:
                    self._autosaver.offer_field(fit)

    def _send_calibrator_away(self) -> None:
        self._ahrs.drop_calibrator()
        self._away_blocks = _AWAY_BLOCKS
        gc.collect()

    def is_searching(self) -> bool:
        """Whether the calibrator is looking for a fit, which is its heaviest work."""
        is_running = (self._is_automatic or self._is_asked) and not self._away_blocks
        return is_running and self._ahrs.calibrator.search is not None

    def make_room(self, needed_bytes: int = _ROOM_BYTES) -> None:
        """Call before a change or a save. If the heap is short, the calibrator steps aside for a
        second. It then starts afresh from the calibration in force."""
        if self._away_blocks:
            if needed_bytes >= _ROOM_BYTES:
                self._away_blocks = _AWAY_BLOCKS
        elif gc.mem_free() < needed_bytes:
            gc.collect()
            if gc.mem_free() < needed_bytes:
                self._send_calibrator_away()

    def set_calibration(self, calibration: "Calibration | None") -> None:
        """Use this calibration until power-off. None is a blank one."""
        old = self.calibration
        new = calibration or type(old)()
        self._use(new)
        is_new_field = new.hard_iron_ut != old.hard_iron_ut or new.soft_iron != old.soft_iron
        if is_new_field or not calibration:
            # The user has overruled the board's own fit and the samples behind it.
            if not self._away_blocks:
                self._load_calibrator().begin(False)
            self.end_calibration()

    def begin_calibration(self) -> None:
        """Gather the field's samples afresh, whatever `auto_calibrate` says."""
        if not self._away_blocks:
            self._load_calibrator().begin()
        self._is_asked = True

    def end_calibration(self) -> None:
        """Undo `begin_calibration`, and drop what waits for an automatic save."""
        self._is_asked = False
        if self._autosaver:
            self._autosaver.cancel(self._tracker.now_ms)

    def progress(self) -> "dict[str, Any]":
        """How far the magnetometer's calibration has come."""
        from ninedof.calibration.progress import Unstarted, report

        calibrator: "Any" = Unstarted(self.calibration, self._is_asked)
        if not self._away_blocks:
            calibrator = self._load_calibrator()
        return report(calibrator, self._ahrs.raw_mag_ut)

    def keep_gyro_offset(self) -> None:
        """Take the learnt gyro offset as the starting value. RuntimeError unless at rest."""
        if not self._ahrs.flags & REST:
            raise RuntimeError("keep the board still for a few seconds")
        self.make_room()
        self._use(self._ahrs.learnt_calibration())

    def save_steps(self, settings: "Settings") -> "Iterator[None]":
        """Store these and the calibration, yielding between steps. May raise OSError."""
        self.end_calibration()
        self.make_room()
        try:
            for _ in self.saved.save_steps(settings, self.calibration):
                self._sampler.note_flash_write()
                yield
        finally:
            self._sampler.note_flash_write()

    def _load_calibrator(self) -> "MagnetometerCalibrator":
        with ROOM, Loan():  # so that its code goes when it does
            return self._ahrs.calibrator

    def _use(self, calibration: "Calibration") -> None:
        self._ahrs.set_calibration(calibration)
        self.calibration = calibration
