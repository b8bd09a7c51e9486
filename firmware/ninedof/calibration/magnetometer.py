"""Keeps the magnetometer's calibration right while the board is in use. See docs/calibration.md.

A tracker compares the field with the gyro. While it bears the calibration out it only watches,
in few steps, and the calibration follows warmth in small moves. Otherwise it searches for a fit.
"""

from ninedof.calibration.drift import Drift
from ninedof.calibration.model import FIT_KEYS
from ninedof.calibration.search import Search
from ninedof.calibration.steps import Step, Steps
from ninedof.calibration.tracker import Tracker
from ninedof.calibration.vectors import AXES, add, cell_of, cross, dot, length
from ninedof.calibration.watch import MOVE_UT, Watch, disagrees
from ninedof.fusion.flags import FIELD_DISTURBED, REST
from ninedof.fusion.quaternion import conjugate, rotate

if False:
    from collections.abc import Iterator
    from typing import Any

    from ninedof.calibration.model import Calibration
    from ninedof.fusion.block import Block
    from ninedof.hints import Vector

# The pace.
_SLICE_S = 0.06  # a block gets a slice of work for each such time that it begins
_SEARCH_STEP_S = 0.39
_WATCH_STEP_S = 2.3  # twice this once turning has borne the calibration out
_QUICK_DPS = 20.0  # above this a watch looks at the field's strength alone
_NAP_S = 0.5  # between those looks
_PAUSE_S = 12.0  # after the second search in a row that found nothing, and doubled from there
_LONGEST_PAUSE_S = 120.0

_CHANGE_UT = 8.0  # the new iron that a search expects; more comes as a surprise
_BACK_SHARE = 0.2  # of a change, what may be left for it to count as a return
_ASKED_UT = 20.0
_USELESS_UT = 120.0  # a corrected field stronger than this shows the calibration to be no guide
_IN_PLANE = 0.95  # within 18 degrees of a level fit's plane
_LEAST_RAD = 0.015  # a step with less turn shows nothing new
_ENOUGH_CELLS = 22  # of the field's 24 directions

# The doubt.
_CHECKED_RAD = 1.5  # this much turning bears a calibration out
_UNCHECKED_SHARE = 0.15  # of the moves, counted as doubt until then
_EVEN_SHARE = 0.07  # by which the field's strength differs from room to room
_MISMATCH_GAIN = 1.2  # what changes the strength by 1 uT changes the level field by about this
_MOST_MISMATCH_UT = 6.0  # a cap, since it may just be another place on earth


