"""Stands between one board and any number of pages. Only `step` and `close` touch the board."""

import contextlib
import queue
import time
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from pathlib import Path
from typing import Any

from ninedof.fusion.frames import from_enu
from ninedof.hints import Vector
from ninedof_tools.connection.monitor import Monitor
from ninedof_tools.connection.reports import Report
from ninedof_tools.errors import NinedofError
from ninedof_tools.messages import RawBlock, Readings
from ninedof_tools.viewer.broadcast import Broadcast, event
from ninedof_tools.viewer.loan import FieldLoan
from ninedof_tools.viewer.recorder import Recorder

_REVIEW_S = 0.5
_BATCH_S = 0.02  # a page draws no more often than this
_NO_READINGS = Readings(0, None, None, None)


class Session:
    """Recordings go to `folder`, and `tell` gets what the terminal should show of them too."""

    kind = "board"

    def __init__(
        self, monitor: Monitor, folder: Path = Path(), tell: Callable[[str], None] | None = None
    ) -> None:
        self.broadcast = Broadcast()
        self.downloads: dict[str, bytes] = {}
        self._monitor = monitor
        self._tell = tell
        self._loan = FieldLoan(monitor)
        self._recorder = Recorder(monitor, folder, self._announce)
        self._actions: dict[str, Callable[[], None]] = {
            "tare": partial(self._change, "tare"),
            "tare-heading": partial(self._change, "tare heading"),
            "tare-clear": partial(self._change, "tare clear"),
            "save": partial(self._change, "save"),
            "calibrate": self._calibrate,
            "hide-cloud": self._hide_cloud,
            "record": self._record,
            "stop-recording": self._recorder.stop,
        }
        self._requests: queue.SimpleQueue[tuple[str, Future[None]]] = queue.SimpleQueue()
        self._samples: list[dict[str, Any]] = []
        self._field_points: list[Vector] = []
        self._send_at = self._review_at = 0.0
        self._progress: dict[str, Any] = {}
        self._calibration: dict[str, Any] = {}
        self._calibration_changes: int | None = None
        self._is_calibration_asked = False
        self._clouds = 0  # begun so far; the page empties its cloud when this changes
        self._is_gathering = False
        self._is_unsaved = False
        self._saves_when_judged: int | None = None  # None asks for a new judgement

    def request(self, action: str) -> Future[None] | None:
        """Ask from any thread. It fails with a NinedofError; None if there is no such action."""
        if action not in self._actions:
            return None
        outcome: Future[None] = Future()
        self._requests.put((action, outcome))
        return outcome

    def step(self) -> None:
        """Pass on what the board says within 50 ms, and what the pages ask."""
        for news in self._monitor.poll():
            if isinstance(news, Report):
                self._samples.append(self._describe(news))
            else:
                self._say(news.text)
        self._recorder.step()
        # Raw samples come 25 times a second at any `output_hz`, so not only with a report.
        for message in self._monitor.messages if self._is_gathering else ():
            if isinstance(message, RawBlock):
                self._field_points += message.mag_ut
        if (self._samples or self._field_points) and time.monotonic() >= self._send_at:
            self._send()
        if not self._requests.empty():
            action, outcome = self._requests.get()
            try:
                self._actions[action]()
                outcome.set_result(None)
            except NinedofError as error:
                outcome.set_exception(error)
            self._review_at = 0.0
        if time.monotonic() >= self._review_at:
            self._review()
            self._review_at = time.monotonic() + _REVIEW_S

    def close(self) -> None:
        """Finish a recording, and leave the board's stream as it was found."""
        self._recorder.stop()
        with contextlib.suppress(NinedofError):
            self._loan.give_back()

    def _send(self) -> None:
        for name, values in ("points", self._field_points), ("samples", self._samples):
            if values:
                self.broadcast.publish(event(name, values))
                values.clear()
        self._send_at = time.monotonic() + _BATCH_S

    def _change(self, command: str) -> None:
        if self._recorder.is_recording:
            raise NinedofError("stop the recording first")
        if command == "save":
            self._loan.give_back()
        self._saves_when_judged = None
        self._monitor.command(command)

    def _calibrate(self) -> None:
        self._monitor.command("calibration begin")
        self._is_calibration_asked = True
        self._begin_cloud()

    def _begin_cloud(self) -> None:
        self._clouds += 1
        self._is_gathering = True

    def _hide_cloud(self) -> None:
        self._is_gathering = False

    def _record(self) -> None:
        if not self._recorder.is_recording:
            self._loan.hold(self._wanted_fields() | {"raw"})
            self._recorder.start()

    def _say(self, text: str) -> None:
        self.broadcast.say(text, time.strftime("%H:%M:%S"))

    def _announce(self, text: str) -> None:
        self._say(text)
        if self._tell:
            self._tell(text)

    def _raw_sensors(self) -> list[str]:
        """Those for which the board has no calibrated readings to give."""
        status = self._monitor.status
        if not status:
            return []
        if "heading_accuracy_deg" not in status:  # firmware from before that and `readings`
            return ["gyro", "accel", "mag"]
        return [] if status.get("calibrated") else ["mag"]

    def _wanted_fields(self) -> set[str]:
        raw_sensors = self._raw_sensors()
        fields = set() if "gyro" in raw_sensors else {"readings"}
        return fields | {"raw"} if raw_sensors or self._is_gathering else fields

    def _describe(self, report: Report) -> dict[str, Any]:
        estimate = report.estimate
        calibrated = report.line(Readings) or _NO_READINGS
        raw = report.raw_means() or _NO_READINGS
        raw_sensors = self._raw_sensors()
        return {
            "time_s": estimate.time_ms / 1000,
            "quaternion": estimate.quaternion,
            # The page draws in ENU, whatever the board's frame. The conversion undoes itself.
            "pose": from_enu(estimate.quaternion, self._monitor.frame),
            "angles_deg": self._monitor.angles_deg(estimate),
            "flags": estimate.flags,
            # It changes slowly, so it is not worth a line with every estimate.
            "accuracy_deg": self._monitor.status.get("heading_accuracy_deg"),
            "gyro_dps": (raw if "gyro" in raw_sensors else calibrated).gyro_dps,
            "accel_g": (raw if "accel" in raw_sensors else calibrated).accel_g,
            "mag_ut": (raw if "mag" in raw_sensors else calibrated).mag_ut,
        }

    def _review(self) -> None:
        monitor = self._monitor
        self._is_calibration_asked &= not monitor.problem
        # A board that has gone is reported by the next poll.
        with contextlib.suppress(NinedofError):
            # Questions and fields cost the board time, so there are none while nobody looks.
            if self.broadcast.has_listeners:
                self._question_board()
            elif not self._recorder.is_recording:
                self._loan.give_back()
        self.broadcast.set_state(
            monitor.port,
            monitor.frame,
            monitor.settings,
            problem=monitor.problem and str(monitor.problem),
            rate_hz=monitor.rate_hz,
            lost=monitor.lost_estimates,
            unsaved=self._is_unsaved,
            faults=monitor.status.get("active_faults", []),
            calibration=self._progress,
            is_calibration_asked=self._is_calibration_asked,
            fit=self._calibration,
            gathering=self._clouds if self._is_gathering else 0,
            raw_sensors=self._raw_sensors(),
            recorded_s=self._recorder.recorded_s,
        )

    def _question_board(self) -> None:
        monitor = self._monitor
        if not monitor.ask_status():
            return
        self._progress = monitor.ask("calibration progress")
        if self._calibration_changes != monitor.calibration_changes:
            self._calibration_changes = monitor.calibration_changes
            self._calibration = monitor.ask("calibration")
            if not self._is_unsaved:
                self._saves_when_judged = None
        needs_fit = (
            not monitor.status.get("calibrated") and monitor.settings.get("sensors") != "6dof"
        )
        if needs_fit and not self._clouds:
            self._begin_cloud()
        if not self._recorder.is_recording:
            self._judge_unsaved()
            self._loan.hold(self._wanted_fields())

    def _judge_unsaved(self) -> None:
        """The borrowed fields count as unsaved, so the board is asked without them.

        That leaves a gap in the plots, so it is done only after what could change the answer.
        """
        monitor = self._monitor
        if self._loan.is_open and monitor.status.get("saves") != self._saves_when_judged:
            self._loan.give_back()
            monitor.ask_status()
        if not (self._loan.is_open and monitor.status.get("unsaved")):
            self._is_unsaved = bool(monitor.status.get("unsaved"))
            self._saves_when_judged = monitor.status.get("saves")
