"""Stands between one board and any number of pages. Only `step` touches the board."""

import contextlib
import json
import queue
import threading
import time
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future
from typing import Any

from ninedof.fusion.frames import from_enu
from ninedof_tools.connection.monitor import Monitor
from ninedof_tools.errors import NinedofError
from ninedof_tools.messages import Estimate

#: All that a page can ask for, with the board's command for it.
ACTIONS = {
    "tare": "tare",
    "tare-heading": "tare heading",
    "tare-clear": "tare clear",
    "calibrate": "calibration begin",
    "save": "save",
}
_SHOWN_SETTINGS = ("mounting", "tare", "sensors", "filter", "declination_deg")
_REVIEW_S = 0.5
_KEPT_TEXTS = 50
_MOST_UNSENT = 500


class Session:
    def __init__(self, monitor: Monitor) -> None:
        self._monitor = monitor
        self._requests: queue.SimpleQueue[tuple[str, Future[None]]] = queue.SimpleQueue()
        self._lock = threading.Lock()
        self._listeners: list[queue.Queue[bytes]] = []
        self._texts: deque[bytes] = deque(maxlen=_KEPT_TEXTS)
        self._state = b""
        self._review_at = 0.0
        self._status: dict[str, Any] = {}
        self._progress: dict[str, Any] = {}

    @contextlib.contextmanager
    def listen(self) -> Iterator[queue.Queue[bytes]]:
        """A queue of server-sent events, starting with what a new page has missed."""
        events: queue.Queue[bytes] = queue.Queue(_MOST_UNSENT)
        with self._lock:
            events.put(self._state + b"".join(self._texts))
            self._listeners.append(events)
        try:
            yield events
        finally:
            with self._lock:
                self._listeners.remove(events)

    def request(self, action: str) -> Future[None]:
        """Ask, from any thread, for one of `ACTIONS`. It fails with a `NinedofError`."""
        outcome: Future[None] = Future()
        self._requests.put((ACTIONS[action], outcome))
        return outcome

    def step(self) -> None:
        """Pass on what the board says within 50 ms, and what the pages ask."""
        for news in self._monitor.poll():
            if isinstance(news, Estimate):
                self._publish(event("estimate", self._describe(news)))
            else:
                text = event("text", {"time": time.strftime("%H:%M:%S"), "text": news.text})
                with self._lock:
                    self._texts.append(text)
                self._publish(text)
        if not self._requests.empty():
            command, outcome = self._requests.get()
            try:
                self._monitor.command(command)
                outcome.set_result(None)
            except NinedofError as error:
                outcome.set_exception(error)
            self._review_at = 0.0
        if time.monotonic() >= self._review_at:
            self._review()
            self._review_at = time.monotonic() + _REVIEW_S

    def _describe(self, estimate: Estimate) -> dict[str, Any]:
        return {
            "time_ms": estimate.time_ms,
            "quaternion": estimate.quaternion,
            # The page draws in ENU, whatever the board's frame. The conversion undoes itself.
            "pose": from_enu(estimate.quaternion, self._monitor.frame),
            "angles_deg": self._monitor.angles_deg(estimate),
            "flags": estimate.flag_names,
        }

    def _review(self) -> None:
        monitor = self._monitor
        # Questions cost the board time and memory, so none is asked while nobody looks.
        if self._listeners:
            try:
                self._status = _as_object(monitor.command("status"))
                self._progress = _as_object(monitor.command("calibration progress"))
            except NinedofError:
                self._status, self._progress = {}, {}
        state = {
            "port": monitor.port,
            "problem": monitor.problem and str(monitor.problem),
            "rate_hz": monitor.rate_hz,
            "lost": monitor.lost_estimates,
            "frame": monitor.frame,
            "settings": {name: monitor.settings.get(name) for name in _SHOWN_SETTINGS},
            "unsaved": self._status.get("unsaved", False),
            "faults": self._status.get("active_faults", []),
            "calibration": self._progress,
        }
        self._state = event("state", state)
        self._publish(self._state)

    def _publish(self, data: bytes) -> None:
        with self._lock:
            for events in self._listeners:
                # A page that has stopped reading must not hold up the board.
                with contextlib.suppress(queue.Full):
                    events.put_nowait(data)


def event(name: str, value: object) -> bytes:
    """One server-sent event. JSON holds no line end, so nothing can break out of it."""
    return f"event: {name}\ndata: {json.dumps(value)}\n\n".encode()


def _as_object(value: object) -> dict[str, Any]:
    return value if isinstance(value, dict) else {}
