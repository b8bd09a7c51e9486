"""Runs a recording: makes the board send raw samples, and leaves it as it was found."""

import contextlib
import math
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ninedof_tools.client import Client
from ninedof_tools.connection.changes import set_setting
from ninedof_tools.connection.ports import PortError
from ninedof_tools.errors import NinedofError
from ninedof_tools.messages import Message, Restart, Text
from ninedof_tools.recording.writer import Writer

_PATIENCE_S = 10.0  # for a board that answers but has no samples


class Capture:
    """One recording. However `run` ends, `writer` holds what came and the file is closed."""

    def __init__(self, client: Client, say: Callable[[str], None]) -> None:
        self.writer: Writer | None = None
        self._client = client
        self._say = say
        self._identity = client.command("identity")
        self._seconds = math.inf
        self._said = ""
        self._has_restarted = False

    def run(self, path: Path, overwrite: bool, seconds: float, go_on: Callable[[], bool]) -> None:
        """Record for `seconds` of the board's time, or until `go_on` says no."""
        client = self._client
        self._seconds = seconds
        usual = {"format": client.settings["format"], "fields": client.settings["fields"]}
        wanted: dict[str, Any] = {"format": "quaternion", "fields": ["raw"]}
        changed = [name for name in usual if usual[name] != wanted[name]]
        try:
            for name in changed:
                set_setting(client, name, wanted[name])
            # The filter's state is too large to send, so board and replay both start afresh.
            self.writer = Writer(path, overwrite, self._identity, client.command("restart"))
            self._follow(self.writer, go_on)
        except BaseException:
            with contextlib.suppress(NinedofError):
                self._finish({name: usual[name] for name in reversed(changed)})
            raise
        self._finish({name: usual[name] for name in reversed(changed)})

    def _follow(self, writer: Writer, go_on: Callable[[], bool]) -> None:
        started_at = sampled_at = time.monotonic()
        while writer.duration_s < self._seconds and go_on():
            samples = writer.samples
            self._write(writer, self._client.poll())
            if self._has_restarted:
                raise NinedofError("the board has restarted")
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

    def _finish(self, settings: dict[str, Any]) -> None:
        try:
            # A board that has restarted is back at its stored settings.
            if not self._has_restarted:
                for name, value in settings.items():
                    set_setting(self._client, name, value)
        finally:
            if self.writer:
                with contextlib.closing(self.writer), contextlib.suppress(PortError):
                    self._write(self.writer, self._client.poll())
