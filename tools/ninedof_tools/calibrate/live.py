"""Leads the user through one tumble, or three level circles, and fits the board's raw samples."""

import time
from collections import deque

import numpy as np

from ninedof.calibration.model import Calibration
from ninedof.calibration.progress import largest_gap
from ninedof.calibration.vectors import cell_of
from ninedof_tools.calibrate.advice import CIRCLES, next_move
from ninedof_tools.calibrate.board import check_sensors, raw_samples
from ninedof_tools.calibrate.field_only import gather
from ninedof_tools.calibrate.fitting import Result, fit
from ninedof_tools.calibrate.guided import Show
from ninedof_tools.calibrate.readings import LONGEST_S, from_blocks
from ninedof_tools.calibrate.summary import missing_moves
from ninedof_tools.client import Client
from ninedof_tools.errors import NinedofError
from ninedof_tools.messages import GyroOffset, RawBlock

_BLOCKS_PER_S = 25
_SHOW_EVERY_S = 0.5  # of the board's time
_BAR = 24
_TURNING_DPS = 10.0
# A tumble is enough once it has all of these.
TURNING_S = 45.0
_TURN_PER_AXIS_DEG = 720.0
_CELLS = 20  # of the 24 directions that can point up
_LEVEL = 0.9  # the cosine of 25 degrees
# If the fit then lacks a part, the user is asked for it so many times, for so long.
_ENCORES = 2
_ENCORE_S = 15.0


class Coach:
    """Follows how the board has been turned, and says what to do next."""

    def __init__(self, is_level: bool) -> None:
        self.gyro_offset_dps = np.zeros(3)
        self._is_level_asked = is_level
        self._has_tilted = False
        self._first_up = self._up = np.zeros(3)
        self._cells = bytearray(24)
        self._turns_deg = np.zeros(3)
        self._turning_s = 0.0
        self._headings_deg = [0.0, 0.0, 0.0]  # now, the least and the most
        self._needed_s = TURNING_S
        self._request = ""

    def add(self, block: RawBlock) -> None:
        if not (block.gyro_counts and block.accel_counts):
            return
        duration_s = block.duration_us / 1e6
        rates_dps = np.mean(block.gyro_dps, axis=0) - self.gyro_offset_dps
        # A few blocks' mean, so that one bump is no tilt.
        up = 0.7 * self._up + 0.3 * np.mean(block.accel_g, axis=0)
        self._up = up / max(float(np.linalg.norm(up)), 1e-9)
        if not self._first_up.any():
            self._first_up = self._up
        self._has_tilted |= bool(self._up @ self._first_up < _LEVEL)
        now, least, most = self._headings_deg
        now += duration_s * float(rates_dps @ self._up)
        self._headings_deg = [now, min(least, now), max(most, now)]
        if np.linalg.norm(rates_dps) > _TURNING_DPS:
            self._turning_s += duration_s
            self._turns_deg += duration_s * np.abs(rates_dps)
            self._cells[cell_of(*self._up.tolist())] = 1

    def ask_for(self, request: str) -> None:
        self._request = request
        self._needed_s = self._turning_s + _ENCORE_S

    @property
    def is_level(self) -> bool:
        return self._is_level_asked or (not self._has_tilted and self._circles >= 1)

    @property
    def share_done(self) -> float:
        if self.is_level:
            return min(self._circles / CIRCLES, 1.0)
        turns = float(self._turns_deg.min()) / _TURN_PER_AXIS_DEG
        return min(self._turning_s / self._needed_s, turns, sum(self._cells) / _CELLS, 1.0)

    def advice(self) -> str:
        if self.is_level:
            other = "" if self._is_level_asked else " If you can, turn it over instead."
            return f"Keep it level and circle on: {self._circles:.1f} of {CIRCLES}.{other}"
        if self._request:
            return self._request
        if self._turning_s and sum(self._cells) < _CELLS:
            gap, up = largest_gap(self._cells), self._up.tolist()
            return next_move({"state": "gathering", "missing": gap, "field": up})
        if self._turning_s and self._turns_deg.min() < _TURN_PER_AXIS_DEG:
            return f"Turn it about its {'XYZ'[self._turns_deg.argmin()]} axis, round and back."
        return "Turn the board slowly, every way, in one place."

    @property
    def _circles(self) -> float:
        return (self._headings_deg[2] - self._headings_deg[1]) / 360


def calibrate(
    client: Client, old: Calibration, is_level: bool, seconds: float, show: Show
) -> Result:
    """Gather until it is enough, the time is up or Ctrl-C comes. The board is not changed."""
    check_sensors(client)
    coach = Coach(is_level)
    blocks: deque[RawBlock] = deque(maxlen=round(LONGEST_S * _BLOCKS_PER_S))
    end_s = time.monotonic() + seconds
    encores = _ENCORES
    with raw_samples(client):
        while True:
            is_last = not _gather(client, coach, blocks, end_s, show) or coach.is_level
            show("Fitting.")
            cubes = gather(field for block in blocks for field in block.mag_ut)
            try:
                result = fit(from_blocks(list(blocks)), cubes, old)
            except NinedofError as error:
                raise NinedofError(f"nothing has changed: {error}") from None
            moves = missing_moves(result.whole) if result.whole else []
            if is_last or not moves or not encores:
                return result
            encores -= 1
            coach.ask_for(moves[0])


def _gather(
    client: Client, coach: Coach, blocks: deque[RawBlock], end_s: float, show: Show
) -> bool:
    """Whether the coach was satisfied."""
    shown_ms = None
    try:
        while coach.share_done < 1 and time.monotonic() < end_s:
            for message in client.poll():
                if isinstance(message, GyroOffset):
                    coach.gyro_offset_dps = np.array(message.gyro_offset_dps)
                elif isinstance(message, RawBlock):
                    blocks.append(message)
                    coach.add(message)
                    if shown_ms is None or abs(message.time_ms - shown_ms) >= 1000 * _SHOW_EVERY_S:
                        shown_ms, share = message.time_ms, coach.share_done
                        bar = "#" * int(_BAR * share)
                        show(f"[{bar:.<{_BAR}}] {100 * share:3.0f} %  {coach.advice()}")
    except KeyboardInterrupt:
        return False
    return coach.share_done >= 1