class MagnetometerCalibrator:
    """`calibration` is the one in force. One that `update` returns has already become it."""

    def __init__(self, calibration: "Calibration") -> None:
        self.calibration = calibration
        self.begin(False)

    def begin(self, is_asked: bool = True) -> None:
        """Start afresh. If asked, adopt the first thorough fit even if it changes little."""
        self.is_asked = is_asked
        self.is_drift = False  # whether the newest change was a small move rather than a fit
        self._is_circling = False  # though the filter sees rest
        self.doubt_ut = 0.0  # of the level field, beyond what the calibration itself states
        self.error_ut = 0.0  # of the newest fit
        self.fits = self.readings = 0
        self.cells = bytearray(24)  # the field's directions that have been seen
        self.circles = 0.0  # about the vertical
        self.tracker: "Tracker | None" = None
        self.search: "Search | None" = None
        self._former: "Calibration | None" = None  # what new iron replaced
        self._watch = Watch()
        self._drift: "Drift | None" = None
        self._steps = Steps(Step())
        self._work: "Iterator[None] | None" = None
        self._step_s = _SEARCH_STEP_S
        self._nap_s = self._pause_s = self._last_pause_s = 0.0
        self._checked_rad = self._unchecked_ut = 0.0
        self._mismatch_ut = _MOST_MISMATCH_UT

    def is_covered(self) -> bool:
        return sum(self.cells) >= _ENOUGH_CELLS

    def update(
        self, mag_ut: "Vector | None", block: "Block", fusion: "Any"
    ) -> "Calibration | None":
        """Take a calibrated block with its raw field, and the filter that has just fused it."""
        duration_s = block.duration_s
        if self._nap_s > 0.0:
            self._nap_s -= duration_s
            return None
        steps = self._steps
        if block.gap_s or block.gyro_saturated:
            steps.step.is_blind = True
        if steps.add(mag_ut, block.gyro_dps, duration_s, self._step_s):
            self._cut(mag_ut, block.accel_g, fusion)
        if not self._work:
            return None
        before = self.calibration
        for _ in self._work:
            duration_s -= _SLICE_S
            if not duration_s > 0.0:
                break
        else:
            self._work = None
        return None if self.calibration is before else self.calibration

    def _cut(self, mag_ut: "Vector | None", accel_g: "Vector | None", fusion: "Any") -> None:
        tracker = self.tracker
        # Not the filter's offset: that may be a steady turn which it has taken for rest.
        offset_dps = tracker.offset_dps() if tracker else self.calibration.gyro_offset_dps
        steps = self._steps
        # A search takes every piece that it has time for, and so does a watch after a nap.
        least_s = 0.0 if self.search or steps.step.is_blind else 0.8 * self._step_s
        step = steps.cut(offset_dps, None if self._work else least_s)
        if step:
            up = rotate(conjugate(fusion.quaternion), AXES[2])
            if self.search:
                up = self.search.vertical(up, accel_g, step.duration_s)
            up = rotate(steps.step.turn, up)  # back to the pose of the step's mean reading
            self._work = self._take(step, up, fusion.flags, offset_dps)
        elif tracker and mag_ut and self.search and self.readings:
            # Quick motion passes through more directions than there are steps.
            self.cells[cell_of(*tracker.corrected(self.calibration.correct_field(mag_ut)))] = 1

    def _take(
        self, step: Step, up: "Vector", flags: int, offset_dps: "Vector"
    ) -> "Iterator[None]":
        reading_ut = self.calibration.correct_field(step.mag_ut)
        tracker = self.tracker
        self._pause_s -= step.duration_s
        yield
        if not flags & REST:
            self._is_circling = False
        if not tracker or tracker.is_lost:
            self._start(reading_ut, offset_dps)
        elif flags & REST and not self._is_circling and tracker.rest(step, reading_ut):
            self._rest(tracker, step, reading_ut)
        else:
            self._drift = None
            if self.search or length(step.rates_dps) < _QUICK_DPS:
                yield from self._track(tracker, step, reading_ut, up)
            else:
                self._glance(tracker, step, reading_ut, up)
        self._step_s = _WATCH_STEP_S
        if not self._drift:
            if self.search:
                self._step_s = _SEARCH_STEP_S
            elif self._checked_rad >= _CHECKED_RAD:
                self._step_s *= 2.0
        self._find_doubt(length(reading_ut), up, flags)

    def _track(
        self, tracker: Tracker, step: Step, reading_ut: "Vector", up: "Vector"
    ) -> "Iterator[None]":
        search = self.search
        heeds_gravity = search is not None and search.is_fresh and search.is_level
        yield from tracker.follow(step, reading_ut, up, heeds_gravity)
        if tracker.is_lost:
            return
        self._count(step, tracker.field_ut(), step.path_rad)
        if not search:
            self._keep_watch(tracker, step, up)
        elif tracker.surprises > 1:
            self.search = Search(search.is_fresh, search.error_ut)
        elif not tracker.surprises:
            search.weigh(tracker, step, reading_ut, up)
            yield
            self._judge(tracker, search, step)

    def _start(self, reading_ut: "Vector", offset_dps: "Vector") -> None:
        self.tracker = tracker = Tracker(offset_dps)
        self._trust(tracker, reading_ut)
        if not (self.calibration.has_field and length(reading_ut) < _USELESS_UT):
            tracker.forget(reading_ut)
            self.search = Search(True)
        elif self.is_asked:
            tracker.doubt(_ASKED_UT)
            self.search = Search(True)

    def _trust(self, tracker: Tracker, reading_ut: "Vector") -> None:
        calibration = self.calibration
        self.search = None
        self._watch = Watch()
        tracker.trust(reading_ut)
        if calibration.level_axis:
            tracker.doubt(calibration.level_doubt_ut or 0.0, (calibration.level_axis,))

    def _suspect(self, tracker: Tracker) -> None:
        tracker.allow_creep(False)
        tracker.reopen(_CHANGE_UT)
        self.search = Search(False)

    def _count(self, step: Step, field_ut: "Vector", path_rad: float) -> None:
        if path_rad > _LEAST_RAD:
            self.readings += int(step.readings)
            self.cells[cell_of(*field_ut)] = 1
        self._unchecked_ut /= 1.0 + path_rad / _CHECKED_RAD
        if not self.search:
            self._checked_rad += min(path_rad, _CHECKED_RAD / 4)

    def _glance(self, tracker: Tracker, step: Step, reading_ut: "Vector", up: "Vector") -> None:
        self._count(step, reading_ut, _CHECKED_RAD / 5)
        is_unsteady = self._watch.is_unsteady(length(reading_ut), step.readings)
        if self._pause_s <= 0.0 and (is_unsteady or self._is_off_plane(up)):
            self._trust(tracker, reading_ut)
            self._suspect(tracker)
        else:
            self._nap_s = _NAP_S
            self._steps = Steps(Step(True, _NAP_S))

    def _is_off_plane(self, up: "Vector") -> bool:
        axis = self.calibration.level_axis
        return axis is not None and dot(axis, up) < _IN_PLANE

    def _rest(self, tracker: Tracker, step: Step, reading_ut: "Vector") -> None:
        self._pause_s = self._last_pause_s = 0.0  # this is when iron gets mounted
        drift = self._drift
        if not drift:
            drift = self._drift = Drift()
            if self.search and self.search.error_ut:  # the last word, before it is saved
                self._judge(tracker, self.search, step)
        move_ut = drift.move_ut(step.mag_ut, step.duration_s)
        if not self.calibration.has_field:
            # A steady turn from power-on reads as rest, until the field has moved on.
            self._is_circling = tracker.is_lost = tracker.miss_ut(reading_ut) > _CHANGE_UT
        elif move_ut:
            self._move(add(self.calibration.hard_iron_ut, move_ut))

    def _keep_watch(self, tracker: Tracker, step: Step, up: "Vector") -> None:
        if not (disagrees(tracker, up) or self._is_off_plane(up)):
            move_ut = self._watch.move_ut(tracker, step, up)
            if move_ut:
                self._move(tracker.take_shift(self.calibration, move_ut))
        elif self._pause_s <= 0.0:
            self._suspect(tracker)

    def _judge(self, tracker: Tracker, search: Search, step: Step) -> None:
        self.circles = max(self.circles, search.circles)
        fit = search.fit(
            tracker, self.calibration, self.is_asked, self.is_covered(), bool(self._drift)
        )
        former = self._former
        if former and search.doubt_ut:
            # When the iron leaves again, the fit from before it is better than any new one.
            field_ut = tracker.field_ut()
            then_ut = length(add(former.correct_field(step.mag_ut), field_ut, -1.0))
            now_ut = length(add(self.calibration.correct_field(step.mag_ut), field_ut, -1.0))
            if then_ut < _BACK_SHARE * now_ut:
                fit = self.calibration.replaced(**{key: getattr(former, key) for key in FIT_KEYS})
                search.is_over = True
                self._former = None
        elif fit and not (former or search.is_fresh):
            self._former = self.calibration
        if fit:
            self.calibration = fit
            self.fits += 1
            self.error_ut = search.error_ut
            self.is_asked = self.is_drift = False
            self._unchecked_ut = self._last_pause_s = 0.0
        if fit or search.is_over:
            self._checked_rad = _CHECKED_RAD
        if search.is_over:
            # An uneven room would otherwise keep the board searching for good.
            self._pause_s = self._last_pause_s
            self._last_pause_s = min(2.0 * self._pause_s or _PAUSE_S, _LONGEST_PAUSE_S)
            self._trust(tracker, self.calibration.correct_field(step.mag_ut))

    def _move(self, hard_iron_ut: "Vector") -> None:
        self.calibration = self.calibration.replaced(hard_iron_ut=hard_iron_ut)
        self.is_drift = True
        self._unchecked_ut += MOVE_UT

    def _find_doubt(self, strength_ut: float, up: "Vector", flags: int) -> None:
        is_checked = self._checked_rad >= _CHECKED_RAD
        if self._mismatch_ut:
            # A field that has had the wrong strength ever since the start speaks of new iron.
            known_ut = self.calibration.field_ut or strength_ut
            miss_ut = abs(strength_ut - known_ut)
            is_wrong = miss_ut > _EVEN_SHARE * known_ut and not is_checked
            self._mismatch_ut = min(self._mismatch_ut, _MISMATCH_GAIN * miss_ut * is_wrong)
        if not self.search:
            gap_ut = length(cross((self._drift or self._watch).creep_ut, up))
        elif is_checked and flags & FIELD_DISTURBED:
            gap_ut = 0.0  # the filter had found north, and is not listening to this field
        else:
            gap_ut = 0.7 * self.search.doubt_ut  # in one direction of the two
        self.doubt_ut = max(gap_ut + _UNCHECKED_SHARE * self._unchecked_ut, self._mismatch_ut)
