"""Follows a board for as long as someone is looking, through unplugging and restarts."""

import time
from collections import deque
from typing import Any, Self

from ninedof.fusion.angles import angles_deg
from ninedof.fusion.frames import FRAMES
from ninedof.hints import Vector
from ninedof_tools.client import Client
from ninedof_tools.connection.ports import PortError
from ninedof_tools.connection.reports import Report, ReportGatherer
from ninedof_tools.errors import NinedofError
from ninedof_tools.messages import CalibrationChange, Estimate, Lost, Message, Restart, Text

_RECONNECT_S = 0.25
_RATE_WINDOW_MS = 3000
_STALE_S = 3.0  # three estimates at the lowest `output_hz`


class Monitor:
    """A client that opens the port again when it fails, once the board has been seen to work."""

    def __init__(self, port: str | None) -> None:
        self._client: Client | None = Client(port)
        self.port = self._client.port
        self.settings: dict[str, Any] = {}
        #: The answer to the last `ask_status`.
        self.status: dict[str, Any] = {}
        #: Counts new calibrations, and restarts and reconnections, which may hide one.
        self.calibration_changes = 0
        #: All that the last `poll` read, as the client gave it.
        self.messages: list[Message] = []
        self.estimate: Estimate | None = None
        self.lost_estimates = 0
        self.has_worked = False
        #: Why nothing can be read just now.
        self.problem: NinedofError | None = None
        # Not the port that was found: a board may come back under another name.
        self._wanted_port = port
        self._retry_at = 0.0
        self._estimate_at = 0.0
        self._times_ms: deque[int] = deque()
        self._gatherer = ReportGatherer()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._close()

    @property
    def frame(self) -> str:
        frame = str(self.settings.get("frame"))
        return frame if frame in FRAMES else "enu"

    @property
    def fields(self) -> list[str] | None:
        """The setting, or None until the board has told it."""
        return list(self.settings.get("fields", ())) if self.settings else None

    @property
    def client(self) -> Client:
        """The present connection. It raises at once where no answer can be expected."""
        if not (self._client and self._client.settings):
            raise PortError("the board is not connected, or does not answer")
        return self._client

    @property
    def is_streaming(self) -> bool:
        return (
            self.problem is None
            and self.estimate is not None
            and time.monotonic() < self._estimate_at + _STALE_S
        )

    @property
    def rate_hz(self) -> float | None:
        """Of the estimates that arrived lately, by the board's clock."""
        if len(self._times_ms) < 2 or self._times_ms[-1] <= self._times_ms[0]:
            return None
        return 1000 * (len(self._times_ms) - 1) / (self._times_ms[-1] - self._times_ms[0])

    def angles_deg(self, estimate: Estimate) -> Vector:
        """Roll, pitch and compass heading."""
        return angles_deg(estimate.quaternion, self.frame)

    def poll(self) -> list[Report | Text]:
        """Wait 50 ms at most for estimates, and for text from the board or about the link."""
        news: list[Report | Text] = []
        self.messages = []
        try:
            self._read(news)
        except NinedofError as error:
            if not self.has_worked:
                raise
            news += self._gatherer.flush()
            self._close()
            self._retry_at = time.monotonic() + _RECONNECT_S
            # Failing to open the port again is no news once it is known to be gone.
            if self.problem is None or not (
                isinstance(error, PortError) or str(error) == str(self.problem)
            ):
                self.problem = error
                news.append(Text(f"{error}; waiting for the board"))
        return news

    def command(self, text: str) -> Any:
        """As `Client.command`, but it fails at once where no answer can be expected."""
        answer = self.client.command(text)
        self.settings = self.client.settings
        return answer

    def ask(self, text: str) -> dict[str, Any]:
        """The object that a command returns, or an empty one. `poll` reports a lost board."""
        try:
            answer = self.command(text)
        except NinedofError:
            return {}
        return answer if isinstance(answer, dict) else {}

    def ask_status(self) -> dict[str, Any]:
        self.status = self.ask("status")
        return self.status

    def _read(self, news: list[Report | Text]) -> None:
        if self._client is None:
            if time.monotonic() < self._retry_at:
                time.sleep(0.05)
                return
            self._client = Client(self._wanted_port)
            self.port = self._client.port
        messages = self.messages = self._client.poll()
        self.settings = self._client.settings or self.settings
        self._client.check_format()
        self.has_worked |= bool(self.settings) or any(
            isinstance(message, Estimate | Text) for message in messages
        )
        if messages and self.problem:
            self.problem = None
            self.calibration_changes += 1
            news.append(Text(f"connected to {self.port} again"))
        for message in messages:
            if isinstance(message, Text | Lost | Restart):
                news += self._gatherer.flush()  # keeps the order; none of these splits a report
            else:
                news += self._gatherer.add(message, self.fields)
            if text := self._note(message):
                news.append(Text(text))
        if not messages:
            news += self._gatherer.overdue()

    def _note(self, message: Message) -> str | None:
        """Keep count, and return what there is to tell."""
        match message:
            case Estimate():
                self.estimate, self._estimate_at = message, time.monotonic()
                times_ms = self._times_ms
                times_ms.append(message.time_ms)
                while (
                    len(times_ms) > 2 and not 0 < message.time_ms - times_ms[0] <= _RATE_WINDOW_MS
                ):
                    times_ms.popleft()
            case CalibrationChange():
                self.calibration_changes += 1
            case Text():
                return message.text
            case Lost():
                self.lost_estimates += message.count
                return f"lines lost: {message.count}"
            case Restart():
                self._times_ms.clear()
                self.calibration_changes += 1
                return "the board has restarted"
        return None

    def _close(self) -> None:
        if self._client:
            self._client.close()
        self._client = None
        self._times_ms.clear()
