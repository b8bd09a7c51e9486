"""The record button: a recording to a new file, while the stream goes on being shown."""

import time
from collections.abc import Callable
from itertools import chain, count
from pathlib import Path

from ninedof_tools.connection.monitor import Monitor
from ninedof_tools.errors import NinedofError
from ninedof_tools.messages import Message
from ninedof_tools.recording.capture import Capture


class Recorder:
    """`say` is told where each recording went, and what ended it early."""

    def __init__(self, monitor: Monitor, folder: Path, say: Callable[[str], None]) -> None:
        self._monitor = monitor
        self._folder = folder
        self._say = say
        self._capture: Capture | None = None
        self._path = folder
        self._failure: NinedofError | OSError | None = None

    @property
    def is_recording(self) -> bool:
        return self._capture is not None

    @property
    def recorded_s(self) -> float | None:
        return self._capture.writer.duration_s if self._capture and self._capture.writer else None

    def start(self) -> None:
        if self._capture:
            return
        self._path = _free_path(self._folder)
        capture = Capture(self._monitor.client, lambda _: None)  # the page shows the texts anyway
        # Without leave to overwrite, even a file that appears meanwhile is safe.
        capture.start(self._path, overwrite=False)
        self._capture = capture
        self._monitor.tap = self._add

    def check(self) -> None:
        """End a recording that cannot go on."""
        if self._capture and (self._failure or self._monitor.problem):
            self._failure = self._failure or self._monitor.problem
            self.stop()

    def stop(self) -> None:
        capture, self._capture, self._monitor.tap = self._capture, None, None
        if not capture:
            return
        try:
            capture.finish()
        except (NinedofError, OSError) as error:
            self._failure = self._failure or error
        failure, self._failure = self._failure, None
        if isinstance(failure, OSError):
            self._say(f"cannot write {self._path}: {failure.strerror}")
        elif capture.writer and capture.writer.samples:
            cause = f"{failure}; " if failure else ""
            self._say(f"{cause}saved {capture.writer.duration_s:.1f} s to {self._path}")
        else:
            self._say(f"{failure or 'stopped before the first sample'}, so nothing was recorded")

    def _add(self, messages: list[Message]) -> None:
        if self._capture and not self._failure:
            try:
                self._capture.add(messages)
            except (NinedofError, OSError) as error:
                self._failure = error


def _free_path(folder: Path) -> Path:
    stem = time.strftime("ninedof-%Y%m%d-%H%M%S")
    names = chain([f"{stem}.csv"], (f"{stem}-{number}.csv" for number in count(2)))
    return next(path for name in names if not (path := folder.absolute() / name).exists())
