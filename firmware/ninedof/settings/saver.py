"""Knows what is stored, and decides when a new magnetometer fit is worth a write to flash."""

from micropython import const

from ninedof.device.heap import unload

if False:
    from collections.abc import Iterator

    from ninedof.calibration.model import Calibration
    from ninedof.hints import Board, Vector
    from ninedof.sampling.faults import Faults
    from ninedof.settings.values import Settings

# The wait between automatic saves grows fourfold: 9 on the first day, then 4 a day at most.
_FIRST_WAIT_MS = const(5000)
_LAST_WAIT_MS = const(6 * 3600000)
_CALM_DPS = const(15)
_CALM_CYCLES = const(5)
_FIRST_FIT_PATIENCE = const(250)  # cycles


class Store:
    """`settings` and `calibration` are what the next boot will find."""

    def __init__(self, board: "Board", faults: "Faults") -> None:
        from ninedof.settings.files import load

        self._board = board
        self._faults = faults
        self._slot, (self._generation, self.settings, self.calibration) = load(board, faults)
        self.saves = 0
        self.fit: "Calibration | None" = None  # waits for an automatic save
        self._steps: "Iterator[None] | None" = None
        self._allowed_ms = self._calm = self._waited = 0
        self._wait_ms = _FIRST_WAIT_MS
        self._unload()

    def save_steps(self, settings: "Settings", calibration: "Calibration") -> "Iterator[None]":
        """Save, yielding wherever the loop should get a turn. May raise OSError."""
        try:
            from ninedof.settings.files import save_steps

            yield
            slot = 1 - self._slot
            yield from save_steps(self._board, slot, self._generation + 1, settings, calibration)
        except OSError as error:
            self._faults.event("storage_failed", str(error))
            raise
        finally:
            self._unload()
        self._slot = slot
        self._generation += 1
        self.settings = settings
        self.calibration = calibration
        self.saves += 1

    def cancel(self, time_ms: int) -> None:
        """Make way for a save that the user asked for."""
        self.fit = self._steps = None
        self._allowed_ms = max(self._allowed_ms, time_ms + _FIRST_WAIT_MS)

    def tend(self, time_ms: int, gyro_dps: "Vector") -> None:
        """Call once a cycle while `fit` is set."""
        fit = self.fit
        if self._steps:
            try:
                for _ in self._steps:
                    return
                if fit and fit.hard_iron_ut == self.calibration.hard_iron_ut:  # none newer came
                    self.fit = None
            except OSError:  # already named; the fit waits for the next turn
                pass
            self._steps = None
        elif fit and time_ms >= self._allowed_ms:
            # A write can outlast the FIFOs, which does no harm while the board barely turns.
            # Only a first fit is worth that risk in motion.
            is_calm = max(gyro_dps) < _CALM_DPS and min(gyro_dps) > -_CALM_DPS
            self._calm = self._calm + 1 if is_calm else 0
            self._waited += 1
            stored = self.calibration
            is_urgent = self._board.saves_quickly and not stored.has_field
            if self._calm >= _CALM_CYCLES or (is_urgent and self._waited > _FIRST_FIT_PATIENCE):
                self._calm = self._waited = 0
                self._allowed_ms = time_ms + self._wait_ms
                self._wait_ms = min(4 * self._wait_ms, _LAST_WAIT_MS)
                # Whatever else the user has changed stays unsaved until they say so.
                merged = stored.with_field(
                    fit.hard_iron_ut, fit.soft_iron, fit.field_ut or 0, fit.fit_error_percent or 0
                )
                self._steps = self.save_steps(self.settings, merged)

    def _unload(self) -> None:
        unload("settings.files", "settings.rules", "calibration.document")
