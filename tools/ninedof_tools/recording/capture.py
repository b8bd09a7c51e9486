"""Runs a recording: makes the board send raw samples, and leaves it as it was found."""

import contextlib
import math
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from ninedof_tools.client import Client
from ninedof_tools.connection.changes import set_setting
from ninedof_tools.connection.ports import PortError
from ninedof_tools.errors import NinedofError
from ninedof_tools.messages import Message, Restart, Text
from ninedof_tools.recording.writer import Writer

_PATIENCE_S = 10.0  # for a board that answers but has no samples
_BLOCK_HZ = 25  # the output rate at which each block of samples comes with its own estimate


class Capture:
    """One recording: `run` it, or else `start`, `add` the client's messages, and `finish`.

    However it ends, `writer` holds what came and the file is closed.
    """

    def __init__(self, client: Client, say: Callable[[str], None]) -> None:
        self.writer: Writer | None = None
        self._client = client
        self._say = say
        self._identity = client.command("identity")
        self._seconds = math.inf
        self._said = ""
        self._has_restarted = False
        self._usual_settings: dict[str, Any] = {}

    def run(self, path: Path, overwrite: bool, seconds: float, go_on: Callable[[], bool]) -> None:
        """Record for `seconds` of the board's time, or until `go_on` says no."""
        self._seconds = seconds
        writer = self.start(path, overwrite)
        with self._finishing_on_error():
            self._follow(writer, go_on)
        self.finish()

    def start(self, path: Path, overwrite: bool) -> Writer:
        """Make the board send its raw samples. Its filter restarts."""
        client = self._client
        usual = dict(client.settings)
        wanted: dict[str, Any] = {"format": "quaternion"}
        if "raw" not in usual["fields"]:
            wanted["fields"] = [*usual["fields"], "raw"]
        if "output_hz" in usual:  # a released board has no such setting
            wanted["output_hz"] = _BLOCK_HZ
        with self._finishing_on_error():
            for name, value in wanted.items():
                if usual[name] != value:
                    self._usual_settings[name] = usual[name]
                    set_setting(client, name, value)
            # The filter's state is too large to send, so board and replay both start afresh.
            self.writer = Writer(path, overwrite, self._identity, client.command("restart"))
        return self.writer

    def add(self, messages: list[Message]) -> None:
        """Write what the board has sent. If it has restarted, raises NinedofError."""
        if self.writer:
            self._write(self.writer, messages)
        if self._has_restarted:
            raise NinedofError("the board has restarted")

    def finish(self) -> None:
        """Put the board's settings back, and close the file."""
        try:
            # A board that has restarted is back at its stored settings.
            while self._usual_settings and not self._has_restarted:
                set_setting(self._client, *self._usual_settings.popitem())
        finally:
            if self.writer:
                with contextlib.closing(self.writer), contextlib.suppress(PortError):
                    self._write(self.writer, self._client.poll())

    @contextlib.contextmanager
    def _finishing_on_error(self) -> Iterator[None]:
        try:
            yield
        except BaseException:
            with contextlib.suppress(NinedofError):
                self.finish()
            raise

    def _follow(self, writer: Writer, go_on: Callable[[], bool]) -> None:
        started_at = sampled_at = time.monotonic()
        while writer.duration_s < self._seconds and go_on():
            samples = writer.samples
            self.add(self._client.poll())
            now = time.monotonic()
            if writer.samples > samples:
                sampled_at = now
            # Once under way, sit out a fault of the sensors: the board recovers from those.
            elif now > sampled_at + _PATIENCE_S and (
                not samples or now > started_at + self._seconds
            ):
                cause = f"it says: {self._said}" if self._said else "try `ninedof doctor`"
                raise NinedofError(f"the board sends no samples; {cause}")

    def _write(self, writer: Writer, messages: list[Message]) -> None:
        for message in messages:
            self._has_restarted |= isinstance(message, Restart)
            if self._has_restarted or writer.duration_s >= self._seconds:
                break
            writer.add(message)
            if isinstance(message, Text) and message.text != self._said:
                self._said = message.text
                self._say(message.text)
        writer.flush()
