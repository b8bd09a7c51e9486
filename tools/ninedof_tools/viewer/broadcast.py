"""Server-sent events, from one source to any number of pages."""

import contextlib
import json
import queue
import threading
from collections import deque
from collections.abc import Iterator, Mapping

from ninedof_tools.messages import FLAG_NAMES

_KEPT_TEXTS = 50
_MOST_UNSENT = 500
_SHOWN_SETTINGS = ("mounting", "tare", "sensors", "declination_deg", "output_hz")


class Broadcast:
    """Any thread may use it. It keeps the state and the latest texts for pages that come later."""

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._listeners: list[queue.Queue[bytes]] = []
        self._texts: deque[bytes] = deque(maxlen=_KEPT_TEXTS)
        self._state = b""

    @property
    def has_listeners(self) -> bool:
        return bool(self._listeners)

    @contextlib.contextmanager
    def listen(self) -> Iterator[queue.Queue[bytes]]:
        """A queue of events, starting with what a new page has missed."""
        events: queue.Queue[bytes] = queue.Queue(_MOST_UNSENT)
        with self._lock:
            events.put(self._state + b"".join(self._texts))
            self._listeners.append(events)
        try:
            yield events
        finally:
            with self._lock:
                self._listeners.remove(events)

    def set_state(
        self, name: str, frame: str, settings: Mapping[str, object], **more: object
    ) -> None:
        """`name` is the port's or the file's."""
        state = {
            "name": name,
            "frame": frame,
            "settings": {key: settings.get(key) for key in _SHOWN_SETTINGS},
            "flag_bits": {flag: bit for bit, flag in FLAG_NAMES.items()},
        }
        with self._lock:
            self._state = event("state", state | more)
            self.publish(self._state)

    def say(self, text: str, time: str = "") -> None:
        with self._lock:
            self._texts.append(event("text", {"time": time, "text": text}))
            self.publish(self._texts[-1])

    def publish(self, data: bytes) -> None:
        with self._lock:
            for events in self._listeners:
                # A page that has stopped reading must not hold up the board.
                with contextlib.suppress(queue.Full):
                    events.put_nowait(data)


def event(name: str, value: object) -> bytes:
    """One server-sent event. JSON holds no line end, so nothing can break out of it."""
    return f"event: {name}\ndata: {json.dumps(value)}\n\n".encode()
