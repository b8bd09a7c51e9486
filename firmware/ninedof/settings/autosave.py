"""Decides when what the board has learnt by itself is worth a write to flash."""

from micropython import const

from ninedof.calibration.model import FIT_KEYS

if False:
    from collections.abc import Callable, Iterator, Sequence
    from typing import Any

    from ninedof.calibration.model import Calibration
    from ninedof.hints import Vector
    from ninedof.settings.saved import Saved

# The wait between automatic saves grows fourfold: 9 on the first day, then 4 a day at most.
_FIRST_WAIT_MS = const(5000)
_LAST_WAIT_MS = const(6 * 3600000)
_CALM_DPS = const(15)
_CALM_BLOCKS = const(5)
_FIRST_FIT_PATIENCE_BLOCKS = const(250)
_NEW_OFFSET_DPS = 0.25  # the gyro's offset moves about this much with 10 C


class AutoSaver:
    """Stores the field's fit and the gyro's offset. Whatever else the user has changed stays
    unsaved until they say so."""

    def __init__(self, saved: "Saved", saves_quickly: bool) -> None:
        self._saved = saved
        self._saves_quickly = saves_quickly
        self.news: "dict[str, Any]" = {}  # the calibration's keys that wait for a save
        self._written: "dict[str, Any]" = {}
        self._steps: "Iterator[None] | None" = None
        self._allowed_ms = self._calm_blocks = self._waited_blocks = 0
        self._wait_ms = _FIRST_WAIT_MS

    def offer_field(self, fit: "Calibration") -> None:
        for key in FIT_KEYS:
            self.news[key] = getattr(fit, key)

    def offer_gyro_offset(self, calibration: "Calibration", offset_dps: "Vector") -> bool:
        """Take an offset that was learnt under `calibration`. True if it will be stored."""
        stored = self._saved.calibration
        known_dps = self.news.get("gyro_offset_dps", stored.gyro_offset_dps)
        is_new = any(abs(new - old) > _NEW_OFFSET_DPS for new, old in zip(offset_dps, known_dps))
        # An offset holds only with the matrix that it was learnt under.
        if not is_new or calibration.gyro_matrix != stored.gyro_matrix:
            return False
        self.news["gyro_offset_dps"] = offset_dps
        return True

    def cancel(self, time_ms: int) -> None:
        """Make way for the user's own save or calibration."""
        self.news.clear()
        self._steps = None
        self._allowed_ms = max(self._allowed_ms, time_ms + _FIRST_WAIT_MS)

    def is_due(self, time_ms: int, readings: "Callable[[], Sequence[Any]]") -> bool:
        """Call once a block while there is `news`, and `step` if it says so.

        The first of `readings()` is the rate of turn.
        """
        if self._steps:
            return True
        if time_ms < self._allowed_ms:
            return False
        # A write can outlast the FIFOs, which does no harm while the board barely turns.
        # Only a first fit is worth that risk in motion.
        is_calm = all(abs(rate_dps) < _CALM_DPS for rate_dps in readings()[0])
        self._calm_blocks = self._calm_blocks + 1 if is_calm else 0
        stored = self._saved.calibration
        if self._saves_quickly and "hard_iron_ut" in self.news and not stored.has_field:
            self._waited_blocks += 1
        if self._calm_blocks < _CALM_BLOCKS and self._waited_blocks <= _FIRST_FIT_PATIENCE_BLOCKS:
            return False
        self._calm_blocks = self._waited_blocks = 0
        self._allowed_ms = time_ms + self._wait_ms
        self._wait_ms = min(4 * self._wait_ms, _LAST_WAIT_MS)
        self._written = dict(self.news)
        self._steps = self._saved.save_steps(self._saved.settings, stored.replaced(**self.news))
        return True

    def step(self) -> None:
        """Do the next part of the save."""
        steps, self._steps = self._steps, None
        try:
            for _ in steps or ():
                self._steps = steps
                return
            if self.news == self._written:  # nothing newer came meanwhile
                self.news.clear()
        except OSError:  # already named; the news waits for the next turn
            pass
